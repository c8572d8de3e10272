#!/bin/bash
# The Windows Python in build/windows, under Wine. Arguments go to it.
work=$(cd "$(dirname "$0")/../.." && pwd)/build/windows
export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
# Under Wine, Python cannot start if its output goes straight to a file.
set -o pipefail
/usr/lib/wine/wine64 "$work/python/python.exe" "$@" </dev/null 2>&1 | cat
