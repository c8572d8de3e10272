"""Rounded data fail a test of a continuous law, whatever law they had before."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.random.stream import Stream
from energy_py._runtime.alerts import RoundingWarning


def rounded_values(
    values: np.ndarray, p_value: float, observed: float, statistic: Callable[[np.ndarray], float]
) -> Finding | None:
    """Find whether a test rejects, but would not if `values` were spread over their steps.

    The spreading draws on no user's stream.
    """
    if not p_value <= USUAL_LEVEL:
        return None
    steps = np.array([_step(column) for column in values.T])
    if not steps.any():
        return None
    jitter = Stream(0).uniform(values.size).reshape(values.shape) - 0.5
    if statistic(values + steps * jitter) < thresholds.ROUNDING_LEFT * observed:
        return Finding(
            RoundingWarning,
            f"x is rounded to steps of about {steps.max():.3g}, and at this size that alone makes "
            "the test reject. Use the unrounded values, add uniform noise one step wide, or test a "
            "discrete law with gof_etest",
        )
    return None


def _step(column: np.ndarray) -> float:
    """0 if it has few ties; or only two values, which are categories."""
    distinct = np.unique(column)
    if not 2 < len(distinct) <= thresholds.ROUNDED_DISTINCT * len(column):
        return 0.0
    return float(np.median(np.diff(distinct / 2))) * 2
