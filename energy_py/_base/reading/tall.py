"""Very many rows, left where they lie: in a memory-mapped file, say, or in float32."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import conversion, inputs
from .adapters import adapt
from .contents import Array, Frame
from .variable import Variable

_VALUES_AT_ONCE = 2**18


class TallRows(Variable):
    """`values` is the caller's own array, of any real type. Read it only by the methods."""

    def __init__(self, name: str, contents: Array) -> None:
        values = contents.values if contents.values.ndim == 2 else contents.values[:, None]
        super().__init__(name, values, None, contents.labels, contents.names, contents.title)
        self._kept: np.ndarray | None = None

    def _places(self, rows: np.ndarray) -> np.ndarray:
        return rows if self._kept is None else self._kept[rows]

    def take(self, rows: np.ndarray) -> Variable:
        taken = copy.copy(self)
        taken._kept = self._places(rows)
        taken.n = len(rows)
        taken.labels = None
        return taken

    def block(self, rows: np.ndarray) -> Variable:
        return Variable(self.name, conversion.to_floats(self.values[self._places(rows)], self.name))

    def whole(self) -> Variable:
        if self._kept is not None:
            return self.block(np.arange(self.n))
        return Variable(self.name, conversion.to_floats(self.values, self.name))

    def stretches(self) -> Iterator[tuple[int, np.ndarray]]:
        step = max(1, _VALUES_AT_ONCE // self.values.shape[1])
        for start in range(0, self.n, step):
            yield start, self.block(np.arange(start, min(start + step, self.n))).values


def read(
    value: Any, name: str, otherwise: Callable[[Any, str], Variable] = inputs.data
) -> Variable:
    """A plain table of numbers stays in place, unless it is square, and so may be distances."""
    given = contents = adapt(value, name)
    if isinstance(contents, Frame) and contents.matrix is not None:
        contents = Array(contents.matrix, labels=contents.labels, names=contents.names)
    if isinstance(contents, Array) and not contents.categorical and contents.unit is None:
        values = contents.values
        is_table = values.ndim == 1 or (values.ndim == 2 and values.shape[0] != values.shape[1])
        if is_table and values.size and values.dtype.kind in "biuf":
            return TallRows(name, contents)
    return otherwise(given, name)
