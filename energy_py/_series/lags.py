"""Distance autocorrelation and cross-correlation."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, Seed
from energy_py._base.api.arguments import truncated
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_test
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.plan import Plan, plan_for
from energy_py._base.inference.resampling import TIE_TOLERANCE, Route
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._sums.centring import ROUNDING
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample

from . import blocks, dates
from .gapped_lags import GappedProducts, rows_by_lag
from .lagged_sums import LaggedProducts, stored_if_quicker
from .lags_result import DcorLags
from .profiles import profiles
from .seasons import shared_period

_FEWEST_PAIRS = 4


@public
def dcor_lags(
    x: Data,
    y: Data | None = None,
    max_lag: Count | None = None,
    *,
    R: Count = 999,
    block_length: Count | str = "auto",
    seed: Seed = None,
    nan_policy: str = "raise",
) -> DcorLags:
    """The distance autocorrelation of `x`, or its cross-correlation with `y`, with tests.

    At lag k, ``x[t]`` is paired with ``y[t + k]``, so a peak at a positive lag means that x leads.
    R's ``ccf``, dCovTS, SciPy and statsmodels have the opposite sign.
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
    nan_policy : {"raise", "omit"}
        "omit" keeps every row in its place, and leaves out at each lag only the pairs with a gap.
        A lag with under four pairs is NaN. It is several times slower.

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
    `dcov` with itself, as in dCovTS's help. So it can pass 1, and is not the `dcor` of the shifted
    rows: at lag 21 of AirPassengers that is 0.836, and this is 0.717.

    ``p_adjusted`` compares each lag with the most extreme lag of every permutation.
    One column takes O(n log n) time for each lag, and several O(n^2).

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
    given = [inputs.anything(each, name) for name, each in named.items()]
    series, kept = _observed(given, nan_policy)
    n = given[0].n
    lags = _lags(max_lag, n, both_signs=y is not None)
    given_length = blocks.length_argument(block_length, min(each.n for each in series))
    plan = plan_for(R, seed)
    if y is None:
        length = given_length or 1
        moving = 0
        too_short = None
    else:
        length, moving, too_short = _blocks_for(series, given_length)
    moves = moving == 0, moving == len(series) - 1
    series = [stored_if_quicker(each, plan.count) for each in series]
    samples = [Sample(each) for each in series]
    route, is_tested = _route(series, samples, kept, lags, moves, n)
    spread, magnitude = _sizes(series, samples)
    observed = route(np.arange(series[moving].n)[None])[0]
    observed[observed <= ROUNDING * magnitude] = 0
    null = blocks.BlockOrders([0, series[moving].n], length)
    replicates = plan.replicates(null, lambda: route, observed.shape)
    by_lag = zip(observed.tolist(), replicates.T.copy(), strict=True)
    outcomes = [plan.outcome(value, magnitude, own) for value, own in by_lag]
    check_test(plan, null, min(outcomes, key=lambda outcome: outcome.p_value), variables=())
    p_adjusted, band = _over_all_lags(plan, observed, replicates, magnitude)
    if y is not None and p_adjusted.min() <= USUAL_LEVEL:
        report(shared_period([profiles(each, [0, each.n]) for each in series], kept, n))
    if plan.count:
        report(too_short)
    p_values = [outcome.p_value for outcome in outcomes]
    table = np.full((4, len(lags)), np.nan)
    table[:, is_tested] = observed / spread, np.maximum(band, 0) / spread, p_values, p_adjusted
    return DcorLags(
        method="Distance autocorrelation" if y is None else "Distance cross-correlation",
        lags=lags,
        dcor=np.sqrt(table[0]),
        band=np.sqrt(table[1]),
        p_value=table[2],
        p_adjusted=table[3],
        n=n,
        R=plan.count,
        block_length=length,
    )


def _observed(given: list[Variable], nan_policy: str) -> tuple[list[Variable], list[np.ndarray]]:
    """Return each series without its gaps, and the places of the rows that are left."""
    if given[0].n == given[-1].n:
        report(dates.unfit_for_lags(given))
    rows.check_pairing(given)
    gaps = [rows.missing_rows(each, omit=True) for each in given]
    for each, gap in zip(given, gaps, strict=True):
        if gap is not None and not rows.omits_missing(nan_policy):
            raise ValueError(
                f"{each.name} has a missing value (NaN) in row {gap.argmax()}. Dropping rows "
                'would shift the lags, so pass nan_policy="omit", which keeps them in place'
            )
    series = [rows.complete([each], nan_policy, 3)[0] for each in given]
    return series, [np.arange(given[0].n) if gap is None else np.flatnonzero(~gap) for gap in gaps]


def _route(
    series: list[Variable],
    samples: list[Sample],
    kept: list[np.ndarray],
    lags: np.ndarray,
    moves: tuple[bool, bool],
    n: int,
) -> tuple[Route, np.ndarray]:
    """Return the route, and which lags have enough pairs for it."""
    if all(each.n == n for each in series):
        return LaggedProducts(samples[0], samples[-1], lags, moves), np.ones(len(lags), bool)
    paired = rows_by_lag(kept, lags)
    is_tested = np.array([len(ours) >= _FEWEST_PAIRS for ours, _ in paired])
    if not is_tested.any():
        raise ValueError(f"the gaps leave no lag with {_FEWEST_PAIRS} pairs of rows")
    tested = list(itertools.compress(paired, is_tested))
    return GappedProducts(series, tested, moves, samples[0].unit + samples[-1].unit), is_tested


def _lags(max_lag: Any, n: int, both_signs: bool) -> np.ndarray:
    if max_lag is None:
        longest = min(int(10 * math.log10(n)), n // 2)
    else:
        longest = truncated(max_lag, "max_lag", 0 if both_signs else 1)
    if longest > n - 2:
        raise ValueError(f"max_lag must leave two of the {n} rows to pair, not {longest}")
    return np.arange(-longest if both_signs else 1, longest + 1)


def _blocks_for(series: list[Variable], given: int | None) -> tuple[int, int, Finding | None]:
    """Return the length, which series moves, and any doubt. Only that one's order must be kept."""
    needed = [blocks.needed_length(each) for each in series]
    moving = 0 if given is None and needed[0] < needed[1] else 1
    n = series[moving].n
    length = given or blocks.affordable(needed[moving], n)
    return length, moving, blocks.too_short(length, min(needed), n, "each series")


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
