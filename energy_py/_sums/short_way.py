"""The short way to sums of distances, for plain arrays that need no reading, checks or scaling.

It takes small samples, and single columns. It never raises or warns: whatever is unusual, it
declines, and the long way through a `Sample` decides.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.reading.variable import Variable

from . import tuning
from .few_values import FewValues, few_values
from .pair_products import PairProducts
from .sorted_columns import SortedColumns, cross_sums

_FIRST_WITH_SECOND = np.array([[0, 1]], np.int32)
Covariances = tuple[float, float, float]


class Square(NamedTuple):
    """These `entries` suit `Squares`. The mean is that of the distances, before any centring."""

    entries: np.ndarray
    mean_square: float


def square(variable: Variable, centred: bool = False) -> Square | None:
    """Return all the distances between a few rows of numbers, for a test to permute."""
    if variable.is_distance or variable.levels is not None:
        return None
    found = _kernels.direct.short_square(variable.values, centred)
    return None if found is None else Square(*found)


def products(
    x: Any, y: Any, unbiased: bool, most_columns: float = math.inf, only_small: bool = False
) -> PairProducts | None:
    found = _kernels.direct.of_small_samples(
        x, y, unbiased, most_columns, tuning.MOST_WORK_FOR_SMALL_SAMPLES
    )
    if found is None and not only_small:
        found = _of_columns(x, y, unbiased)
    return None if found is None else PairProducts(*found)


def _of_columns(x: Any, y: Any, unbiased: bool) -> Covariances | None:
    n = _kernels.direct.column_length(x, y)
    if 2 * n * n <= tuning.MOST_WORK_FOR_SMALL_SAMPLES:  # those were declined for a reason
        return None
    columns = x.reshape(n), y.reshape(n)
    if n >= tuning.FEWEST_FOR_FEW_VALUES:
        first, second = map(few_values, columns)
        if first:
            return _of_counts(first, second or _sorted(columns[1], unbiased), unbiased)
        if second:
            found = _of_counts(second, _sorted(columns[0], unbiased), unbiased)
            return found and found[::-1]
    if n > tuning.MOST_TO_SORT_TOGETHER:
        return None
    both = SortedColumns(np.array(columns), trim=unbiased)
    between = cross_sums(both, both, _FIRST_WITH_SECOND)[0, 0].tolist()
    return _centred(n, unbiased, _own_sums(both), between)


def _sorted(column: np.ndarray, unbiased: bool) -> SortedColumns:
    return SortedColumns(np.ascontiguousarray(column)[None], trim=unbiased)


def _of_counts(x: FewValues, y: FewValues | SortedColumns, unbiased: bool) -> Covariances | None:
    return _centred(len(x.codes), unbiased, _own_sums(x) + _own_sums(y), x.sums_with(y))


def _own_sums(columns: FewValues | SortedColumns) -> list[tuple[float, float, float]]:
    sums = columns.squares.tolist(), columns.row_squares.tolist(), columns.totals.tolist()
    return list(zip(*sums, strict=True))


def _centred(
    n: int, unbiased: bool, own: list[tuple[float, float, float]], between: Any
) -> Covariances | None:
    (*of_x, x_total), (*of_y, y_total) = own
    # Trimming can leave a column constant.
    if not (x_total and y_total):
        return None
    sums = (*of_x, x_total**2), (*between, x_total * y_total), (*of_y, y_total**2)
    return _kernels.direct.centred(n, unbiased, *sums)
