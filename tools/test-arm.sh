#!/bin/sh
# Cross-compile the sdist for aarch64, and run tests on it under QEMU. `make test-arm` runs this,
# on Debian 12 with Python 3.11. Arguments go to pytest.
set -eu
work=$(pwd)/build/test-arm
root=$work/root
for tool in aarch64-linux-gnu-gcc qemu-aarch64-static; do
    command -v $tool >/dev/null || {
        echo "apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user-static" >&2
        exit 1
    }
done

# Debian's own Python for arm64, unpacked into a folder. apt keeps its lists there too.
if [ ! -e "$work/ready" ]; then
    mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$root"
    : >"$work/status"
    apt="apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o Dir::State::Lists=$work/lists -o Dir::State::status=$work/status -o Dir::Cache=$work/cache"
    $apt update
    $apt install -y --download-only --no-install-recommends python3.11 libpython3.11-dev libgomp1 \
        libstdc++6
    for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$root"; done
    pip install --quiet --target "$work/site" --python-version 3.11 --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        numpy scipy threadpoolctl pandas matplotlib pytest hypothesis
    touch "$work/ready"
fi

rm -rf "$work/built"
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CFLAGS="-I$root/usr/include/python3.11 -idirafter $root/usr/include" \
    SETUPTOOLS_EXT_SUFFIX=.cpython-311-aarch64-linux-gnu.so \
    pip install --quiet --no-build-isolation --no-deps --no-cache-dir --target "$work/built" \
    build/sdist/*.tar.gz

PYTHONPATH=$work/built:$work/site qemu-aarch64-static -L "$root" "$root/usr/bin/python3.11" \
    -P -m pytest -q -p no:cacheprovider "$@"
