"""The distance correlation of each of many problems."""

from __future__ import annotations

import numpy as np

from energy_py._base.reading.stacks import Stack
from energy_py._sums.centring import centred_product, fewest_rows, noise_floor
from energy_py._sums.stacked import LaneSums, Stacked

from .covariance import pair_products

# Plain sums keep too few digits of a variance this far below the mean squared distance, or of the
# root of a covariance this many times its noise.
_ILL_CONDITIONED = 1e-3
_NEAR_NOISE = 1e6
# A diagonal this far below the largest entry may be that of distances, which are rounded.
_SMALL_DIAGONAL = 0.01


class Correlations(Stacked):
    paired = True

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str, unbiased: bool) -> None:
        super().__init__(x, y, index, nan_policy)
        self._unbiased = unbiased
        self.fewest = fewest_rows(unbiased), fewest_rows(unbiased)

    def suits_lanes(self, problems: np.ndarray) -> np.ndarray:
        unusual = _may_be_distances(self.x, problems) | _may_be_distances(self.y, problems)
        return np.asarray(super().suits_lanes(problems) & ~unusual)

    def from_sums(self, found: LaneSums) -> np.ndarray:
        n = found.counts[0]
        a_total, b_total = found.sums[:2]
        products = found.sums[2:5]
        totals = np.array([a_total * a_total, a_total * b_total, b_total * b_total])
        aa, ab, bb = centred_product(products, found.sums[5:], totals, n, self._unbiased)
        noise = noise_floor(products[0], products[2], n)
        correlations = np.clip(ab / np.sqrt(aa * bb), -1, 1)
        correlations[abs(ab) <= noise] = 0
        least_variances = _ILL_CONDITIONED * products[::2] / (n * n)
        unsure = (aa < least_variances[0]) | (bb < least_variances[1])
        if not self._unbiased:
            unsure |= (noise < abs(ab)) & (ab < _NEAR_NOISE * noise)
            correlations = np.sqrt(correlations)
        return np.where(unsure, np.nan, correlations)

    def alone(self, x: np.ndarray, y: np.ndarray) -> float:
        products = pair_products(x, y, self.nan_policy, self._unbiased, self.index)
        return products.correlation() if self._unbiased else products.rooted_correlation()


def _may_be_distances(stack: Stack, problems: np.ndarray) -> np.ndarray:
    """The single call decides that."""
    found = (stack.counts == stack.columns) & (stack.columns > 1)
    for problem in np.flatnonzero(found).tolist():
        square = stack.sample(problem)
        found[problem] = abs(square.diagonal()).max() <= _SMALL_DIAGONAL * square.max()
    return np.asarray(found.take(problems, mode="clip"))
