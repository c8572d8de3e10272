"""A basis that spans curved and joint effects of covariates.

A number needs curves even if its effect on x is a straight line, because its effect on the
*distances* of x is not. The stages go from coarse to fine. The shares below were set by the
simulations of benchmarks/adjusted_levels.py.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample

from .basis import Basis
from .covariates import Covariate, crossed, curves, standardised, varies_between

# Past this many columns time would grow faster than the pairs, for little gain.
_MOST_COLUMNS = 64
# Of the columns to spare, these shares go to the numbers' own curves, and to each index's.
_OWN_SHARE = 0.7
_INDEX_SHARE = 0.12
# Products of pairs of covariates may take this share, or else they are left to the joint modes.
_PAIRS_SHARE = 0.5
# The fewest inner knots with which a curve can level off at both ends.
FEWEST_KNOTS = 2
_LANDMARKS_A_MODE = 4
# Rows at different levels of a factor are as far apart as the two halves of a number.
_LEVEL_DISTANCE = 2
# A mode with less than this share of the landmarks' sum of squares is rounding.
_NO_MODE = 1e-12


def most_columns(units: float) -> int:
    """How many columns so many independent rows or clusters can spare."""
    units = max(units, 0)
    return int(min(units / 4, 2 * math.sqrt(units), _MOST_COLUMNS))


def spare_columns(basis: Basis, number: Covariate, numbers: int, clusters: Clusters) -> int:
    """For curves of `number`, which is one of so many `numbers` in the basis."""
    if varies_between(number.columns(), clusters):
        used = (clusters.sums(basis.columns) ** 2 / clusters.sizes[:, None]).sum()
        units = clusters.count
    else:
        used = basis.width
        units = clusters.n
    for_levels = max(used - numbers - 1, 0)
    return most_columns(round(units - for_levels)) - numbers - 1


def flexible(
    basis: Basis, covariates: Sequence[Covariate], responses: Sequence[Sample], clusters: Clusters
) -> Basis:
    """Extend a basis that has the covariates' levels and straight lines."""
    numbers = [covariate for covariate in covariates if covariate.is_number]
    spares = [spare_columns(basis, number, len(numbers), clusters) for number in numbers]
    if len(covariates) == 1:
        return _with_curves(basis, numbers, spares)
    spare = min(spares, default=most_columns(clusters.count - basis.width))
    width = basis.width + spare
    indices = [_best_index(basis, response) for response in responses] if numbers else []
    own_knots = [round(_OWN_SHARE * each / len(numbers)) for each in spares]
    index_knots = max(int(_INDEX_SHARE * spare), FEWEST_KNOTS)
    basis = basis.extended(*_pair_products(covariates, _PAIRS_SHARE * spare))
    basis = _with_curves(basis, numbers, own_knots)
    basis = basis.extended(*(curves(index, index_knots) for index in indices))
    return basis.extended(_joint_modes(basis, covariates, width - basis.width))


def _pair_products(covariates: Sequence[Covariate], most: float) -> list[np.ndarray]:
    """The interactions of each two covariates; none if they would take more than `most` columns."""
    pairs = list(itertools.combinations(covariates, 2))
    if sum(a.df * b.df for a, b in pairs) > most:
        return []
    return [crossed(a.columns(), b.columns()) for a, b in pairs]


def _with_curves(basis: Basis, numbers: Sequence[Covariate], counts: Sequence[int]) -> Basis:
    """Three stages, each with about twice the knots of the last."""
    has_room = 2 * (basis.width + len(numbers)) <= len(basis.columns)
    counts = [max(count, 1 if has_room else 0) for count in counts]
    earlier_steps: list[int] = []
    for pieces in (3, 6, math.inf):
        steps = [max(round((count + 1) / pieces), 1) for count in counts]
        if steps != earlier_steps:
            lines = [number.line for number in numbers]
            basis = basis.extended(*map(curves, lines, counts, steps))
        earlier_steps = steps
    return basis


def _best_index(basis: Basis, response: Sample) -> np.ndarray:
    """The sum of the basis's columns along which the response's distribution changes most."""
    columns = basis.columns[:, 1:]
    rows = Clusters(np.arange(response.n))
    between = -columns.T @ PairMatrix(response, rows).times(columns)
    leading = np.linalg.eigh(between)[1][:, -1]
    # Rows with the same covariates must tie, whatever the rounding of the basis.
    return standardised(columns @ leading).round(9)


def _joint_modes(basis: Basis, covariates: Sequence[Covariate], count: int) -> np.ndarray:
    """The smoothest functions of all the covariates together that the basis lacks.

    They are the leading components of each row's distances to some landmarks.
    """
    n = len(basis.columns)
    if count <= 0:
        return np.empty((n, 0))
    landmarks = _landmarks(covariates, _LANDMARKS_A_MODE * (count + basis.width))
    squares = np.zeros((n, len(landmarks)))
    for covariate in covariates:
        if covariate.is_number:
            squares += (covariate.line[:, None] - covariate.line[landmarks]) ** 2
        else:
            differs = covariate.codes[:, None] != covariate.codes[landmarks]
            squares += _LEVEL_DISTANCE**2 * differs
    left = basis.without(np.sqrt(squares))
    sizes, directions = np.linalg.eigh(left.T @ left)
    leading = np.flatnonzero(sizes > _NO_MODE * squares.sum())[::-1][:count]
    return left @ directions[:, leading]


def _landmarks(covariates: Sequence[Covariate], most: int) -> np.ndarray:
    """Distinct rows, evenly spaced from the centre outwards, so that their order is no matter."""
    table = np.column_stack([covariate.codes for covariate in covariates])
    distinct = np.unique(table, axis=0, return_index=True)[1]
    radii = sum(covariate.line[distinct] ** 2 for covariate in covariates)
    outwards = distinct[np.argsort(radii, kind="stable")]
    count = min(most, _LANDMARKS_A_MODE * _MOST_COLUMNS, len(distinct))
    return outwards[np.linspace(0, len(distinct) - 1, count).astype(np.intp)]
