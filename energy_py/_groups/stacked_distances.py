"""The energy distance, or the energy score, of each of many problems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.reading import grouping, inputs, rows
from energy_py._base.reading.stacks import Stack
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import group_sums
from energy_py._sums.sample import Sample, rescale
from energy_py._sums.shared_sample import shared_sample
from energy_py._sums.stacked import LaneSums, Stacked

from .two_samples import from_sums, mean_within, unweighted_distance

# An energy distance below this share of the mean distance may be exactly 0.
_NEAR_ZERO = 1e-12


class _TwoSamples(Stacked):
    """In the lanes, a sample that all the problems share is stood in for by its first row."""

    paired = False

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, kind: str) -> None:
        super().__init__(x, y, index, nan_policy)
        self._kind = kind
        self._side = int(y.size == 1)
        own, self._others = (y, x) if self._side else (x, y)
        self._shared = shared_sample(own, self._others, index, self._omits)
        if self._shared:
            self.in_lanes[self._side] = Stack(own.name, self._shared.first_row[None])

    def completed(self, problems: np.ndarray, found: LaneSums) -> LaneSums:
        if self._shared:
            found.counts[self._side] = self._shared.n
            found.sums[self._side] = self._shared.within
            found.sums[2] = self._shared.between(self._others, problems)
        return found


class Distances(_TwoSamples):
    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, kind: str) -> None:
        super().__init__(x, y, index, nan_policy, kind)
        self.fewest = (2, 2) if kind == "U" else (1, 1)

    def from_sums(self, found: LaneSums) -> np.ndarray:
        counts = list(found.counts)
        distances = from_sums(list(found.sums), counts, counts, self._kind)
        if self._shared:  # its sums are rounded otherwise than those of a copy of it
            mean = 1 if self._kind == "H" else found.sums[2] / (counts[0] * counts[1])
            distances[abs(distances) < _NEAR_ZERO * mean] = np.nan
        return np.asarray(distances)

    def alone(self, x: np.ndarray, y: np.ndarray) -> float:
        given = [inputs.data(x, "x"), inputs.data(y, "y")]
        return unweighted_distance(given, self._kind, self.index, self.nan_policy)


class Scores(_TwoSamples):
    """x holds the members, and y the observation as a sample of one row."""

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, kind: str) -> None:
        super().__init__(x, y, index, nan_policy, kind)
        self.fewest = 2 if kind == "U" else 1, 1

    def _score(self, sums: Sequence[Any], members: Any) -> Any:
        return sums[2] / members - mean_within(sums[0], members, members, self._kind) / 2

    def from_sums(self, found: LaneSums) -> np.ndarray:
        return np.asarray(self._score(list(found.sums), found.counts[0]))

    def alone(self, x: np.ndarray, y: np.ndarray) -> float:
        (observed,) = rows.complete([inputs.data(y, "observed")], self.nan_policy, least=1)
        (forecast,) = rows.complete([inputs.data(x, "forecast")], self.nan_policy, self.fewest[0])
        sample = Sample(grouping.pool([forecast, observed]), self.index)
        (within, _), (between, _) = group_sums(sample, pair_weights_for(np.array([forecast.n, 1])))
        return rescale(self._score([within, 0, between], forecast.n), sample.unit)
