"""The energy test of fit to any law, for one column."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from energy_py._base import floats
from energy_py._base.api.aliases import Count, Data, Distribution, Seed
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_test
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.nulls import Simulation
from energy_py._base.inference.plan import Outcome, Plan, plan_for
from energy_py._base.inference.resampling import Batched, Draw, Route
from energy_py._base.random.stream import Stream
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._base.results.htest import HTest
from energy_py._runtime.alerts import ConvergenceWarning

from . import laws
from .fitting import FIT_ERRORS, fit
from .laws import Family, FrozenLaw
from .rounding import rounded_values

# A batch of replicates has about this many values, which keeps it in the cache. What SciPy draws
# can depend on the size of a batch, so that must depend on the sample's size alone.
_VALUES_A_BATCH = 2**14
_MOST_FITS_A_BATCH = 8
# A law whose standard form has quartiles this close, or this far apart, is near a limit of its
# family, where its scale says nothing of its width.
_USUAL_WIDTHS = 1e-2, 1e2
# More failed replicates than this share would hide a significant result.
_FEW_FAILURES = 0.01


class _Integrals:
    """All that the statistic needs to know of a law in standard form.

    With m the median and H the step from 0 to 1 there, the integral of (F_n - F)^2 is that of
    (F_n - H)^2, plus that of (H - F)^2, less twice the mean over the sample of the tail's integral
    from m to x_i. Each term is finite for a Cauchy law, though E|x - X| is not.
    """

    def __init__(self, law: FrozenLaw) -> None:
        from . import tails  # it builds its tables on loading, which would slow every import

        self.median = float(law.function("ppf")(0.5))
        if not math.isfinite(self.median):
            raise ValueError("SciPy finds no median for it")
        self._sides = {side: tails.pieces_of(law, self.median, side) for side in (-1, 1)}
        self.spread = sum(piece.squared for pieces in self._sides.values() for piece in pieces)

    def statistics(self, deviations: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """For each row of sorted values less the median, against the law at this scale."""
        n = deviations.shape[1]
        below = deviations < 0
        # Each value counts 2 r - 1 times, where r is its rank from the outside on its own side.
        counts = np.arange(1, 2 * n, 2) / n
        own = (abs(deviations) * np.where(below, counts, counts[::-1])).sum(axis=1)
        distances = np.minimum(abs(deviations) / scale, 1e300)
        areas = np.zeros(below.shape)
        for side, chosen in (-1, below), (1, ~below):
            some = distances[chosen]
            if len(some):
                areas[chosen] = sum(piece.integral(some) for piece in self._sides[side])
        return np.maximum(2 * (own + scale * (n * self.spread - 2 * areas.sum(axis=1))), 0)


class _Observed(NamedTuple):
    """`family` is None for a frozen law. `unit` is the statistic's, in standard form.

    `values` are the sorted sample, in the units of x.
    """

    n: int
    values: np.ndarray
    law: FrozenLaw
    family: Family | None
    integrals: _Integrals
    statistic: float
    unit: float


def _observe(x: Any, dist: Any, fixed: Any, nan_policy: str) -> _Observed:
    given = laws.read(dist, fixed)
    family = given if isinstance(given, Family) else None
    least = 1 + len(family.free) if family else 1
    values = rows.complete([inputs.data(x, "x")], nan_policy, least)[0].vector()
    values = np.sort(given.wrapped(values) if isinstance(given, FrozenLaw) else values)
    law, centred = (
        (given, values - given.loc) if isinstance(given, FrozenLaw) else _fitted(given, values)
    )
    described = f"the {law.name} law that fits x" if family else f"this {law.name} law"
    try:
        integrals = _Integrals(law)
    except laws.InfiniteEnergy:
        raise ValueError(
            f"the energy statistic is infinite for {described}: its tail falls no faster than "
            "1 / sqrt(x). Test a transformation of x, such as its logarithm"
        ) from None
    except ValueError as error:
        raise ValueError(f"{described} cannot be integrated: {error}") from error
    unit = _unit_of_a_fit(law, family) if family else law.scale
    deviations = unit * centred if family else centred
    statistic = integrals.statistics(deviations[None] - unit * integrals.median, unit).item()
    return _Observed(len(values), values, law, family, integrals, statistic, unit)


def _unit_of_a_fit(law: FrozenLaw, family: Family) -> float:
    """The statistic is over the fitted scale or, if that has run away, over the law's width."""
    if law.is_discrete or family.fixed.keys() & {"loc", "scale"} or len(family.free) == 2:
        return 1.0
    width = float(np.ptp(law.function("ppf")([0.25, 0.75])))
    return 1.0 if floats.within(width, _USUAL_WIDTHS) or not width > 0 else 1 / width


