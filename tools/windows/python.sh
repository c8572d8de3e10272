#!/bin/sh
# The Windows Python in build/windows, under Wine. Arguments go to it.
work=$(cd "$(dirname "$0")/../.." && pwd)/build/windows
export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
# Python cannot start on every kind of standard input that Wine hands on.
exec /usr/lib/wine/wine64 "$work/python/python.exe" "$@" </dev/null
