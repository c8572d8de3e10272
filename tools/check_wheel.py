"""Fail unless the installed wheel has OpenMP and every instruction set, and each of them works."""

import math
import platform
from pathlib import Path

import ball_py
import energy_py
from energy_py._runtime import cpu, dispatch
from energy_py.datasets import iris

X86 = platform.machine().lower() in ("x86_64", "amd64")
SETS = ["baseline", "avx2", "avx512"] if X86 else ["baseline"]


def main() -> None:
    energy_py.show_config()
    assert cpu.OPENMP, "this build has no OpenMP"
    for package in energy_py, ball_py:
        for folder in Path(package.__path__[0]).rglob("_kernels"):
            built = [{module.name for module in (folder / name).glob("*")} for name in SETS]
            assert built[0], f"{folder} has no kernels"
            assert all(modules == built[0] for modules in built), f"{folder} lacks some of {SETS}"
    x, y = iris[0:50, 0:4], iris[50:100, 0:4]
    for name in dispatch.available():
        dispatch.switch_to(name)
        assert math.isclose(energy_py.dcor(x, y), 0.3060479, rel_tol=1e-6), name
        assert energy_py.dcov_test(x, y, R=199, seed=1).p_value == 0.955, name
        assert ball_py.bd_test(x, y).p_value == 0.01, name
    print(f"built: {', '.join(SETS)}; run: {', '.join(dispatch.available())}")


if __name__ == "__main__":
    main()
