"""The squared distance covariances of two samples, and the statistics that follow from them."""

from __future__ import annotations

import math
from typing import NamedTuple

from .sample import rescale


class PairProducts(NamedTuple):
    """A sample's distances were divided by 2 to the power of its unit."""

    xx: float
    xy: float
    yy: float
    x_unit: float = 0.0
    y_unit: float = 0.0

    def correlation(self) -> float:
        """Return the cosine, which is the squared correlation: 0 if a sample does not vary."""
        spread = math.sqrt(self.xx * self.yy)
        return max(-1.0, min(self.xy / spread, 1.0)) if spread else 0.0

    def rooted_correlation(self) -> float:
        return math.sqrt(max(self.correlation(), 0))

    def squared_covariance(self) -> float:
        return rescale(self.xy, self.x_unit + self.y_unit)

    def squared_variances(self) -> tuple[float, float]:
        return rescale(self.xx, 2 * self.x_unit), rescale(self.yy, 2 * self.y_unit)

    def covariance(self) -> float:
        """Return the root, or 0 if distances that are not Euclidean made its square negative."""
        return rescale(math.sqrt(max(self.xy, 0)), (self.x_unit + self.y_unit) / 2)

    def summary(self) -> tuple[float, float, float, float]:
        """Return dCov, dCor and the two distance variances."""
        x_variance = rescale(math.sqrt(self.xx), self.x_unit)
        y_variance = rescale(math.sqrt(self.yy), self.y_unit)
        return self.covariance(), self.rooted_correlation(), x_variance, y_variance
