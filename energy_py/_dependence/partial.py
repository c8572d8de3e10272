"""Partial distance covariance and correlation."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.help import public
from energy_py._base.checks import thresholds
from energy_py._base.checks.common import run_test
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Statistic, plan_for
from energy_py._base.reading import inputs
from energy_py._base.reading.design import AT_RANDOM, Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.htest import HTest
from energy_py._runtime.alerts import ConfoundingWarning
from energy_py._sums.centring import ROUNDING, fewest_rows
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import rescale, rescale_all

from .permuted_product import permuted_product

X, Y, Z = range(3)


class Projection:
    """The U-centred matrices of x and y, each less its projection on that of z."""

    def __init__(
        self,
        x: Any,
        y: Any,
        z: Any,
        nan_policy: str,
        sampling: Sampling = AT_RANDOM,
        read: Any = inputs.anything,
    ) -> None:
        given = [read(x, "x"), read(y, "y"), read(z, "z")]
        self.variables, self.design = complete_with_design(
            given, sampling, nan_policy, fewest_rows(unbiased=True)
        )
        self.gram = gram = InnerProducts(self.variables, unbiased=True)
        self.unit = gram.samples[X].unit + gram.samples[Y].unit
        self.slopes = [gram[k, Z] / gram[Z, Z] if gram[Z, Z] else 0.0 for k in (X, Y)]
        self.spread = math.sqrt(self._variance_left(X) * self._variance_left(Y))
        self.covariance = gram[X, Y] - self.slopes[X] * gram[Y, Z] if self.spread else 0.0
        self.correlation = max(-1.0, min(self.covariance / (self.spread or 1), 1.0))

    def statistic(self) -> Statistic:
        """The partial covariance, with what is left of x to be permuted."""
        moving = (X, self.slopes[X])
        fixed = (Y, self.slopes[Y])
        route = partial(permuted_product, self.gram, moving, fixed) if self.spread else None
        return Statistic(self.covariance, self.gram.magnitude(X, Y), route)

    def _variance_left(self, k: int) -> float:
        """0 when z accounts for all of sample k, to rounding."""
        gram = self.gram
        slope = self.slopes[k]
        left = gram[k, k] - slope * gram[k, Z]
        return left if left > 4 * ROUNDING * (gram.summed(k) + slope**2 * gram.summed(Z)) else 0.0


@public
def pdcor(x: Data, y: Data, z: Data, *, nan_policy: str = "raise") -> float:
    """Partial distance correlation of `x` and `y`, with `z` removed.

    ``(r_xy - r_xz r_yz) / sqrt((1 - r_xz^2) (1 - r_yz^2))``, where r is `bcdcor`; 0 if the
    denominator is. One pass, in O(n) memory.

    Parameters
    ----------
    $xyz $nan_policy

    Returns
    -------
    float
        The partial correlation, in [-1, 1].

    See Also
    --------
    pdcov : The same, not scaled.
    pdcor_test : A test that it is 0.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import pdcor
    >>> from energy_py.datasets import iris
    >>> round(pdcor(iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4]), 8)
    -0.02722611
    """
    return Projection(x, y, z, nan_policy).correlation


@public
def pdcov(x: Data, y: Data, z: Data, *, nan_policy: str = "raise") -> float:
    """Partial distance covariance: ``dcovU(x, y) - dcovU(x, z) dcovU(y, z) / dcovU(z, z)``.

    Parameters
    ----------
    $xyz $nan_policy

    Returns
    -------
    float
        The partial covariance, which can be negative.

    See Also
    --------
    pdcor : The same, scaled to [-1, 1].
    pdcov_test : A test that it is 0.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import pdcov
    >>> from energy_py.datasets import iris
    >>> round(pdcov(iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4]), 7)
    -0.0027537
    """
    projection = Projection(x, y, z, nan_policy)
    return rescale(projection.covariance, projection.unit)


def _both_follow_z(projection: Projection) -> Finding | None:
    """Projection removes only the part of z's effect that is linear in its distances."""
    design = projection.design
    z_is_held_fixed = design.strata is not None and _is_constant_within(
        projection.variables[Z], design.strata
    )
    units = projection.gram.n if design.clusters is None else len(design.cluster_sizes)
    weaker = min(projection.gram.correlation(k, Z) for k in (X, Y))
    if units * weaker > thresholds.FOLLOWS_Z and not z_is_held_fixed:
        return Finding(
            ConfoundingWarning,
            "x and y both depend on z, so this test often rejects when z explains all that they "
            "share: a partial distance correlation of 0 is not conditional independence. To test "
            "that, use dcor_adjusted_test(x, y, z)",
        )
    return None


def _is_constant_within(variable: Variable, strata: np.ndarray) -> bool:
    kinds = variable.row_kinds()
    kind_of_stratum = np.zeros(strata.max() + 1, kinds.dtype)
    kind_of_stratum[strata] = kinds
    return bool((kind_of_stratum[strata] == kinds).all())


def _test(projection: Projection, R: Any, seed: Seed, ties: str) -> HTest:
    """The test on the scale of the correlation."""
    plan = plan_for(R, seed, projection.design, ties)
    null = Pairing(projection.variables[:Z], "sample")
    p_value, replicates, *_ = run_test(plan, null, projection.statistic(), null.variables)
    replicates /= projection.spread or 1
    if p_value <= USUAL_LEVEL:
        report(_both_follow_z(projection))
    return HTest(
        statistic=projection.correlation,
        p_value=p_value,
        method="pdcor test",
        data_name=f"replicates {plan.count}" if plan.count else "Specify R>0 replicates for a test",
        estimate=projection.correlation,
        replicates=replicates,
        null_distribution=replicates,
        n=projection.gram.n,
        condition=projection.spread > 0,
        _statistic_name="pdcor",
        _estimate_name="pdcor",
    )


@public
def pdcor_test(
    x: Data,
    y: Data,
    z: Data,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """Permutation test that the partial distance correlation is 0.

    That is not the same as conditional independence, and a warning says when they part.

    Parameters
    ----------
    $xyz $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        With `pdcor` as ``statistic``, ``p_value`` and ``replicates``.

    See Also
    --------
    pdcov_test : The same test, on the scale of the covariance.
    dcor_adjusted_test : A test of conditional independence.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import pdcor_test
    >>> from energy_py.datasets import iris
    >>> pdcor_test(iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4], R=99, seed=1).p_value
    0.94
    """
    return _test(Projection(x, y, z, nan_policy, Sampling(strata, clusters)), R, seed, ties)


@public
def pdcov_test(
    x: Data,
    y: Data,
    z: Data,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """`pdcor_test`, reported on the scale of ``n * pdcov(x, y, z)``. The p-value is the same.

    Parameters
    ----------
    $xyz $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and `pdcor` as ``estimate``.

    See Also
    --------
    pdcor_test : The same test, on the scale of the correlation.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import pdcov_test
    >>> from energy_py.datasets import iris
    >>> result = pdcov_test(iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4], R=99, seed=1)
    >>> round(result.statistic, 5), result.p_value
    (-0.13769, 0.94)
    """
    projection = Projection(x, y, z, nan_policy, Sampling(strata, clusters))
    result = _test(projection, R, seed, ties)
    n = projection.gram.n
    replicates = rescale_all(result.null_distribution * (n * projection.spread), projection.unit)
    return dataclasses.replace(
        result,
        statistic=rescale(n * projection.covariance, projection.unit),
        method="pdcov test",
        replicates=replicates,
        null_distribution=replicates,
        _statistic_name="n V^*",
    )
