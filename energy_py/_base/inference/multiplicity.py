"""Adjusting p-values for their number, as R's p.adjust does."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from energy_py._base.api.arguments import choice
from energy_py._runtime.alerts import InferenceWarning, warn

USUAL_LEVEL = 0.05
# An adaptive test can by default go this many times lower than it must to be significant.
_ROOM = 5
_BLOCK = 2**16
# These must be spelt in full, so that they make no prefix of another method ambiguous.
OTHER_NAMES = {"fdr": "BH", "bh": "BH", "by": "BY"}


def adjustment(adjust: Any) -> str:
    adjust = OTHER_NAMES.get(adjust, adjust) if isinstance(adjust, str) else adjust
    return choice(adjust, "adjust", ("holm", "bonferroni", "BH", "BY", "none"))


def _inflation(method: str, tests: int) -> float:
    """What Benjamini and Yekutieli pay for any dependence among the tests."""
    if method != "BY":
        return 1
    if tests > _BLOCK:  # the harmonic number, by a series that is exact to rounding here
        return math.log(tests) + np.euler_gamma + 1 / (2 * tests) - 1 / (12 * tests**2)
    return float((1 / np.arange(1, tests + 1)).sum())


def adjust_sorted(p: np.ndarray, method: str, tests: int) -> np.ndarray:
    """The least p-values of so many `tests`, adjusted. The only large array is the result."""
    result = np.empty_like(p)
    for start in range(0, len(p), _BLOCK):
        block = p[start : start + _BLOCK]
        rank = np.arange(start + 1, start + len(block) + 1)
        factor: Any = tests
        if method in ("holm", "hochberg"):
            factor = tests + 1 - rank
        elif method in ("BH", "BY"):
            factor = _inflation(method, tests) * tests / rank
        np.minimum(factor * block, 1, out=result[start : start + _BLOCK])
    if method == "holm":
        np.maximum.accumulate(result, out=result)
    elif method != "bonferroni":
        np.minimum.accumulate(result[::-1], out=result[::-1])
    return result


def adjuster(p_values: np.ndarray, method: str) -> Callable[[np.ndarray], np.ndarray]:
    """A function from any of these p-values to their adjusted values. It sorts them in place.

    NaN is no test, and is not counted. Equal p-values are adjusted alike by every method.
    """
    p_values.sort()
    ascending = p_values[: np.searchsorted(p_values, np.nan)]
    if method == "none" or len(ascending) == 0:
        return np.copy
    table = adjust_sorted(ascending, method, len(ascending))
    # Most are often adjusted to the greatest value, and need no search.
    level_from = ascending[np.searchsorted(table, table[-1])]

    def adjust(some: np.ndarray) -> np.ndarray:
        result, below = np.where(np.isnan(some), np.nan, table[-1]), some < level_from
        result[below] = table[np.searchsorted(ascending, some[below])]
        return result

    return adjust


def adjusted(p_values: np.ndarray, method: str) -> np.ndarray:
    return adjuster(p_values.copy(), method)(p_values)


def enough_replicates(tests: int, method: str) -> int:
    """With this many, a lone effect can reach the usual level with room to spare."""
    return max(999, replicates_needed(USUAL_LEVEL / (_ROOM * _factor(method, max(tests, 1), 1))))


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


def other_cures(method: str, restricted: bool) -> str:
    """What ends a warning of too few replicates."""
    if method == "adaptive":
        return ", or leave R out"
    return ', or method="adaptive"' + ' or "spectral"' * (not restricted)


def warn_if_too_few(tests: int, count: int, method: str, others: str) -> bool:
    """Before the work: does the floor of 1 / (count + 1) keep every test from the usual level?

    `others` ends the message, with any other cure. The answer is whether it warned.
    """
    factor = _factor(method, tests, rank=tests) if tests else 0
    if hopeless := bool(tests and 0 < count < replicates_needed(USUAL_LEVEL / factor)):
        _warn_of_floor(count, tests, method, min(factor / (count + 1), 1), factor, others)
    return hopeless


def warn_if_held_at_floor(
    p_values: np.ndarray, p_adjusted: np.ndarray, tests: int, count: int, method: str, others: str
) -> None:
    """A false discovery rate reaches the level if enough tests are at the floor.

    How many are can only be known after the work. The advice is for a lone effect.
    """
    if tests and np.fmin.reduce(p_values, None) < 1.5 / (count + 1):
        least, factor = np.fmin.reduce(p_adjusted, None), _factor(method, tests, rank=1)
        if least > USUAL_LEVEL and count < replicates_needed(USUAL_LEVEL / factor):
            _warn_of_floor(count, tests, method, least, factor, others)


def replicates_needed(level: float) -> int:
    """The fewest with which a p-value can be as low as `level`."""
    return math.ceil(min((1 - 1e-12) / level, sys.maxsize)) - 1


def described(method: str, count: int) -> str:
    """How a screen got its p-values, for its title."""
    return {
        "permutation": f"permutation test, replicates {count}",
        "adaptive": f"adaptive permutation test, replicates up to {count}",
        "spectral": "spectral approximation",
        "chisq": "chi-square approximation",
    }[method]


def how_many_significant(p_adjusted: np.ndarray, noun: str, adjust: str) -> str:
    """The line above a screen's table. `noun` is what was tested."""
    found = np.count_nonzero(p_adjusted <= USUAL_LEVEL)
    return (
        f"{found} of {len(p_adjusted)} {noun} have an adjusted p-value of at most {USUAL_LEVEL} "
        f"({adjust})"
    )
