#!/bin/sh
# Install the Windows wheel into a Windows Python under Wine, and run the tests on it.
# `make test-windows` runs this, on Debian 12. Arguments go to pytest.
set -eu
work=$(pwd)/build/windows
site=$work/python/Lib/site-packages
[ -x /usr/lib/wine/wine64 ] || {
    echo "apt-get install wine wine64" >&2
    exit 1
}
install() {
    pip install --quiet --target "$site" --upgrade --no-deps --no-compile --only-binary :all: \
        --platform win_amd64 --python-version 3.11 "$@"
}

if ! cmp -s tools/windows/libraries.txt "$site/libraries.txt"; then
    install -r tools/windows/libraries.txt
    x86_64-w64-mingw32-gcc-posix -shared -o "$work/python/bcryptprimitives.dll" \
        tools/windows/bcryptprimitives.c -ladvapi32
    WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=" \
        /usr/lib/wine/wine64 winecfg -v win10
    cp tools/windows/libraries.txt "$site"
fi
install "$work"/wheel/*.whl

# Under Wine, NumPy's own threaded BLAS hangs or crashes when several Python threads call it.
export OPENBLAS_NUM_THREADS=1

# The Windows Python cannot reach R, whatever the tests on Linux demand.
unset ENERGY_BALL_REQUIRE_R

# Through a pipe, the output is in cp1252, as on a Western European Windows.
bash tools/windows/python.sh tools/release/check_wheel.py
# Dask hangs under Wine, in its own clock code.
# -P keeps the checkout, with its kernels for Linux, off the path.
bash tools/windows/python.sh -P -m pytest -q -p no:cacheprovider -m "not dask and not slow" "$@"
