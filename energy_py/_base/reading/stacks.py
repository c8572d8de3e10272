"""Many problems in one argument: an array whose first axis counts them, or a list of samples."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.dist import Dist
from energy_py._runtime.alerts import AmbiguousInputWarning, warn

from . import conversion, grouping, libraries, rows, units
from .adapters import adapt
from .contents import Array, Frame
from .stack_axes import Axis, axes_of, check_axes, in_units, members_second
from .variable import Variable

_READ_IN_PLACE = np.dtype(np.float64), np.dtype(np.float32)
_ROLES = "problems", "rows", "columns"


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

    def pooled(self, problems: np.ndarray) -> np.ndarray:
        """Return the rows of these problems, one after another."""
        if self.is_ragged:
            return np.concatenate([self.sample(problem) for problem in problems])
        return self.values[problems].reshape(-1, self.columns)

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


class _Given(NamedTuple):
    """An argument's numbers, with its leading `axes` and the `units` along its last one.

    If it was a list, `samples` has each one as the reader of a single call sees it.
    """

    values: np.ndarray | Stack
    axes: Sequence[Axis] = ()
    units: Sequence[Any] = ()
    samples: Sequence[Variable] = ()


class _Reading(NamedTuple):
    """One way to take an argument, with the role that each of its axes then has."""

    stack: Stack
    roles: tuple[str, ...]


def _from_samples(samples: Sequence[Any], name: str) -> _Given:
    """The values are an array if the samples all have one shape."""
    arrays = list(samples)
    variables = {}
    for problem, sample in enumerate(samples):
        if not (type(sample) is np.ndarray and sample.dtype in _READ_IN_PLACE and sample.size):
            variables[problem] = conversion.numeric(sample, f"problem {problem} of {name}")
        elif sample.ndim > 2:
            raise ValueError(
                f"problem {problem} of {name} must be a vector or a matrix, not {sample.shape}"
            )
    read = units.in_first_unit(list(variables.values()))
    for problem, variable in zip(variables, read, strict=True):
        is_vector = variable.is_one_column and variable.columns is None
        is_vector &= len(getattr(samples[problem], "shape", ())) != 2 and not _nests(
            samples[problem]
        )
        arrays[problem] = variable.values[:, 0] if is_vector else variable.values
    own_units = next((variable.units for variable in read if variable.units), ())
    values = np.array(arrays) if len({a.shape for a in arrays}) == 1 else _ragged(arrays, name)
    return _Given(values, (), own_units, read if len(read) == len(samples) else ())


def _nests(sample: Any) -> bool:
    return isinstance(sample, list | tuple) and _is_sample(sample[0])


def _ragged(arrays: Sequence[np.ndarray], name: str) -> Stack:
    tables = [array.reshape(len(array), -1) for array in arrays]
    for problem, table in enumerate(tables):
        if table.shape[1] != tables[0].shape[1]:
            raise ValueError(
                f"the samples of {name} must have the same number of columns, but problem 0 has "
                f"{tables[0].shape[1]} and problem {problem} has {table.shape[1]}"
            )
    counts = np.array([len(table) for table in tables], np.int64)
    return Stack(name, np.concatenate(tables)[None], counts)


def _as_given(value: Any, name: str) -> _Given:
    if type(value) is np.ndarray and value.dtype in _READ_IN_PLACE and value.size:
        return _Given(value)
    if isinstance(value, list | tuple) and value and all(map(_is_sample, value)):
        return _from_samples(value, name)
    if np.isscalar(value) or getattr(value, "ndim", None) == 0:
        is_labelled = libraries.is_instance(value, "xarray", "DataArray")
        number, unit = units.split(value.data if is_labelled else value)
        values = conversion.to_floats(np.asanyarray(number).reshape(1), name).reshape(())
        return _Given(values, units=[] if unit is None else [unit])
    contents = adapt(value, name)
    if isinstance(contents, Frame) and contents.matrix is not None:
        contents = Array(contents.matrix, labels=contents.labels, names=contents.names)
    if isinstance(contents, Dist | Frame) or contents.categorical:
        table = conversion.numeric(contents, name)
        return _Given(table.values, axes_of(value, table.labels, table.columns), table.units)
    values = contents.values
    if not (values.size and values.dtype.kind in "biuf"):
        values = conversion.numeric_array(contents, name)
    axes = axes_of(value, contents.labels, contents.names)
    return _Given(values, axes, [] if contents.unit is None else [contents.unit])


def _has_window_last(array: np.ndarray) -> bool:
    """As `sliding_window_view` makes it from a table: problems overlap in their columns."""
    if array.ndim != 3 or len(array) < 2 or array.shape[1] >= array.shape[2]:
        return False
    if not array.strides[2] or array.flags.writeable:
        return False
    shift, remainder = divmod(array.strides[0], array.strides[2])
    return not remainder and 0 < shift < array.shape[2]


def _readings(given: np.ndarray | Stack, name: str, has_rows: bool) -> list[_Reading]:
    """Read it as many problems, and then as one sample, wherever its axes allow that."""
    if isinstance(given, Stack):
        if not has_rows:
            raise ValueError(f"the observations in {name} must all have the same length")
        return [_Reading(given, _ROLES)]
    if _has_window_last(given):
        warn(
            f"{name} is a rolling window along its last axis, so each problem is read as "
            f"{given.shape[1]} rows of {given.shape[2]} columns. If the window runs over rows, "
            f"pass {name}.swapaxes(1, 2); if it runs over columns, pass a copy",
            AmbiguousInputWarning,
        )
    found = []
    roles = _ROLES if has_rows else _ROLES[::2]
    for array, own_roles in (given, roles), (given[None], roles[1:]):
        with_rows = array if has_rows or array.ndim == 0 else array[:, None]
        if with_rows.ndim in (2, 3):
            stack = Stack(name, with_rows if with_rows.ndim == 3 else with_rows[:, :, None])
            found.append(_Reading(stack, own_roles[: given.ndim]))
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
    """Return the first reading of two arguments that fits. Either rows are `paired`, or columns."""
    (x_name, x), (y_name, y) = named.items()
    x = _as_given(x if y_has_rows else members_second(x, y), x_name)
    y = _as_given(y, y_name)
    x_readings = _readings(x.values, x_name, has_rows=True)
    y_readings = _readings(y.values, y_name, y_has_rows)
    pairs = list(itertools.product(x_readings, y_readings))
    # Two stacks that disagree must not pass for one problem, but an observation is no stack.
    if len(pairs) == 4 and y_has_rows:
        pairs.pop()
    faults = [_fault(a.stack, b.stack, paired) for a, b in pairs]
    if all(faults):
        raise ValueError(faults[0])
    a, b = pairs[faults.index(None)]
    both = f"{x_name} and {y_name}"
    by_role = dict(zip(a.roles, x.axes, strict=False)), dict(zip(b.roles, y.axes, strict=False))
    check_axes(*by_role, ("problems", "rows" if paired else "columns"), both)
    for ours, theirs in zip(x.samples, y.samples if y_has_rows else (), strict=False):
        if ours.n == theirs.n if paired else ours.width == theirs.width:
            (rows.check_pairing if paired else grouping.check_columns)([ours, theirs])
    wanted = x.units if a.roles[-1:] == ("columns",) or x.samples else x.units[:1]
    x_stack = _converted(a, x.units, wanted if not paired or len(wanted) == 1 else (), both)
    own = y.units[:1] if b.roles[-1:] != ("columns",) else ()
    return x_stack, _converted(b, y.units, own if paired else wanted or own, both)


def _converted(reading: _Reading, own: Sequence[Any], wanted: Sequence[Any], both: str) -> Stack:
    """Return the stack in the `wanted` units. Its `own` lie along the argument's last axis."""
    stack = reading.stack
    if not own or not wanted or list(own) == list(wanted):
        return stack
    along = _ROLES.index(reading.roles[-1]) if len(own) > 1 else 2
    values = in_units(stack.values.swapaxes(along, 2), own, wanted, both).swapaxes(along, 2)
    return Stack(stack.name, values, stack.counts if stack.is_ragged else None)
