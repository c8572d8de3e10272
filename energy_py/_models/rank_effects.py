"""The effect that goes with the test on ranks: `bcdcor` of what a basis leaves of two variables."""

from __future__ import annotations

import numpy as np

from energy_py._base import floats
from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.adjusting.covariates import indicators
from energy_py._sums.inner_products import InnerProducts

from .ranks import NOTHING_LEFT, is_factor


def left_of(basis: Basis, values: np.ndarray) -> np.ndarray:
    """Return what the covariates leave of each column, at some other scale."""
    if basis.width == 1:
        return values
    with np.errstate(all="ignore"):
        scaled = values - values[0]
        sizes = np.einsum("ij,ij->j", scaled, scaled)
    least, most = floats.SAFE_IN_PRODUCTS
    is_extreme = ~((least < sizes) & (sizes < most))
    if is_extreme.any():
        rescaled = unit_scaled(values[:, is_extreme])
        scaled[:, is_extreme] = rescaled - rescaled[0]
        sizes[is_extreme] = (scaled[:, is_extreme] ** 2).sum(axis=0)
    left = basis.without(scaled)
    squares = np.einsum("ij,ij->j", left, left)
    left[:, squares <= NOTHING_LEFT * sizes] = 0
    return left


def left_of_variable(basis: Basis, variable: Variable, moves_factor: bool) -> Variable:
    """A factor that moves becomes a column for each level."""
    if not is_factor(variable):
        return Variable(variable.name, left_of(basis, variable.values))
    if not moves_factor or basis.width == 1:
        return variable
    return Variable(variable.name, left_of(basis, indicators(variable.row_kinds())))


def effect_of(basis: Basis, feature: Variable, outcome: Variable) -> float:
    """Against a number, an outcome that is a factor stays as it is, so that a sort will do."""
    pair = [
        left_of_variable(basis, feature, moves_factor=True),
        left_of_variable(basis, outcome, moves_factor=is_factor(feature)),
    ]
    return InnerProducts(pair, unbiased=True).correlation(0, 1)
