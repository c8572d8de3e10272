"""Distance correlation of columns with gaps, each pair on the rows that both have."""

from __future__ import annotations

import numpy as np

from energy_py import _kernels
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import centred_product, fewest_rows, noise_floor, variances

from .columns import Columns

# Both kernels give the number of shared rows, the two cross sums, and each side's moments.
_CROSS = slice(1, 3)
_X_MOMENTS = slice(3, 6)
_Y_MOMENTS = slice(6, 9)
# In lanes, a column is centred and scaled once for all its pairs. If that leaves a pair a variance
# this far below its mean square, as an outlier can, the pair is sorted and scaled by itself.
_ILL_CONDITIONED = 1e-3
_NEAR_UNDERFLOW = 1e-100
_BYTES_A_PAIR = 200


def _cosines(sums: np.ndarray, unbiased: bool) -> tuple[np.ndarray, list[np.ndarray]]:
    """The correlations, which are NaN where a pair shares too few rows, and both variances."""
    n = np.where(sums[0] >= fewest_rows(unbiased), sums[0], np.nan)
    x = sums[_X_MOMENTS]
    y = sums[_Y_MOMENTS]
    products, row_products = sums[_CROSS]
    product = centred_product(products, row_products, x[0] * y[0], n, unbiased)
    with np.errstate(invalid="ignore"):  # rounding can take a sum of squares below 0
        product[np.abs(product) <= noise_floor(x[1], y[1], n)] = 0
    both = [variances(n, moments, unbiased) for moments in (x, y)]
    spread = np.sqrt(both[0] * both[1])
    return np.clip(product / np.where(spread > 0, spread, np.inf), -1 if unbiased else 0, 1), both


def _by_sorting(x: Columns, i: np.ndarray, y: Columns, j: np.ndarray) -> np.ndarray:
    pairs = np.column_stack([i, j])
    cycles = 2 * tuning.sorted_pair_cycles(x.n) + tuning.GAPPED_FORMULA_CYCLES

    def correlations(span: tasks.Span) -> np.ndarray:
        count = span[1] - span[0]
        sums = _kernels.line.cross_gapped(
            x.values,
            x.sorted.order,
            y.values,
            y.sorted.order,
            x.unbiased,
            fewest_rows(x.unbiased),
            pairs[slice(*span)],
            min(thread_count(count * cycles), count),
        )
        return _cosines(sums.T, x.unbiased)[0]

    spans = tasks.spans(len(pairs), cycles)
    return np.concatenate(list(tasks.run_spans(correlations, spans, "columns", local=True)))


def _standardised(columns: Columns, chosen: np.ndarray) -> np.ndarray:
    """About the median, and scaled to at most 1 by a power of two."""
    values = columns.values[chosen]
    order = columns.sorted.order[chosen]
    middles = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True) // 2
    values -= np.take_along_axis(values, np.take_along_axis(order, middles, axis=1), axis=1)
    return np.ldexp(values, -np.frexp(np.fmax.reduce(abs(values), axis=1, initial=0))[1][:, None])


def correlations(
    x: Columns, x_chosen: np.ndarray, y: Columns, y_chosen: np.ndarray, lower: bool
) -> np.ndarray:
    """As `columns.correlations`. If `lower`, a column of y needs only those of x up to itself."""
    result = np.zeros((len(y_chosen), len(x_chosen)))
    to_sort = x_chosen <= y_chosen[:, None] if lower else np.ones(result.shape, bool)
    if x.n <= tuning.MOST_ROWS_FOR_GAPS_IN_LANES:
        x_values = _standardised(x, x_chosen)
        y_values = _standardised(y, y_chosen)
        cycles = len(x_chosen) * (x.n**2 / 2 * tuning.LANE_CYCLES + tuning.GAPPED_FORMULA_CYCLES)
        # NumPy's passes over the sums are quick while those stay in the cache.
        most = memory.items_per_batch(
            _BYTES_A_PAIR * len(x_chosen), max(16, 2**14 // len(x_chosen))
        )

        def fill(span: tasks.Span) -> None:
            rows = slice(*span)
            width = int(np.count_nonzero(to_sort[span[1] - 1]))
            if width == 0:
                return
            sums = _kernels.columns.with_gaps(
                x_values[:width],
                y_values[rows],
                y.sorted.order[y_chosen[rows]],
                thread_count(cycles * (span[1] - span[0])),
            )
            result[rows, :width], both = _cosines(sums, x.unbiased)
            floors = np.maximum(
                _ILL_CONDITIONED * sums[9:] / np.maximum(sums[0], 1), _NEAR_UNDERFLOW
            )
            to_sort[rows, :width] &= (both[0] < floors[0]) | (both[1] < floors[1])

        tasks.fill_spans(fill, tasks.spans(len(y_chosen), cycles, most), "columns")
    if to_sort.any():
        j, i = np.nonzero(to_sort)
        result[to_sort] = _by_sorting(x, x_chosen[i], y, y_chosen[j])
    return result
