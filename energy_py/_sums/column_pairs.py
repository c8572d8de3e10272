"""Distance correlation of many pairs of single columns, each column sorted once."""

from __future__ import annotations

import sys
from functools import cached_property

import numpy as np

from energy_py import _kernels
from energy_py._base import floats
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from .centring import centred_product, fewest_rows, noise_floor
from .sorted_columns import SortedColumns, cross_sums, pair_cycles

# What `_cosine` and its indexing add to each pair.
_NUMPY_CYCLES = 300


class Columns:
    """The columns of a matrix, sorted. NaN marks a gap."""

    def __init__(self, values: np.ndarray, unbiased: bool) -> None:
        self.values = columns = np.array(values.T, order="C")
        gaps = np.isnan(columns)
        self.gapped = gaps.any(axis=1)
        # Each pair is normalised once its gaps are gone; this only keeps differences finite.
        columns[np.fmax.reduce(np.abs(columns), axis=1, initial=0) > floats.SAFE_TO_SUBTRACT] /= 4
        # Gaps sort last. Their sums are never used.
        filled = np.where(gaps, sys.float_info.max / 2, columns) if self.gapped.any() else columns
        self.sorted = SortedColumns(filled, trim=unbiased, normalise=True)

    @cached_property
    def moments(self) -> np.ndarray:
        return np.array([self.sorted.totals, self.sorted.squares, self.sorted.row_squares])


def _cosine(
    n: np.ndarray | float, cross: np.ndarray, x: np.ndarray, y: np.ndarray, unbiased: bool
) -> np.ndarray:
    """From `cross_sums` (last axis) and both columns' moments (first axis)."""
    product = centred_product(cross[..., 0], cross[..., 1], x[0] * y[0], n, unbiased)
    product[np.abs(product) <= noise_floor(x[1], y[1], n)] = 0
    spread = np.sqrt(_variance(n, x, unbiased) * _variance(n, y, unbiased))
    return np.clip(product / np.where(spread > 0, spread, np.inf), -1 if unbiased else 0, 1)


def _variance(n: np.ndarray | float, moments: np.ndarray, unbiased: bool) -> np.ndarray:
    total, squares, row_squares = moments
    variance = centred_product(squares, row_squares, total * total, n, unbiased)
    return np.where(variance > noise_floor(squares, squares, n), variance, 0)


class ColumnPairs:
    """Squared distance correlations, V or U, of `pairs` of (column of x, column of y)."""

    def __init__(self, x: Columns, y: Columns, pairs: np.ndarray, unbiased: bool) -> None:
        self.x, self.y, self.pairs, self.unbiased = x, y, pairs, unbiased
        self.n = x.sorted.n

    def observed(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's value, NaN if its columns share too few rows, and how many they share."""
        spans = tasks.spans(len(self.pairs), pair_cycles(self.n) + _NUMPY_CYCLES)
        blocks = list(tasks.run(self._observe, spans, len(spans), "columns"))
        values, counts = np.concatenate(blocks or [np.empty((2, 0))], axis=1)
        return values, counts.astype(np.int64)

    def permuted(self, permutations: np.ndarray) -> np.ndarray:
        """[permutation, pair], with y's rows permuted. No column may have gaps."""
        spans = tasks.spans(
            len(self.pairs), len(permutations) * (pair_cycles(self.n) + _NUMPY_CYCLES)
        )
        blocks = [self._whole(self.pairs[start:stop], permutations) for start, stop in spans]
        return np.concatenate(blocks, axis=1)

    def magnitudes(self) -> np.ndarray:
        """The size of each pair's sums, on the scale of its correlation."""

        def inflation(moments: np.ndarray) -> np.ndarray:
            variance = _variance(float(self.n), moments, self.unbiased)
            return np.sqrt(moments[1] / np.where(variance > 0, variance, np.inf)) / self.n

        i, j = self.pairs.T
        return np.maximum(inflation(self.x.moments)[i], inflation(self.y.moments)[j])

    def has_gaps(self, pairs: np.ndarray) -> np.ndarray:
        return self.x.gapped[pairs[:, 0]] | self.y.gapped[pairs[:, 1]]

    def _observe(self, span: tasks.Span) -> np.ndarray:
        pairs = self.pairs[slice(*span)]
        gapped = self.has_gaps(pairs)
        out = np.full((2, len(pairs)), float(self.n))
        if not gapped.all():
            out[0, ~gapped] = self._whole(pairs[~gapped], None)[0]
        if gapped.any():
            out[:, gapped] = self._gapped(pairs[gapped])
        return out

    def _whole(self, pairs: np.ndarray, permutations: np.ndarray | None) -> np.ndarray:
        cross = cross_sums(self.x.sorted, self.y.sorted, pairs, permutations)
        x, y = self.x.moments[:, pairs[:, 0]], self.y.moments[:, pairs[:, 1]]
        return _cosine(float(self.n), cross, x, y, self.unbiased)

    def _gapped(self, pairs: np.ndarray) -> np.ndarray:
        x, y = self.x, self.y
        threads = min(thread_count(len(pairs) * pair_cycles(self.n)), len(pairs))
        sums = _kernels.line.cross_gapped(
            x.values, x.sorted.order, y.values, y.sorted.order, self.unbiased,
            fewest_rows(self.unbiased), pairs, threads,
        )  # fmt: skip
        n = np.where(sums[:, 0] >= fewest_rows(self.unbiased), sums[:, 0], np.nan)
        return np.array(
            [_cosine(n, sums[:, 1:3], sums.T[3:6], sums.T[6:], self.unbiased), sums[:, 0]]
        )
