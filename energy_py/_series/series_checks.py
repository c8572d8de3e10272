"""Warnings for series on which the search for change points would mislead."""

from __future__ import annotations

import datetime
import re
from functools import partial

import numpy as np

from energy_py._base import condensed
from energy_py._base.arrays import group_labels
from energy_py._base.inference import resampling
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.labels import RowLabels
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import DataWarning, InferenceWarning, warn

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
# Neighbours are clearly alike if they are this much closer than shuffled rows, as they are at a
# lag-one correlation of 0.14, and closer than in every one of this many shuffles.
_CLOSER = 0.93
_SHUFFLES = 499


def _as_times(labels: RowLabels) -> np.ndarray | None:
    """The labels, if they are dates or times of any kind."""
    values = np.asarray(labels.values)
    if values.dtype.kind in "mM":
        return values
    first = values[0]
    if len(set(map(type, values))) > 1:
        return None
    if isinstance(first, str):
        return values if all(map(_ISO_DATE.fullmatch, values)) else None
    is_time = isinstance(first, datetime.date | datetime.timedelta | np.datetime64)
    return values if is_time or type(first).__name__ == "Period" else None


def warn_if_out_of_order(labels: RowLabels | None) -> None:
    times = None if labels is None else _as_times(labels)
    if labels is None or times is None:
        return
    try:
        earlier = np.flatnonzero(times[1:] < times[:-1]) + 1
    except TypeError:  # some have a time zone and some have none
        return
    if len(earlier):
        row = int(earlier[0])
        warn(
            f"the dates of X are out of order: row {row} ({labels.values[row]}) is earlier than "
            "the row before it, and rows are taken as they stand. Sort them first, as "
            "X.sort_index() does; if this order is meant, drop the index",
            DataWarning,
        )


def _steps(values: np.ndarray, within: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """For each order of the rows, the mean distance from a row to the next in its segment."""
    a = orders[:, :-1][:, within]
    b = orders[:, 1:][:, within]
    if values.ndim == 2:
        gaps = values[a] - values[b]
        return np.sqrt(np.einsum("kij,kij->ki", gaps, gaps)).mean(axis=1)
    n = orders.shape[1]
    low = np.minimum(a, b).astype(np.int64)
    high = np.maximum(a, b)
    return (values[low * (2 * n - low - 3) // 2 + high - 1] / n).mean(axis=1)


def warn_if_autocorrelated(data: Variable, bounds: np.ndarray) -> None:
    """Within the segments between `bounds`. The shuffles draw on no user's stream."""
    segments = group_labels(np.diff(bounds))
    values = data.values
    if not data.is_distance:
        values = np.ldexp(values, -np.frexp(max(map(abs, condensed.extremes(values))))[1])
    steps = partial(_steps, values, segments[1:] == segments[:-1])
    draw = Permutations(Stream(0), data.n, "energy", StudyDesign(segments))
    size = data.n * (4 if data.is_distance else values.shape[1] + 1)
    route = resampling.Batched(steps, resampling.batch_size(32 * size, 20 * size))
    shuffled = resampling.replicate(route, draw, _SHUFFLES)
    observed = steps(np.arange(data.n)[None]).item()
    if observed < min(_CLOSER * shuffled.mean(), shuffled.min()):
        warn(
            "X is autocorrelated within its segments: neighbouring rows are "
            f"{1 - observed / shuffled.mean():.0%} closer than others. The test takes rows to be "
            "independent, so it finds changes that are not there. Give it the residuals of a time "
            "series model, or every few rows; or fix the number of changes with k",
            InferenceWarning,
        )
