"""Strata that differ in both variables, which can hide a relation within them.

Every replicate keeps what the variables share between strata. The test keeps its level, but a
relation within strata must then add to that to be seen, and one that runs against it never does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base import condensed
from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import ConfoundingWarning

from . import thresholds
from .findings import Finding

# A variable is known here by each row's distances to a few rows, at these places among them. The
# two variables have places of their own, since a row's 0 from itself would pass for a relation.
_PLACES = (np.arange(1, 17) * (math.sqrt(5) - 1) / 2 % 1).reshape(2, 8)
_MOST_VALUES = 2**18


def hidden_by_strata(
    variables: Sequence[Variable], strata: np.ndarray, p_value: float
) -> Finding | None:
    n = len(strata)
    sizes = np.bincount(strata)
    strata_df = int(np.count_nonzero(sizes)) - 1
    if len(variables) < 2 or not 0 < strata_df < n - 1:
        return None
    order = strata.argsort(kind="stable")
    sizes = sizes[sizes > 0]
    between = []
    # The second variable comes first, as it is often a factor that the design has balanced.
    for variable, places in zip(variables[1::-1], _PLACES, strict=True):
        features = _features(variable, (places * n).astype(np.intp))
        sums = np.add.reduceat(features[order], sizes.cumsum() - sizes) / np.sqrt(sizes)[:, None]
        if not _differs(np.vdot(sums, sums), np.vdot(features, features), strata_df, n):
            return None
        between.append(sums / math.sqrt(np.linalg.norm(features.T @ features)))
    shift = n * np.linalg.norm(between[0].T @ between[1]) ** 2 / math.sqrt(2)
    is_opposed = p_value > thresholds.OPPOSED_P_VALUE
    if shift <= (thresholds.STRATA_SHIFT_IF_OPPOSED if is_opposed else thresholds.STRATA_SHIFT):
        return None
    return Finding(
        ConfoundingWarning,
        f"{variables[0].name} and {variables[1].name} both differ between the strata. The test "
        "keeps its level, but it can miss a relation within strata, above all one that runs "
        "against that between them. dcor_adjusted_test and disco_model find both, with the strata "
        "as a categorical covariate",
    )


def _features(variable: Variable, anchors: np.ndarray) -> np.ndarray:
    """Return each row's distances to the `anchors`, less their means."""
    if variable.is_distance:
        distances = condensed.rows(variable.values, anchors).T
    elif variable.levels is not None:
        distances = 1.0 * (variable.values != variable.values[anchors, 0])
    else:
        step = math.ceil(variable.values.size / _MOST_VALUES)
        values = variable.values[:, ::step]
        values = unit_scaled(values.reshape(-1, 1)).reshape(values.shape)
        gaps = values[:, None] - values[anchors]
        distances = np.sqrt(np.einsum("ijk,ijk->ij", gaps, gaps))
    scaled = distances / (distances.max() or 1)
    return np.asarray(scaled - scaled.mean(axis=0))


def _differs(between: Any, total: Any, strata_df: int, n: int) -> bool:
    """Say whether the F ratio of the strata is beyond chance."""
    within_df = n - 1 - strata_df
    least_ratio = 1 + thresholds.STRATA_DIFFERENCE * math.sqrt(2 / strata_df + 2 / within_df)
    return bool(between / strata_df > least_ratio * (total - between) / within_df)