def _statistic_of(observed: _Observed, values: np.ndarray) -> float:
    """Of other values against the same law."""
    law = observed.law
    deviations = (np.sort(values.T) - law.loc) / law.scale - observed.integrals.median
    return observed.unit * observed.integrals.statistics(deviations).item()


def _fitted(family: Family, values: np.ndarray) -> tuple[FrozenLaw, np.ndarray]:
    """`fit`, with errors for the user."""
    name = family.family.name
    outside = "some values are outside the range that it can cover"
    if family.free and values[0] == values[-1] and not FrozenLaw(family.family).is_discrete:
        raise ValueError(f"x is constant, so {name} cannot be fitted to it")
    try:
        law, standard, failed = fit(family, values)
    except FIT_ERRORS as error:
        cause = outside if type(error).__name__ == "FitDataError" else error
        raise ValueError(f"{name} cannot be fitted to x: {cause}") from error
    low, high = law.support()
    if math.isnan(low):
        cause = f"{outside}, or " if law.is_discrete else ""
        raise ValueError(f"{cause}fixed has parameters that {name} does not allow")
    # For many families, SciPy returns a meaningless fit to such values rather than an error.
    slack = 1e-9 * min(1, standard[-1] - standard[0])
    if family.free and not low - slack <= standard[0] <= standard[-1] <= high + slack:
        raise ValueError(f"{name} cannot be fitted to x: {outside}")
    if failed:
        message = (
            f"no search found a good fit of {name} to x, so a small p-value may be the search's "
            "fault. Give the parameters that are known in fixed=, or try a simpler family"
        )
        report(Finding(ConvergenceWarning, message))
    return law, standard


