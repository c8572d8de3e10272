"""Ward's tree by rounds of reciprocal nearest neighbours, for data on which no merge is a near tie.

R merges one pair at a time, and settles ties by position. Rounds give the same tree several times
faster if every choice is clear. They round differently, so they give up on any choice that is not.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import most_threads, thread_count
from energy_py._sums import tuning

# Distances this close, relative to their size, may be in either order.
_NEAR_TIE = 1e-12
_ENTRY_CYCLES = 4


def _scan(count: int, threads: int, work: Callable[[int, tasks.Span], None]) -> None:
    def rows(span: tasks.Span) -> None:
        work(min(thread_count(_ENTRY_CYCLES * count * count / 2), threads), span)

    tasks.fill_spans(rows, tasks.spans(count - 1, _ENTRY_CYCLES * count), "distances")


def _reciprocal_pairs(
    found: _kernels.reciprocal.Neighbours,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The earlier and the later of each; None if any has a rival that is nearly as close."""
    every = np.vstack([found.later.T, found.earlier.reshape(-1, len(found.later))])
    least, second = np.sort(every, axis=0)[:2]
    own = found.later[:-1, 0]
    first = np.flatnonzero((own == least[:-1]) & (own == least[found.nearest[:-1]]))
    later = found.nearest[first]
    clear = np.minimum(second[first], second[later]) > own[first] * (1 + _NEAR_TIE)
    return (first, later) if len(first) and clear.all() else None


def _in_order(children: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """R's `merge` and `height`, from merges that number clusters in the order of the rounds."""
    # Two single points merge at one of the given distances, so there a tie is R's own tie.
    order = np.lexsort((-children[:, 0], heights))
    heights = heights[order]
    children = children[order]
    exact = children.max(axis=1) < 0
    if ((heights[1:] <= heights[:-1] * (1 + _NEAR_TIE)) & ~(exact[1:] & exact[:-1])).any():
        return None
    steps = np.append(0, order.argsort() + 1)
    merge = np.sort(np.where(children > 0, steps[np.maximum(children, 0)], children), axis=1)
    merge[exact] = merge[exact, ::-1]  # R lists the earlier point first
    return merge, heights


def agglomerate(distances: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray] | None:
    """None if the merges must be made one by one. `distances` are left as they are."""
    if not memory.fits(16 * len(distances)):
        return None
    threads = most_threads()
    names = -np.arange(1, n + 1)
    sizes = np.ones(n)
    found = _kernels.reciprocal.Neighbours(n, threads)
    _scan(n, threads, partial(found.scan, distances))
    children = np.empty((n - 1, 2), np.int64)
    heights = np.empty(n - 1)
    room = tuning.MOST_MATRICES_IN_ROUNDS * len(distances)
    done = 0
    buffers: list[np.ndarray] = []
    while True:
        pairs = _reciprocal_pairs(found)
        if pairs is None:
            break
        a, b = pairs
        made = np.arange(done, done + len(a))
        done += len(a)
        children[made] = np.column_stack([names[a], names[b]])
        heights[made] = found.later[a, 0]
        count = n - done
        if count == 1:
            return _in_order(children, heights)
        entries = count * (count - 1) // 2
        room -= entries
        if room < 0:
            break
        partners = np.full(len(names), -1, np.int32)
        partners[a] = b
        names[a] = made + 1
        kept = np.delete(np.arange(len(names), dtype=np.int32), b)
        # Each matrix is smaller than the last, so two buffers can take turns.
        buffers = buffers[::-1] if len(buffers) == 2 else [np.empty(entries), *buffers]
        old = distances
        distances = buffers[0][:entries]
        job = _kernels.reciprocal.Round(
            old, distances, sizes, kept, partners[kept], found.later[kept, 0]
        )
        found = _kernels.reciprocal.Neighbours(count, threads)
        _scan(count, threads, partial(job.fill, found))
        sizes = (sizes + np.where(partners >= 0, sizes[partners], 0))[kept]
        names = names[kept]
    return None
