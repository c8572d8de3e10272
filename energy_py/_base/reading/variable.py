"""An input once it has been read: rows of numbers, a factor, or distances."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base import condensed


class Variable:
    """`values` is float64 and never written to; NaN marks a missing value.

    Data are rows by columns. A factor is one column of codes into `levels`. Distances are
    condensed. `index` is the pandas index and `columns` the column names, where there were any.
    """

    __slots__ = ("columns", "index", "levels", "n", "name", "values")

    def __init__(
        self,
        name: str,
        values: np.ndarray,
        *,
        levels: list[Any] | None = None,
        index: Any = None,
        columns: list[Any] | None = None,
    ) -> None:
        self.name, self.values, self.levels = name, values, levels
        self.index, self.columns = index, columns
        self.n = len(values) if values.ndim == 2 else condensed.point_count(len(values))

    @property
    def is_distance(self) -> bool:
        return self.values.ndim == 1

    @property
    def is_one_column(self) -> bool:
        return self.values.ndim == 2 and self.values.shape[1] == 1

    def take(self, rows: np.ndarray) -> Variable:
        values = condensed.take(self.values, rows) if self.is_distance else self.values[rows]
        index = None if self.index is None else self.index[rows]
        return Variable(self.name, values, levels=self.levels, index=index, columns=self.columns)

    def codes(self) -> np.ndarray:
        """A factor's labels as 0, 1, ..., in the order of the levels that occur."""
        codes = self.values[:, 0].astype(np.intp)
        return (np.cumsum(np.bincount(codes) > 0, dtype=np.int32) - 1)[codes]

    def vector(self) -> np.ndarray:
        """The only column."""
        if not self.is_one_column:
            raise ValueError(f"{self.name} must be one column, not {self.values.shape[1]}")
        return self.values[:, 0]
