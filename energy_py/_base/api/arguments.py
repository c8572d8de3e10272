"""Checks of scalar arguments and options. Each error names the argument and its value."""

import math
import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._runtime.jobs import takes
from energy_py._runtime.quoting import shown

# Safely within int64, even after rounding to a float.
_LARGEST_WHOLE = 2**62


def as_rectangle(value: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from error


def is_number(value: Any) -> bool:
    """Or an array, which is then checked to hold one."""
    return isinstance(value, int | numbers.Real) or hasattr(value, "__array__")


def real(value: Any, name: str) -> float:
    """R has no scalars, so its scripts pass vectors of one."""
    if type(value) is float and math.isfinite(value):
        return value
    value = _only_entry(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {shown(value)}")
    if not _fits_a_float(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def _only_entry(value: Any) -> Any:
    """The number in an array of one. Anything else is returned as it is."""
    if not hasattr(value, "__array__"):
        return value
    array = np.asarray(value)
    holds_one_number = array.size == 1 and array.dtype.kind in "iufO"
    return array.item() if holds_one_number else value


def _fits_a_float(number: Any) -> bool:
    if isinstance(number, int):  # which may be too large to convert
        return abs(number) <= sys.float_info.max
    return math.isfinite(number)


def whole(value: Any, name: str, least: int = 0, most: float = math.inf) -> int:
    """A whole number, which may arrive as a float, as 1e3 does in R."""
    if type(value) is int and least <= value <= min(most, _LARGEST_WHOLE):
        return value
    number = real(value, name)
    if number % 1 or not least <= number <= most:
        limits = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number, {limits}, not {value}")
    return int(number)


def truncated(value: Any, name: str, least: int = 0, most: float = math.inf) -> int:
    """A count or a seed, whose fraction R drops."""
    if type(value) is not int:
        number = real(value, name)
        if least <= number <= most:
            return int(number)
    return whole(value, name, least, most)


def exponent(value: Any, name: str = "index") -> float:
    number = value if type(value) in (int, float) else real(value, name)
    if not 0 < number <= 2:
        raise ValueError(f"{name} must be in (0, 2], not {value}{_if_a_count(number)}")
    return float(number)


def _if_a_count(value: Any) -> str:
    """Return advice for what may be the number of replicates, in another argument's place."""
    may_count = isinstance(value, int | float) and 2 < value < _LARGEST_WHOLE and value % 1 == 0
    if may_count and takes("R"):
        return f"; for the number of replicates, write R={value:.0f}"
    return ""


def flag(value: Any, name: str) -> bool:
    if value is True or value is False:
        return value
    if not isinstance(value, bool | np.bool_ | numbers.Real) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {shown(value)}{_if_a_count(value)}")
    return bool(value)


def choice(value: Any, name: str, choices: Sequence[str]) -> str:
    """One of `choices`, by its name or, as in R, by any unambiguous prefix."""
    if isinstance(value, str):
        if value in choices:
            return value
        matches = [option for option in choices if option.startswith(value)]
        if len(matches) == 1:
            return matches[0]
    options = ", ".join(map(repr, choices))
    raise ValueError(f"{name} must be one of {options}, not {shown(value)}{_if_a_count(value)}")


def position(value: Any, name: str, names: Sequence[str]) -> int:
    """Of one of `names`, given as that or by number."""
    if isinstance(value, str):
        return names.index(choice(value, name, names))
    return whole(value, name, 0, len(names) - 1)


def whole_numbers(value: Any, name: str) -> np.ndarray:
    """A vector of whole numbers."""
    if type(value) is list and all(type(k) is int and abs(k) < _LARGEST_WHOLE for k in value):
        return np.array(value, np.int64)
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind == "i":
        return value.astype(np.int64)
    array = np.atleast_1d(as_rectangle(value, name))
    if array.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in array.flat):
        array = array.astype(float)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or np.ma.is_masked(value):
        raise TypeError(f"{name} must be a vector of whole numbers, not {shown(value)}")
    wrong = ~(np.abs(array.astype(float)) < _LARGEST_WHOLE) | (array != np.round(array))
    if wrong.any():
        raise ValueError(f"{name} must hold whole numbers, but has {array[wrong][0]}")
    return array.astype(np.int64)
