"""The second step of reading: whether an argument is data, a factor or distances."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from energy_py._base import condensed, floats
from energy_py._base.api.arguments import flag
from energy_py._base.dist import Dist
from energy_py._runtime.alerts import AmbiguousInputWarning, warn
from energy_py._runtime.jobs import takes
from energy_py._runtime.quoting import shown

from . import conversion, squares, times, units
from .adapters import Contents, adapt
from .contents import Array, Frame
from .variable import SquareDistances, Variable

_FLOAT = np.dtype(np.float64)
_FEW_NEGATIVES = 0.25
_NUMBER = r"\s*([-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf|nan?|n/a|<na>|none|null|)\s*"
_FRACTION = r"[.,]0*[1-9]|e-"


def use_groups() -> str:
    """Return the advice for labels that were passed as something else."""
    if takes("groups"):
        return "to give a label for each row, in any order, use groups="
    return "to compare groups by a label for each row, split the rows by it, or use edist"


def _plain(value: Any, name: str) -> Variable | None:
    """A float64 array needs no adapting."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.size and value.flags.aligned:
        if value.ndim == 2:
            return Variable(name, value)
        if value.ndim == 1:
            return Variable(name, value[:, None])
    return None


def data(value: Any, name: str) -> Variable:
    """Rows of numbers."""
    return _plain(value, name) or conversion.numeric(value, name)


def data_or_dist(value: Any, name: str, distance: Any = False) -> Variable:
    """A Dist is distances. So is an array if `distance` says so; otherwise it is data."""
    if flag(distance, "distance"):
        return distances(value, name)
    variable = _plain(value, name)
    if variable is None:
        contents = adapt(value, name)
        variable = distances(contents, name) if isinstance(contents, Dist) else data(contents, name)
    return warn_if_distances(variable)


def warn_if_distances(variable: Variable, cure: str = "as_dist(m)") -> Variable:
    """For functions that, as in R, take any matrix as data."""
    square = variable.values
    is_square = square.ndim == 2 and square.shape[0] == square.shape[1] > 2 and square.any()
    if is_square and squares.distance_fault(square, squares.rounding_of(variable)) is None:
        warn(
            f"{variable.name} looks like distances, but here a matrix is taken as data, as in R. "
            f"If it is distances, pass {cure}; if it is data, add 1 to it, which changes no "
            "statistic",
            AmbiguousInputWarning,
        )
    return variable


def pooled_rows(value: Any, name: str, distance: Any = False) -> Variable:
    """As `data_or_dist`, or a factor."""
    if flag(distance, "distance"):
        return distances(value, name)
    return warn_if_distances(_data_or_factor(value, name))


def _data_or_factor(value: Any, name: str) -> Variable:
    return _plain(value, name) or _data_factor_or_dist(adapt(value, name), name)


def samples(named: dict[str, Any], read: Callable[[Any, str], Variable] = data) -> list[Variable]:
    """Samples to compare: all rows of numbers, or all factors, which then share their levels."""
    if all(type(value) is np.ndarray and value.dtype is _FLOAT for value in named.values()):
        return [read(value, name) for name, value in named.items()]
    given = {name: adapt(value, name) for name, value in named.items()}
    columns = {name: conversion.only_column(contents, name) for name, contents in given.items()}
    labelled = [name for name, column in columns.items() if conversion.holds_labels(column)]
    if not labelled:
        return units.in_first_unit([read(contents, name) for name, contents in given.items()])
    if len(labelled) < len(named):
        raise TypeError(
            f"{labelled[0]} must be numeric, as another sample is, but holds text or categories; "
            f"{use_groups()}"
        )
    return _with_shared_levels(columns)


def _with_shared_levels(columns: dict[str, Any]) -> list[Variable]:
    factors = [conversion.factor(column, name) for name, column in columns.items()]
    if any(column.ordered for column in columns.values()):  # their codes are then data
        if any(factor.levels != factors[0].levels for factor in factors):
            raise ValueError(f"{' and '.join(columns)} must have the same ordered levels")
        return [Variable(factor.name, factor.values) for factor in factors]
    levels = list(dict.fromkeys(level for factor in factors for level in factor.levels or ()))
    if not any(column.categorical for column in columns.values()):
        _check_text(levels, sum(factor.n for factor in factors), " with ".join(columns))
    code_of = {level: code for code, level in enumerate(levels)}
    return [
        conversion.recoded(factor, [code_of[level] for level in factor.levels or ()], levels)
        for factor in factors
    ]


def is_condensed(contents: Contents) -> bool:
    """Whether this is a Dist, or a vector that can stand for one where only distances can."""
    return isinstance(contents, Dist) or (isinstance(contents, Array) and contents.values.ndim == 1)


def condensed_or_data(value: Any, name: str) -> Variable:
    """Where a matrix may be any matrix, but a vector can only be distances."""
    plain = _plain(value, name)
    if plain and value.ndim == 2:
        return plain
    contents = adapt(value, name)
    return distances(contents, name) if is_condensed(contents) else data(contents, name)


