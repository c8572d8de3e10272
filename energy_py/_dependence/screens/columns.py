"""Distance correlation of many single columns against many, each column sorted once.

Short columns go through look-up tables, which beat a matrix product, and long ones through the
sorted route. Results are on the squared scale, as [column of y, column of x].
"""

from __future__ import annotations

import sys
from functools import cached_property, partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed, floats
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.approximate.spectra import of_columns
from energy_py._sums.centring import (
    ROUNDING,
    centred_product,
    centring_offsets,
    pair_count,
    variances,
)
from energy_py._sums.sorted_columns import SortedColumns, cross_sums


class Columns:
    """The columns of a matrix, sorted. NaN marks a gap.

    A centred product times two columns' `scales` is their correlation. `inflations` say how much
    larger a column's sums are than its variance, and so how much rounding that correlation has.
    """

    def __init__(self, values: np.ndarray, unbiased: bool) -> None:
        self.n, self.count = values.shape
        self.unbiased = unbiased
        columns = np.array(values.T, order="C")
        self.values = columns
        self.gapped = np.zeros(self.count, bool)
        filled = columns
        if not max(map(abs, condensed.extremes(columns))) <= floats.SAFE_TO_SUBTRACT:
            # Each pair is scaled once its gaps are gone; this only keeps differences finite.
            columns[np.fmax.reduce(abs(columns), axis=1, initial=0) > floats.SAFE_TO_SUBTRACT] /= 4
            gaps = np.isnan(columns)
            # Gaps sort last. The sums of a column that has any are never used.
            self.gapped = gaps.any(axis=1)
            filled = np.where(gaps, sys.float_info.max / 2, columns)
        self.sorted = SortedColumns(filled, trim=unbiased, normalise=True)
        moments = np.array([self.sorted.totals, self.sorted.squares, self.sorted.row_squares])
        variance = variances(float(self.n), moments, unbiased)
        self.scales = 1 / np.sqrt(np.where(variance > 0, variance, np.inf))
        self.inflations = np.sqrt(self.sorted.squares) * self.scales / self.n

    @cached_property
    def whole(self) -> np.ndarray:
        """The positions of the columns without gaps."""
        return np.flatnonzero(~self.gapped).astype(np.int32)

    @cached_property
    def spectra(self) -> np.ndarray:
        return of_columns(self.sorted)

    @cached_property
    def offsets(self) -> np.ndarray:
        return centring_offsets(self.sorted.table[..., 1], self.unbiased)

    def to_cosines(
        self, products: np.ndarray, chosen: np.ndarray, scales: np.ndarray, inflations: np.ndarray
    ) -> np.ndarray:
        """In place, for a row of `products` for each of the other side's `scales`."""
        _kernels.columns.to_cosines(
            products,
            scales,
            ROUNDING * inflations,
            self.scales[chosen],
            self.inflations[chosen],
            -1.0 if self.unbiased else 0.0,
            thread_count(4 * products.size),
        )
        return products


def cycles(n: int, x_columns: int, y_columns: int) -> float:
    return min(
        tuning.subsets_cycles(n, x_columns, y_columns), _sorted_cycles(n, x_columns, y_columns)
    )


def _sorted_cycles(n: int, x_columns: int, y_columns: int) -> float:
    return x_columns * y_columns * (tuning.sorted_pair_cycles(n) + tuning.PAIR_FORMULA_CYCLES)


def correlations(
    x: Columns,
    x_chosen: np.ndarray,
    y: Columns,
    y_chosen: np.ndarray,
    permutations: np.ndarray | None = None,
    lower: bool = False,
) -> np.ndarray:
    """Of the chosen columns, which have no gaps. If `lower`, only that triangle is to be trusted.

    With `permutations`, one column of y is chosen, and each row of the result pairs x[i] with
    y[p[i]].
    """
    rows = y_chosen if permutations is None else y_chosen.repeat(len(permutations))
    shape = x.n, len(x_chosen), len(rows)
    scales = y.scales[rows]
    cost = tuning.subsets_cycles(*shape)
    if cost < _sorted_cycles(*shape):
        threads = thread_count(cost)
        job = _kernels.subsets.Products(
            x.sorted.table,
            x.sorted.order,
            x.offsets,
            x_chosen,
            y.sorted.table,
            y.sorted.rank,
            y_chosen,
            permutations,
            x.unbiased,
            lower,
            threads,
        )
        tasks.fill_spans(partial(job.add_rows, threads), tasks.spans(x.n, cost / x.n / 4), "pairs")
        products = job.sums[:, : len(x_chosen)]
        scales = scales / pair_count(x.n, x.unbiased)
    elif permutations is None:
        products = np.zeros(shape[:0:-1])
        wanted = np.ones(products.shape, bool)
        wanted = np.tril(wanted) if lower else wanted
        j, i = np.nonzero(wanted)
        products[wanted] = _by_sorting(x, x_chosen[i], y, y_chosen[j], None)[0]
    else:
        products = _by_sorting(x, x_chosen, y, y_chosen.repeat(len(x_chosen)), permutations)
    return x.to_cosines(products, x_chosen, scales, y.inflations[rows])


def _by_sorting(
    x: Columns, i: np.ndarray, y: Columns, j: np.ndarray, permutations: np.ndarray | None
) -> np.ndarray:
    """[permutation, pair]: the centred products of columns i[k] and j[k]."""

    def products(span: tasks.Span) -> np.ndarray:
        a = i[slice(*span)]
        b = j[slice(*span)]
        cross = cross_sums(x.sorted, y.sorted, np.column_stack([a, b]), permutations)
        totals = x.sorted.totals[a] * y.sorted.totals[b]
        return centred_product(cross[..., 0], cross[..., 1], totals, float(x.n), x.unbiased)

    spans = tasks.spans(
        len(i), _sorted_cycles(x.n, 1, 1 if permutations is None else len(permutations))
    )
    return np.concatenate(list(tasks.run_spans(products, spans, "columns", local=True)), axis=1)
