"""Turn whatever a scientist holds into a `Variable`, without importing pandas."""

import numbers
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from energy_py._base import floats
from energy_py._base.arguments import as_rectangle, warn
from energy_py._base.table import Table

from .variable import Variable

_KIND_NAMES = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}
_TEXT_KINDS = "UST"


def is_pandas(value: Any, *classes: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, c) for c in classes))


def named_columns(value: Any) -> list[tuple[Any, Any]] | None:
    """The (name, column) pairs of a data frame, dict or record array; None for anything else."""
    if isinstance(value, Mapping | Table) or is_pandas(value, "DataFrame"):
        return list(value.items())
    if isinstance(value, np.ndarray) and value.dtype.names:
        return [(name, value[name]) for name in value.dtype.names]
    return None


def row_index(value: Any) -> Any:
    if isinstance(value, Table):
        return None if value.row_names is None else np.array(value.row_names)
    return value.index if is_pandas(value, "Series", "DataFrame") else None


def categorical_of(value: Any) -> Any:
    array = value.array if is_pandas(value, "Series", "Index") else value
    return array if is_pandas(array, "Categorical") else None


def as_array(value: Any, name: str) -> np.ndarray:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        numeric = value.dtype.kind in "biuf"
        array = np.array(value.data, dtype=float if numeric else object)
        array[value.mask] = np.nan
        return array
    array = as_rectangle(value, name)
    if isinstance(value, list | tuple):
        if array.dtype.kind in _TEXT_KINDS:
            return np.array(value, dtype=object)  # NumPy would turn numbers among text into text
        if array.ndim > 1 and any(map(np.ma.is_masked, value)):
            return as_array(np.ma.array(value), name)
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array of observations, not {type(value).__name__}")
    return array


def _is_missing(item: Any) -> bool:
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return bool(item != item)


def is_text(array: np.ndarray) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind in _TEXT_KINDS
    others = [item for item in array.flat if not isinstance(item, str | bytes)]
    return len(others) < array.size and all(map(_is_missing, others))


def _object_to_float(item: Any, name: str) -> float:
    is_number = isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal"
    if is_number and not isinstance(item, np.timedelta64):
        try:
            return float(item)
        except OverflowError:
            return np.inf
    if np.ndim(item) == 0 and _is_missing(item):
        return np.nan
    kind = "text" if isinstance(item, str | bytes) else type(item).__name__
    raise TypeError(f"{name} must be numeric, but holds {kind}: {item!r}")


def _floats(array: np.ndarray, name: str) -> np.ndarray:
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
                warn(f"{name} holds {item}, which float64 must round; subtract an offset first")
                break
    return values


def is_plain_frame(value: Any) -> bool:
    """Whether this is a data frame of NumPy's numeric dtypes, which converts in one step."""
    return is_pandas(value, "DataFrame") and all(
        isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(value.dtypes)
    )


def numeric_array(value: Any, name: str) -> np.ndarray:
    """float64 of any shape, with NaN for missing values. May be the caller's own array."""
    if categorical_of(value) is not None:
        raise TypeError(f"{name} must be numeric, but is categorical")
    if is_plain_frame(value) and not _may_round(array := _floats(value.to_numpy(float), name)):
        return array
    columns = named_columns(value)
    if columns is None:
        return _floats(as_array(value, name), name)
    arrays = [numeric_array(column, f"column {key!r} of {name}") for key, column in columns]
    if len(lengths := {len(array) for array in arrays}) != 1:
        problem = f"has columns of lengths {sorted(lengths)}" if lengths else "is empty"
        raise ValueError(f"{name} {problem}")
    return np.column_stack(arrays)


def column_names(value: Any) -> list[Any] | None:
    if is_pandas(value, "DataFrame"):
        return list(value.columns)
    columns = named_columns(value)
    return None if columns is None else [name for name, _ in columns]


def numeric(value: Any, name: str) -> Variable:
    """Rows of numbers."""
    array = numeric_array(value, name)
    if array.ndim > 2:
        raise ValueError(f"{name} must be a vector or a matrix, but its shape is {array.shape}")
    rows = array if array.ndim == 2 else array[:, None]
    return Variable(name, rows, index=row_index(value), columns=column_names(value))


def numeric_or_factor(value: Any, name: str) -> Variable:
    """As `numeric`, but a categorical or text vector is a factor; an ordered one, its codes."""
    if is_pandas(value, "DataFrame") and value.shape[1] == 1:
        column = value.iloc[:, 0]
        value = value if categorical_of(column) is None else column
    if (categorical := categorical_of(value)) is not None:
        variable = factor(value, name)
        if categorical.ordered:
            variable.levels = None
        return variable
    if named_columns(value) is None:
        array = as_array(value, name)
        if array.ndim == 1 and array.size and is_text(array):
            variable = factor(value, name)
            if len(variable.levels or ()) == variable.n > 1:
                raise TypeError(
                    f"{name} is text in which no label repeats, such as {str(array[0])!r}; "
                    "convert it to numbers, or to a categorical if it really is a factor"
                )
            return variable
    return numeric(value, name)


def factor(value: Any, name: str) -> Variable:
    """Any vector of labels. Levels are sorted, unless the input brings its own order."""
    if (categorical := categorical_of(value)) is not None:
        levels = list(categorical.categories)
        codes = np.where(categorical.codes < 0, np.nan, categorical.codes.astype(float))
    else:
        array = as_array(value, name)
        if array.ndim > 2 or array.size != len(array):
            raise ValueError(f"{name} must be a vector of labels, but its shape is {array.shape}")
        levels, codes = _encode(array.ravel(), getattr(value, "levels", None), name)
    if len(codes) == 0:
        raise ValueError(f"{name} is empty")
    return Variable(name, codes[:, None], levels=levels, index=row_index(value))


def _encode(labels: np.ndarray, order: Any, name: str) -> tuple[list[Any], np.ndarray]:
    if labels.dtype.kind in "biufUSmM" and order is None:
        levels, codes = np.unique(labels, return_inverse=True)
        return levels.tolist(), np.where(labels != labels, np.nan, codes)
    items = labels.tolist()
    try:
        seen = [item for item in dict.fromkeys(items) if not _is_missing(item)]
    except TypeError as error:
        raise TypeError(f"{name} must hold simple labels: {error}") from error
    if isinstance(order, tuple) and set(seen) <= set(order):
        seen = list(order)
    else:
        try:
            seen = sorted(seen)
        except TypeError:
            seen = sorted(seen, key=str)
    code_of = {level: code for code, level in enumerate(seen)}
    return seen, np.array([code_of.get(item, np.nan) for item in items], dtype=float)
