#!/bin/sh
# Name at once all the Debian packages that a rehearsal needs and this machine lacks.
set -eu
missing=
command -v x86_64-w64-mingw32-gcc-posix >/dev/null || missing="$missing gcc-mingw-w64-x86-64-posix"
[ -x /usr/lib/wine/wine64 ] || missing="$missing wine wine64"
ls /usr/lib/llvm-*/lib/clang/*/include/omp.h >/dev/null 2>&1 || missing="$missing libomp-14-dev"
if [ -n "$missing" ]; then
    echo "The rehearsal needs: apt-get install$missing" >&2
    exit 1
fi
