"""Permutation tests of independence by distance covariance."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import exponent
from energy_py._base.api.help import public
from energy_py._base.checks.common import run_test
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Referee, Statistic, plan_for
from energy_py._base.reading import inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._base.results.formatting import format_number
from energy_py._base.results.htest import HTest
from energy_py._runtime import progress
from energy_py._sums import r_rounding, short_way, tuning
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.pair_products import PairProducts
from energy_py._sums.sample import rescale, rescale_all
from energy_py._sums.squares import Squares

from .covariance import whitened_if
from .permuted_product import permuted_product


def covariance_statistic(gram: InnerProducts) -> Statistic:
    """The inner product of two samples, with the second to be permuted."""
    # When the V-statistic is 0 no replicate can be smaller, and R draws nothing.
    is_least_possible = gram[0, 1] <= 0 and not gram.unbiased
    route = None if is_least_possible else partial(permuted_product, gram, (1, 0), (0, 0))
    return Statistic(gram[0, 1], gram.magnitude(0, 1), route)


class _Prepared(NamedTuple):
    """The `statistic` is in the units of the `products`. `reported` has the digits of `dcor`."""

    statistic: Statistic
    products: PairProducts
    reported: PairProducts


def _by_short_way(x: Variable, y: Variable, referee: Referee | None) -> _Prepared | None:
    fixed = short_way.square(x, centred=True)
    moving = fixed and short_way.square(y)
    found = moving and short_way.products(x.values, y.values, unbiased=False, only_small=True)
    if not (fixed and moving and found):
        return None
    # This is `InnerProducts.magnitude`.
    squared_size = max(fixed.mean_square * found.yy, moving.mean_square * found.xx)
    magnitude = math.sqrt(squared_size) * (1 + 1 / x.n)
    route = partial(Squares, fixed.entries, moving.entries, x.n**2 / 2)
    return _Prepared(Statistic(found.xy, magnitude, route, referee), found, found)


def _by_long_way(gram: InnerProducts, referee: r_rounding.Covariance | None) -> _Prepared:
    statistic = covariance_statistic(gram)._replace(referee=referee)
    # Where dCov is 0 in exact arithmetic, R's rounding also decides whether it draws at all.
    both_vary = gram[0, 0] and gram[1, 1]
    if referee and statistic.route is None and both_vary and referee.observed > 0:
        statistic = statistic._replace(route=partial(permuted_product, gram, (1, 0), (0, 0)))
    return _Prepared(statistic, gram.summed_pair(), gram.pair())


class _Run(NamedTuple):
    products: PairProducts
    replicates: np.ndarray
    estimates: tuple[float, ...]
    fields: dict[str, Any]


def _run(
    x: Any,
    y: Any,
    index: Any,
    R: Any,
    seed: Seed,
    ties: Any,
    rounding: type[r_rounding.Covariance],
    sampling: Sampling,
    affine: Any,
    nan_policy: str,
) -> _Run:
    index = exponent(index)
    given = [inputs.anything(x, "x"), inputs.anything(y, "y")]
    variables, design = complete_with_design(given, sampling, nan_policy)
    plan = plan_for(R, seed, design, ties, usual="conservative", has_referee=True)
    progress.expect_passes(1 + plan.count * tuning.PERMUTED_PASSES)
    pair = whitened_if(affine, variables)
    referee = rounding(pair, index) if plan.ties == "R" else None
    prepared = _by_short_way(pair[0], pair[1], referee) if index == 1 else None
    if prepared is None:
        prepared = _by_long_way(InnerProducts(pair, unbiased=False, index=index), referee)
    null = Pairing(variables, "energy")
    p_value, replicates, *_ = run_test(plan, null, prepared.statistic, variables)
    estimates = prepared.reported.summary()
    data_name = f"index {format_number(index, 15)}, replicates {plan.count}"
    if affine:
        data_name += ", affinely invariant"
    fields = {
        "p_value": p_value,
        "estimates": NamedVector(("dCov", "dCor", "dVar(X)", "dVar(Y)"), estimates),
        "n": pair[0].n,
        "data_name": data_name,
    }
    return _Run(prepared.products, replicates, estimates, fields)


@public
def dcov_test(
    x: Data,
    y: Data,
    index: float = 1.0,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    affine: bool = False,
    nan_policy: str = "raise",
) -> HTest:
    """Permutation test of independence, with the statistic ``n * dcov(x, y) ** 2``.

    Parameters
    ----------
    $xy $index $R $seed $covariance_ties $strata $clusters $affine $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and dCov and dCor in ``estimates``.

    See Also
    --------
    dcor_test : The same test, on the scale of the correlation.
    dcor_chisq_test : An approximation that needs no permutations.
    ball_py.bcov_test : For heavy tails and other metric spaces.

    References
    ----------
    @dcov @affine

    Examples
    --------
    >>> from energy_py import dcov_test, set_seed
    >>> from energy_py.datasets import iris
    >>> set_seed(1)
    >>> dcov_test(iris[0:50, 0:4], iris[50:100, 0:4], R=199).p_value
    0.955
    """
    sampling = Sampling(strata, clusters)
    products, replicates, estimates, fields = _run(
        x, y, index, R, seed, ties, r_rounding.Covariance, sampling, affine, nan_policy
    )
    n = fields["n"]
    unit = products.x_unit + products.y_unit
    replicates = rescale_all(n * np.maximum(replicates, 0.0), unit)
    return HTest(
        statistic=rescale(n * max(products.xy, 0), unit),
        method="dCov independence test (permutation test)"
        if len(replicates)
        else "Specify the number of replicates R (R > 0) for an independence test",
        estimate=estimates[0],
        replicates=replicates,
        null_distribution=replicates,
        _statistic_name="nV^2",
        _estimate_name="dCov",
        **fields,
    )


@public
def dcor_test(
    x: Data,
    y: Data,
    index: float = 1.0,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    affine: bool = False,
    nan_policy: str = "raise",
) -> HTest:
    """Permutation test of independence, with the statistic ``dcor(x, y)``.

    Parameters
    ----------
    $xy $index $R $seed $covariance_ties $strata $clusters $affine $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and dCov and dCor in ``estimates``.

    See Also
    --------
    dcov_test : The same test, on the scale of the covariance.
    dcor_matrix_test : Every pair of columns.
    dcor_adjusted_test : With covariates, or clusters of any sizes.

    References
    ----------
    @dcov @affine

    Examples
    --------
    >>> from energy_py import dcor_test
    >>> from energy_py.datasets import iris
    >>> result = dcor_test(iris[0:50, 0:4], iris[50:100, 0:4], R=199, seed=1)
    >>> round(result.statistic, 5), result.p_value
    (0.30605, 0.955)
    """
    sampling = Sampling(strata, clusters)
    products, replicates, estimates, fields = _run(
        x, y, index, R, seed, ties, r_rounding.Correlation, sampling, affine, nan_policy
    )
    spread = math.sqrt(products.xx * products.yy) or math.inf
    replicates = np.sqrt(np.clip(replicates / spread, 0, 1))
    return HTest(
        statistic=estimates[1],
        method="dCor independence test (permutation test)"
        if len(replicates)
        else "Specify the number of replicates R>0 for an independence test",
        estimate=estimates[1],
        replicates=replicates,
        null_distribution=replicates,
        _statistic_name="dCor",
        **fields,
    )
