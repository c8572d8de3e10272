"""From an adapted container to numbers, or to the codes of a factor."""

import datetime
import numbers
from typing import Any

import numpy as np

from energy_py._base import floats
from energy_py._base.dist import Dist
from energy_py._base.labels import is_missing
from energy_py._runtime.alerts import AmbiguousInputWarning, warn
from energy_py._runtime.quoting import shown

from . import rows
from .adapters import TEXT_KINDS, Contents, adapt
from .contents import Array, Frame, vectors_as_rows
from .variable import Variable

_KIND_NAMES = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}
_OBJECT_NAMES = [
    (str | bytes, "text"),
    (datetime.date, "dates"),
    (datetime.timedelta, "time spans"),
]


def _unmasked(array: np.ndarray) -> np.ndarray:
    if not np.ma.is_masked(array):
        return np.asarray(array)
    filled = np.array(np.ma.getdata(array), dtype=float if array.dtype.kind in "biuf" else object)
    filled[np.ma.getmaskarray(array)] = np.nan
    return filled


def is_text(array: np.ndarray) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind in TEXT_KINDS
    others = [item for item in array.flat if not isinstance(item, str | bytes)]
    return len(others) < array.size and all(map(is_missing, others))


def _object_to_float(item: Any, name: str) -> float:
    is_number = isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal"
    if is_number and not isinstance(item, np.timedelta64):
        try:
            return float(item)
        except OverflowError:
            return np.inf
    if np.ndim(item) == 0 and is_missing(item):
        return np.nan
    kind = next((text for cls, text in _OBJECT_NAMES if isinstance(item, cls)), type(item).__name__)
    raise TypeError(f"{name} must be numeric, but holds {kind}: {shown(item)}")


def to_floats(array: np.ndarray, name: str) -> np.ndarray:
    """float64 of any shape, with NaN for missing values. May be the caller's own array."""
    if array.dtype.kind in "iu" and np.ma.is_masked(array):
        return np.where(np.ma.getmask(array), np.nan, to_floats(np.ma.filled(array, 0), name))
    array = _unmasked(array)
    kind = array.dtype.kind
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    if kind in "biuf":
        with np.errstate(over="ignore"):
            values = np.require(array, np.float64, "A")
        return _note_rounding(array, values, name) if kind in "iu" else values
    if kind in _KIND_NAMES:
        raise TypeError(f"{name} must be numeric, but holds {_KIND_NAMES[kind]} ({array.dtype})")
    items = array.ravel().tolist()
    values = np.array([_object_to_float(item, name) for item in items]).reshape(array.shape)
    return _note_rounding(array, values, name)


def _may_round(values: np.ndarray) -> bool:
    return (
        np.fmax.reduce(values, None) >= floats.EXACT_INTEGERS
        or np.fmin.reduce(values, None) <= -floats.EXACT_INTEGERS
    )


def _note_rounding(given: np.ndarray, values: np.ndarray, name: str) -> np.ndarray:
    if _may_round(values):
        large = np.isfinite(values) & (np.abs(values) >= floats.EXACT_INTEGERS)
        for item, value in zip(given[large].tolist(), values[large].tolist(), strict=True):
            if item != value:
                warn(
                    f"{name} holds {item}, which float64 must round; subtract an offset first",
                    AmbiguousInputWarning,
                )
                break
    return values


def _not_a_dist(value: Any, name: str, wanted: str) -> Array | Frame:
    contents = adapt(value, name)
    if isinstance(contents, Dist):
        raise TypeError(f"{name} must be {wanted}, not a Dist")
    return contents


def numeric_array(value: Any, name: str) -> np.ndarray:
    """Numbers, in the shape in which they were given."""
    contents = _not_a_dist(value, name, "data")
    if isinstance(contents, Frame):
        return numeric(contents, name).values
    if contents.categorical:
        raise TypeError(f"{name} must be numeric, but is categorical")
    return to_floats(vectors_as_rows(contents.values, tuples=True), name)


def numeric(value: Any, name: str) -> Variable:
    """Rows of numbers."""
    contents = _not_a_dist(value, name, "data")
    if isinstance(contents, Frame):
        if contents.matrix is None:
            parts = [
                numeric(part, f"column {shown(key)} of {name}") for key, part in contents.columns
            ]
            return side_by_side(parts, contents, name)
        contents = Array(contents.matrix, labels=contents.labels, names=contents.names)
    array = numeric_array(contents, name)
    if array.ndim > 2:
        raise ValueError(f"{name} must be a vector or a matrix, but its shape is {array.shape}")
    variable = Variable(
        name,
        array if array.ndim == 2 else array[:, None],
        labels=contents.labels,
        columns=contents.names,
        title=contents.title,
        precision=contents.precision,
    )
    if contents.unit is not None:
        variable.units = [contents.unit] * variable.width
    return variable


