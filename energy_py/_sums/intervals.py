"""Confidence intervals for a U-statistic whose true value g is 0 or more.

A plain "estimate plus or minus two standard errors" covers too seldom, as a low estimate also has
a low variance. So the interval holds every g that a test would accept, where the variance at g is
`null_variance + slope * g`. Once the estimate is clearly above 0, the jackknife gives the slope.
Before that it cannot, and the slope is the largest that a weak effect can have.

The constants were set by simulation, of the kind in benchmarks/interval_coverage.py.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.arguments import real
from energy_py._base.checks.findings import Finding, report
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import SmallSampleWarning

from .approximate.spectra import spectrum
from .inner_products import InnerProducts
from .tuning import MOST_FOR_DENSE_SPECTRA

# The jackknife needs U-statistics with one row left out.
FEWEST_ROWS = 5
_FEWEST_CLUSTERS_TO_COVER = 10
# At this many of the null's standard errors above 0, the jackknife's slope gets half the weight.
_HALF_CLEAR = 1.5
# A variance that rests on a few rows widens the interval, as Student's t does, but only so far.
_FEWEST_DEGREES = 8
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def confidence(value: Any) -> float:
    level = real(value, "confidence_level")
    if not 0 < level < 1:
        raise ValueError(f"confidence_level must be in (0, 1), such as 0.95, not {value}")
    return level


def check_clusters(count: int, name: str) -> None:
    if count < FEWEST_ROWS:
        raise ValueError(f"{name} must have at least {FEWEST_ROWS} clusters, not {count}")
    if count < _FEWEST_CLUSTERS_TO_COVER:
        message = (
            f"{name} has only {count} clusters, so the interval may cover too seldom. That takes "
            f"{_FEWEST_CLUSTERS_TO_COVER} or more"
        )
        report(Finding(SmallSampleWarning, message))


def some_rows(variable: Variable, most: int = MOST_FOR_DENSE_SPECTRA) -> Variable:
    """Pick rows at uneven steps, so that sorted or periodic data give no bias."""
    if variable.n <= most:
        return variable.block(np.arange(variable.n))
    shares = np.arange(most) * _GOLDEN_RATIO % 1
    return variable.block(np.unique((shares * variable.n).astype(np.intp)))


def leading_eigenvalue(variable: Variable, index: float = 1.0) -> float:
    """Estimate it for the centred distances, scaled to norm 1. It is 1 for a single direction."""
    return abs(spectrum(InnerProducts([some_rows(variable)], True, index), 0)[0, 0]) or 1.0


class Jackknife(NamedTuple):
    """Leaving out a row changes the estimate. These sum the changes' 2nd and 4th powers."""

    variance: float
    fourths: float

    @classmethod
    def of(cls, changes: Iterable[np.ndarray]) -> Jackknife:
        """Each array holds the changes for one sample, or for one block of it."""
        variance = fourths = 0.0
        for some in changes:
            squares = (some - some.mean()) ** 2 * (1 - 1 / len(some))
            variance += squares.sum()
            fourths += (squares * squares).sum()
        return cls(float(variance), float(fourths))

    def scaled(self, factor: float) -> Jackknife:
        return Jackknife(self.variance * factor**2, self.fourths * factor**4)


class Spread(NamedTuple):
    """This holds the variance at g, and how many standard errors the test allows."""

    null_variance: float
    slope: float
    quantile: float

    @classmethod
    def fitted(
        cls,
        estimate: float,
        null_variance: float,
        weak_slope: float,
        jackknife: Jackknife,
        level: float,
    ) -> Spread:
        clear = 0.0
        slope = weak_slope
        degrees = 1e9
        if estimate > 0:
            clear = 1 / (1 + min(_HALF_CLEAR * math.sqrt(null_variance) / estimate, 1e9) ** 4)
            # The jackknife counts the null's variance twice.
            seen = max(jackknife.variance - 2 * null_variance, 0) / estimate
            slope = clear * seen + (1 - clear) * weak_slope
        if clear * jackknife.fourths > 0:  # Satterthwaite's rule
            degrees = min(2 * (jackknife.variance / clear) ** 2 / jackknife.fourths, degrees)
        quantile = _t_quantile(max(degrees, _FEWEST_DEGREES), level)
        return cls(null_variance, slope, quantile)

    def standard_error(self, g: float) -> float:
        return math.sqrt(self.null_variance + self.slope * max(g, 0))

    def limits(
        self, estimate: float, most: float, scale: Callable[[float], float] = float
    ) -> tuple[float, float]:
        """Return the least and greatest g, up to `most`, that a test on this `scale` accepts."""
        # An estimate far below 0 is evidence for 0, and not against it.
        centre = max(scale(estimate), -self.quantile * self.standard_error(0))

        def accepted(g: float) -> bool:
            return abs(scale(g) - centre) <= self.quantile * self.standard_error(g)

        def edge(inside: float, outside: float) -> float:
            for _ in range(45):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if accepted(middle) else (inside, middle)
            return inside

        start = max(estimate, 0.0)
        return min(estimate, 0.0 if accepted(0) else edge(start, 0)), edge(start, most)


def _t_quantile(degrees: float, level: float) -> float:
    """Return what |t| stays below with this probability."""
    from scipy.special import beta, stdtr, stdtrit

    tail = (1 - level) / 2
    rough = -stdtrit(degrees, tail)
    # Older SciPy's inverse has only 9 digits. One step of Newton's method gives the rest.
    peak = 1 / (math.sqrt(degrees) * beta(0.5, degrees / 2))
    density = peak * (1 + rough**2 / degrees) ** (-(degrees + 1) / 2)
    return float(rough + (stdtr(degrees, -rough) - tail) / density)
