"""A test of dependence that allows for covariates and clusters."""

from __future__ import annotations

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.help import public
from energy_py._base.inference.plan import Plan
from energy_py._base.reading import inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.htest import HTest
from energy_py._runtime.blas import serial_blas
from energy_py._sums.centring import fewest_rows
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample, trimmed

from . import signs, sizes
from .basis import Basis
from .covariates import Covariate
from .flexible import flexible
from .residuals import residuals


@public
def dcor_adjusted_test(
    x: Data,
    y: Data,
    covariates: Data | None = None,
    *,
    clusters: LabelColumns | None = None,
    R: Count = 999,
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
        integers are numbers.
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
    Splines of the covariates make a basis. x and y are moved back by their fit to it, their
    distances are centred on it, and pairs within a cluster are left out. A replicate gives each
    row or cluster a random sign. The level is approximate: from 60 rows or 20 clusters, it is 3
    to 8% at 5% in simulations. No test can allow for every effect of a number, and this one misses
    those too rough for its splines.

    References
    ----------
    @partial @conditional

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
    given = [inputs.anything(x, "x"), inputs.anything(y, "y")]
    if covariates is not None:
        given += inputs.mixed_columns(covariates, "covariates", given[0].n)
    least = fewest_rows(unbiased=True)
    variables, design = complete_with_design(given, Sampling(None, clusters), nan_policy, least)
    plan = Plan(R, seed, design)
    plan.compares(variables[:2])
    units = Clusters.of(design, variables[0].n)
    signs.expect_signs(plan, comparisons=1)
    held = [Covariate(variable, variable.name) for variable in variables[2:]]
    with serial_blas():
        comparison = _compare(variables[:2], [each for each in held if each.codes.any()], units)
    p_values, replicates = signs.sign_test(plan, [comparison], units)
    return HTest(
        statistic=comparison.correlation,
        p_value=float(p_values[0]),
        method="Adjusted dCor test of independence (random signs)",
        data_name=_described(len(held), units, plan.count),
        estimate=comparison.correlation,
        replicates=replicates[:, 0],
        null_distribution=replicates[:, 0],
        n=units.n,
        _statistic_name="adjusted bcdcor",
        _estimate_name="Adjusted bias corrected dcor",
    )


def _compare(
    pair: list[Variable], covariates: list[Covariate], units: Clusters
) -> signs.Comparison:
    basis = Basis.constant(units.n).extended(*(each.columns() for each in covariates))
    if covariates:
        basis = flexible(basis, covariates, [Sample(variable) for variable in pair], units)
    leverage = signs.leverages(basis, np.ones((units.n, 1)), units)
    if not units.are_rows:
        # That is the leverage on a cluster's mean. It overstates a large cluster's, since x and y
        # vary within it too, and the level comes out nearer with the same for all.
        leverage[:] = leverage.mean()
    numbers = sum(covariate.is_number for covariate in covariates)
    name = "a test with these covariates" if covariates else "the test"
    sizes.check(leverage, units.sizes, numbers, units, name)
    samples = [Sample(trimmed(residuals(variable, basis))) for variable in pair]
    a, b = (PairMatrix(sample, units).centred(basis.columns) for sample in samples)
    return signs.Comparison(a, b, leverage)


def _described(covariates: int, units: Clusters, replicates: int) -> str:
    parts = ["x and y"]
    if covariates:
        parts.append("given 1 covariate" if covariates == 1 else f"given {covariates} covariates")
    if not units.are_rows:
        parts.append(f"in {units.count} clusters")
    return f"{' '.join(parts)}, replicates {replicates}"
