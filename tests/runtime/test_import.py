"""What importing the packages does."""

import shutil
from pathlib import Path

from processes import PRELUDE, run_python

from energy_py._runtime import dispatch


def test_the_instruction_set_can_be_chosen():
    show = PRELUDE + "energy.show_config()"
    for name in dispatch.available():
        assert f"instruction set: {name} " in run_python(show, ENERGY_BALL_ISA=name)
    assert "ENERGY_BALL_ISA is 'mmx'" in run_python(show, ENERGY_BALL_ISA="mmx")


def test_import_is_quiet_and_light(tmp_path):
    code = """
        import sys, numpy
        writes = []
        sys.addaudithook(lambda event, a: event == "open" and a[2] & 3 and writes.append(a[0]))
        import energy_py, ball_py
        optional = "scipy", "pandas", "matplotlib", "tqdm", "dask", "distributed", "rpy2"
        optional += "polars", "pyarrow", "xarray", "skbio", "sklearn", "anndata"
        print([name for name in optional if name in sys.modules], writes)
    """
    assert run_python(code, tmp_path, PYTHONDONTWRITEBYTECODE="1") == "[] []"
    assert not list(tmp_path.iterdir())


def test_submodules_need_no_import_of_their_own():
    code = """
        import energy_py as energy
        print("ecp" in dir(energy), hasattr(energy, "epc"), energy.datasets.iris[0:2, 0:3].shape)
        from energy_py import *
        print(ecp.e_divisive.__name__, rfast.dvar.__name__)
    """
    assert run_python(code).splitlines() == ["True False (2, 3)", "e_divisive dvar"]


def test_sources_that_were_not_compiled_say_so(tmp_path):
    ignored = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(dispatch.__file__).parent, tmp_path / "runtime", ignore=ignored)
    assert "have not been compiled" in run_python("import runtime", tmp_path)
