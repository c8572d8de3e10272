"""Starts whose centres lie far apart, as in k-means++. Random labels miss a small, far cluster."""

from __future__ import annotations

import numpy as np

from energy_py._base import condensed
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._sums.sample import Sample

from .kgroups import Search

# Each centre is the best of so many that are drawn.
_TRIALS = 8
# A start must be better by this share, so that rounding never changes a result.
_BETTER = 1e-9


def improved(
    best: Search, data: Variable, sample: Sample, most_passes: int, starts: int, stream: Stream
) -> Search:
    """`best`, unless a search from one of so many more starts ends with less dispersion."""
    k = len(best.within)
    points = None if sample.is_stored else sample.by_rows()[: data.n]
    for _ in range(starts):
        found = Search(data, sample, _labels(sample, points, k, stream), k, most_passes)
        if found.within.sum() < (1 - _BETTER) * best.within.sum():
            best = found
    return best


def _labels(sample: Sample, points: np.ndarray | None, k: int, stream: Stream) -> np.ndarray:
    """Each row's nearest centre. A centre is drawn in proportion to its squared distance."""
    labels = np.zeros(sample.n, np.int32)
    nearest = _squares_from(sample, points, stream.indices(sample.n, 1)[0])
    for label in range(1, k):
        running = nearest.cumsum()
        drawn = running.searchsorted(running[-1] * stream.uniform(_TRIALS))
        trials = (np.minimum(_squares_from(sample, points, row), nearest) for row in drawn)
        with_centre = min(trials, key=np.sum)
        labels[with_centre < nearest] = label
        nearest = with_centre
    return labels


def _squares_from(sample: Sample, points: np.ndarray | None, row: int) -> np.ndarray:
    if points is None:
        return np.square(condensed.rows(sample.values, np.array([row], np.int32))[0])
    gaps = points - points[row]
    return np.asarray(np.einsum("ij,ij->i", gaps, gaps))
