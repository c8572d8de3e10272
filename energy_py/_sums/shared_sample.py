"""One sample that all the problems of a stack share, so that its own distances are summed once."""

from __future__ import annotations

import numpy as np

from energy_py import _kernels
from energy_py._base import floats
from energy_py._base.reading.conversion import to_floats
from energy_py._base.reading.stacks import Stack
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import tuning
from .group_design import pair_weights_for
from .group_sums import group_sums
from .sample import Sample, rescale


class SharedSample:
    """`within` is the sum over the pairs of its `n` points."""

    def __init__(self, points: np.ndarray, index: float) -> None:
        self.n = len(points)
        self.first_row = points[:1]
        self._index = index
        sample = Sample(Variable("the shared sample", points), index)
        own = group_sums(sample, pair_weights_for(np.array([self.n])))
        self.within = rescale(own.item(), sample.unit)
        self._cycles = self.n * sample.cycles
        self._on_line = sample.on_line
        self._columns = _kernels.reference.lay_out(np.sort(points, 0) if sample.on_line else points)

    def between(self, others: Stack, problems: np.ndarray) -> np.ndarray:
        """Return each problem's sum of distances to the sample, or NaN if it lies too far away."""
        points = to_floats(others.pooled(problems), others.name)
        with np.errstate(all="ignore"):
            sums = self._along_line(points[:, 0]) if self._on_line else self._by_pairs(points)
            is_far = (abs(points - self.first_row) > floats.SAFE_IN_PRODUCTS[1]).any(axis=1)
        sums[np.isnan(points).any(axis=1)] = 0
        sums[is_far] = np.nan
        rows = others.rows(problems)
        return np.add.reduceat(sums, rows.cumsum() - rows)

    def _along_line(self, values: np.ndarray) -> np.ndarray:
        ascending = self._columns[0, : self.n]
        median = ascending[self.n // 2]
        running = np.append(0, (ascending - median).cumsum())
        below = ascending.searchsorted(values)
        return (values - median) * (2 * below - self.n) + (running[-1] - 2 * running[below])

    def _by_pairs(self, points: np.ndarray) -> np.ndarray:
        def sums_to(span: tasks.Span) -> np.ndarray:
            some = np.ascontiguousarray(points[slice(*span)])
            threads = thread_count(len(some) * self._cycles)
            return _kernels.reference.sums_to(some, self._columns, self.n, self._index, threads)

        spans = tasks.spans(len(points), self._cycles)
        return np.concatenate(list(tasks.run_spans(sums_to, spans, "pairs", local=True)))


def shared_sample(own: Stack, others: Stack, index: float, omits: bool) -> SharedSample | None:
    """Return `own` as a shared sample, if it is one, is not unusual, and is worth sharing."""
    if own.size > 1 or others.size == 1:
        return None
    if own.counts[0] < tuning.fewest_to_share(others.counts.mean()):
        return None
    points = to_floats(own.sample(0), own.name)
    if omits:
        points = points[~np.isnan(points).any(axis=1)]
    if len(points) < 2:
        return None
    with np.errstate(all="ignore"):
        spread = np.ptp(points, axis=0).max()
    return SharedSample(points, index) if floats.within(spread, floats.SAFE_IN_PRODUCTS) else None
