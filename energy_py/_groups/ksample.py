"""The k-sample statistics, and the test of equal distributions."""

from __future__ import annotations

from typing import Any, Literal, Unpack, overload

from energy_py._base.api.aliases import (
    Count,
    Data,
    GroupOptions,
    Integers,
    LabelColumns,
    Labels,
    Seed,
)
from energy_py._base.api.arguments import choice, exponent, whole_numbers
from energy_py._base.api.help import public
from energy_py._base.arrays import group_labels
from energy_py._base.checks.common import run_test
from energy_py._base.checks.duplicates import with_groups
from energy_py._base.dist import Dist, adopt
from energy_py._base.inference.plan import plan_for
from energy_py._base.reading import grouping, inputs
from energy_py._base.reading.design import AT_RANDOM, Sampling
from energy_py._base.results.formatting import format_number
from energy_py._base.results.htest import HTest
from energy_py._sums import r_rounding
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import energy_distances
from energy_py._sums.sample import Sample, rescale, rescale_all
from energy_py._sums.wide_rows import as_distances_if_wide

from .comparison import compare
from .design_checks import check_clusters
from .disco import OneWay, between_test, ratio_test
from .disco_result import Disco
from .nulls.relabelling import Rows, consecutive_units, expect_relabellings, units_for

_METHODS = ("original", "discoB", "discoF")


def _read_groups(
    x: Any,
    sizes: Any,
    groups: Any,
    distance: Any,
    nan_policy: str,
    ix: Any = None,
    sampling: Sampling = AT_RANDOM,
    has_ix: bool = False,
) -> grouping.Groups:
    data = inputs.pooled_rows(x, "x", distance)
    if ix is not None:
        positions = whole_numbers(ix, "ix")
        if len(positions) < 2:
            raise ValueError(f"ix must hold at least 2 positions, not {len(positions)}")
        outside = (positions < 0) | (positions >= data.n)
        if outside.any():
            raise ValueError(
                f"ix must hold positions from 0 to {data.n - 1}, but has {positions[outside][0]}"
            )
        if groups is not None:
            raise ValueError("ix puts rows into consecutive groups, so it needs sizes, not groups")
        data = data.take(positions)
        data.name = "x[ix]"
    return grouping.read(data, sizes, groups, sampling, nan_policy, has_ix=has_ix and ix is None)


def _statistic(groups: grouping.Groups, method: str) -> float:
    method = choice(method, "method", _METHODS)
    if method == "original":
        units = consecutive_units(groups.pooled)
        _, statistic = compare(units, groups.sizes)
        return rescale(statistic.observed, units.unit)
    rows = Rows(Sample(as_distances_if_wide(groups.pooled)))
    model = OneWay(rows, group_labels(groups.sizes), "sizes")
    return rescale(model.between, rows.unit) if method == "discoB" else model.observed_ratio()


