"""The one rule for whether a matrix is symmetric, or distances, up to rounding."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base import _kernels, condensed
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from .variable import Variable


class Rounding(NamedTuple):
    """How far two entries may differ and still be equal, relative to the largest in the matrix.

    Either bound will do. `squared` is for their squares: the usual fast formula takes the root of
    |a|^2 + |b|^2 - 2 a.b, so near 0 it keeps only half of its digits.
    """

    plain: float
    squared: float


# By the bytes in a float. Each leaves room for long sums, and for data that lie farther from the
# origin than from each other: by a factor of about a thousand in float64, and ten in float32.
_ROUNDING = {8: Rounding(1e-7, 1e-9), 4: Rounding(3e-5, 3e-5), 2: Rounding(4e-3, 3e-5)}
# Far more than rounding, but closer than data come to being distances by chance.
SUSPICIOUS = Rounding(1e-2, 1e-3)


def rounding_of(variable: Variable) -> Rounding:
    """Single precision that was widened is known by its digits. One row is evidence enough."""
    row = variable.values[-1] if variable.values.shape[1] > 1 else variable.values[-100:, 0]
    return _ROUNDING[min(variable.precision, 4 if _kernels.scans.looks_single(row) else 8)]


class Survey(NamedTuple):
    """The least and greatest of a matrix's entries and 0, and how far it is from symmetric.

    All are NaN if it is not square, or not finite.
    """

    least: float
    greatest: float
    asymmetry: float


def survey(square: np.ndarray) -> Survey:
    n = len(square)
    if square.shape != (n, n):
        return Survey(math.nan, math.nan, math.nan)
    if not square.flags.c_contiguous:
        square = square.T
    if not square.flags.c_contiguous:
        return Survey(*condensed.extremes(square), math.inf)  # which leaves it to the slow check
    work = partial(_kernels.scans.survey_square, square, thread_count(n * n))
    spans = tasks.spans(n, 2 * n)
    if len(spans) == 1:
        return Survey(*work(spans[0]))
    found = np.array([work(span) for span in spans])
    return Survey(found[:, 0].min(), found[:, 1].max(), found[:, 2].max())


def symmetry_fault(
    square: np.ndarray, rounding: Rounding, found: Survey | None = None
) -> str | None:
    """What keeps a matrix from being square, finite and symmetric, if anything."""
    if square.shape[0] != square.shape[1]:
        return f"its shape is {square.shape}"
    least, greatest, asymmetry = found or survey(square)
    if math.isnan(least):
        return f"row {np.argmin(np.isfinite(square).all(axis=1))} has a missing or infinite value"
    if asymmetry <= rounding.plain * max(greatest, -least):
        return None
    for span in tasks.spans(len(square), 10 * len(square)):
        place = _kernels.distances.find_asymmetry(square, max(greatest, -least), *rounding, span)
        if place:
            i, j = place
            return f"[{i}, {j}] is {square[i, j]} and [{j}, {i}] is {square[j, i]}"
    return None


def distance_fault(
    square: np.ndarray, rounding: Rounding, found: Survey | None = None
) -> str | None:
    """What keeps a matrix from being distances, if anything."""
    least, greatest, _ = found = found or survey(square)
    fault = symmetry_fault(square, rounding, found)
    if fault:
        return fault
    if least < -rounding.plain * greatest:
        return f"it holds the negative value {least}"
    i = abs(square.diagonal()).argmax()
    if abs(square[i, i]) > max(rounding.plain, math.sqrt(rounding.squared)) * greatest:
        return f"[{i}, {i}] is {square[i, i]}, not 0"
    return None


def without_rounding_below_zero(values: np.ndarray, rounding: Rounding) -> np.ndarray:
    """Condensed distances; in a copy with 0 for the negative ones, if rounding made all those."""
    least, greatest = condensed.extremes(values)
    if -rounding.plain * greatest <= least < 0:
        return np.maximum(values, 0, out=condensed.allocate(condensed.point_count(len(values))))
    return values


def checked(values: np.ndarray, name: str, rounding: Rounding = _ROUNDING[8]) -> np.ndarray:
    """Condensed distances that are finite and not negative."""
    least, greatest = condensed.extremes(values)
    if math.isnan(least):
        raise ValueError(f"{name} has a missing or infinite distance")
    if least < -rounding.plain * greatest:
        raise ValueError(f"{name} has a negative distance, {least}")
    return without_rounding_below_zero(values, rounding) if least < 0 else values
