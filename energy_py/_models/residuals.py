"""Move each row back by the covariates' effect on its mean, before distances are taken.

Given the covariates that is only a shift, so the null hypothesis stays the same. But rows that a
strong effect had put far apart can then be compared, which gives the test its power, and what is
left for centring to remove is small.

Each stage of the basis is fitted only as far as it explains more than chance would, since a fit to
noise would blur the residuals.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from energy_py._base import condensed
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._sums.centring import ROUNDING
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample

from .basis import Basis

# A stage is fitted at all if it explains this many times what chance would.
_BEYOND_CHANCE = 1.5


def residuals(variable: Variable, basis: Basis) -> Variable:
    """At some other scale. Categories have no place to be moved to, and stay as they are."""
    if basis.width == 1 or _is_categories(variable):
        return variable
    if variable.is_distance:
        return _of_distances(variable, basis)
    points = Sample(variable).by_rows()[: variable.n]
    points = points - points.mean(axis=0)
    coefficients = basis.columns.T @ points
    explained = (coefficients**2).sum(axis=1)
    shares = _fitted_shares(basis, explained, float((points**2).sum()))
    if shares is None:
        return _constant(variable)
    return Variable(variable.name, points - (basis.columns * shares) @ coefficients)


def _is_categories(variable: Variable) -> bool:
    """Whether all rows that differ are equally far apart."""
    if variable.is_distance:
        largest = condensed.extremes(variable.values)[1]
        blocks = condensed.blocks(variable.values)
        return all(((block == 0) | (block == largest)).all() for block in blocks)
    if variable.levels is not None:
        return True
    others = variable.values[(variable.values != variable.values[0]).any(axis=1)]
    return bool((others == others[:1]).all())


def _constant(variable: Variable) -> Variable:
    return Variable(variable.name, np.zeros((variable.n, 1)))


def _fitted_shares(basis: Basis, explained: np.ndarray, total: float) -> np.ndarray | None:
    """How much of each column's coefficient to fit; None if the basis explains everything."""
    left = total - explained[1:].sum()
    if abs(left) <= basis.width * ROUNDING * total:
        return None
    by_chance = max(left, 0) / (len(basis.columns) - basis.width)
    shares = np.zeros(basis.width)
    for start, stop in pairwise(basis.ends):
        found = explained[start:stop].mean()
        if found > _BEYOND_CHANCE * by_chance:
            shares[start:stop] = 1 - _BEYOND_CHANCE * by_chance / found
    return shares


def _of_distances(variable: Variable, basis: Basis) -> Variable:
    """The same for points that are known by their distances, whose squares give inner products."""
    n = variable.n
    rows = Clusters(np.arange(n))
    squares = Sample(variable, index=2)
    inner_products = -PairMatrix(squares, rows).times(basis.columns) / 2
    among_columns = basis.columns.T @ inner_products
    shares = _fitted_shares(basis, among_columns.diagonal(), -among_columns[0, 0])
    if shares is None:
        return _constant(variable)
    # A squared distance changes by -(u[i] - u[j]) @ (v[i] - v[j]).
    u = basis.columns * shares
    v = 2 * inner_products - u @ among_columns
    own = np.einsum("ij,ij->i", u, v)
    moved = PairMatrix(squares.shifted(own), rows, np.c_[u, v], np.c_[v, u])
    distances = condensed.allocate(n)

    def fill(span: tasks.Span) -> None:
        start, stop = span
        above_diagonal = np.arange(n) > np.arange(start, stop)[:, None]
        # Distances that are not Euclidean can be moved past 0.
        found = np.sqrt(np.maximum(moved.rows(span)[above_diagonal], 0))
        first = start * (2 * n - start - 1) // 2
        distances[first : first + len(found)] = found

    tasks.fill_spans(fill, moved.row_spans(), "distances")
    return Variable(variable.name, distances)
