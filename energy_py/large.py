"""Tests for very many rows, in linear time. They are approximations, made through landmarks.

A few random rows serve as landmarks, and every row is described by its distances to them. Arrays
are read a block at a time, so a memory-mapped or float32 one is never copied.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.checks.common import check_result
from energy_py._base.checks.findings import report

from ._base.api.aliases import Count, Data, Integers, Labels, Seed
from ._base.api.arguments import truncated
from ._base.api.help import public
from ._base.checks.duplicates import first_rows, with_groups
from ._base.random.stream import stream_for
from ._base.reading import grouping, inputs, rows, tall
from ._base.reading.design import AT_RANDOM
from ._base.results.htest import HTest
from ._sums.approximate import landmark_tests
from ._sums.centring import fewest_rows

__all__ = ["dcor_test", "eqdist_etest"]


@public
def dcor_test(
    x: Data,
    y: Data,
    *,
    landmarks: Count | None = None,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> HTest:
    """Approximate test of independence by distance correlation, in linear time.

    It is meant for 2,000 independent rows or more. With up to 5 columns it has the power of the
    exact test on three quarters of the rows. In more columns it still sees linear effects, but
    loses some power against others.

    Parameters
    ----------
    $xy $landmarks $seed $nan_policy

    Returns
    -------
    HTest
        With a ``statistic`` that has mean 0 and variance 1 under independence, a ``p_value`` with
        no floor, and whether that is ``doubtful``.

    See Also
    --------
    energy_py.dcor_interval : How strong the dependence is; with `block_size`, in linear time too.
    energy_py.dcor_spectral_test : The same test on every pair of rows.

    References
    ----------
    @kernels @dcov

    Examples
    --------
    >>> from energy_py import large, rnorm
    >>> x, noise = rnorm(40_000, seed=1).reshape(2, -1, 2)
    >>> large.dcor_test(x, x**2 / 10 + noise, seed=1).p_value < 1e-6
    True
    """
    count = _count(landmarks)
    stream = stream_for(seed)
    given = [tall.read(x, "x", inputs.anything), tall.read(y, "y", inputs.anything)]
    variables = rows.complete(given, nan_policy, fewest_rows(unbiased=True))
    outcome = landmark_tests.independence(variables, count, stream)
    check_result(first_rows(variables), outcome.approximation.p_values[0])
    n = variables[0].n
    return _result(outcome, "dCor independence test", f"x and y, {n} rows", "dcov_test", n=n)


@public
def eqdist_etest(
    x: Data,
    sizes: Integers | None = None,
    *,
    groups: Labels | None = None,
    landmarks: Count | None = None,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> HTest:
    """Approximate test that two or more samples have the same distribution, in linear time.

    It is meant for 2,000 independent rows or more, and has the power that `dcor_test` describes.
    Groups count by their sizes, as in `disco_between`.

    Parameters
    ----------
    $x_sizes $groups $landmarks $seed $nan_policy

    Returns
    -------
    HTest
        With a ``statistic`` that has mean 0 and variance 1 under equality, a ``p_value`` with no
        floor, and whether that is ``doubtful``.

    See Also
    --------
    energy_py.energy_distance_interval : How far apart two samples are.
    energy_py.eqdist_etest : Exact, by permutation.

    References
    ----------
    @kernels @disco

    Examples
    --------
    >>> from energy_py import large, rnorm
    >>> x = rnorm(40_000, sd=[1] * 20_000 + [1.1] * 20_000, seed=1).reshape(-1, 2)
    >>> large.eqdist_etest(x, [10_000, 10_000], seed=1).p_value < 1e-6
    True
    """
    count = _count(landmarks)
    stream = stream_for(seed)
    given = tall.read(x, "x", inputs.pooled_rows)
    pooled, counts, _, names = grouping.read(given, sizes, groups, AT_RANDOM, nan_policy)
    least = fewest_rows(unbiased=True)
    if pooled.n < least:
        raise ValueError(f"x must have at least {least} rows, not {pooled.n}")
    outcome = landmark_tests.equality(pooled, counts, count, stream)
    (first,) = first_rows([pooled])
    labels = np.searchsorted(np.cumsum(counts), np.arange(first.n), "right")
    check_result(with_groups(first, labels), outcome.approximation.p_values[0])
    title = f"{len(counts)}-sample E-test of equal distributions"
    data = f"{pooled.n} rows"
    return _result(outcome, title, data, "energy_py.eqdist_etest", n=pooled.n, groups=names)


def _count(landmarks: Any) -> int | None:
    return None if landmarks is None else truncated(landmarks, "landmarks", 2)


def _result(
    outcome: landmark_tests.LandmarkTest, title: str, data: str, exact: str, **fields: Any
) -> HTest:
    report(outcome.approximation.doubts(f"{exact}, which is exact"))
    return HTest(
        statistic=outcome.z,
        p_value=float(outcome.approximation.p_values[0]),
        doubtful=bool(outcome.approximation.doubtful[0]),
        method=f"{title} (landmark approximation)",
        data_name=f"{data}, {' and '.join(map(str, outcome.landmarks))} landmarks",
        _statistic_name="z",
        **fields,
    )
