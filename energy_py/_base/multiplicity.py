"""Adjusting p-values for their number, as R's p.adjust does."""

import math
import sys
from typing import Any

import numpy as np

from energy_py._runtime.alerts import InferenceWarning, warn

from .arguments import choice

USUAL_LEVEL = 0.05


def adjustment(adjust: Any) -> str:
    return choice(adjust, "adjust", ("holm", "bonferroni", "BH", "BY", "none"))


def _inflation(method: str, tests: int) -> float:
    """What Benjamini and Yekutieli pay for any dependence among the tests."""
    return float((1 / np.arange(1, tests + 1)).sum()) if method == "BY" else 1


def adjusted(p_values: np.ndarray, method: str) -> np.ndarray:
    """NaN is no test, and is not counted."""
    m = int(np.count_nonzero(~np.isnan(p_values)))
    order = np.argsort(p_values)[:m]
    p, rank = p_values[order], np.arange(1, m + 1)
    if method == "bonferroni":
        p = m * p
    elif method == "holm":
        p = np.maximum.accumulate((m + 1 - rank) * p)
    elif method != "none":
        p = np.minimum.accumulate((_inflation(method, m) * m / rank * p)[::-1])[::-1]
    result = p_values.copy()
    result[order] = np.minimum(p, 1)
    return result


def warn_if_too_few(
    p_values: np.ndarray, p_adjusted: np.ndarray, count: int, method: str, stratified: bool
) -> None:
    """Warn if the floor of 1 / (count + 1) keeps every adjusted p-value above the usual level.

    A false discovery rate can get there if many tests are at the floor. When only some are, the
    advice is for a lone effect.
    """
    tests = int(np.count_nonzero(~np.isnan(p_values)))
    if tests == 0:
        return
    at_floor = np.count_nonzero(p_values < 1.5 / (count + 1))
    least = float(np.nanmin(p_adjusted))
    # Holm's and Bonferroni's factor is the number of tests, whatever the rank.
    rank = 1 if 0 < at_floor < tests or method in ("holm", "bonferroni") else tests
    factor = 1 if method == "none" else tests / rank * _inflation(method, tests)
    if least > USUAL_LEVEL and count < (needed := replicates_needed(USUAL_LEVEL / factor)):
        least = least if at_floor else min(factor / (count + 1), 1)
        warn(
            f"R={count} replicates are too few for any adjusted p-value to reach {USUAL_LEVEL}: "
            f'with {tests} test{"s" * (tests > 1)} and adjust="{method}" the least is {least:.3g}. '
            f"Use R={needed} or more" + ', or method="spectral"' * (not stratified),
            InferenceWarning,
        )


def replicates_needed(level: float) -> int:
    """The fewest with which a p-value can be as low as `level`."""
    return math.ceil(min((1 - 1e-12) / level, sys.maxsize)) - 1
