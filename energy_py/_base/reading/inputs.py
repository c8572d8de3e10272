"""R's rules for which arguments are data and which are distances."""

import sys
from typing import Any

import numpy as np

from energy_py._base import condensed
from energy_py._base.arguments import flag, warn
from energy_py._base.dist import Dist

from . import conversion
from .variable import Variable

DMATRIX_TOLERANCE = 100 * sys.float_info.epsilon


def data(value: Any, name: str) -> Variable:
    """Rows of numbers."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned:
        if value.ndim == 2 and value.size:
            return Variable(name, value)
        if value.ndim == 1 and value.size:
            return Variable(name, value[:, None])
    if isinstance(value, Dist):
        raise TypeError(f"{name} must be data, not a Dist")
    return conversion.numeric(value, name)


def data_or_dist(value: Any, name: str, distance: Any = False) -> Variable:
    """A Dist is distances. So is a matrix if `distance` says so; otherwise it is data."""
    if flag(distance, "distance") or isinstance(value, Dist):
        return distances(value, name)
    return data(value, name)


def distances(value: Any, name: str) -> Variable:
    """A Dist or a square distance matrix."""
    if isinstance(value, Dist):
        return Variable(name, condensed.non_negative(np.asarray(value), name))
    square = conversion.numeric(value, name)
    if fault := condensed.distance_fault(square.values):
        raise ValueError(f"{name} must be a square, symmetric matrix of distances, but {fault}")
    return _condensed(square)


def anything(value: Any, name: str) -> Variable:
    """Data, a factor, a Dist, or a matrix that has every mark of distances."""
    if isinstance(value, Dist):
        return distances(value, name)
    if type(value) is np.ndarray and value.dtype.kind == "f":
        variable = data(value, name)
    else:
        variable = conversion.numeric_or_factor(value, name)
    square = variable.values
    if square.shape[0] == square.shape[1] > 1:
        fault = condensed.distance_fault(square, DMATRIX_TOLERANCE)
        if fault is None:
            return _condensed(variable)
        nearly = condensed.distance_fault(square) is None
        if nearly or (len(square) > 2 and not square.diagonal().any() and square.min() >= 0):
            warn(f"{name} looks like distances, but {fault}, so it is taken as data; see as_dist")
    return variable


def _condensed(square: Variable) -> Variable:
    values = condensed.non_negative(condensed.from_square(square.values), square.name)
    return Variable(square.name, values, index=square.index)
