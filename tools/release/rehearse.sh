#!/bin/sh
# Take the steps of .github/workflows/release.yml, short of publishing, on a copy of the tracked
# files. `make rehearse` runs this with the newest Python, and gets the results in dist/.
set -eu
newest_python=$1
checkout=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The settings of the make that called this are not the workflow's.
unset MAKEFLAGS MAKELEVEL ENERGY_BALL_BUILD_ISA ENERGY_BALL_REQUIRE_R
rm -rf dist
mkdir dist "$scratch/tree" "$scratch/project" "$scratch/elsewhere"

echo "== The sdist"
git ls-files -z | tar -c --null -T - | tar -x -C "$scratch/tree"
cd "$scratch/tree"
version=$(sed -n 's/^__version__ = "\(.*\)"/\1/p' energy_py/_runtime/version.py)
# No repository can be at this address, so what a rehearsal makes is not for publishing.
python tools/release/prepare.py https://example.invalid/energy-ball "v$version"
make sdist
cp build/sdist/*.tar.gz "$checkout/dist"

echo "== The Linux wheel"
# cibuildwheel needs Docker. These are its steps, with its commands read from pyproject.toml.
project=$scratch/project
tar -xzf build/sdist/*.tar.gz -C "$project" --strip-components 1
cd "$project"
cibuildwheel --print-build-identifiers
run_step() {
    commands=$(python "$project/tools/release/step.py" "$1")
    sh -euxc "$commands"
}
run_step before-all
"$newest_python" -m venv "$scratch/venv"
ENERGY_BALL_OPENMP=1 \
    "$scratch/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch/unrepaired" .
auditwheel repair --wheel-dir "$checkout/dist" "$scratch"/unrepaired/*.whl

echo "== The tests on it, under $("$newest_python" --version)"
(
    cd "$scratch/elsewhere"
    PATH=$scratch/venv/bin:$PATH
    export PIP_QUIET=1
    run_step before-test
    pip install "$checkout"/dist/*.whl
    run_step test-command
)

echo "== The Windows wheel under Wine, and the compilation for macOS"
cd "$scratch/tree"
make test-windows check-macos \
    ARGS="tests/against_r/test_recorded.py tests/against_r/test_draws.py $(echo tests/*/test_routes.py)"
cp build/windows/wheel/*.whl "$checkout/dist"
twine check --strict "$checkout"/dist/*
