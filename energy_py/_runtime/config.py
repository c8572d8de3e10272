"""`show_config()`."""

import numpy as np

from . import cpu, dispatch, memory
from .threads import most_threads
from .version import __version__


def show_config() -> None:
    """Print the instruction set, OpenMP support, thread count and memory budget in use.

    The instruction set is the best that the processor runs, unless the environment variable
    ``ENERGY_BALL_ISA`` names another (``baseline``, ``avx2`` or ``avx512``) at import.

    Returns
    -------
    None
        It only prints.

    Examples
    --------
    >>> from energy_py import show_config
    >>> show_config()  # doctest: +ELLIPSIS
    energy-ball ...
    instruction set: ...
    OpenMP: ...
    threads: ...
    max_memory: ...
    """
    print(f"energy-ball {__version__}, NumPy {np.__version__}")
    choices = ", ".join(dispatch.available())
    print(f"instruction set: {dispatch.instruction_set} (available: {choices})")
    print(f"OpenMP: {'yes' if cpu.OPENMP else 'no (serial build)'}")
    print(f"threads: {most_threads()}")
    print(f"max_memory: {memory.describe(memory.budget())}")