def side_by_side(parts: list[Variable], frame: Frame, name: str) -> Variable:
    """A frame's columns, each already read, as one matrix."""
    lengths = {part.n for part in parts}
    if len(lengths) != 1:
        problem = f"has columns of lengths {sorted(lengths)}" if lengths else "is empty"
        raise ValueError(f"{name} {problem}")
    rows.check_pairing(parts)
    names = []
    for key, part in zip(frame.names, parts, strict=True):
        width = part.values.shape[1]
        names += [key] if width == 1 else [f"{key}.{k}" for k in part.columns or range(width)]
    variable = Variable(
        name,
        np.column_stack([part.values for part in parts]),
        labels=frame.labels or next((part.labels for part in parts if part.labels), None),
        columns=names,
        precision=min(part.precision for part in parts),
    )
    if any(part.units for part in parts):
        variable.units = [unit for part in parts for unit in part.units or [None] * part.width]
    return variable


def only_column(contents: Contents, name: str) -> Contents:
    """A frame of one column as that column; anything else as it is."""
    if not isinstance(contents, Frame) or len(contents.names) != 1:
        return contents
    ((title, column),) = contents.columns
    found = adapt(column, name)
    if isinstance(found, Array):
        found.title = title
        found.labels = found.labels or contents.labels
    return found


def holds_labels(contents: Contents) -> bool:
    """Whether this is a categorical, or a vector of text."""
    if not isinstance(contents, Array):
        return False
    values = contents.values
    return contents.categorical or (values.shape[1:] in ((), (1,)) and is_text(_unmasked(values)))


def factor(value: Any, name: str) -> Variable:
    """Any vector of labels. Levels are sorted, unless the input brings its own order."""
    contents = _not_a_dist(only_column(adapt(value, name), name), name, "a vector of labels")
    if isinstance(contents, Frame):
        raise ValueError(f"{name} must be a vector of labels, not {len(contents.names)} columns")
    array = contents.values
    if array.ndim > 2 or array.size != len(array):
        raise ValueError(f"{name} must be a vector of labels, but its shape is {array.shape}")
    if len(array) == 0:
        raise ValueError(f"{name} is empty")
    present = ~np.ma.getmaskarray(array).ravel()
    codes = np.full(len(array), np.nan)
    given = np.asarray(array).ravel()
    given = given if present.all() else given[present]
    if contents.levels is None:
        levels, codes[present] = _encode(given, name)
    else:  # a level can itself be null, and the code -1 always is
        levels = [level for level in dict.fromkeys(contents.levels) if not is_missing(level)]
        codes[present] = np.append(_codes_of(contents.levels, levels), np.nan)[given]
    variable = Variable(name, codes[:, None], levels, contents.labels, title=contents.title)
    variable.is_categorical = contents.categorical
    return variable


def recoded(factor: Variable, codes: list[int], levels: list[Any]) -> Variable:
    """With its k-th level replaced by `levels[codes[k]]`."""
    old = np.nan_to_num(factor.values, nan=-1).astype(np.intp)
    return Variable(factor.name, np.array([*codes, np.nan])[old], levels, factor.labels)


def split_columns(value: Any, name: str, n: int) -> list[tuple[Any, Any]]:
    """Those of a frame, a matrix or a list of columns, by name. A lone vector's name is None."""
    if isinstance(value, list | tuple) and len(value) != n and all(map(_is_column, value)):
        value = {f"X{k + 1}": column for k, column in enumerate(value)}
    contents = adapt(value, name)
    if isinstance(contents, Frame):
        if not contents.names:
            raise ValueError(f"{name} is empty")
        return contents.columns
    if isinstance(contents, Dist) or contents.values.ndim != 2 or contents.values.shape[1] < 2:
        return [(None, contents)]
    if len(contents.values) != n:
        raise ValueError(
            f"{name} must have a row for each of x's {n} and a column for each variable, "
            f"but its shape is {contents.values.shape}"
        )
    names = contents.names or [f"X{k + 1}" for k in range(contents.values.shape[1])]
    parts = [Array(column, labels=contents.labels) for column in contents.values.T]
    return list(zip(names, parts, strict=True))


def factors(value: Any, name: str, n: int) -> list[Variable]:
    """One vector of labels for `n` rows, or several."""
    columns = split_columns(value, name, n)
    return [factor(column, name if key is None else str(key)) for key, column in columns]


def _is_column(item: Any) -> bool:
    """A tuple is rather one row's labels."""
    return hasattr(item, "__len__") and not isinstance(item, str | bytes | tuple)


def _encode(labels: np.ndarray, name: str) -> tuple[list[Any], np.ndarray]:
    if labels.dtype.kind in "biufUSmM":
        levels, codes = np.unique(labels, return_inverse=True)
        # tolist would turn dates that count nanoseconds into integers.
        listed = list(levels) if labels.dtype.kind in "mM" else levels.tolist()
        return listed, np.where(labels != labels, np.nan, codes)
    items = labels.tolist()
    try:
        seen = [item for item in dict.fromkeys(items) if not is_missing(item)]
    except TypeError as error:
        raise TypeError(f"{name} must hold simple labels: {error}") from error
    try:
        seen = sorted(seen)
    except TypeError:
        seen = sorted(seen, key=str)
    return seen, _codes_of(items, seen)


def _codes_of(items: list[Any], levels: list[Any]) -> np.ndarray:
    code_of = {level: code for code, level in enumerate(levels)}
    return np.array([code_of.get(item, np.nan) for item in items], dtype=float)