def distances(value: Any, name: str) -> Variable:
    """A Dist, a square distance matrix, or a condensed vector."""
    contents = adapt(value, name)
    if isinstance(contents, Dist):
        return Variable(name, squares.checked(np.asarray(contents), name), labels=contents._rows)
    given = data(contents, name)
    rounding = squares.rounding_of(given)
    if is_condensed(contents):
        if not condensed.is_triangular(given.n):
            raise ValueError(
                f"{name} must be a square matrix of distances or a condensed vector of "
                f"n (n - 1) / 2 of them, but it is a vector of {given.n}"
            )
        return Variable(name, squares.checked(np.ascontiguousarray(given.vector()), name, rounding))
    found = squares.survey(given.values)
    fault = squares.distance_fault(given.values, rounding, found)
    if fault:
        raise ValueError(f"{name} must be a square, symmetric matrix of distances, but {fault}")
    return _as_distances(given, rounding, found)


def anything(value: Any, name: str) -> Variable:
    """Data, a factor, a Dist, or a matrix that has every mark of distances."""
    variable = _data_or_factor(value, name)
    square = variable.values
    if square.ndim == 1 or not square.shape[0] == square.shape[1] > 1:
        return variable
    rounding = squares.rounding_of(variable)
    found = squares.survey(square)
    fault = squares.distance_fault(square, rounding, found)
    if fault is None:
        return _as_distances(variable, rounding, found)
    nearly = squares.distance_fault(square, squares.SUSPICIOUS, found) is None
    if nearly or _is_hollow_and_positive(square):
        warn(
            f"{name} looks like distances, but {fault}, so it is taken as data. If it is "
            "distances, mend it, as (m + m.T) / 2 does for asymmetry and np.maximum(m, 0) for "
            "negatives, and pass as_dist(m); if it is data, add 1 to it, which changes no "
            "statistic",
            AmbiguousInputWarning,
        )
    return variable


def _is_hollow_and_positive(square: np.ndarray) -> bool:
    """With a zero diagonal, and few negative entries. A U-centred matrix has about half."""
    if len(square) < 3 or square.diagonal().any():
        return False
    return bool(np.count_nonzero(square < 0) <= _FEW_NEGATIVES * square.size)


def _data_factor_or_dist(contents: Contents, name: str) -> Variable:
    if isinstance(contents, Dist):
        return distances(contents, name)
    column = conversion.only_column(contents, name)
    if isinstance(column, Array) and column.categorical:
        variable = conversion.factor(column, name)
        variable.levels = None if column.ordered else variable.levels  # its codes are then data
        return variable
    if not conversion.holds_labels(column):
        return conversion.numeric(contents, name)
    variable = conversion.factor(column, name)
    _check_text(variable.levels or [], variable.n, name)
    return variable


def number_or_factor(value: Any, name: str) -> Variable:
    """A column of a model. An ordered factor is a factor like any other."""
    column = conversion.only_column(adapt(value, name), name)
    if not conversion.holds_labels(column):
        return conversion.numeric(times.as_numbers(column), name)
    variable = conversion.factor(column, name)
    if isinstance(column, Array) and not column.categorical:
        _check_text(variable.levels or [], variable.n, name)
    return variable


def mixed_columns(value: Any, name: str, n: int) -> list[Variable]:
    """Numbers and factors for `n` rows: a vector, a matrix, a table, a list of columns or none."""
    variables: list[Variable] = []
    if has_no_columns(value, name):
        return variables
    are_texts = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    if isinstance(value, str) or (are_texts and len(value) != n):
        raise TypeError(
            f"{name} must have a value for each of the {n} rows. If {shown(value)} names columns, "
            "pass the columns themselves, as frame[names] does"
        )
    for key, column in conversion.split_columns(value, name, n):
        variable = number_or_factor(
            column, name if key is None else f"column {shown(key)} of {name}"
        )
        if variable.is_one_column:
            variables.append(variable)
        else:  # a column of vectors
            parts = np.hsplit(variable.values, variable.width)
            variables += [Variable(variable.name, part, labels=variable.labels) for part in parts]
    return variables


def has_no_columns(value: Any, name: str) -> bool:
    if value is None:
        return True
    if isinstance(value, list | tuple):
        return all(isinstance(row, list | tuple) and not row for row in value)
    contents = adapt(value, name)
    if isinstance(contents, Frame):
        return not contents.names
    return isinstance(contents, Array) and contents.values.size == 0


def _check_text(levels: list[Any], n: int, name: str) -> None:
    """Numbers that were read as text would lose their order and their sizes."""
    remedy = "convert it to numbers, or to a categorical if it really is a factor"
    texts = [level.decode("latin-1") if isinstance(level, bytes) else level for level in levels]
    if len(texts) == n > 1:
        raise TypeError(
            f"{name} is text in which no label repeats, such as {shown(texts[0])}; {remedy}"
        )
    if all(re.fullmatch(_NUMBER, text.lower()) for text in texts):
        for text in texts:
            if re.search(_FRACTION, text.lower()):
                warn(
                    f"{name} holds numbers as text, such as {shown(text)}, taken as labels; "
                    + remedy,
                    AmbiguousInputWarning,
                )
                break


def _as_distances(given: Variable, rounding: squares.Rounding, found: squares.Survey) -> Variable:
    square = given.values
    if found.asymmetry == 0 and square.flags.f_contiguous:  # as a data frame's values are
        square = square.T
    ready = found.least == 0 and floats.within(found.greatest, floats.SAFE_IN_PRODUCTS)
    if ready and square.flags.c_contiguous:
        return SquareDistances(given.name, square, given.labels)
    values = squares.checked(condensed.from_square(square), given.name, rounding)
    return Variable(given.name, values, labels=given.labels)
