"""Warnings for series on which the search for change points would mislead."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py._base.arrays import group_labels, unit_scaled
from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding
from energy_py._base.inference import resampling
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import (
    SerialDependenceWarning,
)

from .profiles import at_safe_scale, distances_between

# Neighbours that are alike must also be closer than in every one of this many shuffles.
_SHUFFLES = 499
# In units of the noise's variance: what choosing a change's place adds to the fit of a slope.
_GAIN_OF_A_PLACE = 5
# Steps that leave less than this share of a column's variance are exact.
_NO_NOISE = 1e-20


def _steps(data: Variable, within: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """For each order of the rows, the mean distance from a row to the next in its segment."""
    earlier = orders[:, :-1][:, within]
    later = orders[:, 1:][:, within]
    return np.asarray(distances_between(data, earlier, later).mean(axis=1))


def autocorrelated(data: Variable, bounds: np.ndarray) -> Finding | None:
    """Look within the segments between `bounds`. The shuffles draw on no user's stream."""
    segments = group_labels(np.diff(bounds))
    steps = partial(_steps, at_safe_scale(data), segments[1:] == segments[:-1])
    draw = Permutations(Stream(0), data.n, "energy", StudyDesign(segments))
    size = data.n * (4 if data.is_distance else data.width + 1)
    route = resampling.Batched(steps, resampling.batch_size(32 * size, 20 * size))
    shuffled = resampling.replicate(route, draw, _SHUFFLES)
    observed = steps(np.arange(data.n)[None]).item()
    if observed < min(thresholds.NEIGHBOURS_CLOSER * shuffled.mean(), shuffled.min()):
        return Finding(
            SerialDependenceWarning,
            "X is autocorrelated within its segments: neighbouring rows are "
            f"{1 - observed / shuffled.mean():.0%} closer than others. The test takes rows to be "
            'independent, so it finds changes that are not there. Pass block_length="auto"',
        )
    return None


def _looks_like_trend(data: Variable, bounds: np.ndarray) -> bool:
    """Say whether a straight line explains the columns' means as well as the segments do."""
    if data.is_distance:
        return False
    values = unit_scaled(data.values)
    values = values[:, np.ptp(values, axis=0) > 0]
    values = values - values.mean(axis=0)
    sizes = np.diff(bounds)
    means = np.add.reduceat(values, bounds[:-1]) / sizes[:, None]
    residuals = values - means.repeat(sizes, axis=0)
    noise = (residuals**2).mean(axis=0)
    if (noise <= _NO_NOISE * (values**2).mean(axis=0)).any() or _spreads_differ(residuals, bounds):
        return False
    times = np.arange(data.n) - (data.n - 1) / 2
    by_line = (np.einsum("i,ij->j", times, values) ** 2 / (times**2).sum() / noise).sum()
    by_steps = (sizes[:, None] * means**2 / noise).sum()
    columns = len(noise)
    changes = len(sizes) - 1
    # The steps have more means to fit, and were placed where they fit best.
    by_chance = columns * (changes - 1) + _GAIN_OF_A_PLACE * changes
    line_is_real = by_line > columns + thresholds.CHI_SQUARE_DEVIATIONS * (
        1 + math.sqrt(2 * columns)
    )
    return bool(line_is_real and by_steps - by_line < by_chance)


def _spreads_differ(residuals: np.ndarray, bounds: np.ndarray) -> bool:
    """By Levene's test. No trend in the mean explains that."""
    deviations = abs(residuals) - abs(residuals).mean(axis=0)
    sums = np.add.reduceat(deviations, bounds[:-1])
    between = (sums**2 / np.diff(bounds)[:, None]).sum(axis=0)
    variances = deviations.var(axis=0)
    chi_square = (between[variances > 0] / variances[variances > 0]).sum()
    df = residuals.shape[1] * (len(bounds) - 2)
    return bool(chi_square > df + thresholds.CHI_SQUARE_DEVIATIONS * (1 + math.sqrt(2 * df)))


def trend(data: Variable, bounds: np.ndarray) -> Finding | None:
    if not _looks_like_trend(data, bounds):
        return None
    return Finding(
        SerialDependenceWarning,
        "a steady trend explains the segments of X as well as steps do, so the changes may only "
        "be cuts along a slope. Take the trend out, as scipy.signal.detrend does, or give the "
        "differences of neighbouring rows",
    )
