"""The test of mutual independence."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.help import public
from energy_py._base.checks.common import run_test
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Statistic, plan_for
from energy_py._base.inference.resampling import Batched, Route
from energy_py._base.reading import inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._base.results.htest import HTest
from energy_py._runtime import memory, progress
from energy_py._sums import tuning
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from .permuted_product import permuted_product


def _sum_of_terms(terms: list[tuple[Route, float]], permutations: np.ndarray) -> np.ndarray:
    total = np.zeros(len(permutations))
    for product, spread in terms:
        total += product(permutations) / spread
    return total


def _observe(values: np.ndarray, with_replicates: bool) -> tuple[list[float], Statistic]:
    """Each column's correlation with all the later ones, and the sum of those."""
    correlations = []
    terms = []
    magnitude = 0.0
    for k in range(1, values.shape[1]):
        column = Variable("x", values[:, k - 1 : k])
        later = Variable("x", values[:, k:])
        gram = InnerProducts([column, later], unbiased=True)
        correlations.append(gram.correlation(0, 1))
        spread = math.sqrt(gram[0, 0] * gram[1, 1])
        if with_replicates and spread:
            terms.append((permuted_product(gram, moving=(0, 0), fixed=(1, 0)), spread))
            magnitude += gram.magnitude(0, 1) / spread
    batch = min((product.batch for product, _ in terms), default=1)
    route = Batched(partial(_sum_of_terms, terms), batch)
    return correlations, Statistic(sum(correlations), magnitude, lambda: route)


@public
def mutualIndep_test(
    x: Data,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """Permutation test that the columns of `x` are mutually independent.

    The statistic is the sum over k of ``bcdcor(x[:, k], x[:, k + 1:])``.

    Parameters
    ----------
    x : array_like
        A column for each variable, with at least four rows.
    $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, and the statistic's terms, to three decimals, as
        ``estimate``.

    See Also
    --------
    ball_py.bcov_test : For variables of several columns each.
    dcor_matrix_test : Each pair of columns by itself.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import mutualIndep_test
    >>> from energy_py.datasets import iris
    >>> list(mutualIndep_test(iris[0:50, 0:4], R=99, seed=1).estimate)
    [0.498, 0.023, 0.049]
    """
    given = [inputs.data(x, "x")]
    sampling = Sampling(strata, clusters)
    (data,), design = complete_with_design(given, sampling, nan_policy, fewest_rows(unbiased=True))
    plan = plan_for(R, seed, design, ties)
    n, d = data.values.shape
    if d < 2:
        raise ValueError("x must have at least 2 columns, not 1")
    if plan.count:
        memory.require(4 * n * d * d, f"mutualIndep_test on {d} columns")
    progress.expect_passes((d - 1) * (1 + plan.count * tuning.PERMUTED_PASSES) / 2)
    correlations, statistic = _observe(data.values, with_replicates=plan.count > 0)
    # Every term permutes one of the first d - 1 columns against some of the last d - 1.
    sides = [Variable("x", data.values[:, :-1]), Variable("x", data.values[:, 1:])]
    first_term = [Variable("the first column", data.values[:, :1]), sides[1]]
    p_value, replicates, *_ = run_test(plan, Pairing(sides, "sample"), statistic, first_term)
    return HTest(
        statistic=statistic.observed,
        p_value=p_value,
        method="Energy Test of Mutual Independence",
        data_name=f"x  dim  {n},{d}",
        estimate=NamedVector([f"R*{k}" for k in range(1, d)], np.round(correlations, 3)),
        replicates=replicates,
        null_distribution=replicates,
        n=n,
        note="statistic=sum(bcdcor); permutation test",
        _statistic_name="Sum(R*)",
        _call=f"mutualIndep.test(x = x, R = {plan.count})",
    )
