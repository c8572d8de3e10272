"""A test of dependence that allows for covariates and clusters."""

from __future__ import annotations

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import choice
from energy_py._base.api.help import public
from energy_py._base.checks import doubts, reach
from energy_py._base.checks.common import check_result, check_test
from energy_py._base.checks.findings import report
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.nulls import Signs
from energy_py._base.inference.plan import plan_for
from energy_py._base.reading import inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.htest import HTest
from energy_py._runtime.blas import serial_blas
from energy_py._sums.adjusting.adjusted import Adjusted, adjust
from energy_py._sums.adjusting.covariates import (
    Covariate,
    covariates_of,
    lines_and_levels,
    require_few,
)
from energy_py._sums.adjusting.residuals import on_best_scale
from energy_py._sums.adjusting.selection import Selection
from energy_py._sums.centring import fewest_rows
from energy_py._sums.clusters import Clusters, sorted_by_cluster
from energy_py._sums.pair_matrix import PairMatrix

from . import ranks, signs, sizes
from .rank_doubts import are_explained_away
from .rank_effects import Effects

_USUAL_COUNT = 999


@public
def dcor_adjusted_test(
    x: Data,
    y: Data,
    covariates: Data | None = None,
    *,
    method: str = "signs",
    clusters: LabelColumns | None = None,
    R: Count = _USUAL_COUNT,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> HTest:
    """Test whether `x` and `y` are related once the covariates are allowed for.

    The null hypothesis is that they are independent given the covariates, whose effects may be
    curved, act together, and change the spread as well as the mean. Memory is linear in the rows.

    Parameters
    ----------
    $xy
    covariates : array_like, data frame or dict, optional
        A column for each number or factor to allow for. Text and categoricals are factors, and
        integers and dates are numbers. No columns are the same as None. The limits are 500
        covariates, and 5,000 numbers and levels in all.
    method : {"signs", "ranks"}
        "signs" takes any width, distances and clusters. "ranks" takes one column a side and draws
        nothing. It reaches far smaller p-values, is stronger on curves, spreads and rare events,
        and is the test of `dcor_matrix_test` with covariates, with `y` as the outcome.
    $any_clusters $R_signs $seed $nan_policy

    Returns
    -------
    HTest
        With ``p_value``, and the adjusted, bias-corrected distance correlation as ``estimate``
        and ``statistic``. That is on the squared scale; with nothing to allow for, it is `bcdcor`.

    See Also
    --------
    disco_model : The effect of each of several factors and numbers on a distribution.
    dcor_test : An exact test, if there is nothing to allow for.
    pdcor_test : R's partial test, which is not one of conditional independence.

    Notes
    -----
    The data choose a basis of curves, steps, levels and products of the covariates. Each column of
    x and y is replaced by its normal scores, unless the covariates fit its values clearly better.
    Both are moved back by their fit to the basis, their distances are centred on it, and pairs
    within a cluster are left out. A replicate gives each row or cluster a random sign.

    The level is approximate; the manual's page on study designs has it for designs drawn at random.
    No test can allow for every effect of a number, and this one is cautious on rare events.

    "ranks" chooses the basis for `y` alone. It tests the first three polynomials of the ranks of
    what is left of `x` against the first two of `y`, or against yes or no, and combines them.

    References
    ----------
    @partial @conditional @ranks

    Examples
    --------
    >>> from energy_py import dcor_adjusted_test, dcor_test, rnorm, runif
    >>> age = runif(100, 20, 80, seed=1)
    >>> x = (age - 50) ** 2 / 200 + rnorm(100, seed=2)
    >>> y = abs(age - 50) / 8 + rnorm(100, seed=4)
    >>> dcor_test(x, y, R=999, seed=1).p_value
    0.001
    >>> dcor_adjusted_test(x, y, age, seed=1).p_value > 0.05
    True
    """
    by_ranks = choice(method, "method", ("signs", "ranks")) == "ranks"
    if by_ranks:
        Sampling(None, clusters).refuse_for_ranks()
    given = [inputs.anything(x, "x"), inputs.anything(y, "y")]
    given += inputs.mixed_columns(covariates, "covariates", given[0].n)
    least = fewest_rows(unbiased=True)
    variables, design = complete_with_design(given, Sampling(None, clusters), nan_policy, least)
    require_few(len(variables) - 2, "covariates")
    plan = plan_for(R, seed, design)
    if by_ranks:
        unused = 0 if plan.count == _USUAL_COUNT else plan.count
        report(reach.unused_replicates("R", unused, "ranks", '"signs"'))
        return _by_ranks(*variables)
    signs.expect_signs(plan)
    variables, units = sorted_by_cluster(variables, design)
    with serial_blas():
        adjusted = _adjusted(variables[:2], covariates_of(variables[2:]), units)
        comparison = _compare(adjusted, units)
        outcome = plan.test(Signs(units.count), comparison.statistic())
    check_test(plan, Signs(units.count), outcome, variables[:2])
    report(sizes.unfitted(adjusted.unfitted, units, "x and y", outcome.p_value))
    if not comparison.both_vary:
        report(sizes.nothing_left(variables[:2], variables[2:]))
    in_clusters = "" if units.are_rows else f" in {units.count} clusters"
    return HTest(
        statistic=comparison.correlation,
        p_value=outcome.p_value,
        method="Adjusted dCor test of independence (random signs)",
        data_name=f"{_described(len(variables) - 2)}{in_clusters}, replicates {plan.count}",
        estimate=comparison.correlation,
        replicates=outcome.replicates,
        null_distribution=outcome.replicates,
        n=units.n,
        _statistic_name="adjusted bcdcor",
        _estimate_name="Adjusted bias corrected dcor",
    )


def _by_ranks(x: Variable, y: Variable, *covariates: Variable) -> HTest:
    ranks.require_one_column(x)
    ranks.require_one_column(y)
    ranks.require_free_rows(covariates, x.n)
    with serial_blas():
        model = ranks.RankModel(y, covariates)
        p_value = model.p_value(x)
        effect = Effects(model.basis, y).of(x)
        is_finding = p_value <= USUAL_LEVEL and not ranks.is_factor(x)
        is_doubtful = model.is_doubtful or (
            is_finding and are_explained_away(model, y, covariates, x.values)
        )
    if is_doubtful:
        report(doubts.doubted('method="signs" to confirm it', method="ranks"))
    if p_value == 1:
        report(sizes.nothing_left([x, y], covariates))
    check_result([x, y], p_value)
    return HTest(
        statistic=effect,
        p_value=p_value,
        method="Adjusted test of independence (polynomials of the ranks)",
        data_name=_described(len(covariates)),
        estimate=effect,
        n=x.n,
        doubtful=is_doubtful,
        _statistic_name="adjusted bcdcor",
        _estimate_name="Adjusted bias corrected dcor",
    )


def _adjusted(pair: list[Variable], covariates: list[Covariate], units: Clusters) -> Adjusted:
    start = lines_and_levels(covariates, units.n)
    if covariates:
        pair = [on_best_scale(variable, start) for variable in pair]
    return adjust(pair, covariates, Selection(start, covariates, units))


def _compare(adjusted: Adjusted, units: Clusters) -> signs.Comparison:
    basis = adjusted.basis.settled()
    covariates = adjusted.covariates
    leverage = signs.leverages(basis, np.ones((units.n, 1)), units)
    if not units.are_rows:
        # That is the leverage on a cluster's mean. It overstates a large cluster's, since x and y
        # vary within it too, and the level comes out nearer with the same for all.
        leverage[:] = leverage.mean()
    numbers = sum(covariate.is_number for covariate in covariates)
    name = "a test with these covariates" if covariates else "the test"
    report(sizes.too_small(leverage, units.sizes, numbers, units, name))
    a, b = (PairMatrix(sample, units).centred(basis.columns) for sample in adjusted.samples)
    return signs.Comparison(a, b, leverage)


def _described(covariates: int) -> str:
    given = {0: "", 1: " given 1 covariate"}.get(covariates, f" given {covariates} covariates")
    return f"x and y{given}"
