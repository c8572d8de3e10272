"""A column with few values is a table of counts, and needs no sort."""

from __future__ import annotations

import numpy as np

from energy_py import _kernels

from .sorted_columns import SortedColumns


class FewValues:
    """This is such a column, with the sums that SortedColumns has."""

    def __init__(self, values: np.ndarray, codes: np.ndarray, counts: np.ndarray) -> None:
        self.values = values
        self.codes = codes
        self.counts = counts
        self.distances = abs(values[:, None] - values)
        self.row_sums = self.distances @ counts
        self.totals = counts[None] @ self.row_sums
        self.squares = counts[None] @ self.distances**2 @ counts
        self.row_squares = counts[None] @ self.row_sums**2

    def sums_with(self, other: FewValues | SortedColumns) -> tuple[float, float]:
        """Return the sums of a_ij b_ij and of a_i b_i."""
        if isinstance(other, SortedColumns):
            return self._with_sorted(other)
        table = _kernels.counts.cross_table(self.codes, other.codes)
        table = table[: len(self.values), : len(other.values)].astype(float)
        products = (table * (self.distances @ table @ other.distances)).sum()
        return products, self.row_sums @ table @ other.row_sums

    def _with_sorted(self, other: SortedColumns) -> tuple[float, float]:
        """The column is a sum of steps, each of which is a multiple of a column of 0s and 1s."""
        ascending = np.sort(self.values)
        are_low = 1.0 * (self.values <= ascending[:-1, None])
        by_step = [
            _kernels.counts.across_cut(other.table[0], other.order[0], self.codes, is_low, lows)
            for is_low, lows in zip(are_low, are_low @ self.counts, strict=True)
        ]
        products, row_products = np.diff(ascending) @ by_step
        return products, row_products


def few_values(column: np.ndarray) -> FewValues | None:
    encoded = _kernels.counts.encode(column)
    return None if encoded is None else FewValues(*encoded)
