"""Energy tests of normality."""

from __future__ import annotations

import dataclasses
import functools
import math
from functools import partial
from typing import Any

import numpy as np

from energy_py import _kernels
from energy_py._base.api.aliases import Count, Data, Seed
from energy_py._base.api.arguments import choice, truncated
from energy_py._base.api.help import public
from energy_py._base.arrays import unit_scaled
from energy_py._base.checks import reach
from energy_py._base.checks.common import check_result, run_test
from energy_py._base.checks.findings import report
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Simulation
from energy_py._base.inference.plan import Statistic, plan_for
from energy_py._base.inference.resampling import Batched
from energy_py._base.random.stream import Stream
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._base.results.htest import HTest
from energy_py._base.table import Table
from energy_py._runtime import progress
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning, whitening
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import pair_total, within_sums
from energy_py._sums.sample import Sample, rescale

from .quadratic_form import upper_tail
from .rounding import rounded_values

# Eigenvalues of the limit law, as computed by Rizzo and Szekely for the R package energy.
EVnormal = Table("EVnormal")


def _read(x: Variable, nan_policy: str) -> np.ndarray:
    """[1, column, row], whitened."""
    return whitening.whitened(rows.complete([x], nan_policy)[0])[None]


@functools.lru_cache(maxsize=16)
def _chi_means(d: int, count: int) -> np.ndarray:
    """The mean of chi with d, d + 2, ... degrees of freedom."""
    lowest = 2 - d % 2
    degrees = np.arange(lowest, d + 2 * count, 2)
    first = math.sqrt(2 / math.pi if lowest == 1 else math.pi / 2)
    return np.cumprod([first, *((degrees + 1) / degrees)])[(d - lowest) // 2 :]


def _statistics(whitened: np.ndarray) -> np.ndarray:
    """The statistic of each [sample, column, row]."""
    count, d, n = whitened.shape
    squared_norms = np.add.reduce(whitened * whitened, axis=1)
    # Whole hundreds, so that a loop of calls finds them remembered.
    chi_means = _chi_means(d, (int(squared_norms.max()) // 100 + 2) * 100)
    threads = min(thread_count(tuning.EXPECTED_DISTANCE_CYCLES * squared_norms.size), count)
    to_normal = _kernels.fit.normal_distances(squared_norms, chi_means, threads)
    if d == 1:
        among = np.add.reduce(np.sort(whitened[:, 0]) * np.arange(1.0 - n, n, 2), axis=1)
    else:  # all the samples as groups of one
        pooled = Sample(Variable("x", whitened.transpose(0, 2, 1).reshape(-1, d)))
        sums = (
            within_sums(pooled, pair_weights_for(np.full(count, n)))
            if count > 1
            else pair_total(pooled)
        )
        among = np.multiply(sums, 2.0**pooled.unit)
    return 2 * (np.add.reduce(to_normal, axis=1) - among / n) - n * math.sqrt(2) * chi_means[0]


def _plain_statistic(values: np.ndarray) -> float:
    """Without the checks of the caller's data."""
    return _replicates(unit_scaled(values).T[None]).item()


def _replicates(normals: np.ndarray) -> np.ndarray:
    samples = normals.copy()  # an executor may deliver a task read-only, or run it twice
    whitening.whiten_in_place(samples)
    return _statistics(samples)


def _draw_normals(stream: Stream, d: int, n: int, count: int) -> np.ndarray:
    return stream.normal(count * d * n).reshape(count, d, n)


@public
def mvnorm_e(x: Data, *, nan_policy: str = "raise") -> float:
    """The energy statistic for multivariate normality.

    ``n (2 mean E|y_i - Z| - E|Z - Z'| - mean |y_i - y_j|)``, where y is `x` standardised by its
    mean and covariance, and Z and Z' are standard normal. A singular covariance is an error.

    Parameters
    ----------
    $x_data $nan_policy

    Returns
    -------
    float
        The statistic, which is large when `x` is not normal.

    See Also
    --------
    mvnorm_test : Its p-value.

    References
    ----------
    @normality

    Examples
    --------
    >>> from energy_py import mvnorm_e
    >>> from energy_py.datasets import iris
    >>> round(mvnorm_e(iris[0:50, 0:4]), 4)
    1.2034
    """
    return _statistics(_read(inputs.data(x, "x"), nan_policy)).item()


@public
def mvnorm_test(
    x: Data, R: Count | None = None, *, seed: Seed = None, nan_policy: str = "raise"
) -> HTest:
    """Test of multivariate normality, by a parametric bootstrap of `mvnorm_e`.

    Parameters
    ----------
    $x_data $R_bootstrap $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value`` and ``replicates``.

    See Also
    --------
    normal_test : For one column, with a limit law that needs no replicates.

    References
    ----------
    @normality

    Examples
    --------
    >>> from energy_py import mvnorm_test
    >>> from energy_py.datasets import iris
    >>> mvnorm_test(iris[0:50, 0:4], R=200, seed=1).p_value
    0.04
    """
    (data,) = rows.complete([inputs.data(x, "x")], nan_policy)
    whitened = whitening.whitened(data)[None]
    plan = plan_for(R, seed, add_one=False)
    _, d, n = whitened.shape
    progress.expect_passes(1 + plan.count)
    observed = _statistics(whitened).item()
    batch = resampling.batch_size(24 * n * d, tuning.normality_cycles(n, d), most=256)
    statistic = Statistic(observed, n * math.sqrt(d), partial(Batched, _replicates, batch))
    null = Simulation(lambda stream: partial(_draw_normals, stream, d, n))
    p_value, replicates, *_ = run_test(plan, null, statistic, [data])
    report(rounded_values(data.values, p_value, observed, _plain_statistic))
    return HTest(
        statistic=observed,
        p_value=p_value,
        method="Energy test of multivariate normality: estimated parameters",
        data_name=f"x, sample size {n}, dimension {d}, replicates {plan.count}",
        replicates=replicates,
        null_distribution=replicates,
        n=n,
        _statistic_name="E-statistic",
    )


@public
def mvnorm_etest(
    x: Data, R: Count | None = None, *, seed: Seed = None, nan_policy: str = "raise"
) -> HTest:
    """Another name for `mvnorm_test`.

    Parameters
    ----------
    $x_data $R_bootstrap $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value`` and ``replicates``.

    References
    ----------
    @normality

    Examples
    --------
    >>> from energy_py import mvnorm_etest
    >>> from energy_py.datasets import iris
    >>> mvnorm_etest(iris[0:50, 0:4], R=200, seed=1).p_value
    0.04
    """
    return mvnorm_test(x, R, seed=seed, nan_policy=nan_policy)


def _vector(x: Any, nan_policy: str) -> np.ndarray:
    return rows.complete([inputs.data(x, "x")], nan_policy)[0].vector()


@public
def normal_e(x: Data, *, nan_policy: str = "raise") -> float:
    """`mvnorm_e` for one column, in O(n log n) time.

    Parameters
    ----------
    $x_vector $nan_policy

    Returns
    -------
    float
        The statistic, which is large when `x` is not normal.

    See Also
    --------
    normal_test : Its p-value.

    References
    ----------
    @normality

    Examples
    --------
    >>> from energy_py import normal_e
    >>> from energy_py.datasets import iris
    >>> round(normal_e(iris[0:50, 0]), 5)
    0.46503
    """
    data = inputs.data(x, "x")
    data.vector()
    return _statistics(_read(data, nan_policy)).item()


@public
def normal_test(
    x: Data,
    method: str = "mc",
    R: Count | None = None,
    *,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> HTest:
    """Test of univariate normality, with the mean and variance estimated.

    Parameters
    ----------
    $x_vector
    method : {"mc", "limit"}
        The bootstrap of `mvnorm_test`, or the large-sample law ``sum lambda_k Z_k^2`` with the
        eigenvalues ``EVnormal["Case4"]``, whose tail is accurate however small.
    $R_bootstrap $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, and the mean and standard deviation as ``estimate``.

    See Also
    --------
    mvnorm_test : For several columns.

    References
    ----------
    @normality

    Examples
    --------
    >>> from energy_py import normal_test
    >>> from energy_py.datasets import iris
    >>> round(normal_test(iris[0:50, 0], "limit").p_value, 3)
    0.287
    """
    limit = choice(method, "method", ("mc", "limit")) == "limit"
    values = _vector(x, nan_policy)
    count = 0 if R is None else truncated(R, "R")
    if limit:
        report(reach.unused_replicates("R", count, "limit", '"mc"'))
    result = mvnorm_test(values, 0 if limit else R, seed=seed)
    unit = math.frexp(np.abs(values).max())[1]
    scaled = np.ldexp(values, -unit)
    moments = rescale(scaled.mean(), unit), rescale((scaled - scaled[0]).std(ddof=1), unit)
    result = dataclasses.replace(result, estimate=NamedVector(("mean", "sd"), moments))
    if limit:
        p_value = upper_tail(EVnormal["Case4"], result.statistic)
        check_result([Variable("x", values[:, None])], p_value)
        report(rounded_values(values[:, None], p_value, result.statistic, _plain_statistic))
        return dataclasses.replace(
            result,
            p_value=p_value,
            method="Energy test of normality: limit distribution",
            data_name=f"x, sample size {result.n}, dimension 1",
            _statistic_name="statistic",
        )
    detail = ": estimated parameters" if count else " (Specify R > 0 for MC test)"
    return dataclasses.replace(result, method=f"Energy test of normality{detail}")
