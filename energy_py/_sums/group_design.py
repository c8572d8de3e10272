"""What follows from the sizes of consecutive groups alone, worked out once for a loop of calls."""

from __future__ import annotations

import functools
from functools import cached_property

import numpy as np

from energy_py._base.arrays import group_labels
from energy_py._runtime import memory

from . import tuning
from .sample import padded

# Only designs of up to this many rows and groups are remembered, as they are small.
_MOST_ROWS_KEPT = 5000
_MOST_GROUPS_KEPT = 256
# Leaving out the largest group takes a table of weights, groups by rows, of at most this size.
_LARGEST_TABLE = 10**7


def shares_of(masses: np.ndarray, disco: bool) -> np.ndarray:
    """Return `PairWeights.shares`. Here and below, the groups are on the last axis."""
    return np.zeros_like(masses) + masses.sum(axis=-1, keepdims=True) / 2 if disco else masses / 2


def contrasts_of(masses: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return K - 1 contrasts z, as [..., contrast, group].

    The statistic is minus the sum of z' D z. With m_k the uniform weights on group k, it is -sum
    w_kl (m_k - m_l)' D (m_k - m_l). The Laplacian of w has rank K - 1, and its Cholesky factor
    gives the contrasts.
    """
    down = np.s_[..., :, None]
    across = np.s_[..., None, :]
    weights = masses[down] * masses[across] / (2 * (shares[down] + shares[across]))
    laplacian = weights.sum(axis=-1)[down] * np.eye(masses.shape[-1]) - weights
    factor = np.linalg.cholesky(laplacian[..., :-1, :-1])
    columns = np.concatenate([factor, -factor.sum(axis=-2, keepdims=True)], axis=-2)
    return np.ascontiguousarray(columns.swapaxes(-1, -2) / masses[across])


def by_eights(contrasts: np.ndarray) -> np.ndarray:
    """Return one set of contrasts as [block, group, 8], padded with 0."""
    count, groups = contrasts.shape
    blocks = np.zeros((-(-count // 8) * 8, groups))
    blocks[:count] = contrasts
    return np.ascontiguousarray(blocks.reshape(-1, 8, groups).transpose(0, 2, 1))


class PairWeights:
    """These weights make a statistic, as the sum over all pairs of their distance times a weight.

    The weight is `1 / (shares[a] + shares[b])` for groups a and b, plus `own[a]` if they are the
    same. With `disco` that makes the between-group dispersion, and otherwise the k-sample energy
    statistic. No array here may be written to.
    """

    def __init__(self, sizes: np.ndarray, disco: bool) -> None:
        self.sizes = sizes
        self.disco = disco
        self.count = len(sizes)
        self.n = int(sizes.sum())
        self.largest = int(sizes.max())
        self.masses = sizes.astype(float)
        self.labels = group_labels(sizes)
        self.places = (np.cumsum(sizes) - sizes).astype(np.int32)
        self.shares = shares_of(self.masses, disco)
        # Then all pairs weigh the same but for `own`, and only sums within groups are needed.
        self.even = bool((self.shares == self.shares[0]).all())

    @cached_property
    def own(self) -> np.ndarray:
        """A pair within a group gets this extra weight, so that a point's weights sum to 0."""
        shares, kinds = np.unique(self.shares, return_inverse=True)
        masses = np.bincount(kinds, self.masses)
        return -(masses / np.add.outer(shares, shares)).sum(axis=1)[kinds] / self.masses

    @cached_property
    def pair_weights(self) -> np.ndarray:
        """The statistic is the sum of these times the energy distances of the pairs of groups."""
        a, b = np.triu_indices(self.count, 1)
        return self.masses[a] * self.masses[b] / (2 * (self.shares[a] + self.shares[b]))

    @cached_property
    def total_weight(self) -> float:
        return float(self.pair_weights.sum())

    @cached_property
    def contrasts(self) -> np.ndarray:
        memory.require(32 * self.count**2, f"comparing {self.count} groups")
        return contrasts_of(self.masses, self.shares)

    @cached_property
    def contrasts_by_eights(self) -> np.ndarray:
        return by_eights(self.contrasts)

    @cached_property
    def short_square(self) -> np.ndarray:
        """This has each pair's weight, below the diagonal of a square for `Squares`."""
        labels = self.labels
        weights = 1 / np.add.outer(self.shares, self.shares) + np.diag(self.own)
        square = np.zeros((self.n, tuning.SHORT_ROW))
        square[:, : self.n] = np.tril(weights[np.ix_(labels, labels)], -1)
        return square

    @cached_property
    def rank_coefficients(self) -> np.ndarray:
        """On a line, the r-th of a group's m values enters its distances 2 r + 1 - m times."""
        ranks = np.arange(self.n) - self.places[self.labels]
        return (2 * ranks + 1 - self.masses[self.labels]) * self.own[self.labels]

    @cached_property
    def member_pairs(self) -> tuple[float, bool]:
        """This counts the pairs to gather, and says whether they leave out the largest group."""
        rest = (self.n - self.largest) ** 2 / 2
        within = float((self.masses**2).sum()) / 2 if self.even else np.inf
        if self.count * self.n > _LARGEST_TABLE:
            rest = np.inf
        return min(rest, within), rest < within

    @cached_property
    def gathering(self) -> Gathering:
        return Gathering(self, self.member_pairs[1])


class Gathering:
    """This gets the statistic from few pairs, once the groups are lined up from their `places`.

    It is `constant` times the sum over all pairs, plus each member's row sum times its `slopes`
    entry, plus the pairs that blocks.pyx's Pattern describes, times `factors`.
    """

    def __init__(self, design: PairWeights, without_largest: bool) -> None:
        if not without_largest:
            self.places = design.places
            self.count = design.n
            self.left_out = -1
            self.first = design.places[design.labels]
            self.kinds = np.zeros(design.n, np.int32)
            self.factors = design.own[design.labels]
            self.table = padded(np.ones((1, design.n)))
            self.constant = 1 / (2 * design.shares[0])
            self.slopes: np.ndarray | None = None
            return
        # Taking u[a] + u[b] off each weight leaves none on any pair that touches the largest group.
        self.left_out = largest = int(design.sizes.argmax())
        order = np.append(np.delete(np.arange(design.count), largest), largest)
        shares = design.shares[order]
        sizes = design.sizes[order]
        weights = 1 / np.add.outer(shares, shares) + np.diag(design.own[order])
        self.constant = weights[-1, -1]
        slopes = weights[-1] - self.constant
        weights -= self.constant + np.add.outer(slopes, slopes)
        self.places = np.empty(design.count, np.int32)
        self.places[order] = np.cumsum(sizes) - sizes
        self.kinds = group_labels(sizes[:-1])
        self.count = len(self.kinds)
        self.first = np.zeros(self.count, np.int32)
        self.factors = np.ones(self.count)
        self.table = padded(weights[:-1, self.kinds])
        self.slopes = slopes[self.kinds]


@functools.lru_cache(maxsize=16)
def _remembered(sizes: tuple[int, ...], disco: bool) -> PairWeights:
    design = PairWeights(np.array(sizes), disco)
    design.sizes.flags.writeable = False
    return design


def pair_weights_for(sizes: np.ndarray, disco: bool = False) -> PairWeights:
    if len(sizes) <= _MOST_GROUPS_KEPT:
        listed = tuple(sizes.tolist())
        if sum(listed) <= _MOST_ROWS_KEPT:
            return _remembered(listed, disco)
    return PairWeights(sizes, disco)
