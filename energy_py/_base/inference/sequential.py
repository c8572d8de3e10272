"""Permutation p-values that stop early, as in Besag and Clifford (1991).

A test stops at its ENOUGH-th replicate at or above the statistic, and its p-value is ENOUGH over
the number drawn by then. A test that never gets there has the usual p-value. Either is exact,
whatever the data, and a test of a true null costs a few hundred replicates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from . import resampling

# With this many, a p-value from an early stop has a relative error of about 1 / sqrt(20), or 22%.
ENOUGH = 20
_FIRST_ROUND = 64

# Given the positions of the tests still running and a count, this yields that many replicates in
# all, in batches of [replicate, test].
Replicates = Callable[[np.ndarray, int], Iterable[np.ndarray]]


def _rounds(most: int) -> Iterator[int]:
    """Yield the size of each round, which adds half to the total.

    The sizes are fixed, so a seed always draws the same.
    """
    drawn = 0
    while drawn < most:
        size = min(max(_FIRST_ROUND, drawn // 2), most - drawn)
        yield size
        drawn += size


def p_values(
    observed: np.ndarray, magnitudes: np.ndarray, replicates: Replicates, most: int
) -> np.ndarray:
    """Return the p-values of tests that draw at most `most` replicates each.

    Ties count, and are judged by `magnitudes`.
    """
    thresholds = observed - resampling.TIE_TOLERANCE * magnitudes
    running = np.arange(len(observed))
    reached = np.zeros(len(observed), np.int64)
    result = np.empty(len(observed))
    drawn = 0
    for size in _rounds(most):
        if len(running) == 0:
            break
        for batch in replicates(running, size):
            hits = batch >= thresholds[running]
            before = reached[running]
            after = before + np.count_nonzero(hits, axis=0)
            reached[running] = after
            stopping = np.flatnonzero((before < ENOUGH) & (after >= ENOUGH))
            so_far = before[stopping] + np.cumsum(hits[:, stopping], axis=0)
            needed_of_batch = (so_far >= ENOUGH).argmax(axis=0) + 1
            result[running[stopping]] = ENOUGH / (drawn + needed_of_batch)
            drawn += len(batch)
        running = running[reached[running] < ENOUGH]
    result[running] = resampling.share(reached[running], most)
    return result
