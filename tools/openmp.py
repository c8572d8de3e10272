"""Where setup.py looks for OpenMP: each way to ask for it, in the order to try them.

Apple's compiler understands OpenMP but comes without its library, libomp. conda, Homebrew and
MacPorts each install one where the compiler does not look.
"""

import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# Homebrew on ARM, Homebrew on Intel, and MacPorts.
HOMEBREW_PREFIXES = ["/opt/homebrew", "/usr/local"]
MACPORTS_PREFIX = "/opt/local"
# The first eight bytes of a Mach-O library for one architecture.
_HEADERS = {"arm64": bytes.fromhex("cffaedfe0c000001"), "x86_64": bytes.fromhex("cffaedfe07000001")}


class Flags(NamedTuple):
    compiling: list[str]
    linking: list[str]


def candidates(msvc: bool, apple: bool) -> Iterator[Flags]:
    if msvc:
        yield Flags(["/openmp"], [])
        return
    yield Flags(["-fopenmp"], ["-fopenmp"])
    if apple:
        understood = ["-Xpreprocessor", "-fopenmp"]
        yield Flags(understood, ["-lomp"])  # found through the user's CPPFLAGS and LDFLAGS
        for headers, libraries in installed_libomp():
            linking = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lomp"]
            yield Flags([*understood, f"-I{headers}"], linking)


def installed_libomp() -> Iterator[tuple[Path, Path]]:
    """The folders of omp.h and of libomp.dylib, for each copy that suits the architecture.

    conda's comes first. Other packages in its environment load that copy, and a second one in the
    same process can abort it.
    """
    conda = [sys.base_prefix, os.environ.get("CONDA_PREFIX")]
    homebrew = [os.environ.get("HOMEBREW_PREFIX"), *HOMEBREW_PREFIXES]
    prefixes = [Path(prefix) for prefix in conda if prefix]
    prefixes += [Path(prefix, "opt/libomp") for prefix in homebrew if prefix]
    places = [(prefix / "include", prefix / "lib") for prefix in prefixes]
    places.append((Path(MACPORTS_PREFIX, "include/libomp"), Path(MACPORTS_PREFIX, "lib/libomp")))
    for headers, libraries in dict.fromkeys(places):
        if (headers / "omp.h").is_file() and _suits(libraries / "libomp.dylib"):
            yield headers, libraries


def _suits(library: Path) -> bool:
    """Apple's linker passes over a library for another architecture, and the import then fails."""
    if not library.is_file():
        return False
    asked = [word for word in os.environ.get("ARCHFLAGS", "").split() if word in _HEADERS]
    wanted = asked[0] if len(asked) == 1 else platform.machine()
    with library.open("rb") as file:
        header = file.read(8)
    return all(header != other for name, other in _HEADERS.items() if name != wanted)
