"""The squared distance covariance of x[t] with y[t + k], for all lags and a batch of orderings."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import floats
from energy_py._base.inference import resampling
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import centred_product
from energy_py._sums.sample import Sample, rescale_all
from energy_py._sums.sorted_columns import sort_columns


def stored_if_quicker(series: Variable, replicates: int) -> Variable:
    """Every replicate needs every distance, so those of many columns are made once and kept."""
    has_many = series.width >= tuning.fewest_columns_to_store(series.n)
    if not (has_many and replicates and memory.can_cache(8 * series.n**2)):
        return series
    sample = Sample(series)
    if not floats.within(2.0 ** min(sample.unit, 1000), floats.SAFE_IN_PRODUCTS):
        return series
    return Variable(series.name, rescale_all(sample.condensed(), sample.unit))


class LaggedProducts:
    """A route. `moves` says whether x, and whether y, follows each permutation."""

    def __init__(self, x: Sample, y: Sample, lags: np.ndarray, moves: tuple[bool, bool]) -> None:
        self._samples = x, y
        self._lags = lags.astype(np.int32)
        self._moves = moves
        n = x.n
        self._sorted = None
        if x.on_line and y.on_line and n >= tuning.FEWEST_TO_SORT_FOR_LAGS:
            self._sorted = sort_columns(np.array([x.line, y.line]))
        self.batch = resampling.batch_size(32 * n, most=64)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        """[permutation, lag]."""
        count, n = permutations.shape
        orders = np.empty((count, 2, n), np.int32)
        for side, moves in enumerate(self._moves):
            orders[:, side] = permutations if moves else np.arange(n)
        sums = self._by_pairs(orders) if self._sorted is None else self._by_sorting(orders)
        products, row_products, totals = np.moveaxis(sums, 2, 0)
        pairs = n - abs(self._lags).astype(float)
        return np.asarray(centred_product(products, row_products, totals, pairs, unbiased=False))

    def _by_sorting(self, orders: np.ndarray) -> np.ndarray:
        assert self._sorted is not None
        by_value, tables = self._sorted
        count, _, n = orders.shape
        times = _kernels.sorting.invert(orders.reshape(-1, n)).reshape(orders.shape)
        x_times, y_times = (times[:, side].take(by_value[side], axis=1) for side in (0, 1))
        x, y = np.ascontiguousarray(tables[..., 0])
        cycles = 2 * tuning.sorted_pair_cycles(n)

        def some_lags(span: tasks.Span) -> np.ndarray:
            lags = self._lags[slice(*span)]
            threads = min(thread_count(count * len(lags) * cycles), count * len(lags))
            return _kernels.line.cross_lagged(x, x_times, y, y_times, lags, threads)

        spans = tasks.spans(len(self._lags), count * cycles)
        return np.concatenate(list(tasks.run_spans(some_lags, spans, "lags", local=True)), axis=1)

    def _by_pairs(self, orders: np.ndarray) -> np.ndarray:
        x, y = self._samples
        cycles = len(orders) * x.n * (x.cycles + y.cycles + len(self._lags) * tuning.WITHIN_CYCLES)
        threads = min(thread_count(x.n * cycles / 2), len(orders))
        sums = _kernels.lags.Sums(x, y, orders, self._lags)
        tasks.fill_spans(partial(sums.add_diagonals, threads), tasks.spans(x.n, cycles), "pairs")
        return sums.finish(threads)
