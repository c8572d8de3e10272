"""A wide table, read a block of columns at a time, so that it is never converted whole."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from energy_py._base.dist import Dist
from energy_py._base.labels import RowLabels
from energy_py._runtime import memory, tasks
from energy_py._runtime.quoting import shown

from . import conversion, inputs, libraries, rows
from .adapters import TEXT_KINDS, adapt
from .contents import Array, Frame
from .variable import Variable


def _with_categoricals(
    frame: Frame, name: str, takes_text: bool
) -> tuple[Variable, dict[int, list[Any]]]:
    """Categoricals as their codes; and by position, the levels of those that are not a line."""
    parts = []
    factors = {}
    width = 0
    for key, column in frame.columns:
        label = f"column {shown(key)} of {name}"
        contents = adapt(column, label)
        if isinstance(contents, Array) and _is_factor(contents, takes_text):
            part = inputs.number_or_factor(contents, label)
            if not contents.ordered and len(part.levels or ()) > 2:
                factors[width] = part.levels or []
        else:
            part = conversion.numeric(contents, label)
        parts.append(part)
        width += part.values.shape[1]
    return conversion.side_by_side(parts, frame, name), factors


def _is_factor(contents: Array, takes_text: bool) -> bool:
    return conversion.holds_labels(contents) if takes_text else contents.categorical


def _may_hold_text(values: np.ndarray) -> bool:
    return values.ndim == 2 and values.shape[1] > 1 and values.dtype.kind in f"{TEXT_KINDS}O"


class _OnDisk:
    """A table in a file. An open file cannot go to a worker, which gets the values instead."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self.fields = list(table.dtype.names or ())
        self.shape = (len(table), len(self.fields)) if self.fields else table.shape

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        if not self.fields:
            return libraries.in_memory(self._table[key])
        chosen = self.fields[key[1]]
        records = self._table.fields(chosen)[key[0]]
        return np.column_stack([conversion.to_floats(records[name], name) for name in chosen])

    def __reduce__(self) -> tuple[Any, ...]:
        return libraries.in_memory, (self[:, :],)


class WideTable:
    """Columns that are each a variable. Those in `factors` hold codes into these levels.

    Only categoricals are factors, unless the table `takes_text` too.
    """

    def __init__(self, value: Any, name: str, takes_text: bool = False) -> None:
        self.name = name
        self.labels: RowLabels | None = None
        self.names: list[Any] | None = None
        self.factors: dict[int, list[Any]] = {}
        self._kept: np.ndarray | None = None
        self._values: Any = libraries.sparse_by_columns(value)
        if libraries.is_on_disk(value):
            self._values = _OnDisk(value)
            self.names = self._values.fields or None
        elif self._values is None:
            self._read(value, name, takes_text)
        self.n, self.count = self._values.shape

    def _read(self, value: Any, name: str, takes_text: bool) -> None:
        contents = adapt(value, name)
        if isinstance(contents, Dist):
            raise TypeError(f"{name} must be data, not a Dist")
        if isinstance(contents, Frame) and contents.matrix is not None:
            contents = Array(contents.matrix, labels=contents.labels, names=contents.names)
        self.labels = contents.labels
        is_named = isinstance(contents, Frame) or contents.names is not None
        if takes_text and isinstance(contents, Array) and _may_hold_text(contents.values):
            matrix = contents.values
            names = contents.names or [*range(matrix.shape[1])]
            contents = Frame(names, lambda: list(matrix.T), contents.labels)
        if isinstance(contents, Frame):
            variable, self.factors = _with_categoricals(contents, name, takes_text)
            variable.columns = variable.columns if is_named else None
        elif _is_factor(contents, takes_text):
            variable, self.factors = _with_categoricals(
                Frame([0], lambda: [contents]), name, takes_text
            )
            variable.columns = None
            variable.title = contents.title
        elif contents.values.ndim == 2 and contents.values[:, 1:].size:
            self._values = contents.values
            self.names = contents.names
            return
        else:
            variable = conversion.numeric(contents, name)
        self._values = variable.values
        self.names = variable.column_names()
        self.labels = variable.labels

    def row_numbers(self) -> Variable:
        """For pairing the rows with those of other inputs."""
        return Variable(self.name, np.arange(self.n, dtype=float)[:, None], labels=self.labels)

    def warn_if_distances(self) -> None:
        is_square = isinstance(self._values, np.ndarray) and self.n == self.count
        if is_square and self._first_entry_is_least():
            inputs.warn_if_distances(Variable(self.name, self.block((0, self.count))))

    def _first_entry_is_least(self) -> bool:
        """As among distances. It spares other square tables from being converted whole."""
        first_column = self.block((0, 1))
        return bool(first_column[0, 0] == first_column.min())

    def take(self, kept: np.ndarray) -> WideTable:
        taken = copy.copy(self)
        taken._kept = kept
        taken.n = len(kept)
        return taken

    def block(self, span: tasks.Span) -> np.ndarray:
        """Those columns in float64, with NaN for gaps."""
        values = self._values[:, slice(*span)]
        values = conversion.to_floats(
            values if isinstance(values, np.ndarray) else values.toarray(), self.name
        )
        return values if self._kept is None else values[self._kept]

    def column(self, position: int) -> Variable:
        return Variable(self.name, self.block((position, position + 1)), self.factors.get(position))

    def find_gaps(self, omit: bool) -> np.ndarray:
        """Which columns have any. Raises for what may not be omitted."""
        gapped = np.zeros(self.count, bool)
        is_sparse = not isinstance(self._values, np.ndarray | _OnDisk)
        if is_sparse and self._values.dtype.kind in "biuf" and np.isfinite(self._values.data).all():
            return gapped
        most = memory.items_per_batch(32 * self.n, self.count)
        for span in tasks.spans(self.count, 20 * self.n, most):
            block = self.block(span)
            if rows.missing_rows(Variable(self.name, block), omit) is not None:
                gapped[slice(*span)] = np.isnan(block).any(axis=0)
        return gapped


class JointTable:
    """One variable of any kind, as a table of one column. It has no gaps.

    Unless it is a number or has two levels, it is among the `factors`, and its block holds zeros.
    """

    count = 1
    names = None

    def __init__(self, variable: Variable) -> None:
        self._variable = variable
        self.n = variable.n
        is_line = variable.is_one_column and len(variable.levels or ()) <= 2
        self.factors: dict[int, list[Any]] = {} if is_line else {0: []}

    def block(self, span: tasks.Span) -> np.ndarray:
        return np.zeros((self.n, 1)) if self.factors else self._variable.values

    def column(self, position: int) -> Variable:
        return self._variable
