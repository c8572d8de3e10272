"""R's verdict on the replicates that tie with a statistic, which its rounding decides."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed, exact
from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

# Each addition waits for the last.
_PAIR_CYCLES = 8
# Past so many columns and values, stored distances are quicker than making them again.
_MOST_COLUMNS = 2
_MOST_VALUES = 100
# R's distance matrix cannot have more rows than this, so beyond it there is no R to agree with.
MOST_ROWS = 46_340


class ExactPoints:
    """A variable as the kernels read it. Scaling by a power of two changes no rounding."""

    def __init__(self, variable: Variable, index: float = 1.0) -> None:
        values = variable.values
        self.n = variable.n
        self.index = index
        self.cap = math.inf if variable.levels is None else 1.0
        largest = max(map(abs, condensed.extremes(values)))
        if not 1e-50 < largest < 1e50:
            values = unit_scaled(values.reshape(-1, 1)).reshape(values.shape)
        is_large = variable.width > _MOST_COLUMNS and values.size > _MOST_VALUES
        if is_large and memory.can_cache(4 * self.n**2):
            values = exact.measure(values)
        self.columns = 0 if values.ndim == 1 else values.shape[1]
        self.values = values.ravel()
        self.cycles = _PAIR_CYCLES + 2 * self.columns
        self.means = np.zeros(1)

    def centred(self) -> ExactPoints:
        spans = tasks.spans(self.n, self.n * self.cycles)
        work = partial(_kernels.r_sums.row_sums, self)
        sums = np.concatenate(list(tasks.run_spans(work, spans, "ties", local=True)))
        self.means = np.append(sums / self.n, sums.cumsum()[-1] / self.n**2)
        return self


def _unmoved(n: int) -> np.ndarray:
    return np.arange(n, dtype=np.int32)[None]


class KSample:
    """In `eqdist.etest`, a replicate counts if it comes out above the statistic."""

    is_strict = True

    def __init__(self, pooled: Variable, sizes: np.ndarray) -> None:
        self._pooled = pooled
        self._sizes = sizes

    @cached_property
    def _points(self) -> ExactPoints:
        return ExactPoints(self._pooled)

    def __call__(self, orders: np.ndarray) -> int:
        points = self._points
        orders = np.concatenate([_unmoved(points.n), orders])
        starts = np.array([0, *itertools.accumulate(self._sizes.tolist())], np.int64)
        cycles = points.n**2 / 2 * points.cycles

        def statistics(span: tasks.Span) -> np.ndarray:
            threads = thread_count(cycles * (span[1] - span[0]))
            return _kernels.r_sums.k_samples(points, starts, orders[slice(*span)], threads)

        # A task has at least two orders, so that threads can share it.
        spans = tasks.spans(len(orders), min(cycles, tasks.TASK_CYCLES / 2))
        found = np.concatenate(list(tasks.run_spans(statistics, spans, "ties", local=True)))
        return int(np.count_nonzero(found[1:] > found[0]))


class Covariance:
    """In `dcov.test`, a replicate counts unless it comes out below the statistic."""

    is_strict = False

    def __init__(self, pair: Sequence[Variable], index: float) -> None:
        self._pair = pair
        self._index = index

    @cached_property
    def _points(self) -> list[ExactPoints]:
        return [ExactPoints(variable, self._index).centred() for variable in self._pair]

    @cached_property
    def observed(self) -> float:
        x, y = self._points
        return float(_roots(x, y, _unmoved(x.n))[0])

    def __call__(self, orders: np.ndarray) -> int:
        x, y = self._points
        return int(np.count_nonzero(_roots(x, y, orders) >= self.observed))


class Correlation(Covariance):
    """`dcor.test` gives the replicates of `dcov.test` on dCor's scale, which rounds them again."""

    def __call__(self, orders: np.ndarray) -> int:
        x, y = self._points
        x_spread, y_spread = (_roots(points, points, _unmoved(x.n))[0] for points in (x, y))
        spread = math.sqrt(x_spread * y_spread)
        covariance_replicates = x.n * _roots(x, y, orders) ** 2
        replicates = np.sqrt(covariance_replicates / x.n) / spread
        return int(np.count_nonzero(replicates >= self.observed / spread))


def _roots(x: ExactPoints, y: ExactPoints, orders: np.ndarray) -> np.ndarray:
    """Return dCov for each order of y, or NaN where its square has rounded to below 0."""
    sums = np.zeros(len(orders))
    cycles = x.n * len(orders) * (x.cycles + y.cycles)
    threads = thread_count(x.n * cycles)
    work = partial(_kernels.r_sums.add_covariances, x, y, orders, sums, threads)
    tasks.fill_spans(work, tasks.spans(x.n, cycles), "ties")
    with np.errstate(invalid="ignore"):
        return np.sqrt(sums / x.n**2)
