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
from energy_py._sums.stacked import LaneSums, Stacked

from .two_samples import from_sums, mean_within, unweighted_distance


class Distances(Stacked):
    paired = False

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, kind: str) -> None:
        super().__init__(x, y, index, nan_policy)
        self._kind = kind
        self.fewest = (2, 2) if kind == "U" else (1, 1)

    def from_sums(self, found: LaneSums) -> np.ndarray:
        counts = list(found.counts)
        return np.asarray(from_sums(list(found.sums), counts, counts, self._kind))

    def alone(self, x: np.ndarray, y: np.ndarray) -> float:
        given = [inputs.data(x, "x"), inputs.data(y, "y")]
        return unweighted_distance(given, self._kind, self.index, self.nan_policy)


class Scores(Stacked):
    """x holds the members, and y the observation as a sample of one row."""

    paired = False

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, kind: str) -> None:
        super().__init__(x, y, index, nan_policy)
        self._kind = kind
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
