"""The O(n log n) route for one column against one. `_kernels/line.pyx` has the mathematics."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import tuning
from .tuning import sorted_pair_cycles


def sort_columns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's order, and a table whose first entries are its sorted values."""
    keys = _kernels.sorting.sort_keys(columns)
    keys.sort()
    order = np.empty(columns.shape, np.int32)
    table = np.empty((*columns.shape, 2))
    if not _kernels.sorting.finish_sort(columns, keys, order, table):
        order[:] = np.argsort(columns)
        table[..., 0] = np.take_along_axis(columns, order, axis=1)
    return order, table


class SortedColumns:
    """Each row of `columns` is a column, which is sorted once and given its own distance sums.

    `trim` prepares for U-statistics, as `sample.trimmed` does. `normalise` then scales
    each column to a range of about 1, which correlations allow.
    """

    def __init__(
        self,
        columns: np.ndarray,
        *,
        trim: bool = False,
        normalise: bool = False,
        weights: np.ndarray | None = None,
    ) -> None:
        self.n = columns.shape[1]
        self.order, self.table = sort_columns(columns)
        self.weights = None if weights is None else weights[self.order]
        moments = _kernels.line.describe_columns(self.table, self.weights, trim, normalise)
        self.totals, self.squares, self.row_squares = moments.T

    @cached_property
    def rank(self) -> np.ndarray:
        return _kernels.sorting.invert(self.order)


def cross_sums(
    x: SortedColumns,
    y: SortedColumns,
    pairs: np.ndarray | None = None,
    permutations: np.ndarray | None = None,
) -> np.ndarray:
    """Return the sums of a_ij b_ij and of a_i b_i, as [permutation, pair, which sum].

    `pairs` lists (column of x, column of y), by default the first of each. With a permutation p,
    x[i] goes with y[p[i]].
    """
    pairs = np.zeros((1, 2), np.int32) if pairs is None else pairs
    shuffles = [None] if permutations is None else permutations
    if x.n >= tuning.LONG_COLUMN or x.weights is not None:
        return np.array([[_cross_long(x, y, i, j, p) for i, j in pairs] for p in shuffles])
    threads = thread_count(len(shuffles) * len(pairs) * sorted_pair_cycles(x.n))
    threads = min(threads, len(shuffles) * len(pairs))
    return _kernels.line.cross_many(x.table, x.order, y.table, y.rank, pairs, permutations, threads)


def _cross_long(
    x: SortedColumns, y: SortedColumns, i: int, j: int, permutation: np.ndarray | None
) -> tuple[float, float]:
    weights = None if x.weights is None else x.weights[i]
    pair = _kernels.line.LongPair(
        x.table[i], x.order[i], y.table[j], y.rank[j], permutation, weights
    )
    threads = thread_count(sorted_pair_cycles(x.n))
    points = tasks.spans(x.n, 40)
    with_x, with_rows = tasks.sum_spans(partial(pair.align, threads), points, "pairs", local=True)
    levels = tasks.spans(pair.levels, sorted_pair_cycles(x.n) / (pair.levels + 1))
    shares = tasks.sum_spans(partial(pair.level_shares, threads), levels, "pairs", local=True)
    return 4 * shares - 2 * with_x, with_rows