def _against_law(integrals: _Integrals, samples: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return integrals.statistics(np.sort(samples) - integrals.median)


def _against_refits(observed: _Observed, family: Family, samples: np.ndarray) -> np.ndarray:
    """A replicate that cannot be fitted, or integrated, is infinitely far from its fit."""
    replicates = np.full(len(samples), np.inf)
    for k, values in enumerate(np.sort(samples)):
        try:
            with np.errstate(all="ignore"):
                law, standard, _ = fit(family, values, observed.law.shapes)
                integrals = observed.integrals
                if law.shapes != observed.law.shapes:
                    integrals = _Integrals(law)
                deviations = standard - integrals.median
                # A law's shape affects its spread, and the statistic is proportional to that.
                share = 1 if law.is_discrete else observed.integrals.spread / integrals.spread
                replicates[k] = share * integrals.statistics(deviations[None]).item()
        except FIT_ERRORS:
            continue
    return replicates


def _start_drawing(observed: _Observed, stream: Stream) -> Draw:
    bits = np.random.MT19937((stream.uniform(4) * 2**32).astype(np.int64))
    return lambda count: observed.law.draw(bits, (count, observed.n))


def _route(observed: _Observed) -> Route:
    batch = max(1, _VALUES_A_BATCH // observed.n)
    if observed.family is None:
        return Batched(partial(_against_law, observed.integrals), batch)
    refit = partial(_against_refits, observed, observed.family.in_standard_form())
    return Batched(refit, min(batch, _MOST_FITS_A_BATCH))


def _test(observed: _Observed, plan: Plan) -> Outcome:
    null = Simulation(partial(_start_drawing, observed))
    replicates = plan.replicates(null, partial(_route, observed))
    failed = ~np.isfinite(replicates)
    if failed.sum() > _FEW_FAILURES * plan.count:
        message = (
            f"{failed.sum()} of {plan.count} replicates had no fit with a finite statistic. They "
            "count against significance, so the p-value is too large; give the parameters that are "
            "known in fixed=, or test a transformation of x"
        )
        report(Finding(ConvergenceWarning, message))
    replicates = np.where(failed, np.inf, observed.unit * replicates)
    magnitude = observed.statistic + observed.n * observed.integrals.spread * observed.unit
    outcome = plan.outcome(observed.statistic, min(magnitude, 1e308), replicates)
    column = observed.values[:, None]
    check_test(plan, null, outcome, [Variable("x", column)])
    if not observed.law.is_discrete:
        statistic = partial(_statistic_of, observed)
        report(rounded_values(column, outcome.p_value, observed.statistic, statistic))
    return outcome


@public
def gof_e(
    x: Data,
    dist: Distribution,
    *,
    fixed: Mapping[str, float] | None = None,
    nan_policy: str = "raise",
) -> float:
    """The energy statistic for the fit of one column to any law.

    ``n (2 mean E|x_i - X| - E|X - X'| - mean |x_i - x_j|)``, where X and X' have that law. For a
    family, it is the statistic against the fitted law divided by that law's ``scale``, so that the
    units of `x` do not matter. Where a shape has run to a limit of the family and taken the scale
    with it, the law's interquartile range takes its place.

    Parameters
    ----------
    $x_vector $law $fixed $nan_policy

    Returns
    -------
    float
        The statistic, which is large when `x` does not fit.

    See Also
    --------
    gof_etest : Its p-value.

    Notes
    -----
    It equals ``2 n`` times the integral of ``(F_n - F) ** 2``, where F_n and F are the distribution
    functions of the sample and of the law, and is computed in that form. So the law needs no mean:
    Cauchy will do, and Pareto with a shape above 1/2. For heavier tails it is infinite, which is an
    error.

    References
    ----------
    @other_laws @review

    Examples
    --------
    >>> from scipy import stats
    >>> from energy_py import gof_e
    >>> round(gof_e([0.1, 0.4, 0.5, 0.9], stats.uniform()), 6)
    0.076667
    """
    with np.errstate(all="ignore"):
        return _observe(x, dist, fixed, nan_policy).statistic


@public
def gof_etest(
    x: Data,
    dist: Distribution,
    R: Count = 999,
    *,
    fixed: Mapping[str, float] | None = None,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> HTest:
    """Test whether one column comes from a given law, or from a family of laws.

    It compares `gof_e` with its value on samples drawn from the law. A family is fitted to `x`, and
    again to each of those samples. Do not fit it yourself and pass the frozen result: the p-value
    would then be far too large.

    Parameters
    ----------
    $x_vector $law
    R : int
        The number of samples to draw. Without any, the p-value is NaN.
    $fixed $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and a family's parameters as ``estimate``.

    See Also
    --------
    normal_test, poisson_etest : R's tests for those two families, which are quicker.

    Notes
    -----
    The stream seeds SciPy's own sampler, so R cannot reproduce the replicates. A fit with shape
    parameters can take SciPy milliseconds, and the test R times as long.

    References
    ----------
    @other_laws @review

    Examples
    --------
    >>> from scipy import stats
    >>> from energy_py import gof_etest, rgamma
    >>> x = rgamma(100, shape=3, seed=1)
    >>> gof_etest(x, stats.expon, fixed={"loc": 0}, seed=1).p_value
    0.001
    >>> gof_etest(x, stats.gamma, R=99, fixed={"loc": 0}, seed=1).p_value > 0.05
    True
    """
    plan = plan_for(R, seed)
    with np.errstate(all="ignore"):
        observed = _observe(x, dist, fixed, nan_policy)
        p_value, replicates, *_ = _test(observed, plan)
    law = observed.law
    family = observed.family
    estimate = None
    if family:
        names = laws.parameter_names(law.family)
        estimate = NamedVector(names, [*law.shapes, law.loc, law.scale][: len(names)])
    return HTest(
        statistic=observed.statistic,
        p_value=p_value,
        estimate=estimate,
        method=f"Energy test of fit to {law.name}: "
        + ("estimated parameters" if family and family.free else "known parameters"),
        data_name=f"x, sample size {observed.n}, replicates {plan.count}",
        replicates=replicates,
        null_distribution=replicates,
        n=observed.n,
        _statistic_name="E-statistic",
    )
