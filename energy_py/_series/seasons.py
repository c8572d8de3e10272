"""A period that two series share, which passes for a relation between them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding
from energy_py._runtime.alerts import SerialDependenceWarning

# A period must come round this often, and a peak is compared with so many frequencies on each side.
_FEWEST_CYCLES = 3
_NEIGHBOURS = 20


def _peaks(profiles: np.ndarray, kept: np.ndarray, n: int) -> np.ndarray:
    """Return the power at the frequencies k / 2n, over that of their neighbours.

    Without a season, each is about exponential with a mean of 1.
    """
    from scipy.ndimage import median_filter

    values = np.zeros((n, profiles.shape[1]))
    values[kept] = profiles
    # Taking out what each row owes to the last flattens the spectrum.
    slopes = (values[1:] * values[:-1]).sum(axis=0) / np.maximum((values**2).sum(axis=0), 1e-300)
    power = abs(np.fft.rfft(values[1:] - slopes * values[:-1], 2 * n, axis=0)) ** 2
    medians = median_filter(power[::2], (2 * _NEIGHBOURS + 1, 1)).repeat(2, axis=0)[: n + 1]
    ratios = power * math.log(2) / np.maximum(medians, 1e-300)
    return np.asarray(ratios.max(axis=1) - math.log(profiles.shape[1]))


def shared_period(
    profiles: Sequence[np.ndarray], kept: Sequence[np.ndarray], n: int
) -> Finding | None:
    """Each series has `profiles` for the rows that it `kept`, of its `n`."""
    lowest = 2 * _FEWEST_CYCLES
    if n <= 2 * lowest:
        return None
    peaks = np.array([_peaks(*each, n)[lowest:] for each in zip(profiles, kept, strict=True)])
    weaker = peaks.min(axis=0)
    is_clear = peaks.max(axis=0) > math.log(n) + thresholds.SEASON_CLEAR
    shared = np.flatnonzero(is_clear & (weaker > thresholds.SEASON_SHARED))
    if not len(shared):
        return None
    # A season that is no sine has peaks at the fractions of its period too.
    near_first = shared[shared <= shared[0] + 3]
    period = 2 * n / (lowest + near_first[weaker[near_first].argmax()])
    return Finding(
        SerialDependenceWarning,
        f"x and y share a period of about {period:.3g} rows, which alone would relate them. Take "
        "the season out of each, as subtracting the mean of its weekday or month does",
    )
