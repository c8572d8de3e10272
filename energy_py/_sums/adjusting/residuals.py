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
from energy_py._runtime.blas import product
from energy_py._sums.centring import ROUNDING
from energy_py._sums.clusters import Clusters
from energy_py._sums.loadings import ALONE
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample

from .basis import Basis
from .scores import normal_scores, standardised

# A stage is fitted at all if it explains this many times what chance would.
_WORTH_FITTING = 1.5
# Rows are not moved if more than this share of their pairs are equal.
_MOST_TIES = 0.25
# A squared distance below this share of the variance is 0.
_COINCIDENT = 1e-13
# Values are kept if a fit leaves less of them than this share of what it leaves of their scores.
_CLEARLY_BETTER = 0.8


def on_best_scale(variable: Variable, basis: Basis) -> Variable:
    """Replace each column by its normal scores, which changes no independence.

    Those tame skewed values and counts, whose spread follows their mean. But they would bend a
    strong, straight effect, so values that the `basis` fits clearly better stay as they are.
    """
    if variable.is_distance or variable.levels is not None:
        return variable
    # A row that the basis takes up wholly says nothing, and its value could swamp the others.
    is_alone = basis.leverages() > 1 - ALONE
    values = variable.values
    if 0 < is_alone.sum() < variable.n:
        values = np.where(is_alone[:, None], np.median(values[~is_alone], axis=0), values)
    values = values[:, (values != values[0]).any(axis=0)]
    if values.size == 0:
        return _constant(variable)
    codes = (np.unique(column, return_inverse=True)[1] for column in values.T)
    scores = np.column_stack(list(map(normal_scores, codes)))
    fits_better = _share_left(values, basis) < _CLEARLY_BETTER * _share_left(scores, basis)
    return Variable(variable.name, values if fits_better else scores)


def _share_left(columns: np.ndarray, basis: Basis) -> float:
    """Return the mean share of a column's variance that the basis does not explain."""
    return float(np.mean(basis.without(standardised(columns)) ** 2))


def residuals(variable: Variable, basis: Basis) -> Variable:
    """Return what the basis leaves of a variable, at some other scale."""
    if basis.width == 1 or _is_mostly_ties(variable):
        return variable
    if variable.is_distance:
        return _of_distances(variable, basis)
    points = Sample(variable).by_rows()[: variable.n]
    points = points - points.mean(axis=0)
    coefficients = product(basis.columns.T, points)
    explained = (coefficients**2).sum(axis=1)
    shares = _fitted_shares(basis, explained, float((points**2).sum()))
    if shares is None:
        return _constant(variable)
    return Variable(variable.name, points - product(basis.columns * shares, coefficients))


def _is_mostly_ties(variable: Variable) -> bool:
    """Moving rows that are equal would part them, each by a function of its covariates alone."""
    if variable.levels is not None:
        return True
    if variable.is_distance:
        largest = condensed.extremes(variable.values)[1]
        blocks = condensed.blocks(variable.values)
        tied_pairs = sum(np.count_nonzero(block == 0) for block in blocks)
        are_categories = all(((block == 0) | (block == largest)).all() for block in blocks)
    else:
        counts = np.bincount(variable.row_kinds())
        tied_pairs = (counts * (counts - 1)).sum() / 2
        are_categories = len(counts) <= 2
    pairs = variable.n * (variable.n - 1) / 2
    return bool(are_categories or tied_pairs > _MOST_TIES * pairs)


def _constant(variable: Variable) -> Variable:
    return Variable(variable.name, np.zeros((variable.n, 1)))


def _fitted_shares(basis: Basis, explained: np.ndarray, total: float) -> np.ndarray | None:
    """Return how much of each coefficient to fit, or None if the basis explains everything."""
    left = total - explained[1:].sum()
    if abs(left) <= basis.width * ROUNDING * total:
        return None
    by_chance = max(left, 0) / (len(basis.columns) - basis.width)
    shares = np.zeros(basis.width)
    for start, stop in pairwise(basis.ends):
        found = explained[start:stop].mean()
        if found > _WORTH_FITTING * by_chance:
            shares[start:stop] = 1 - _WORTH_FITTING * by_chance / found
    return shares


def _of_distances(variable: Variable, basis: Basis) -> Variable:
    """Move points that are known by their distances, whose squares give inner products."""
    n = variable.n
    rows = Clusters(np.arange(n))
    squares = Sample(variable, index=2)
    inner_products = -PairMatrix(squares, rows).times(basis.columns) / 2
    among_columns = product(basis.columns.T, inner_products)
    shares = _fitted_shares(basis, among_columns.diagonal(), -among_columns[0, 0])
    if shares is None:
        return _constant(variable)
    # A squared distance changes by -(u[i] - u[j]) @ (v[i] - v[j]).
    u = basis.columns * shares
    v = 2 * inner_products - product(u, among_columns)
    own = np.einsum("ij,ij->i", u, v)
    moved = PairMatrix(squares.shifted(own), rows, np.c_[u, v], np.c_[v, u])
    distances = condensed.allocate(n)
    # The root would magnify the rounding of points that coincide.
    rounding = -_COINCIDENT * among_columns[0, 0] / n

    def fill(span: tasks.Span) -> None:
        start, stop = span
        above_diagonal = np.arange(n) > np.arange(start, stop)[:, None]
        # Distances that are not Euclidean can be moved past 0.
        found = moved.rows(span)[above_diagonal]
        found = np.sqrt(found * (found > rounding) + 0.0)
        first = start * (2 * n - start - 1) // 2
        distances[first : first + len(found)] = found

    tasks.fill_spans(fill, moved.row_spans(), "distances")
    return Variable(variable.name, distances)
