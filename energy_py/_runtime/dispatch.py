"""Pick the build of the kernels that suits this processor."""

import importlib
import os
import sys
from collections.abc import Callable
from types import ModuleType

from . import cpu

_BASE_KERNELS = os.path.join(os.path.dirname(os.path.dirname(__file__)), "_base", "_kernels")


def available() -> list[str]:
    """The instruction sets that were built and can run here, slowest first."""
    runs_here = {"baseline": True, "avx2": cpu.AVX2, "avx512": cpu.AVX512}
    return [
        name
        for name, runs in runs_here.items()
        if runs and os.path.isdir(os.path.join(_BASE_KERNELS, name))
    ]


def _choose() -> str:
    choices = available()
    wanted = os.environ.get("ENERGY_BALL_ISA") or choices[-1]
    if wanted not in choices:
        raise ImportError(f"ENERGY_BALL_ISA is {wanted!r}, but this machine runs only {choices}")
    return wanted


instruction_set = _choose()
_loaded: set[tuple[str, str]] = set()


def kernel_loader(package: str) -> Callable[[str], ModuleType]:
    """A module `__getattr__` that imports a kernel of `package` on first use."""

    def load(name: str) -> ModuleType:
        try:
            kernel = importlib.import_module(f"{package}.{instruction_set}.{name}")
        except ModuleNotFoundError as error:
            raise AttributeError(f"{package} has no kernel {name!r}") from error
        setattr(sys.modules[package], name, kernel)
        _loaded.add((package, name))
        return kernel

    return load


def switch_to(name: str) -> None:
    """Use another build from now on. For the tests, which try every one."""
    global instruction_set
    instruction_set = name
    while _loaded:
        package, kernel = _loaded.pop()
        delattr(sys.modules[package], kernel)
