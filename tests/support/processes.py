"""Run Python code in a process of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process controls")


PRELUDE = "import numpy as np, energy_py as energy, ball_py as ball\n"


PATIENCE = 60  # only so that a hang fails; benchmarks/ measures how soon Ctrl-C is answered


def command(code):
    return [sys.executable, "-c", textwrap.dedent(code)]


def run_python(code, cwd=Path(__file__).parent, **environment):
    done = subprocess.run(
        command(code), capture_output=True, encoding="utf-8", timeout=PATIENCE, cwd=cwd,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
    )  # fmt: skip
    return (done.stdout + done.stderr).strip()
