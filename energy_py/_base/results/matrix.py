"""R's matrix with dimnames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._runtime.quoting import shown

from . import export
from .formatting import MOST_ROWS, format_numbers, format_table, python_name
from .notebook import matrix_as_html

if TYPE_CHECKING:
    import pandas as pd

_MOST_COLUMNS = 6


class NamedMatrix(np.ndarray):
    """A NumPy array whose rows or columns have names.

    ``m["name"]`` is a column, and ``m["row", "name"]`` an entry. In all else it is an array, and
    what is computed from it is a plain one.

    Attributes
    ----------
    index, columns : tuple or None
        The names of the rows and of the columns.
    """

    __module__ = "energy_py"

    index: tuple[Any, ...] | None = None
    columns: tuple[Any, ...] | None = None

    def __new__(
        cls, values: np.ndarray, index: Iterable[Any] | None, columns: Iterable[Any] | None
    ) -> NamedMatrix:
        matrix = np.asarray(values).view(cls)
        matrix.index = None if index is None else tuple(index)
        matrix.columns = None if columns is None else tuple(columns)
        return matrix

    def to_frame(self) -> pd.DataFrame:
        """As a pandas data frame."""
        index, columns = (names and list(names) for names in (self.index, self.columns))
        return export.data_frame(np.array(self), index=index, columns=columns)

    def to_json(self) -> str:
        """As JSON, with the names."""
        return export.json_text(self)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        """Rounded, with the same names."""
        rounded = np.asarray(self).round(decimals, out)
        return NamedMatrix(rounded, self.index, self.columns) if out is None else rounded

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            key = slice(None), key
        if isinstance(key, tuple) and len(key) == 2:
            key = _position(key[0], self.index), _position(key[1], self.columns)
        return np.asarray(self)[key]

    def __array_wrap__(self, array: np.ndarray, *details: Any) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedMatrix, (np.asarray(self), self.index, self.columns)

    def copy(self, order: Any = "C") -> NamedMatrix:
        """A copy, with the same names."""
        return NamedMatrix(np.asarray(self).copy(order), self.index, self.columns)

    def __copy__(self) -> NamedMatrix:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> NamedMatrix:
        return self.copy("K")

    def _repr_html_(self) -> str | None:
        if self.index is None and self.columns is None:
            return None
        names = [names_along(self, axis) for axis in (0, 1)]
        return matrix_as_html(lambda rows, columns: self[:rows, :columns], names)

    def __repr__(self) -> str:
        if self.index is None and self.columns is None:
            return repr(np.asarray(self))
        shown = np.asarray(self)[:MOST_ROWS, :_MOST_COLUMNS]
        rows, columns = (
            [str(name) for name in (names or range(count))[:count]]
            for names, count in zip((self.index, self.columns), shown.shape, strict=True)
        )
        table = format_table(rows, columns, [format_numbers(column, 4) for column in shown.T])
        rest = f"\n... {self.shape[0]} rows, {self.shape[1]} columns"
        return table + (rest if shown.shape != self.shape else "")

    __str__ = __repr__


def _position(key: Any, names: tuple[Any, ...] | None) -> Any:
    if not isinstance(key, str):
        return key
    for spelling in (str, lambda name: python_name(str(name))):
        spelt = [spelling(name) for name in names or ()]
        if spelling(key) in spelt:
            return spelt.index(spelling(key))
    raise KeyError(f"{shown(key)} is not the name of a row or column here")


def names_along(matrix: Any, axis: int) -> list[Any]:
    """Those of a NamedMatrix or a data frame; otherwise positions."""
    names = getattr(matrix, ("index", "columns")[axis], None)
    return list(range(matrix.shape[axis]) if names is None else names)
