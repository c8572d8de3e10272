"""Adjusting p-values for their number, as R's p.adjust does."""

import math
from typing import Any

import numpy as np

from .arguments import choice, warn

USUAL_LEVEL = 0.05


def adjustment(adjust: Any) -> str:
    return choice(adjust, "adjust", ("holm", "bonferroni", "BH", "BY", "none"))


def adjusted(p_values: np.ndarray, method: str) -> np.ndarray:
    """NaN is no test, and is not counted."""
    m = np.count_nonzero(~np.isnan(p_values))
    order = np.argsort(p_values)[:m]
    p, rank = p_values[order], np.arange(1, m + 1)
    if method == "bonferroni":
        p = m * p
    elif method == "holm":
        p = np.maximum.accumulate((m + 1 - rank) * p)
    elif method != "none":
        inflation = (1 / rank).sum() if method == "BY" else 1
        p = np.minimum.accumulate((inflation * m / rank * p)[::-1])[::-1]
    result = p_values.copy()
    result[order] = np.minimum(p, 1)
    return result


def warn_if_too_few(count: int, tests: int, method: str) -> None:
    """Warn if no adjusted p-value could reach the usual level, though every test had its least."""
    if count == 0 or tests == 0:
        return
    factor = float(adjusted(np.full(tests, 2.0**-60), method)[0]) * 2.0**60
    if count < (needed := replicates_needed(USUAL_LEVEL / factor)):
        warn(
            f"R={count} replicates are too few for any adjusted p-value to reach {USUAL_LEVEL}: "
            f'with {tests} test{"s" * (tests > 1)} and adjust="{method}" the least is '
            f'{min(factor / (count + 1), 1):.3g}. Use R={needed} or more, or method="spectral"'
        )


def replicates_needed(level: float) -> int:
    """The fewest with which a p-value can be as low as `level`."""
    return math.ceil((1 - 1e-12) / level) - 1
