"""The effect that goes with the test on ranks: `bcdcor` of what a basis leaves of two variables."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.adjusting.covariates import indicators
from energy_py._sums.centring import centred_product, noise_floor, variances
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sorted_columns import SortedColumns

from .ranks import NOTHING_LEFT, is_factor


class Effects:
    """This gives the effect of any feature on one `outcome`.

    Against a number, an outcome that is a factor stays as it is. Its distances are then half the
    sum of those of its levels' indicators, each of which the kernel takes as a column.
    """

    def __init__(self, basis: Basis, outcome: Variable) -> None:
        self._basis = basis
        self._outcome = outcome
        is_levels = is_factor(outcome)
        values = indicators(outcome.row_kinds()) if is_levels else _left_of(basis, outcome).values
        columns = np.ascontiguousarray(unit_scaled(values).T)
        self._y = SortedColumns(columns, trim=not is_levels, normalise=True)
        row_sums = np.take_along_axis(self._y.table[..., 1], self._y.rank, axis=1).sum(axis=0)
        self._total = row_sums.sum()
        # Two rows of different levels differ in two indicators.
        self._squares = self._y.squares.sum() * (2 if is_levels else 1)
        moments = np.array([self._total, self._squares, row_sums @ row_sums])
        self._variance = variances(float(basis.n), moments, unbiased=True)

    def of_numbers(self, features: np.ndarray) -> np.ndarray:
        """Return the effect of each column."""
        n, count = features.shape
        spans = tasks.spans(count, self._cycles())
        parts = tasks.run_spans(partial(self._sums, features), spans, "columns", local=True)
        *moments, products, row_products = np.hstack(list(parts))
        totals = moments[0] * self._total
        covariances = centred_product(products, row_products, totals, float(n), unbiased=True)
        spreads = np.sqrt(variances(float(n), np.array(moments), unbiased=True) * self._variance)
        is_real = (spreads > 0) & (abs(covariances) > noise_floor(moments[1], self._squares, n))
        return np.divide(covariances, spreads, out=np.zeros(count), where=is_real).clip(-1, 1)

    def _cycles(self) -> float:
        return len(self._y.order) * tuning.sort_cycles(self._basis.n)

    def _sums(self, features: np.ndarray, span: tasks.Span) -> np.ndarray:
        """Return the features' three moments, and their two sums with the outcome."""
        some = features[:, slice(*span)]
        threads = thread_count(self._cycles() * some.shape[1])
        found = []
        for order, table in zip(self._y.order, self._y.table, strict=True):
            basis_rows = np.ascontiguousarray(self._basis.columns[order].T)
            y = np.ascontiguousarray(table.T)
            found.append(_kernels.effects.sums(some, order, basis_rows, y, NOTHING_LEFT, threads))
        return np.concatenate([found[0][:3], sum(each[3:] for each in found)])

    def of(self, feature: Variable) -> float:
        """Return the effect of one number or factor."""
        if not is_factor(feature):
            return float(self.of_numbers(feature.values)[0])
        pair = [_left_of(self._basis, variable) for variable in (feature, self._outcome)]
        return InnerProducts(pair, unbiased=True).correlation(0, 1)


def _left_of(basis: Basis, variable: Variable) -> Variable:
    """Return what the covariates leave of a variable, at some other scale.

    A factor becomes a column for each level.
    """
    if basis.width == 1:
        return variable if is_factor(variable) else Variable(variable.name, variable.values)
    values = indicators(variable.row_kinds()) if is_factor(variable) else variable.values
    scaled = unit_scaled(values)
    shifted = scaled - scaled[0]
    left = basis.without(shifted)
    left[:, (left**2).sum(axis=0) <= NOTHING_LEFT * (shifted**2).sum(axis=0)] = 0
    return Variable(variable.name, left)
