"""Fail unless the installed wheel is whole: OpenMP, every instruction set, types and licences."""

import importlib.metadata
import math
import platform
from pathlib import Path

import ball_py
import energy_py
from energy_py._runtime import cpu, dispatch
from energy_py.datasets import iris

X86 = platform.machine().lower() in ("x86_64", "amd64")
SETS = ["baseline", "avx2", "avx512"] if X86 else ["baseline"]
# Words that the licence of each bundled library has.
LICENCES = {"libgomp": "runtime library exception", "libomp": "llvm exceptions"}


def check_kernels() -> None:
    assert cpu.OPENMP, "this build has no OpenMP"
    for package in energy_py, ball_py:
        for folder in Path(package.__path__[0]).rglob("_kernels"):
            built = [{module.name for module in (folder / name).glob("*")} for name in SETS]
            assert built[0], f"{folder} has no kernels"
            assert all(modules == built[0] for modules in built), f"{folder} lacks some of {SETS}"


def check_results() -> None:
    x = iris[0:50, 0:4]
    y = iris[50:100, 0:4]
    for name in dispatch.available():
        dispatch.switch_to(name)
        assert math.isclose(energy_py.dcor(x, y), 0.3060479, rel_tol=1e-6), name
        assert energy_py.dcov_test(x, y, R=199, seed=1).p_value == 0.955, name
        assert ball_py.bd_test(x, y).p_value == 0.01, name


def check_files() -> None:
    files = importlib.metadata.files("energy-ball")
    paths = {file.as_posix() for file in files}
    for needed in "energy_py/py.typed", "ball_py/py.typed", "energy_py/_kernels/pairs.pyi":
        assert needed in paths, f"{needed} is missing"
    licences = [file.read_text("utf-8") for file in files if file.name.startswith("LICENSE")]
    text = " ".join(licences).lower()
    bundled = [name for name in LICENCES if any(file.name.startswith(name) for file in files)]
    assert bundled, "no OpenMP library is bundled"
    for name in bundled:
        assert LICENCES[name] in text, f"{name} is bundled without its licence"


if __name__ == "__main__":
    energy_py.show_config()
    check_kernels()
    check_results()
    check_files()
    print(f"built: {', '.join(SETS)}; run: {', '.join(dispatch.available())}")