@overload
def eqdist_etest(
    x: Data,
    sizes: Integers | None = ...,
    distance: bool = ...,
    method: Literal["original"] = ...,
    R: Count | None = ...,
    **options: Unpack[GroupOptions],
) -> HTest: ...
@overload
def eqdist_etest(
    x: Data,
    sizes: Integers | None = ...,
    distance: bool = ...,
    method: Literal["discoF"] = ...,
    R: Count | None = ...,
    **options: Unpack[GroupOptions],
) -> Disco: ...
@overload
def eqdist_etest(
    x: Data,
    sizes: Integers | None = ...,
    distance: bool = ...,
    method: Literal["discoB"] = ...,
    R: Literal[0] | None = ...,
    **options: Unpack[GroupOptions],
) -> float: ...
@overload
def eqdist_etest(
    x: Data,
    sizes: Integers | None = ...,
    distance: bool = ...,
    method: Literal["discoB"] = ...,
    R: Count = ...,
    **options: Unpack[GroupOptions],
) -> HTest: ...
@overload
def eqdist_etest(
    x: Data,
    sizes: Integers | None = ...,
    distance: bool = ...,
    method: str = ...,
    R: Count | None = ...,
    **options: Unpack[GroupOptions],
) -> HTest | Disco | float: ...
@public
def eqdist_etest(
    x: Data,
    sizes: Integers | None = None,
    distance: bool = False,
    method: str = "original",
    R: Count | None = None,
    *,
    groups: Labels | None = None,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest | Disco | float:
    """Permutation test that two or more samples have the same distribution.

    The statistic is the sum of `edist` over all pairs of samples. No distance matrix is formed,
    and with one column a replicate takes O(n) time.

    Parameters
    ----------
    $x_sizes $distance
    method : {"original", "discoB", "discoF"}
        The sum of `edist` over all pairs of samples, or the between-sample component or the F ratio
        of `disco`.
    $R $groups $seed $eqdist_ties $strata $group_clusters $nan_policy

    Returns
    -------
    HTest, Disco or float
        A test with ``statistic``, ``p_value`` and ``replicates``. The other two methods return what
        `disco_between` and `disco` do.

    See Also
    --------
    disco : Groups from one or more factors, with a table of components.
    edist, energy_distance : How far apart the samples are.
    ball_py.bd_test : For heavy tails and other metric spaces.

    References
    ----------
    @k_samples

    Examples
    --------
    >>> from energy_py import eqdist_etest
    >>> from energy_py.datasets import iris
    >>> result = eqdist_etest(iris[0:100, 0:4], [50, 50], R=199, seed=1)
    >>> round(result.statistic, 4), result.p_value
    (123.5538, 0.005)
    """
    method = choice(method, "method", _METHODS)
    sampling = Sampling(strata, clusters)
    data, counts, study, names = _read_groups(
        x, sizes, groups, distance, nan_policy, None, sampling
    )
    has_referee = method == "original"
    usual = "R" if has_referee and data.n <= r_rounding.MOST_ROWS else "strict"
    plan = plan_for(R, seed, study, ties, usual=usual, has_referee=has_referee)
    labels = pair_weights_for(counts).labels
    check_clusters(study, labels, "the groups")
    expect_relabellings(plan)
    if method != "original":
        model = OneWay(units_for(Sample(as_distances_if_wide(data)), study), labels, "factors")
        if method == "discoB":
            return between_test(data, model, plan, names)
        return ratio_test(data, [model], 1.0, plan, names)

    units = consecutive_units(data, study)
    null, statistic = compare(units, counts, r_rounding.KSample(data, counts))
    p_value, replicates, *_ = run_test(plan, null, statistic, with_groups(data, labels))
    replicates = rescale_all(replicates, units.unit)
    kind = "" if data.is_distance else "Univariate " if data.is_one_column else "Multivariate "
    return HTest(
        statistic=rescale(statistic.observed, units.unit),
        p_value=p_value,
        method=f"{kind}{len(counts)}-sample E-test of equal distributions",
        data_name=f"sample sizes {' '.join(map(str, counts.tolist()))}, replicates {plan.count}",
        n=data.n,
        replicates=replicates,
        null_distribution=replicates,
        groups=names,
        _statistic_name="E-statistic",
    )


@public
def eqdist_e(
    x: Data,
    sizes: Integers | None = None,
    distance: bool = False,
    method: str = "original",
    *,
    groups: Labels | None = None,
    nan_policy: str = "raise",
) -> float:
    """The energy statistic for equal distributions of two or more samples.

    Parameters
    ----------
    $x_sizes $distance
    method : {"original", "discoB", "discoF"}
        The sum of `edist` over all pairs of samples, or the between-sample component or the F ratio
        of `disco`.
    $groups $nan_policy

    Returns
    -------
    float
        The statistic.

    See Also
    --------
    eqdist_etest : Its p-value.
    edist : Its term for each pair of samples.

    References
    ----------
    @k_samples

    Examples
    --------
    >>> from energy_py import eqdist_e
    >>> from energy_py.datasets import iris
    >>> round(eqdist_e(iris[0:100, 0:4], [50, 50]), 4)
    123.5538
    """
    return _statistic(_read_groups(x, sizes, groups, distance, nan_policy), method)


@public
def ksample_e(
    x: Data,
    sizes: Integers,
    distance: bool = False,
    method: str = "original",
    ix: Integers | None = None,
    *,
    nan_policy: str = "raise",
) -> float:
    """`eqdist_e`, of the rows `ix` in that order.

    Parameters
    ----------
    $x_sizes $distance
    method : {"original", "discoB", "discoF"}
        The sum of `edist` over all pairs of samples, or the between-sample component or the F ratio
        of `disco`.
    $ix $nan_policy

    Returns
    -------
    float
        The statistic.

    See Also
    --------
    eqdist_etest : Permutes for you, much faster than a loop over this.

    References
    ----------
    @k_samples

    Examples
    --------
    >>> from energy_py import ksample_e
    >>> ksample_e([0, 10, 1, 11], [2, 2], ix=[0, 2, 1, 3])
    19.0
    """
    return _statistic(_read_groups(x, sizes, None, distance, nan_policy, ix, has_ix=True), method)


@public
def edist(
    x: Data,
    sizes: Integers | None = None,
    distance: bool = False,
    ix: Integers | None = None,
    alpha: float = 1,
    method: str = "cluster",
    *,
    groups: Labels | None = None,
    nan_policy: str = "raise",
) -> Dist:
    """The energy distance between each pair of samples, scaled by their sizes.

    Parameters
    ----------
    $x_sizes $distance $ix $alpha
    method : {"cluster", "discoB"}
        Multiply `energy_distance` by ``n1 n2 / (n1 + n2)``, or by ``n1 n2 / (2 N)``.
    $groups $nan_policy

    Returns
    -------
    Dist
        The distances among the samples.

    See Also
    --------
    energy_distance : Two samples, not scaled by their sizes.
    eqdist_etest : A test that they are all 0.

    References
    ----------
    @hclust @review

    Examples
    --------
    >>> from energy_py import edist
    >>> from energy_py.datasets import iris
    >>> edist(iris[:, 0:4], [50, 50, 50])
              1         2
    2 123.55381
    3 195.30396  38.85415
    """
    method = choice(method, "method", ("cluster", "discoB"))
    alpha = exponent(alpha, "alpha")
    data, counts, _, names = _read_groups(x, sizes, groups, distance, nan_policy, ix, has_ix=True)
    units = consecutive_units(data, index=alpha)
    design = pair_weights_for(counts, disco=method == "discoB")
    sums = units.group_sums(design.labels, design)
    distances = design.pair_weights * energy_distances(sums, design.masses)
    label = f"{method} : index=  {format_number(alpha)}"
    return adopt(rescale_all(distances, units.unit), names, label)
