#!/bin/sh
# Build the sdist and a wheel from it. Then install each, and the last commit by its git URL, into
# a new environment and run the demo outside the checkout. `make dist` runs this.
set -eu
checkout=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

rm -rf dist
python -m build --quiet
if [ "$(uname)" = Linux ]; then
    # The repaired wheel carries its own OpenMP runtime.
    auditwheel show dist/*.whl
    auditwheel repair --wheel-dir "$scratch/repaired" dist/*.whl
    rm dist/*.whl
    mv "$scratch"/repaired/*.whl dist/
fi

cp examples/demo.py "$scratch"
cd "$scratch"
for source in "$checkout"/dist/*.whl "$checkout"/dist/*.tar.gz "git+file://$checkout"; do
    echo "== $source"
    python -m venv --clear environment
    environment/bin/pip install --quiet --disable-pip-version-check --no-cache-dir "$source"
    environment/bin/python "$checkout/tools/check_wheel.py"
    environment/bin/python demo.py >printed
    for expected in "E = 123.5538" "p-value = 0.955" "bd.constant = 0.092215, p-value = 0.01"; do
        grep -F "$expected" printed
    done
    for shipped in energy_py/py.typed ball_py/py.typed energy_py/_kernels/pairs.pyi; do
        test -f environment/lib/python*/site-packages/$shipped
    done
done
echo "All three install and run."
