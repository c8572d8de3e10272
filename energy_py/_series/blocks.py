"""Permuting a series in blocks of neighbouring rows, and how long the blocks must be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.arguments import truncated
from energy_py._base.arrays import group_labels, unit_scaled
from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding
from energy_py._base.inference import arrangements
from energy_py._base.inference.nulls import Arrangements
from energy_py._base.inference.resampling import Draw
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import SerialDependenceWarning
from energy_py._runtime.quoting import shown

from .profiles import at_safe_scale, distances_between, memory_of

# Blocks of length L lose a share 2 r / ((1 - r^2) L) of a mean's variance, at an autocorrelation r.
# This much may be lost in a series of so many rows, and less in longer ones. Both were set by the
# simulations of benchmarks/series_levels.py.
_SHARE_LOST = 1 / 9
_AT_ROWS = 200
# With fewer blocks than this a real effect could hardly be found.
_FEWEST_BLOCKS = 8
# An autocorrelation below this has died out.
_DIED_OUT = 0.05
_MOST_DIMENSIONS = 16
# A split is plainly real if its strength is this many times the square of the noise's inflation.
_PLAINLY_REAL = 7


def length_argument(value: Any, n: int) -> int | None:
    """None for "auto"."""
    if isinstance(value, str):
        if value != "auto":
            raise ValueError(f'block_length must be a number of rows or "auto", not {shown(value)}')
        return None
    length = truncated(value, "block_length", 1)
    if length > max(n // 2, 1):
        raise ValueError(f"block_length must be at most half of the {n} rows, not {length}")
    return length


class BlockOrders(NamedTuple):
    """The null under which blocks of `length` rows may trade places within each segment.

    `bounds` are the segments' starts and then n. A segment's last block may be shorter.
    """

    bounds: list[int]
    length: int

    def _starts(self) -> list[np.ndarray]:
        return [np.arange(start, stop, self.length) for start, stop in pairwise(self.bounds)]

    def draws(self, stream: Stream, design: StudyDesign) -> Draw:
        by_segment = self._starts()
        starts = np.concatenate(by_segment).astype(np.int32)
        segments = StudyDesign(group_labels(np.array(list(map(len, by_segment)))))
        orders = Permutations(stream, len(starts), "sample", segments)
        if self.length == 1:
            return orders
        n = self.bounds[-1]
        sizes = np.diff(starts, append=np.int32(n))

        def draw(count: int) -> np.ndarray:
            order = orders(count)
            new_sizes = sizes[order]
            new_starts = new_sizes.cumsum(axis=1, dtype=np.int32) - new_sizes
            shifts = (starts[order] - new_starts).repeat(new_sizes.ravel()).reshape(count, n)
            return np.asarray(shifts + np.arange(n, dtype=np.int32))

        return draw

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        counts = [min(len(starts), math.ceil(enough)) for starts in self._starts()]
        orders = math.prod(map(math.factorial, counts))
        blocks = StudyDesign(clusters=np.arange(self.bounds[-1]) // self.length)
        count = orders if orders < enough else arrangements.PLENTY
        return Arrangements(
            count, "the series", design if self.length == 1 else blocks, any_sizes=True
        )


def _autocorrelations(data: Variable, bounds: list[int]) -> np.ndarray:
    """From lag 1, by how far apart the rows of a segment are at each lag, and at long lags.

    No mean is estimated, so a change that `bounds` miss spoils only the pairs that lie across it.
    """
    longest = min(int(1.5 * math.sqrt(data.n)), int(np.diff(bounds).max()) // 2)
    segments = group_labels(np.diff(bounds))
    data = at_safe_scale(data)
    mean_distances = np.zeros(max(longest, 1))
    for lag in range(1, longest + 1):
        rows = np.flatnonzero(segments[lag:] == segments[:-lag])
        rows = rows[:: len(rows) // 5000 + 1]  # which are plenty
        mean_distances[lag - 1] = distances_between(data, rows, rows + lag).mean()
    if_unrelated = mean_distances[longest // 2 :].mean()
    if if_unrelated == 0:
        return np.zeros(1)
    return np.asarray(1 - (mean_distances / if_unrelated) ** 2)


def _dimensions(data: Variable) -> float:
    """How many independent normal columns would give squared distances that vary as little."""
    half = data.n // 2
    rows = np.arange(half)[:: half // 5000 + 1]
    squares = unit_scaled(distances_between(at_safe_scale(data), rows, rows + half)) ** 2
    if squares.var() == 0:
        return 1.0
    return float(np.clip(2 * squares.mean() ** 2 / squares.var(), 1, _MOST_DIMENSIONS))


def needed_length(data: Variable, cuts: Sequence[tuple[int, float]] = ()) -> int:
    """`cuts` are the likeliest changes, in the order of finding, each with its strength.

    Strong autocorrelation shows even between all of them. Dependence that is weak and lasts long
    would be cut away with them, so it is measured only between those that are plainly real.
    """
    if data.n < _FEWEST_BLOCKS:
        return 1

    def bounds(count: int) -> list[int]:
        return sorted([0, data.n, *(position for position, _ in cuts[:count])])

    memory = memory_of(data, bounds(len(cuts)))
    least = _PLAINLY_REAL * memory.inflation**2
    real = max((k + 1 for k, (_, strength) in enumerate(cuts) if strength > least), default=0)
    if real < len(cuts):
        memory = memory_of(data, bounds(real))
    reach = max(_short_reach(data, bounds(len(cuts))), memory.reach)
    # In more dimensions a statistic varies less, and so feels a smaller loss.
    share_lost = _SHARE_LOST * (_AT_ROWS / data.n) ** (1 / 3) / math.sqrt(_dimensions(data))
    return max(round(reach / share_lost), 1)


def _short_reach(data: Variable, bounds: list[int]) -> float:
    correlations = abs(_autocorrelations(data, bounds))
    lasting = correlations[: np.append(correlations < _DIED_OUT, True).argmax()].sum()
    # The second is that of an AR(1) series which lasts as long, for those that die out slowly.
    r = min(max(correlations[0], lasting / (1 + lasting)), 0.99)
    return float(2 * r / (1 - r * r))


def affordable(needed: int, n: int) -> int:
    return max(min(needed, n // _FEWEST_BLOCKS), 1)


def too_short(length: int, needed: int, n: int, name: str) -> Finding | None:
    if needed <= thresholds.BLOCKS_TOO_SHORT * max(length, 4):
        return None
    if length < affordable(needed, n):
        advice = 'Pass a larger block_length, or "auto"'
    else:
        advice = (
            "Take out any trend or season, or use differences or the residuals of a model; small "
            "changes that are real look the same"
        )
    return Finding(
        SerialDependenceWarning,
        f"{name} is so autocorrelated that it needs blocks of about {needed} rows, not {length}, "
        f"so p-values may be too small. {advice}",
    )
