#!/bin/sh
# Cross-compile the sdist in build/sdist with MinGW's GCC, into a wheel in build/windows/wheel.
# The wheel uses Python's stable ABI, so it serves every Python from 3.11 on.
set -eu
work=$(pwd)/build/windows
compiler=x86_64-w64-mingw32-gcc-posix
command -v $compiler >/dev/null || {
    echo "apt-get install gcc-mingw-w64-x86-64-posix" >&2
    exit 1
}
sh tools/windows/unpack-python.sh

rm -rf "$work/source" "$work/wheel"
mkdir "$work/source"
tar -xzf build/sdist/*.tar.gz -C "$work/source" --strip-components 1
cd "$work/source"

# The licences of the three libraries that the wheel carries: libgomp, libgcc and winpthread.
cat /usr/share/doc/gcc-mingw-w64-base/copyright /usr/share/common-licenses/GPL-3 \
    /usr/share/doc/mingw-w64-common/copyright >LICENSE-bundled
cat >setup.cfg <<END
[build_ext]
link_objects = $work/python/python3.dll
[bdist_wheel]
plat_name = win_amd64
py_limited_api = cp311
END
CC=$compiler LDSHARED="$compiler -shared -s" SETUPTOOLS_EXT_SUFFIX=.pyd \
    CFLAGS="-I$work/python/include -DNDEBUG -DPy_LIMITED_API=0x030B0000" \
    ENERGY_BALL_OPENMP=1 ENERGY_BALL_BUILD_ISA= \
    pip wheel --quiet --no-build-isolation --no-deps --wheel-dir unrepaired .

folder_of() { dirname "$($compiler -print-file-name="$1")"; }
mkdir runtime
cp "$(folder_of libgomp-1.dll)"/libgomp-1.dll "$(folder_of libgomp-1.dll)"/libgcc_s_seh-1.dll \
    "$(folder_of libwinpthread-1.dll)"/libwinpthread-1.dll runtime
x86_64-w64-mingw32-strip runtime/*.dll
delvewheel repair --add-path runtime --wheel-dir "$work/wheel" unrepaired/*.whl >/dev/null
ls "$work"/wheel/*.whl
