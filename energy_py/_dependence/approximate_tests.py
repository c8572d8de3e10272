"""Tests of independence that refer the bias-corrected correlation to a known law."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from energy_py._base import condensed
from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import exponent
from energy_py._base.api.help import public
from energy_py._base.checks import thresholds
from energy_py._base.checks.common import check_result
from energy_py._base.checks.findings import Finding, report
from energy_py._base.reading import inputs
from energy_py._base.reading.variable import Variable
from energy_py._base.results.htest import HTest
from energy_py._runtime import progress
from energy_py._runtime.alerts import ApproximationWarning
from energy_py._sums import intervals, tuning
from energy_py._sums.approximate.spectral_law import approximate_one
from energy_py._sums.centring import ROUNDING
from energy_py._sums.inner_products import InnerProducts

from .covariance import u_statistics

_ROWS_FOR_SKEWNESS = 64


def _checked(p_value: Any, gram: InnerProducts) -> float:
    check_result(gram.variables, p_value)
    return float(p_value)


def _eigenvalue_cubes(variable: Variable) -> float:
    """Their sum, for U-centred distances of norm 1. It is near 1 / sqrt(d) in d dimensions."""
    some = intervals.some_rows(variable, _ROWS_FOR_SKEWNESS)
    centred = InnerProducts([some], unbiased=True).centred(0)
    square = condensed.to_square(centred.condensed())
    norm = math.sqrt(np.einsum("ij,ij->", square, square))
    cubes = np.einsum("ij,ij->", np.einsum("ik,kj->ij", square, square), square)
    return abs(float(cubes)) / norm**3 if norm > ROUNDING * some.n else 0.0


def _too_skewed(gram: InnerProducts) -> Finding | None:
    if math.sqrt(8) * math.prod(map(_eigenvalue_cubes, gram.variables)) > thresholds.T_SKEWNESS:
        return Finding(
            ApproximationWarning,
            "x and y have too few independent columns for the t law, so small p-values are too "
            "small: with one column each, it rejects 1.4% of true nulls at a level of 0.1%. Use "
            "dcor_spectral_test or dcov_test",
        )
    return None


class _TStatistic(NamedTuple):
    value: float
    df: float
    correlation: float
    gram: InnerProducts


def _t_statistic(x: Any, y: Any, nan_policy: str) -> _TStatistic:
    gram = u_statistics(x, y, nan_policy, inputs.data_or_dist)
    r = gram.correlation(0, 1)
    df = gram.n * (gram.n - 3) / 2 - 1
    if 1 - abs(r) <= ROUNDING:
        return _TStatistic(math.copysign(math.inf, r), df, r, gram)
    return _TStatistic(math.sqrt(df) * r / math.sqrt(1 - r * r), df, r, gram)


@public
def dcorT(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """The t statistic of distance correlation in high dimension.

    ``sqrt(df) r / sqrt(1 - r^2)``, with ``r = bcdcor(x, y)`` and ``df = n (n - 3) / 2 - 1``.

    Parameters
    ----------
    $xy_data_or_dist $nan_policy

    Returns
    -------
    float
        The statistic; infinite if the correlation is 1.

    See Also
    --------
    dcorT_test : Its p-value.

    References
    ----------
    @t_test

    Examples
    --------
    >>> from energy_py import dcorT
    >>> from energy_py.datasets import iris
    >>> round(dcorT(iris[0:50, 0:4], iris[50:100, 0:4]), 6)
    -0.931319
    """
    return _t_statistic(x, y, nan_policy).value


@public
def dcorT_test(x: Data, y: Data, *, nan_policy: str = "raise") -> HTest:
    """Test of independence that refers `dcorT` to Student's t. It needs many columns to be valid.

    A warning says when there are too few: under about 15 a side, or more if they are correlated.

    Parameters
    ----------
    $xy_data_or_dist $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, the degrees of freedom as ``parameter``, and `bcdcor` as
        ``estimate``.

    See Also
    --------
    dcov_test : Valid for any number of columns.

    References
    ----------
    @t_test

    Examples
    --------
    >>> from energy_py import dcorT_test, rnorm
    >>> x, noise = rnorm(6000, seed=1).reshape(2, 30, 100)
    >>> dcorT_test(x, x + noise).p_value < 0.001
    True
    """
    from scipy.special import stdtr

    statistic, df, r, gram = _t_statistic(x, y, nan_policy)
    report(_too_skewed(gram))
    return HTest(
        statistic=statistic,
        p_value=_checked(stdtr(df, -statistic), gram),
        parameter=df,
        n=gram.n,
        estimate=r,
        method="dcor t-test of independence for high dimension",
        data_name="x and y",
        _statistic_name="T",
        _estimate_name="Bias corrected dcor",
    )


def chisq_p_value(statistic: Any) -> Any:
    from scipy.special import chdtrc

    return chdtrc(1, np.maximum(statistic, 0))


@public
def dcor_chisq_test(x: Data, y: Data, *, nan_policy: str = "raise") -> HTest:
    """Approximate test of independence that needs no permutations, for large samples.

    Refers ``n * bcdcor(x, y) + 1`` to chi-square with one degree of freedom, whose upper tail
    bounds the statistic's in large samples. The test is conservative at levels of 0.05 and below;
    larger p-values are only a guide. The test is due to Shen, Panda and Vogelstein.

    Parameters
    ----------
    $xy $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, and `bcdcor` as ``estimate``.

    See Also
    --------
    dcor_spectral_test : Far closer in the tail, at a few times the cost.
    dcov_test : Exact, by permutation.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import dcor_chisq_test, rnorm
    >>> x = rnorm(1000, seed=1)
    >>> dcor_chisq_test(x, x**2).p_value < 1e-10
    True
    """
    gram = u_statistics(x, y, nan_policy)
    r = gram.correlation(0, 1)
    return HTest(
        statistic=gram.n * r + 1,
        p_value=_checked(chisq_p_value(gram.n * r + 1), gram),
        parameter=1.0,
        estimate=r,
        n=gram.n,
        method="dCor independence test (chi-square approximation)",
        data_name="x and y",
        _statistic_name="X-squared",
        _estimate_name="Bias corrected dcor",
    )


@public
def dcor_spectral_test(
    x: Data, y: Data, index: float = 1.0, *, affine: bool = False, nan_policy: str = "raise"
) -> HTest:
    """Approximate test of independence, without permutations, that holds far into the tail.

    With a factor as `y` it is a k-sample test. It draws nothing, and takes O(n) memory.

    Parameters
    ----------
    $xy $index $affine $nan_policy

    Returns
    -------
    HTest
        With the bias-corrected correlation as ``statistic`` and ``estimate``, a ``p_value`` in
        (0, 1], and whether that is ``doubtful``.

    See Also
    --------
    dcov_test : Exact, by permutation.
    dcor_matrix_test : Every pair of columns.
    dcor_regression : Each column against a response, for scikit-learn.

    Notes
    -----
    With r the statistic, ``r * sqrt(n (n - 3) / 2)`` is referred to the law of
    ``sum a_k b_l (Z_kl ** 2 - 1) / sqrt(2)``, where the Z are independent and normal, and a and b
    are the eigenvalues of the two U-centred distance matrices, scaled to norm 1. Where the
    exact third moment shows more skewness than that, as heavy tails bring, the law is skewed too.

    The law is meant for 100 rows or more; with fewer it is conservative. It fails where a few
    rows dominate, as with sparse values, far outliers or a tiny group, and a warning then says so.

    References
    ----------
    @kernels @partial

    Examples
    --------
    >>> from energy_py import dcor_spectral_test, rnorm
    >>> x = rnorm(200, seed=1)
    >>> y = x**2 + rnorm(200, seed=2)
    >>> f"{dcor_spectral_test(x, y).p_value:.0e}"
    '3e-07'
    """
    progress.expect_passes(tuning.SPECTRAL_PASSES)
    gram = u_statistics(x, y, nan_policy, index=exponent(index), affine=affine)
    approximation = approximate_one(gram)
    r = gram.correlation(0, 1)
    report(approximation.doubts("dcov_test"))
    return HTest(
        statistic=r,
        p_value=_checked(approximation.p_values[0], gram),
        doubtful=bool(approximation.doubtful[0]),
        estimate=r,
        n=gram.n,
        method="dCor independence test (spectral approximation)",
        data_name="x and y, affinely invariant" if affine else "x and y",
        _statistic_name="bcdcor",
        _estimate_name="Bias corrected dcor",
    )
