"""The one loop that runs long work, as a series of short tasks.

Returning to Python between tasks is what lets Ctrl-C through, moves the progress bar and gives an
executor something to spread. Tasks are cut by the size of the problem alone and their results are
taken in order, so neither threads nor workers change a bit of the answer.

Callers state the size of their work in "cycles": the processor cycles that one thread with AVX-512
spends on an item. Each such figure is the count of instructions in the kernel's inner loop, divided
by the lanes that share them, and rounded up where the loop waits for memory. None is fitted, as
they only choose task sizes, thread counts and routes, for which a factor of three is close enough.
benchmarks/responsiveness.py shows when one is too low.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from . import progress, settings

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Span = tuple[int, int]

# About 0.05 s of one thread, which leaves slow processors room to answer Ctrl-C within a second.
TASK_CYCLES = 1.5e8


def spans(count: int, cycles_each: float, most: float = math.inf) -> list[Span]:
    """Cut `range(count)` into tasks of at most `most` items."""
    if 0 < count <= most and count * cycles_each <= TASK_CYCLES:
        return [(0, count)]
    step = max(1, int(min(TASK_CYCLES // max(cycles_each, 1), most)))
    return [(start, min(start + step, count)) for start in range(0, count, step)]


def triangle_spans(start: int, stop: int, cycles_per_pair: float) -> list[Span]:
    """Cut rows into tasks, where row i pairs with the i before it. Eight rows fill a tile."""
    pairs = TASK_CYCLES / cycles_per_pair
    if start < stop and stop * stop < 2 * pairs:
        return [(start, stop)]
    cuts = []
    while start < stop:
        rows = max(8, int(math.sqrt(start * start + 2 * pairs) - start) // 8 * 8)
        cuts.append((start, min(start + rows, stop)))
        start += rows
    return cuts


def run(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    count: int,
    label: str,
    *,
    local: bool = False,
) -> Iterator[Outcome]:
    """Yield `work(task)` for each of the `count` tasks, in order.

    `work` holds the large inputs and must pickle, unless `local` keeps it off the executor.
    """
    options = settings.current.get()
    if options.executor is not None and count > 1 and not local:
        from . import remote

        outcomes = remote.spread(options.executor, work, tasks)
    else:
        # Not `map`, with which `list` would run compiled tasks back to back and miss Ctrl-C.
        outcomes = (work(task) for task in tasks)
    return progress.watched(outcomes, count, label)


def run_spans(
    work: Callable[[Span], Outcome], cuts: list[Span], label: str, *, local: bool = False
) -> Iterator[Outcome]:
    """`run` for spans of rows. A single span is too short to deserve a bar."""
    return map(work, cuts) if len(cuts) == 1 else run(work, cuts, len(cuts), label, local=local)


def fill_spans(work: Callable[[Span], object], cuts: list[Span], label: str) -> None:
    """Run work that writes its results in place, and so cannot leave this process."""
    if len(cuts) == 1:
        work(cuts[0])
        return
    for _ in run_spans(work, cuts, label, local=True):
        pass


def sum_spans(
    work: Callable[[Span], Any], cuts: list[Span], label: str, *, local: bool = False
) -> Any:
    """Add up the arrays that `work` returns."""
    if len(cuts) == 1:
        return work(cuts[0])
    outcomes = run_spans(work, cuts, label, local=local)
    total = next(outcomes)
    for outcome in outcomes:
        total += outcome
    return total
