"""How the U-statistics of two samples change when each row in turn is left out.

With A and B U-centred, leaving out row i needs only the sum of A_ij B_ij along that row. It takes
one more pass over the pairs or, for single columns and factors, O(n log n) time.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import centring_offsets, pair_count
from energy_py._sums.factor_sums import Levels, Line
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample
from energy_py._sums.sorted_columns import SortedColumns

# The pairs of samples, in the order of the results.
PRODUCTS = (0, 1), (0, 0), (1, 1)


def changes(gram: InnerProducts) -> np.ndarray:
    """[one of PRODUCTS, row left out]: the statistic without that row, less the one with it."""
    sums = _by_sorting(*gram.lines) if gram.lines else _by_pairs(gram.centred(0), gram.centred(1))
    return changes_from(sums)


def changes_from(sums: np.ndarray) -> np.ndarray:
    """In place, from the sums of centred products along each row, or along each cluster's rows."""
    n = sums.shape[1]
    totals = sums.sum(axis=1, keepdims=True)
    sums *= -2 * (n - 2) / (n - 3) / pair_count(n - 1, True)
    sums += totals * (1 / pair_count(n - 1, True) - 1 / pair_count(n, True))
    return sums


def _by_pairs(x: Sample, y: Sample) -> np.ndarray:
    cycles = x.cycles + y.cycles + 1
    work = partial(_pair_products, x, y, cycles)
    return tasks.sum_spans(work, tasks.triangle_spans(0, x.n, cycles), "pairs")[:, : x.n]


def _pair_products(x: Sample, y: Sample, cycles: float, span: tasks.Span) -> np.ndarray:
    threads = thread_count((span[1] - span[0]) * span[1] * cycles / 2)
    return _kernels.by_row.pair_products(x, y, threads, span)


class _Matrix:
    """The distances of a column or a factor, never formed. Vectors are in the rows' own order."""

    def __init__(self, line: Line) -> None:
        self.line = line
        if isinstance(line, Levels):
            self.row_sums = line.reach[line.codes]
            self.row_squares = line.step * self.row_sums
        else:
            self.values, self.row_sums = line.table[0].take(line.rank[0], axis=0).T.copy()
            x = self.values
            self.row_squares = x * (line.n * x - 2 * x.sum()) + (x * x).sum()
        self.offsets = centring_offsets(self.row_sums, unbiased=True)

    def times(self, vector: np.ndarray) -> np.ndarray:
        line = self.line
        if isinstance(line, Levels):
            return line.step * (vector.sum() - np.bincount(line.codes, vector)[line.codes])
        return _kernels.by_row.line_times(line.table[0], line.order[0], vector)

    def within(self, codes: np.ndarray) -> np.ndarray:
        """Each row's summed distance to the rows that share its code."""
        line = self.line
        if isinstance(line, Levels):
            cells = codes * np.int64(len(line.masses)) + line.codes
            _, cell, sizes = np.unique(cells, return_inverse=True, return_counts=True)
            return line.step * (np.bincount(codes)[codes] - sizes[cell])
        narrow = codes.astype(np.min_scalar_type(codes.max()))  # which NumPy sorts faster
        order = line.order[0][np.argsort(narrow[line.order[0]], kind="stable")]
        x = self.values[order]
        sizes = np.bincount(codes)
        ends = np.cumsum(sizes)
        moment = np.append(0, np.cumsum(x))
        first = (ends - sizes).repeat(sizes)
        stop = ends.repeat(sizes)
        sums = np.empty(line.n)
        sums[order] = x * (2 * np.arange(line.n) - first - stop)
        sums[order] += moment[first] + moment[stop] - 2 * moment[:-1]
        return sums


def _by_sorting(x: Line, y: Line) -> np.ndarray:
    a = _Matrix(x)
    b = _Matrix(y)
    sums = np.empty((3, x.n))
    sums[0] = _raw_products(a, b) - a.times(b.offsets) - b.times(a.offsets) + _of_offsets(a, b)
    for k, own in (1, a), (2, b):
        sums[k] = own.row_squares - 2 * own.times(own.offsets) + _of_offsets(own, own)
    return sums


def _of_offsets(a: _Matrix, b: _Matrix) -> np.ndarray:
    """The terms of (a_ij - u_i - u_j) (b_ij - v_i - v_j), summed over j, that need no matrix."""
    u = a.offsets
    v = b.offsets
    own = u * ((len(u) - 4) * v + (v.sum() - b.row_sums)) + v * (u.sum() - a.row_sums)
    return own + (u * v).sum()


def _raw_products(a: _Matrix, b: _Matrix) -> np.ndarray:
    """Each row's sum of a_ij b_ij."""
    for one, other in (a, b), (b, a):
        if isinstance(other.line, Levels):
            return other.line.step * (one.row_sums - one.within(other.line.codes))
    assert isinstance(a.line, SortedColumns) and isinstance(b.line, SortedColumns)
    n = a.line.n
    order = a.line.order[0]
    weights = np.stack([np.ones(n), a.line.table[0, :, 0]])
    earlier = np.zeros((2, n))
    levels = -(-(n - 1).bit_length() // 3)
    cycles = tuning.sorted_pair_cycles(n)
    work = partial(
        _kernels.by_row.add_earlier,
        b.line.rank[0].take(order),
        b.values.take(order),
        weights,
        earlier,
        min(thread_count(cycles), 2),
    )
    tasks.fill_spans(work, tasks.spans(levels, 2 * cycles / levels), "pairs")
    # In the order of x, |x_i - x_j| is x_i - x_j for earlier rows, and the opposite for the rest.
    to_earlier = (weights[1] * earlier[0] - earlier[1]).take(a.line.rank[0])
    return 2 * to_earlier - (a.values * b.row_sums - b.times(a.values))
