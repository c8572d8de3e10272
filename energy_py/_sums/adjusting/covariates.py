"""One column of a model: a number or a factor."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable

from .basis import Basis, require_room
from .scores import standardised

# The limit on their number. Choosing a basis takes time as its square.
MOST_COVARIATES = 500
# A value this many interquartile ranges beyond the quartiles is an outlier.
_FENCE = 10


def indicators(codes: np.ndarray) -> np.ndarray:
    """Return a column of 0s and 1s for each level."""
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(float)


def crossed(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return each column of `a` times each of `b`."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def quantiles(ascending: np.ndarray, shares: np.ndarray) -> np.ndarray:
    last = len(ascending) - 1
    return np.asarray(np.interp(shares * last, np.arange(last + 1), ascending))


def fenced(values: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """Move outliers in to the fences, which are set by the quartiles of `ascending`."""
    lower, upper = quantiles(ascending, np.array([0.25, 0.75]))
    reach = _FENCE * (upper - lower) or np.inf
    return np.clip(values, lower - reach, upper + reach)


class Covariate:
    """A covariate is a number or a factor, and its `codes` number its distinct values.

    A column with two values counts as a factor, unless it is to be `straight`.
    """

    def __init__(self, variable: Variable, name: str, straight: bool = False) -> None:
        self.name = name
        self.values = unit_scaled(variable.vector())
        self._distinct, self.codes = np.unique(variable.vector(), return_inverse=True)
        self._variable = variable
        self.count = len(self._distinct)
        self.is_number = variable.levels is None and (straight or self.count > 2)
        self.df = 1 if self.is_number else self.count - 1

    @cached_property
    def levels(self) -> Sequence[object]:
        is_factor = self._variable.levels is not None
        return self._variable.level_names() if is_factor else self._distinct.tolist()

    @cached_property
    def line(self) -> np.ndarray:
        return standardised(self.values)

    @cached_property
    def tamed(self) -> np.ndarray:
        """This is the line with its outliers moved in.

        Beside a value of 1e20, `line` itself is flat.
        """
        values = fenced(self.values, unit_scaled(self._distinct)) if self.is_number else self.values
        return self.line if np.array_equal(values, self.values) else standardised(values)

    def columns(self) -> np.ndarray:
        """Return what it spans before any curve is allowed."""
        if not self.is_number:
            return indicators(self.codes)
        return self.line[:, None] if self.tamed is self.line else np.c_[self.tamed, self.line]


def require_few(count: int, name: str) -> None:
    if count > MOST_COVARIATES:
        raise ValueError(
            f"{name} has {count} variables, and the limit is {MOST_COVARIATES}. Use their leading "
            "principal components instead"
        )


def covariates_of(variables: Sequence[Variable]) -> list[Covariate]:
    """Return the covariates that vary. The constant is always allowed for."""
    covariates = (Covariate(variable, variable.name) for variable in variables)
    return [covariate for covariate in covariates if covariate.count > 1]


def lines_and_levels(covariates: Sequence[Covariate], n: int) -> Basis:
    """Return the basis from which the choice of curves starts."""
    require_room(n, 1 + sum(covariate.df for covariate in covariates), "the covariates")
    return Basis.constant(n).extended(*(covariate.columns() for covariate in covariates))
