"""Distance autocorrelation and cross-correlation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, Seed
from energy_py._base.api.arguments import truncated
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_test
from energy_py._base.checks.findings import report
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.plan import Plan, plan_for
from energy_py._base.inference.resampling import TIE_TOLERANCE
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._sums.centring import ROUNDING
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample

from . import blocks, series_checks
from .lagged_sums import LaggedProducts, stored_if_quicker
from .lags_result import DcorLags


@public
def dcor_lags(
    x: Data,
    y: Data | None = None,
    max_lag: Count | None = None,
    *,
    R: Count = 999,
    block_length: Count | str = "auto",
    seed: Seed = None,
) -> DcorLags:
    """The distance autocorrelation of `x`, or its cross-correlation with `y`, with tests.

    At lag k, ``x[t]`` is paired with ``y[t + k]``, so a peak at a positive lag means that x leads.
    Unlike an ordinary ACF, it sees dependence of any kind, such as runs of large swings.

    Parameters
    ----------
    x, y : array_like, factor or Dist
        Series of the same length, with a row for each time and any number of columns. Without `y`,
        the lags run from 1, and with it over both signs.
    max_lag : int, optional
        By default ``10 log10(n)``, and at most half of the rows.
    R : int
        The number of permutations. With 0, the p-values are NaN.
    block_length : int or "auto"
        For two series, the null is that they are unrelated, whatever the autocorrelation of each,
        so blocks of this many rows of `y` are permuted. "auto" takes the less autocorrelated series
        and chooses its length. For one series the null is that its rows are independent, and
        "auto" is 1.
    $seed

    Returns
    -------
    DcorLags
        With ``lags``, ``dcor``, ``p_value``, and ``p_adjusted``, which holds over all the lags.

    See Also
    --------
    energy_py.ecp.e_divisive : Where a series changes.
    energy_py.batch.dcor : A rolling window.

    Notes
    -----
    The value is the `dcov` of the paired rows, over the root of the product of each whole series'
    `dcov` with itself. ``p_adjusted`` compares each lag with the most extreme lag of every
    permutation. One column takes O(n log n) time for each lag, and several O(n^2).

    References
    ----------
    @lags

    Examples
    --------
    >>> from energy_py import dcor_lags, rnorm
    >>> x = rnorm(203, seed=1)
    >>> result = dcor_lags(x[3:], x[:-3] ** 2, max_lag=5, seed=1)
    >>> result.lags[result.p_adjusted < 0.05].tolist()
    [3]
    """
    named = {"x": x} if y is None else {"x": x, "y": y}
    series = rows.complete(
        [inputs.anything(each, name) for name, each in named.items()], "raise", 3
    )
    n = series[0].n
    lags = _lags(max_lag, n, both_signs=y is not None)
    given_length = blocks.length_argument(block_length, n)
    plan = plan_for(R, seed)
    series_checks.warn_if_out_of_order(series[0].labels, "x")
    if y is None:
        length = given_length or 1
        moves = True, True
    else:
        length, moving = _blocks_for(series, given_length, warns=plan.count > 0)
        moves = moving == 0, moving == 1
    series = [stored_if_quicker(each, plan.count) for each in series]
    samples = [Sample(each) for each in series]
    route = LaggedProducts(samples[0], samples[-1], lags, moves)
    spread, magnitude = _sizes(series, samples)
    observed = route(np.arange(n)[None])[0]
    observed[observed <= ROUNDING * magnitude] = 0
    null = blocks.BlockOrders([0, n], length)
    replicates = plan.replicates(null, lambda: route, lags.shape)
    by_lag = zip(observed.tolist(), replicates.T.copy(), strict=True)
    outcomes = [plan.outcome(value, magnitude, own) for value, own in by_lag]
    check_test(plan, null, min(outcomes, key=lambda outcome: outcome.p_value), variables=())
    p_adjusted, band = _over_all_lags(plan, observed, replicates, magnitude)
    return DcorLags(
        method="Distance autocorrelation" if y is None else "Distance cross-correlation",
        lags=lags,
        dcor=np.sqrt(observed / spread),
        p_value=np.array([outcome.p_value for outcome in outcomes]),
        p_adjusted=p_adjusted,
        band=np.sqrt(np.maximum(band, 0) / spread),
        n=n,
        R=plan.count,
        block_length=length,
    )


def _lags(max_lag: Any, n: int, both_signs: bool) -> np.ndarray:
    if max_lag is None:
        longest = min(int(10 * math.log10(n)), n // 2)
    else:
        longest = truncated(max_lag, "max_lag", 0 if both_signs else 1)
    if longest > n - 2:
        raise ValueError(f"max_lag must leave two of the {n} rows to pair, not {longest}")
    return np.arange(-longest if both_signs else 1, longest + 1)


def _blocks_for(series: list[Variable], given: int | None, warns: bool) -> tuple[int, int]:
    """The length, and which series moves. Only that one's autocorrelation must be kept."""
    n = series[0].n
    needed = [blocks.needed_length(each, [0, n]) for each in series]
    moving = 0 if given is None and needed[0] < needed[1] else 1
    length = given or blocks.affordable(needed[moving], n)
    if warns:
        report(blocks.too_short(length, min(needed), n, "each series"))
    return length, moving


def _sizes(series: list[Variable], samples: list[Sample]) -> tuple[float, float]:
    """What makes a squared covariance a squared correlation, and the size of its terms."""
    deviations = []
    sizes = []
    for variable, sample in zip(series, samples, strict=True):
        gram = InnerProducts([variable], unbiased=False)
        to_own_unit = 2.0 ** (gram.samples[0].unit - sample.unit)
        deviations.append(math.sqrt(gram[0, 0]) * to_own_unit)
        sizes.append(gram.root_mean_square(0) * to_own_unit)
    return deviations[0] * deviations[-1] or math.inf, sizes[0] * sizes[-1]


def _over_all_lags(
    plan: Plan, observed: np.ndarray, replicates: np.ndarray, magnitude: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each lag's p-value against the most extreme lag, and where that reaches 0.05."""
    if plan.count == 0:
        untested = np.full(len(observed), np.nan)
        return untested, untested.copy()
    # Longer lags pair fewer rows, so each lag is first put on the scale of its own permutations.
    # The observed order is one of those, which keeps the test exact.
    everything = np.vstack([observed, replicates])
    centres = everything.mean(axis=0)
    scales = np.maximum(everything.std(axis=0), TIE_TOLERANCE * magnitude or 1)
    extremes = np.sort(((replicates - centres) / scales).max(axis=1))
    p_adjusted = [
        plan.outcome(value, magnitude, centre + scale * extremes).p_value
        for value, centre, scale in zip(observed.tolist(), centres, scales, strict=True)
    ]
    allowed_above = math.floor(USUAL_LEVEL * (plan.count + 1) + 1e-9) - 1
    limit = extremes[-1 - allowed_above] if allowed_above >= 0 else np.nan
    return np.array(p_adjusted), centres + scales * limit
