"""Test the installed packages: `python -m pytest` would put the bare sources ahead of them."""

import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != CHECKOUT]
