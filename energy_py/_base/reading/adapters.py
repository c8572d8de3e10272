"""The first step of reading: from any container to an Array, a Frame or a Dist."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from energy_py._base import floats
from energy_py._base.api.arguments import as_rectangle
from energy_py._base.dist import Dist
from energy_py._base.labels import RowLabels
from energy_py._base.results.matrix import NamedMatrix
from energy_py._base.table import Table
from energy_py._runtime.alerts import AlignmentWarning, warn
from energy_py._runtime.quoting import shown

from . import libraries, units
from .contents import Array, Frame, vectors_as_rows

TEXT_KINDS = "UST"
Contents = Array | Frame | Dist


def adapt(value: Any, name: str) -> Contents:
    """What has been adapted already passes through."""
    if isinstance(value, Contents):
        return value
    if isinstance(value, list | tuple):
        items, unit = in_one_unit(value, name)
        return Array(_from_sequence(items, name), unit=unit)
    # A sparse matrix can be a dict too, and a quantity an array.
    found = None if type(value) is np.ndarray else libraries.adapted(value)
    if found is not None:
        return found
    if isinstance(value, np.ndarray) and value.ndim:
        return _from_numpy(value)
    if isinstance(value, Mapping | Table):
        row_names = value.row_names if isinstance(value, Table) else None
        labels = None if row_names is None else RowLabels.of(row_names)
        names = [key for key, _ in value.items()]
        return Frame(names, lambda: [column for _, column in value.items()], labels)
    advice = libraries.advice(value)
    if advice is None:
        array = (
            libraries.in_memory(value) if hasattr(value, "__array__") else as_rectangle(value, name)
        )
        if array.ndim:
            return _from_numpy(array)
    if advice is None and isinstance(value, Iterable) and not isinstance(value, str | np.ndarray):
        advice = "make a list of its rows"
    raise TypeError(
        f"{name} must be an array of observations, not {type(value).__name__}; "
        + (advice or "pass an array, a list, a data frame or one of its columns")
    )


def in_one_unit(items: Sequence[Any], name: str) -> tuple[Sequence[Any], Any]:
    """Quantities as bare numbers in the unit of the first, and that unit."""
    target = units.split(items[0])[1] if items else None
    if target is None:
        return items, None
    names = f"the entries of {name}"
    return [units.converted(*units.split(item), target, names) for item in items], target


def _from_numpy(array: np.ndarray) -> Array | Frame:
    fields = array.dtype.names
    if fields:
        return Frame(list(fields), lambda: [array[field] for field in fields])
    if np.ma.is_masked(array):
        return Array(array)
    plain = np.asarray(array)
    if isinstance(array, NamedMatrix):
        labels = None if array.index is None else RowLabels.of(array.index)
        return Array(
            plain, labels=labels, names=None if array.columns is None else [*array.columns]
        )
    # A column of a bundled data set knows R's order of its levels.
    levels = getattr(array, "levels", None)
    if levels and np.isin(plain, levels).all():
        return Array((plain[..., None] == levels).argmax(axis=-1), levels=list(levels))
    return Array(plain)


def _from_sequence(items: Sequence[Any], name: str) -> np.ndarray:
    if (
        items
        and hasattr(items[0], "__array__")
        and not isinstance(items[0], np.ndarray | np.generic)
    ):
        items = [libraries.in_memory(item) for item in items]  # rows that may be lazy
    try:
        array = as_rectangle(items, name)
    except ValueError:  # perhaps only because some rows are null
        array = vectors_as_rows(np.fromiter(items, object), tuples=True)
        if array.ndim == 1:
            raise
        return array
    # NumPy turns numbers among text into text, and integers among floats into floats.
    may_round = array.dtype.kind == "f" and (abs(array) >= floats.EXACT_INTEGERS).any()
    if array.dtype.kind in TEXT_KINDS or (may_round and array.ndim == 1):
        return np.array(items, dtype=object)
    if array.ndim > 1 and any(map(np.ma.is_masked, items)):
        return np.ma.array(items)
    return array


def named_columns(value: Any, name: str) -> list[tuple[Any, Any]] | None:
    """The (name, column) pairs of a frame, dict or record array; None for anything else."""
    contents = adapt(value, name)
    return contents.columns if isinstance(contents, Frame) else None


class FormulaData:
    """The `data` in which a formula's names are looked up. `grammar` is what else it may hold."""

    def __init__(self, data: Any, grammar: str) -> None:
        columns = named_columns(data, "data")
        if columns is None:
            raise TypeError("data must be a data frame or a dict of columns")
        self._columns = columns
        self._grammar = grammar

    def __getitem__(self, name: str) -> Any:
        found = [column for key, column in self._columns if str(key) == name]
        if len(found) != 1:
            raise ValueError(
                f"the formula names {shown(name)}, but data has {len(found) or 'no'} such columns; "
                f"a formula holds only column names, {self._grammar}"
            )
        return found[0]

    def check_order(self, labels: RowLabels | None, name: str) -> None:
        """Warn if a column holds the `labels` of the input `name`, as IDs, in another order."""
        if labels is None or labels.automatic or not self._columns:
            return
        ours = list(map(str, labels.values))
        if len(set(ours)) < len(ours):
            return
        reordered = []
        for key, column in self._columns:
            contents = adapt(column, "data")
            if not isinstance(contents, Array) or contents.values.shape != (len(ours),):
                continue
            if contents.labels and list(map(str, contents.labels.values[:9])) == ours[:9]:
                return  # the index of data already vouches for the order
            if contents.values.dtype.kind != "f":
                items = contents.values.tolist()
                theirs = [str(contents.levels[k] if contents.levels else k) for k in items]
                if theirs == ours:
                    return
                reordered += [key] if set(theirs) == set(ours) else []
        if reordered:
            key = shown(reordered[0])
            warn(
                f"the column {key} of data holds the labels of {name} in another order, but rows "
                f"are paired by position. To pair them by label, pass "
                f"data.set_index({key}).loc[{name}.index]",
                AlignmentWarning,
            )
