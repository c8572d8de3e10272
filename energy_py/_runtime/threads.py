"""The thread count that each parallel region is given."""

import math
import os
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from . import cpu, forks, machine, neighbours, settings

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Below this many processor cycles, waking a thread costs more than it saves.
_WORTH_A_THREAD = 300_000
_WORTH_A_PYTHON_THREAD = 5_000_000
# OpenMP aborts the process when it cannot start a thread, so absurd requests are capped.
_MOST_THREADS = max(16, 4 * (os.cpu_count() or 1))

# A task that waits at more barriers than this could not react in time to a new neighbour.
MOST_BARRIERS = 32
# The affinity is looked at this often, in seconds.
_LOOK_EVERY = 0.02

_next_look = 0.0
_free = 1


def most_threads() -> int:
    """What a long job gets on an idle machine."""
    if forks.pool_is_lost or not cpu.OPENMP:
        return 1
    asked = settings.current.get().num_threads
    if asked:
        return min(asked, _MOST_THREADS)
    return min(machine.usable_processors(), cpu.thread_limit())


def thread_count(cycles: float = math.inf) -> int:
    """Threads to use now for a job of about this many cycles."""
    if cycles < _WORTH_A_THREAD:
        return 1
    if forks.pool_is_lost or settings.current.get().num_threads:
        return most_threads()
    limit = cpu.thread_limit()
    return limit if limit == 1 else min(limit, _free_processors())


def _free_processors() -> int:
    global _next_look, _free
    now = time.monotonic()
    if now >= _next_look:
        processors = machine.processors()
        _next_look = now + _LOOK_EVERY
        idle = len(processors) - neighbours.busy_processors(processors)
        _free = max(1, min(machine.usable_processors(), idle))
    return _free


def run_each(
    work: Callable[[Item], Outcome], items: Sequence[Item], cycles: float
) -> list[Outcome]:
    """Side by side in Python threads, for serial work such as NumPy's sort that frees the GIL."""
    threads = 1 if cycles < _WORTH_A_PYTHON_THREAD else thread_count()
    if threads == 1:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for them
