"""The test of mutual independence."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import LEFT_OUT, replicate_count
from energy_py._base.api.help import public
from energy_py._base.inference import arrangements, resampling
from energy_py._base.inference.resampling import DEFAULT_TIES
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import stream_for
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


def _sum_of_terms(terms: list[tuple[Any, float]], permutations: np.ndarray) -> np.ndarray:
    total = np.zeros(len(permutations))
    for product, spread in terms:
        total += product(permutations) / spread
    return total


@public
def mutualIndep_test(
    x: Data,
    R: Count | None = LEFT_OUT,
    *,
    seed: Seed = None,
    ties: str = DEFAULT_TIES,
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
    count, stream = replicate_count(R), stream_for(seed)
    (data,), design = complete_with_design(
        [inputs.data(x, "x")], Sampling(strata, clusters), nan_policy, fewest_rows(unbiased=True)
    )
    (n, d), ties = data.values.shape, resampling.tie_rule(ties, design)
    if d < 2:
        raise ValueError("x must have at least 2 columns, not 1")
    if count:
        memory.require(4 * n * d * d, f"mutualIndep_test on {d} columns")
        # Every term permutes one of the first d - 1 columns against some of the last d - 1.
        sides = data.values[:, :-1], data.values[:, 1:]
        arrangements.warn_for_variables(design, [Variable("x", side) for side in sides])
    progress.expect_passes((d - 1) * (1 + count * tuning.PERMUTED_PASSES) / 2)
    correlations, terms, magnitude = [], [], 0.0
    for k in range(d - 1):
        parts = data.values[:, k : k + 1], data.values[:, k + 1 :]
        gram = InnerProducts([Variable("x", part) for part in parts], unbiased=True)
        correlations.append(gram.correlation(0, 1))
        if count and (spread := math.sqrt(gram[0, 0] * gram[1, 1])):
            terms.append((permuted_product(gram, moving=(0, 0), fixed=(1, 0)), spread))
            magnitude += gram.magnitude(0, 1) / spread
    draw = Permutations(stream, n, "sample", design)
    batch = min((product.batch for product, _ in terms), default=1)
    replicates = resampling.replicate(partial(_sum_of_terms, terms), draw, count, batch)
    return HTest(
        statistic=sum(correlations),
        p_value=resampling.p_value(sum(correlations), replicates, magnitude, ties),
        method="Energy Test of Mutual Independence",
        data_name=f"x  dim  {n},{d}",
        estimate=NamedVector([f"R*{k}" for k in range(1, d)], np.round(correlations, 3)),
        replicates=replicates,
        null_distribution=replicates,
        n=n,
        note="statistic=sum(bcdcor); permutation test",
        _statistic_name="Sum(R*)",
        _call=f"mutualIndep.test(x = x, R = {count})",
    )
