"""Adjusting p-values for their number, as R's p.adjust does."""

import math
from typing import Any

import numpy as np

from energy_py._base.api.arguments import choice
from energy_py._runtime import memory

from . import hommel

USUAL_LEVEL = 0.05
# NumPy's passes over this many p-values stay in the cache, and each takes this much meanwhile.
_BLOCK = 2**16
_BYTES_EACH = 64
# These must be spelt in full, so that they make no prefix of another method ambiguous.
OTHER_NAMES = {"fdr": "BH", "bh": "BH", "by": "BY"}
# A screen's `adjust` takes these prefixes for Holm's method, though they fit two others too.
_SHORT_FOR_HOLM = {"h": "holm", "ho": "holm"}


def adjustment(adjust: Any) -> str:
    """Return the method that a screen's `adjust` asks for."""
    if isinstance(adjust, str):
        adjust = (OTHER_NAMES | _SHORT_FOR_HOLM).get(adjust, adjust)
    methods = ("holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "none")
    return choice(adjust, "adjust", methods)


def _harmonic_number(tests: int) -> float:
    """Return the factor that Benjamini and Yekutieli pay for any dependence among the tests."""
    if tests > _BLOCK:  # this series is then exact to rounding
        return math.log(tests) + np.euler_gamma + 1 / (2 * tests) - 1 / (12 * tests**2)
    return float((1 / np.arange(1, tests + 1)).sum())


def factor(method: str, tests: int, rank: Any) -> Any:
    """Return what the `rank`-th least p-value is multiplied by; for Hommel's method, at most."""
    if method in ("holm", "hochberg", "hommel"):
        return tests + 1 - rank
    if method == "BH":
        return tests / rank
    if method == "BY":
        return _harmonic_number(tests) * tests / rank
    return tests if method == "bonferroni" else 1


def adjust_sorted(ascending: np.ndarray, method: str, tests: int) -> np.ndarray:
    """Return the least p-values of so many `tests`, adjusted.

    The only large array is the result.
    """
    if method == "hommel":
        return hommel.adjust_sorted(ascending, tests)
    result = np.empty_like(ascending)
    for start in range(0, len(ascending), _BLOCK):
        block = ascending[start : start + _BLOCK]
        ranks = np.arange(start + 1, start + len(block) + 1)
        np.minimum(factor(method, tests, ranks) * block, 1, out=result[start : start + _BLOCK])
    if method == "holm":
        np.maximum.accumulate(result, out=result)
    elif method != "bonferroni":
        np.minimum.accumulate(result[::-1], out=result[::-1])
    return result


def adjusted_table(table: np.ndarray, listed: np.ndarray, method: str) -> np.ndarray:
    """Return a table of p-values, adjusted. `listed` has each test's once, and is sorted in place.

    NaN is no test, and is not counted. Equal p-values are adjusted alike by every method.
    """
    listed.sort()
    ascending = listed[: np.searchsorted(listed, np.nan)]
    result = table.copy()
    if method == "none" or len(ascending) == 0:
        return result
    adjusted = adjust_sorted(ascending, method, len(ascending))
    # Most are often adjusted to the greatest value, and need no search.
    greatest = adjusted[-1]
    level_from = ascending[np.searchsorted(adjusted, greatest)]
    entries = result.reshape(-1)
    step = memory.items_per_batch(_BYTES_EACH, _BLOCK)
    for start in range(0, len(entries), step):
        some = entries[start : start + step]
        is_below = some < level_from
        found = adjusted[np.searchsorted(ascending, some[is_below])]
        some[some >= level_from] = greatest
        some[is_below] = found
    return result


def how_many_significant(p_adjusted: np.ndarray, noun: str, adjust: str) -> str:
    """Return the line above a screen's table. `noun` is what was tested."""
    if len(p_adjusted) and np.isnan(p_adjusted).all():
        return f"{len(p_adjusted)} {noun}, not tested"
    found = np.count_nonzero(p_adjusted <= USUAL_LEVEL)
    return (
        f"{found} of {len(p_adjusted)} {noun} have an adjusted p-value of at most {USUAL_LEVEL} "
        f"({adjust})"
    )
