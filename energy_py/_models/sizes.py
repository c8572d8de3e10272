"""Whether a design has rows or clusters enough for a test by random signs."""

from __future__ import annotations

import math

import numpy as np

from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._runtime.alerts import InferenceWarning, warn
from energy_py._sums.adjusting.selection import FEWEST_FREE
from energy_py._sums.clusters import Clusters

from .signs import free_pairs

# A test that in effect rests on fewer rows or clusters than this lost its level in simulations.
_FEWEST_EFFECTIVE = 5
# Curves need so many rows for each number, and for two more.
_ROWS_A_NUMBER = 6
# Both sides follow a block that had no room if each gives it this much evidence.
_UNFITTED = -math.log(0.001)


def check(
    leverage: np.ndarray, weights: np.ndarray, numbers: int, units: Clusters, name: str
) -> None:
    """`weights` say how much of the test of `name` rests on each unit. It holds `numbers` fixed."""
    how_many = f"{units.count} {units.noun}"
    if units.count == 1:
        raise ValueError(f"all the rows are in one cluster, which is too few for {name}")
    if free_pairs(leverage) < 1:
        raise ValueError(
            f"{how_many} are too few for {name}: nothing is left to test. The study needs more "
            f"{units.noun}, or less to allow for"
        )
    free = round(units.count - leverage.sum())
    effective = weights.sum() ** 2 / (weights**2).sum()
    if free < FEWEST_FREE:
        cause = f"{how_many} are too few for {name}, as they leave {free} degrees of freedom"
        cure = f"The study needs more {units.noun}, or less to allow for"
    elif numbers and units.n < _ROWS_A_NUMBER * (numbers + 2):
        cause = (
            f"{units.n} rows are too few for {name}, if the numbers held fixed have curved effects"
        )
        cure = f"That takes {_ROWS_A_NUMBER * (numbers + 2)} rows, or fewer numbers"
    elif effective < _FEWEST_EFFECTIVE:
        cause = f"{name} rests on about {effective:.0f} of the {how_many}, which are too few"
        cure = "Merge rare levels, or keep fewer rows from the largest clusters"
    else:
        return
    warn(f"{cause}. The p-value may be too small or too large. {cure}", InferenceWarning)


def check_fit(unfitted: float, units: Clusters, p_value: float, sides: str) -> None:
    if p_value <= USUAL_LEVEL and unfitted > _UNFITTED:
        warn(
            f"{sides} both still follow the covariates, in a way too rough or too strong for "
            f"{units.count} {units.noun} to allow for, so the p-value may be too small. Add the "
            "threshold, product or transformation that they follow as a covariate, or take "
            "logarithms of skewed values",
            InferenceWarning,
        )
