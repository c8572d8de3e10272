"""An input once it has been read: rows of numbers, a factor, or distances."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from energy_py._base import condensed
from energy_py._base.labels import RowLabels


class Variable:
    """`values` is float64 and never written to; NaN marks a missing value.

    Data are rows by columns. A factor is one column of codes into `levels`. Distances are
    condensed. `labels` name the rows, `columns` the columns and `title` a lone column, where the
    input did. `precision` is the size in bytes of the floats that it came in.
    """

    # As it was read: each column's unit, if any has one, and whether a factor was declared as one.
    units: Sequence[Any] = ()
    is_categorical = False

    def __init__(
        self,
        name: str,
        values: np.ndarray,
        levels: list[Any] | None = None,
        labels: RowLabels | None = None,
        columns: list[Any] | None = None,
        title: Any = None,
        precision: int = 8,
    ) -> None:
        self.name = name
        self.values = values
        self.levels = levels
        self.labels = labels
        self.columns = columns
        self.title = title
        self.precision = precision
        self.n = len(values) if values.ndim == 2 else condensed.point_count(len(values))

    @property
    def is_distance(self) -> bool:
        return self.values.ndim == 1

    @property
    def is_one_column(self) -> bool:
        return self.values.ndim == 2 and self.values.shape[1] == 1

    @property
    def width(self) -> int:
        """The number of columns; distances count as one."""
        return 1 if self.is_distance else self.values.shape[1]

    def take(self, rows: np.ndarray) -> Variable:
        values = condensed.take(self.values, rows) if self.is_distance else self.values[rows]
        labels = self.labels and self.labels.take(rows)
        return Variable(
            self.name, values, self.levels, labels, self.columns, self.title, self.precision
        )

    def block(self, rows: np.ndarray) -> Variable:
        """Those rows in float64, without their labels, to compute with."""
        values = condensed.take(self.values, rows) if self.is_distance else self.values[rows]
        return Variable(self.name, values, self.levels)

    def whole(self) -> Variable:
        """All the rows in float64."""
        return self

    def stretches(self) -> Iterable[tuple[int, np.ndarray]]:
        """The values of data in float64, a stretch of rows at a time, each with its first row."""
        return ((0, self.values),)

    def column_names(self) -> list[Any] | None:
        return self.columns if self.title is None or not self.is_one_column else [self.title]

    def level_names(self) -> tuple[Any, ...]:
        """Those of a factor's levels that occur."""
        present = np.flatnonzero(np.bincount(self.values[:, 0].astype(np.intp)))
        return tuple((self.levels or [])[code] for code in present)

    def codes(self) -> np.ndarray:
        """A factor's labels as 0, 1, ..., in the order of the levels that occur."""
        codes = self.values[:, 0].astype(np.intp)
        return (np.cumsum(np.bincount(codes) > 0, dtype=np.int32) - 1)[codes]

    def row_kinds(self) -> np.ndarray:
        """A code from 0 for each distinct row. Points known only by distances count as distinct."""
        if self.is_distance:
            return np.arange(self.n)
        if self.is_one_column:
            return np.unique(self.values[:, 0], return_inverse=True)[1]
        return np.unique(self.values, axis=0, return_inverse=True)[1].ravel()

    def vector(self) -> np.ndarray:
        """The only column."""
        if not self.is_one_column:
            raise ValueError(f"{self.name} must be one column, not {self.values.shape[1]}")
        return self.values[:, 0]


class SquareDistances(Variable):
    """Distances in the user's own C-ordered matrix, which are condensed only if that is needed.

    None is negative, and their size is safe in sums of products.
    """

    is_distance = True
    is_one_column = False

    def __init__(self, name: str, square: np.ndarray, labels: RowLabels | None) -> None:
        self.name = name
        self.square = square
        self.labels = labels
        self.n = len(square)
        self.levels = None
        self.columns = None
        self.title = None
        self.precision = 8
        self._condensed: np.ndarray | None = None

    @property
    def values(self) -> np.ndarray:  # type: ignore[override]
        if self._condensed is None:
            self._condensed = condensed.from_square(self.square)
        return self._condensed

    def __reduce__(self) -> tuple[Any, ...]:
        return SquareDistances, (self.name, self.square, self.labels)
