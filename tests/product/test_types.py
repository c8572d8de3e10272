"""What a user's type checker sees."""

import inspect
import os
import re
import runpy
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import ball_py
import energy_py

SCRIPT = Path(__file__).with_name("user_script.py")
FUNCTIONS = {
    f"{module.__name__}.{name}": member
    for module in (energy_py, energy_py.rfast, ball_py)
    for name in module.__all__
    if inspect.isfunction(member := getattr(module, name))
}


def test_mypy_accepts_the_right_lines_and_refuses_the_wrong_ones(tmp_path):
    (tmp_path / SCRIPT.name).write_text(SCRIPT.read_text("utf-8"), "utf-8")
    home = Path(energy_py.__file__).parent.parent  # mypy finds an installed copy by itself
    options = ["--strict", "--follow-imports=silent"]
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":  # where a bare np.ndarray is incomplete
        options.append("--allow-any-generics")
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", *options, SCRIPT.name],
        cwd=tmp_path,
        env=os.environ | ({} if home.name == "site-packages" else {"MYPYPATH": str(home)}),
        capture_output=True,
        encoding="utf-8",
    )
    assert checked.stdout.startswith("Success"), checked.stdout + checked.stderr


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.TiesWarning")
def test_the_declared_types_are_the_real_ones(monkeypatch):
    checked = []

    def check(value, kind):
        checked.append(isinstance(value, list if kind == list[np.ndarray] else kind))

    monkeypatch.setattr("typing.assert_type", check)
    runpy.run_path(str(SCRIPT))
    assert checked == [True] * SCRIPT.read_text("utf-8").count("\nassert_type(")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_nothing_public_is_any(name):
    annotations = inspect.get_annotations(FUNCTIONS[name]).values()
    assert not [kind for kind in annotations if re.match(r"(typing\.)?Any\b", str(kind))]


def test_version():
    assert energy_py.__version__ == ball_py.__version__ == version("energy-ball")
