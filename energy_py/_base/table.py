"""A minimal read-only data frame for the bundled data, so that pandas stays optional."""

from __future__ import annotations

import os
from collections.abc import ItemsView
from typing import TYPE_CHECKING, Any

import numpy as np

from .results.formatting import format_numbers, format_table

if TYPE_CHECKING:
    import pandas as pd

_DATA_FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "_data")


class _Labels(np.ndarray):
    """An array of strings that remembers R's order of its levels."""

    levels: tuple[str, ...] | None

    def __array_finalize__(self, source: Any) -> None:
        self.levels = getattr(source, "levels", None)

    def __array_wrap__(self, array: np.ndarray, *details: Any) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class Table:
    """Named columns, indexed as R indexes a data frame but from 0.

    ``table["name"]`` is a column. ``table[rows, columns]`` is a NumPy array, with columns given
    by position or by name. ``table.to_frame()`` is a pandas data frame.
    """

    def __init__(self, name: str, **levels: tuple[str, ...]) -> None:
        with open(os.path.join(_DATA_FOLDER, f"{name}.csv"), encoding="ascii") as file:
            cells = [line.rstrip().split(",") for line in file]
        columns = {column[0]: column[1:] for column in zip(*cells, strict=True)}
        self.row_names = columns.pop("", None)
        self._columns = {key: _parse(column, levels.get(key)) for key, column in columns.items()}

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self._columns)

    def items(self) -> ItemsView[str, np.ndarray]:
        return self._columns.items()

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        columns = {
            name: pd.Categorical(column.tolist(), column.levels)
            if isinstance(column, _Labels)
            else column.copy()
            for name, column in self.items()
        }
        return pd.DataFrame(columns, index=self.row_names)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, key: Any) -> np.ndarray:
        if isinstance(key, tuple):
            rows, columns = key
        elif isinstance(key, str) or (isinstance(key, list) and isinstance(key[0], str)):
            rows = slice(None)
            columns = key
        else:
            rows = key
            columns = slice(None)
        if isinstance(columns, slice):
            columns = self.columns[columns]
        if np.ndim(columns) == 0:
            return self._column(columns)[rows]
        chosen = [np.asarray(self._column(column)) for column in columns]
        if len({column.dtype.kind for column in chosen}) > 1:
            chosen = [column.astype(object) for column in chosen]
        return np.column_stack(chosen)[rows]

    def _column(self, key: Any) -> np.ndarray:
        return self._columns[key if isinstance(key, str) else self.columns[key]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)

    def __repr__(self) -> str:
        heads = [column[:6] for column in self._columns.values()]
        cells = [format_numbers(h) if h.dtype.kind == "f" else h.tolist() for h in heads]
        names = list(self.row_names or map(str, range(6)))[:6]
        return f"{format_table(names, self.columns, cells)}\n... {len(self)} rows"


def _parse(cells: tuple[str, ...], levels: tuple[str, ...] | None) -> np.ndarray:
    column: np.ndarray
    if cells[0][0].isalpha():
        labels = np.array(cells).view(_Labels)
        labels.levels = levels or tuple(sorted(set(cells)))
        column = labels
    else:
        column = np.array([float(cell) for cell in cells])
    column.flags.writeable = False
    return column
