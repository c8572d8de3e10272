#!/bin/sh
# Compile and link the sdist in build/sdist for both of macOS's architectures, with Zig's Clang and
# its macOS headers. `make check-macos` runs this. Nothing is run, so nothing is optimised.
set -eu
work=$(pwd)/build/macos
header=$(ls /usr/lib/llvm-*/lib/clang/*/include/omp.h 2>/dev/null | tail -n 1)
[ -n "$header" ] || {
    echo "apt-get install libomp-14-dev" >&2
    exit 1
}
zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig

rm -rf "$work"
mkdir -p "$work/source"
tar -xzf build/sdist/*.tar.gz -C "$work/source" --strip-components 1
cd "$work/source"

for target in arm64:aarch64:baseline x86_64:x86_64:avx2,avx512,baseline; do
    IFS=: read -r apple_name zig_name sets <<END
$target
END
    # A compiler that refuses a bare -fopenmp, as Apple's does.
    cat >"$work/cc" <<END
#!/bin/sh
case " \$* " in
*" -Xpreprocessor -fopenmp "*) ;;
*" -fopenmp "*) exit 1 ;;
esac
exec "$zig" cc -target $zig_name-macos.12.0 "\$@" -O0 -g0 -fno-sanitize=undefined
END
    chmod +x "$work/cc"

    # setup.py must find this stand-in for Homebrew's libomp: LLVM's header and an empty library.
    libomp=$work/$apple_name/homebrew/opt/libomp
    mkdir -p "$libomp/include" "$libomp/lib"
    cp "$header" "$libomp/include"
    echo "int stand_in;" >"$work/omp.c"
    "$work/cc" -shared -o "$libomp/lib/libomp.dylib" "$work/omp.c"

    CC=$work/cc LDSHARED="$work/cc -shared -undefined dynamic_lookup" \
        CFLAGS="-Werror=implicit-function-declaration" ARCHFLAGS="-arch $apple_name" \
        HOMEBREW_PREFIX=$work/$apple_name/homebrew ENERGY_BALL_OPENMP=1 ENERGY_BALL_BUILD_ISA= \
        python setup.py --quiet build_ext --build-lib "$work/$apple_name/built" \
        --build-temp "$work/$apple_name/objects" >"$work/log" 2>&1 || {
        cat "$work/log"
        exit 1
    }
    built=$(ls "$work/$apple_name/built/energy_py/_kernels" | paste -sd,)
    echo "macOS $apple_name: $(find "$work/$apple_name/built" -name '*.so' | wc -l) modules ($built)"
    [ "$built" = "$sets" ]
done
