"""The warning that an approximate p-value is known not to fit its data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from energy_py._runtime.alerts import InferenceWarning, warn

# A warning names this many tests, those with the least p-values.
_MOST_NAMED = 10


def warn_of_approximation(remedy: str, which: str = "") -> None:
    warn(
        f"the spectral approximation is unreliable{which}: a few rows dominate, as with sparse "
        "values, rare categories, far outliers, a small group or a small sample, so p-values "
        f"can be much too small or too large. Use {remedy}",
        InferenceWarning,
    )


def named(p_values: np.ndarray, doubtful: np.ndarray, noun: str, name: Callable[[int], str]) -> str:
    """Which of many tests are doubtful, for `warn_of_approximation`."""
    doubted = np.flatnonzero(doubtful)
    least_first = doubted[np.argsort(p_values[doubted], kind="stable")]
    names = [name(test) for test in least_first[:_MOST_NAMED].tolist()]
    if len(doubted) > _MOST_NAMED:
        names.append("...")
    tested = len(p_values) - np.count_nonzero(np.isnan(p_values))
    return f" for {len(doubted)} of {tested} {noun} ({', '.join(names)})"
