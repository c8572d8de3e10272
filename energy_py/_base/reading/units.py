"""The units of astropy's and pint's quantities, which must agree wherever samples are pooled."""

from __future__ import annotations

import copy
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .variable import Variable


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def split(value: Any) -> tuple[Any, Any]:
    """The bare numbers, and their unit or None."""
    if _library(value) == "pint" and hasattr(value, "magnitude"):
        return value.magnitude, value.units
    if _library(value) == "astropy" and getattr(value, "unit", None) is not None:
        return getattr(value, "value", value), value.unit
    return value, None


def converted(values: Any, unit: Any, target: Any, names: str) -> Any:
    """Numbers without a unit are taken to be in the other's. `names` are the two, for an error."""
    if unit is None or target is None:
        return values
    try:
        if _library(unit) != _library(target):
            raise TypeError("they come from different libraries")
        if _library(unit) == "pint":
            return unit._REGISTRY.convert(values * 1.0, unit, str(target))
        return unit.to(target, values * 1.0, sys.modules["astropy.units"].temperature())
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"{names} must be in units that convert, but are in {target} and {unit}"
        ) from error


def in_first_unit(samples: Sequence[Variable]) -> list[Variable]:
    """Column by column. Samples of another width are left for the check of columns to refuse."""
    first = next((sample for sample in samples if sample.units), None)
    return [sample if first is None else _in_units_of(first, sample) for sample in samples]


def _in_units_of(first: Variable, sample: Variable) -> Variable:
    if sample is first or not sample.units or sample.width != first.width:
        return sample
    names = f"{first.name} and {sample.name}"
    columns = zip(sample.values.T, sample.units, first.units, strict=True)
    same = copy.copy(sample)
    same.values = np.column_stack([converted(*column, names) for column in columns])
    same.units = first.units
    return same
