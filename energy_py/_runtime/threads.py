"""The thread count that each parallel region is given."""

import math
import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from . import cpu, machine, settings

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Below this many processor cycles, waking a thread costs more than it saves.
_WORTH_A_THREAD = 100_000
_WORTH_A_PYTHON_THREAD = 5_000_000
# OpenMP aborts the process when it cannot start a thread, so absurd requests are capped.
_MOST_THREADS = max(16, 4 * (os.cpu_count() or 1))

_serial = not cpu.OPENMP


def _stay_serial() -> None:
    # A forked child inherits libgomp's pool but not its threads, and would wait for them forever.
    global _serial
    _serial = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stay_serial)


def thread_count(cycles: float = math.inf) -> int:
    """Threads to use for a job of about this many cycles."""
    if cycles < _WORTH_A_THREAD or _serial:
        return 1
    return min(settings.current.get().num_threads or machine.usable_processors(), _MOST_THREADS)


def run_each(
    work: Callable[[Item], Outcome], items: Sequence[Item], cycles: float
) -> list[Outcome]:
    """Side by side in Python threads, for serial work such as NumPy's sort that frees the GIL."""
    if cycles < _WORTH_A_PYTHON_THREAD or (threads := thread_count()) == 1:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for them
