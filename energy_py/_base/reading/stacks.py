"""Many problems in one argument: an array whose first axis counts them, or a list of samples."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.dist import Dist
from energy_py._runtime.alerts import DataWarning, warn

from . import conversion, units
from .adapters import adapt, in_one_unit
from .contents import Array, Frame

_READ_IN_PLACE = np.dtype(np.float64), np.dtype(np.float32)


class Problems(NamedTuple):
    """As the kernels read them: the k-th has `counts[k]` rows, from `starts[k]` bytes in."""

    values: np.ndarray
    starts: np.ndarray
    counts: np.ndarray


class Stack:
    """`values` is the caller's own array, as [problem, row, column].

    Samples of unequal lengths follow each other in its one problem, and `counts` gives their rows.
    A stack of one stands for every problem.
    """

    def __init__(self, name: str, values: np.ndarray, counts: np.ndarray | None = None) -> None:
        self.name = name
        self.values = values
        self.columns = values.shape[2]
        self.is_ragged = counts is not None
        self.counts = np.full(len(values), values.shape[1], np.int64) if counts is None else counts
        self.size = len(self.counts)
        self._first_rows = np.cumsum(self.counts) - self.counts

    def rows(self, problems: np.ndarray) -> np.ndarray:
        return self.counts.take(problems, mode="clip")

    def sample(self, problem: int) -> np.ndarray:
        k = min(problem, self.size - 1)
        if not self.is_ragged:
            return np.asanyarray(self.values[k])
        return self.values[0, self._first_rows[k] :][: self.counts[k]]

    def take(self, problems: np.ndarray) -> Problems:
        """Floats are read where they lie. Of anything else, only these problems are converted."""
        chosen = np.minimum(problems, self.size - 1)
        values = self.values
        if self.is_ragged:
            starts = self._first_rows[chosen] * values.strides[1]
        elif values.dtype in _READ_IN_PLACE and values.flags.aligned and not np.ma.isMA(values):
            starts = chosen * values.strides[0]
        else:
            distinct, places = np.unique(chosen, return_inverse=True)
            values = conversion.to_floats(values[distinct], self.name)
            starts = places * values.strides[0]
        return Problems(values, starts.astype(np.int64), self.counts[chosen])


def _is_sample(item: Any) -> bool:
    return hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0 and not isinstance(item, str)


def _from_samples(samples: Sequence[Any], name: str) -> np.ndarray | Stack:
    """An array if they all have one shape."""
    arrays = []
    for problem, sample in enumerate(samples):
        is_plain = type(sample) is np.ndarray and sample.dtype in _READ_IN_PLACE and sample.size
        own_name = f"problem {problem} of {name}"
        arrays.append(sample if is_plain else conversion.numeric_array(sample, own_name))
        if arrays[-1].ndim > 2:
            raise ValueError(f"{own_name} must be a vector or a matrix, not {arrays[-1].shape}")
    if len({array.shape for array in arrays}) == 1:
        return np.array(arrays)
    tables = [array.reshape(len(array), -1) for array in arrays]
    for problem, table in enumerate(tables):
        if table.shape[1] != tables[0].shape[1]:
            raise ValueError(
                f"the samples of {name} must have the same number of columns, but problem 0 has "
                f"{tables[0].shape[1]} and problem {problem} has {table.shape[1]}"
            )
    counts = np.array([len(table) for table in tables], np.int64)
    return Stack(name, np.concatenate(tables)[None], counts)


def _without_unit(value: Any, name: str) -> tuple[Any, Any]:
    return in_one_unit(value, name) if isinstance(value, list | tuple) else units.split(value)


def _in_unit(value: Any, unit: Any, target: Any, names: str) -> Any:
    if unit is not None and isinstance(value, list):
        return [units.converted(item, unit, target, names) for item in value]
    return units.converted(value, unit, target, names)


def _as_given(value: Any, name: str) -> np.ndarray | Stack:
    if isinstance(value, list | tuple) and value and all(map(_is_sample, value)):
        return _from_samples(value, name)
    if np.isscalar(value) or getattr(value, "ndim", None) == 0:
        return conversion.to_floats(np.asanyarray(value).reshape(1), name).reshape(())
    contents = adapt(value, name)
    if isinstance(contents, Frame) and contents.matrix is not None:
        contents = Array(contents.matrix)
    if isinstance(contents, Dist | Frame) or contents.categorical:
        return conversion.numeric_array(contents, name)
    if contents.values.size and contents.values.dtype.kind in "biuf":
        return contents.values
    return conversion.numeric_array(contents, name)


def _has_window_last(array: np.ndarray) -> bool:
    """As `sliding_window_view` makes it from a table: problems overlap in their columns."""
    if array.ndim != 3 or len(array) < 2 or array.shape[1] >= array.shape[2]:
        return False
    if not array.strides[2] or array.flags.writeable:
        return False
    shift, remainder = divmod(array.strides[0], array.strides[2])
    return not remainder and 0 < shift < array.shape[2]


def _readings(given: np.ndarray | Stack, name: str, has_rows: bool) -> list[Stack]:
    """As many problems, and then as one sample, wherever its axes allow that."""
    if isinstance(given, Stack):
        if not has_rows:
            raise ValueError(f"the observations in {name} must all have the same length")
        return [given]
    if _has_window_last(given):
        warn(
            f"{name} is a rolling window along its last axis, so each problem is read as "
            f"{given.shape[1]} rows of {given.shape[2]} columns. If the window runs over rows, "
            f"pass {name}.swapaxes(1, 2); if it runs over columns, pass a copy",
            DataWarning,
        )
    found = []
    for array in given, given[None]:
        with_rows = array if has_rows or array.ndim == 0 else array[:, None]
        if with_rows.ndim in (2, 3):
            found.append(Stack(name, with_rows if with_rows.ndim == 3 else with_rows[:, :, None]))
    if not found:
        axes = "problems, rows" if has_rows else "problems"
        raise ValueError(
            f"{name} must have the shape ({axes}) or ({axes}, columns), not {given.shape}"
        )
    return found


def _fault(x: Stack, y: Stack, paired: bool) -> str | None:
    both = f"{x.name} and {y.name} must have the same number of"
    if x.size != y.size and min(x.size, y.size) > 1:
        return f"{both} problems, not {x.size} and {y.size}"
    if not paired:
        return (
            None if x.columns == y.columns else f"{both} columns, not {x.columns} and {y.columns}"
        )
    x_rows, y_rows = np.broadcast_arrays(x.counts, y.counts)
    k = (x_rows != y_rows).argmax()
    if x_rows[k] == y_rows[k]:
        return None
    return f"{both} rows, not {x_rows[k]} and {y_rows[k]} in problem {k}"


def read_pair(named: dict[str, Any], paired: bool, y_has_rows: bool = True) -> tuple[Stack, Stack]:
    """The first reading of two arguments that fits. If their rows are not `paired`, columns are."""
    (x_name, x), (y_name, y) = named.items()
    x, x_unit = _without_unit(x, x_name)
    y, y_unit = _without_unit(y, y_name)
    if not paired:
        y = _in_unit(y, y_unit, x_unit, f"{x_name} and {y_name}")
    x_readings = _readings(_as_given(x, x_name), x_name, has_rows=True)
    y_readings = _readings(_as_given(y, y_name), y_name, y_has_rows)
    pairs = list(itertools.product(x_readings, y_readings))
    # Two stacks that disagree must not pass for one problem.
    if len(pairs) == 4:
        pairs.pop()
    for pair in pairs:
        if _fault(*pair, paired) is None:
            return pair
    raise ValueError(_fault(*pairs[0], paired))
