"""The test of two centred matrices, by a random sign on each row or cluster.

Under the null, the product of the two matrices has mean 0 in every entry, and is uncorrelated from
one pair of clusters to the next. Signs keep each cluster's own spread, which permuting would not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Signs
from energy_py._base.inference.plan import Plan
from energy_py._runtime import progress
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix, products

from .basis import Basis

# Enough replicates share each tile that making it costs less than they do.
_MOST_AT_ONCE = 1024
# A cluster that the basis takes up wholly has nothing left to stretch.
_LEAST_SHARE_LEFT = 1e-3


def leverages(basis: Basis, directions: np.ndarray, clusters: Clusters) -> np.ndarray:
    """For each cluster, the share of its own part of `directions` that lies in the basis."""
    inside = np.zeros(clusters.count)
    for direction in directions.T:
        inside += (clusters.sums(basis.columns * direction[:, None]) ** 2).sum(axis=1)
    whole = clusters.sums((directions**2).sum(axis=1))
    return np.divide(inside, whole, out=np.zeros_like(whole), where=whole > 0)


def free_pairs(leverage: np.ndarray) -> float:
    """Twice the number of entries, for pairs of clusters, that centring leaves free."""
    free = len(leverage) - leverage.sum()
    return float(free * (free + 1) - 2 * len(leverage))


def _stretches(leverage: np.ndarray) -> np.ndarray:
    """Centring shrinks what each cluster adds to a replicate, so its sign is stretched to match."""
    count = len(leverage)
    left = np.maximum(1 - leverage, _LEAST_SHARE_LEFT)
    # The rest of the shrinking comes from the zeros within clusters, and is shared by all.
    shared = count * (count - 1) * left.mean() ** 2 / free_pairs(leverage)
    return shared**0.25 / np.sqrt(left)


class Comparison:
    """Two centred matrices, and their correlation: 0 if either has nothing left."""

    def __init__(self, a: PairMatrix, b: PairMatrix, leverage: np.ndarray) -> None:
        self._a = a
        self._b = b
        self._stretches = _stretches(leverage)
        sums = products(a, b)
        both_vary = sums.aa > a.floor and sums.bb > b.floor
        self._spread = math.sqrt(sums.aa * sums.bb) if both_vary else math.inf
        self.correlation = max(-1.0, min(sums.ab / self._spread, 1.0)) + 0.0

    def replicates(self, signs: np.ndarray) -> np.ndarray:
        weights = (signs * self._stretches)[:, self._a.clusters.codes]
        return products(self._a, self._b, weights).weighted / self._spread


class _Route(NamedTuple):
    comparisons: Sequence[Comparison]
    batch: int

    def __call__(self, signs: np.ndarray) -> np.ndarray:
        return np.column_stack([each.replicates(signs) for each in self.comparisons])


def expect_signs(plan: Plan, comparisons: int) -> None:
    """Tell the progress bar. Replicates come in batches, each of which is one more pass."""
    progress.expect_passes(comparisons * (4 + plan.count / 100))


def sign_test(
    plan: Plan, comparisons: Sequence[Comparison], clusters: Clusters
) -> tuple[np.ndarray, np.ndarray]:
    """The p-values, and the replicates as [draw, comparison]. All see the same signs."""
    batch = resampling.batch_size(24 * clusters.n, most=_MOST_AT_ONCE)
    route = _Route(comparisons, batch)
    replicates = plan.replicates(Signs(clusters.count), lambda: route, (len(comparisons),))
    p_values = [
        plan.p_value(comparison.correlation, 1.0, np.ascontiguousarray(own))
        for comparison, own in zip(comparisons, replicates.T, strict=True)
    ]
    return np.array(p_values), replicates
