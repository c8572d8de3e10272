"""Approximate p-values that are known not to fit their data."""

from __future__ import annotations

import numpy as np

from energy_py._base.inference.screened import Tests
from energy_py._runtime.alerts import ApproximationWarning

from .findings import Finding

# A warning names this many tests, those with the least p-values.
_MOST_NAMED = 10
_CAUSES = {
    "spectral": (
        "the spectral approximation is unreliable{}: a few rows dominate, as with sparse values, "
        "rare categories, far outliers, a small group or a small sample, so p-values can be much "
        "too small or too large"
    ),
    "ranks": (
        "the test on ranks is unreliable{}: the covariates have an effect that these rows are too "
        "few to allow for, so small p-values can be much too small"
    ),
}


def doubted(remedy: str, which: str = "", method: str = "spectral") -> Finding:
    return Finding(ApproximationWarning, f"{_CAUSES[method].format(which)}. Use {remedy}")


def named(tests: Tests, p_values: np.ndarray, doubtful: np.ndarray) -> str:
    """Say which of a screen's tests are doubtful."""
    doubted = np.flatnonzero(doubtful)
    doubted = doubted[tests.is_listed(doubted)]
    least_first = doubted[np.argsort(p_values.ravel()[doubted], kind="stable")]
    names = [tests.name(test) for test in least_first[:_MOST_NAMED].tolist()]
    if len(doubted) > _MOST_NAMED:
        names.append("...")
    tested = np.count_nonzero(tests.listed(~np.isnan(p_values)))
    return f" for {len(doubted)} of {tested} {tests.noun} ({', '.join(names)})"
