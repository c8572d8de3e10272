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


def _factor(method: str, tests: int, rank: int) -> float:
    """What the `rank`-th least p-value is multiplied by, if those before it are as small."""
    if method in ("holm", "bonferroni"):
        return tests
    return 1 if method == "none" else tests / rank * _inflation(method, tests)


def _warn_of_floor(
    count: int, tests: int, method: str, least: float, factor: float, others: str
) -> None:
    warn(
        f"R={count} replicates are too few for any adjusted p-value to reach {USUAL_LEVEL}: "
        f'with {tests} test{"s" * (tests > 1)} and adjust="{method}" the least is {least:.3g}. '
        f"Use R={replicates_needed(USUAL_LEVEL / factor)} or more{others}",
        InferenceWarning,
    )


def warn_if_too_few(tests: int, count: int, method: str, others: str) -> bool:
    """Before the work: does the floor of 1 / (count + 1) keep every test from the usual level?

    `others` ends the message, with any other cure. The answer is whether it warned.
    """
    factor = _factor(method, tests, rank=tests) if tests else 0
    if hopeless := bool(tests and 0 < count < replicates_needed(USUAL_LEVEL / factor)):
        _warn_of_floor(count, tests, method, min(factor / (count + 1), 1), factor, others)
    return hopeless


def warn_if_held_at_floor(
    p_values: np.ndarray, p_adjusted: np.ndarray, count: int, method: str, others: str
) -> None:
    """A false discovery rate reaches the level if enough tests are at the floor.

    How many are can only be known after the work. The advice is for a lone effect.
    """
    tests = int(np.count_nonzero(~np.isnan(p_values)))
    if (p_values < 1.5 / (count + 1)).any() and (least := np.nanmin(p_adjusted)) > USUAL_LEVEL:
        factor = _factor(method, tests, rank=1)
        if count < replicates_needed(USUAL_LEVEL / factor):
            _warn_of_floor(count, tests, method, least, factor, others)


def replicates_needed(level: float) -> int:
    """The fewest with which a p-value can be as low as `level`."""
    return math.ceil(min((1 - 1e-12) / level, sys.maxsize)) - 1
