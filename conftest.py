"""Test the installed packages: `python -m pytest` would put the bare sources ahead of them."""

import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
if not any((CHECKOUT / "energy_py/_runtime").glob("_cython_shared*")):  # nothing is compiled here
    sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != CHECKOUT]
