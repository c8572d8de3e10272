"""The test of two centred matrices, by a random sign on each row or cluster.

Under the null, the product of the two matrices has mean 0 in every entry, and is uncorrelated from
one pair of clusters to the next. Signs keep each cluster's own spread, which permuting would not.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py._base.inference import resampling
from energy_py._base.inference.plan import Plan, Statistic
from energy_py._base.inference.resampling import Batched, Route
from energy_py._runtime import progress
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.cluster_products import BlockSquares, block_squares
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix, Products, products

# Enough replicates share each tile that making it costs less than they do.
_MOST_AT_ONCE = 1024
# A cluster that the basis takes up wholly has nothing left to stretch.
_LEAST_SHARE_LEFT = 1e-3


def leverages(basis: Basis, directions: np.ndarray, clusters: Clusters) -> np.ndarray:
    """Return the share of each cluster's part of `directions` that lies in the basis."""
    inside = np.zeros(clusters.count)
    for direction in directions.T:
        inside += (clusters.sums(basis.columns * direction[:, None]) ** 2).sum(axis=1)
    whole = clusters.sums((directions**2).sum(axis=1))
    return np.divide(inside, whole, out=np.zeros_like(whole), where=whole > 0)


def free_pairs(leverage: np.ndarray) -> float:
    """Return twice the number of entries, for pairs of clusters, that centring leaves free."""
    free = len(leverage) - leverage.sum()
    return float(free * (free + 1) - 2 * len(leverage))


def _stretches(leverage: np.ndarray) -> np.ndarray:
    """Centring shrinks what each cluster adds to a replicate, so its sign is stretched to match."""
    count = len(leverage)
    left = np.maximum(1 - leverage, _LEAST_SHARE_LEFT)
    # The rest of the shrinking comes from the zeros within clusters, and is shared by all.
    shared = count * (count - 1) * left.mean() ** 2 / free_pairs(leverage)
    return shared**0.25 / np.sqrt(left)


def _pooled_variance(sums: Products, blocks: BlockSquares, clusters: Clusters) -> float:
    """Return the variance of the sum of a b, were every pair of clusters spread like the others."""
    cluster_pairs = clusters.count * (clusters.count - 1)
    variance = blocks.a * blocks.b / cluster_pairs
    if not clusters.are_rows:
        row_pairs = clusters.n**2 - float(clusters.sizes @ clusters.sizes)
        variance += (sums.aa - blocks.a) * (sums.bb - blocks.b) / (row_pairs - cluster_pairs)
    return 2 * variance


class Comparison:
    """This holds two centred matrices and their correlation, which is 0 if either has nothing left.

    The rows must be sorted by cluster.
    """

    def __init__(self, a: PairMatrix, b: PairMatrix, leverage: np.ndarray) -> None:
        self._a = a
        self._b = b
        self._leverage = leverage
        self._sums = products(a, b)
        self.both_vary = self._sums.aa > a.floor and self._sums.bb > b.floor
        self._spread = math.sqrt(self._sums.aa * self._sums.bb) if self.both_vary else math.inf
        self.correlation = max(-1.0, min(self._sums.ab / self._spread, 1.0)) + 0.0

    def statistic(self) -> Statistic:
        return Statistic(self.correlation, 1.0, self._route)

    def _route(self) -> Route:
        batch = resampling.batch_size(24 * self._a.n, most=_MOST_AT_ONCE)
        return Batched(partial(self._replicates, self._weights()), batch)

    def _weights(self) -> np.ndarray:
        """Return the size of each cluster's sign.

        Rare events that happen never to coincide make products that are all small and of one sign.
        The replicates would take their spread from those, so they get at least the pooled one.
        """
        clusters = self._a.clusters
        stretches = _stretches(self._leverage)
        blocks = block_squares(self._a, self._b, stretches)
        unshrinking = clusters.count * (clusters.count - 1) / free_pairs(self._leverage)
        least = unshrinking * _pooled_variance(self._sums, blocks, clusters)
        variance = 2 * blocks.products
        return stretches * (least / variance) ** 0.25 if least > variance > 0 else stretches

    def _replicates(self, weights: np.ndarray, signs: np.ndarray) -> np.ndarray:
        clusters = self._a.clusters
        weighted = signs * weights
        by_row = weighted if clusters.are_rows else weighted.repeat(clusters.sizes, axis=1)
        return products(self._a, self._b, by_row).weighted / self._spread


def expect_signs(plan: Plan) -> None:
    """Tell the progress bar. Replicates come in batches, each of which is one more pass."""
    progress.expect_passes(12 + plan.count / 100)
