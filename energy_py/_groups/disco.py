"""Distance components (DISCO): an analysis of variance that compares whole distributions."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal, Unpack, overload

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, PermutationOptions, Seed
from energy_py._base.api.arguments import choice, exponent
from energy_py._base.api.help import public
from energy_py._base.checks.common import run_test
from energy_py._base.checks.duplicates import with_groups
from energy_py._base.checks.findings import report
from energy_py._base.inference.plan import Outcome, Plan, Statistic, plan_for
from energy_py._base.reading import conversion, grouping, inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.htest import HTest
from energy_py._runtime.quoting import clipped
from energy_py._sums.centring import ROUNDING
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import energy_distances, pair_total, within_sums
from energy_py._sums.sample import Sample, rescale, rescale_all
from energy_py._sums.wide_rows import as_distances_if_wide

from .design_checks import check_clusters, confounded
from .disco_result import Disco
from .nulls.relabelling import (
    Rows,
    Units,
    expect_relabellings,
    null_for,
    units_for,
)

# Comparing each pair of groups keeps more digits than total less within, but takes K^2 memory.
MOST_COMPARED_GROUPS = 64


class OneWay:
    """One factor's components, in the sample's scaled units."""

    def __init__(
        self, units: Units, labels: np.ndarray, name: str, is_categorical: bool = False
    ) -> None:
        self._is_categorical = is_categorical
        self.units = units
        self.labels = labels
        self.name = name
        self.sizes = sizes = np.bincount(labels)
        if len(sizes) < 2:
            raise ValueError(f"{clipped(name)} must have at least 2 levels, not 1")
        self.design = design = pair_weights_for(sizes, disco=True)
        if design.count > MOST_COMPARED_GROUPS and isinstance(units, Rows):
            self.within = float((within_sums(units.grouped(labels, design), design) / sizes).sum())
            total = pair_total(units.sample) / units.n
            between = total - self.within
            self.between = 0.0 if abs(between) < ROUNDING * total else between
        else:
            sums = units.group_sums(labels, design)
            self.within = float((sums.diagonal() / sizes).sum())
            distances = energy_distances(sums, design.masses)
            self.between = float((design.pair_weights * distances).sum())
        self.total = self.between + self.within
        self.df = len(sizes) - 1, units.n - len(sizes)

    def f_ratio(self, between: Any, within: Any) -> np.ndarray:
        """0 for constant data, and infinite when only the groups differ."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(between / self.df[0], np.maximum(within, 0) / self.df[1])
        return np.where(between == 0, 0.0, ratio)

    def observed_ratio(self) -> float:
        if self.df[1] == 0 and self._is_categorical:
            return math.nan
        if self.df[1] == 0:
            raise ValueError(
                f"{clipped(self.name)} puts each row in its own group, which leaves no F ratio. "
                "If it is a measurement, use dcor_test, or make it a term of disco_model; "
                "for the table without F, pass a categorical"
            )
        return float(self.f_ratio(self.between, self.within))

    def test(self, plan: Plan, data: Variable) -> Outcome:
        """The p-value, which is also that of the F ratio, and replicates of `between`."""
        null = null_for(self.labels, self.design, f"the groups of {clipped(self.name)}")
        route = partial(self.units.route, self.design, self.total * self.units.n)
        statistic = Statistic(self.between, self.total, route)
        return run_test(plan, null, statistic, with_groups(data, self.labels))


def between_test(
    data: Variable, model: OneWay, plan: Plan, groups: tuple[Any, ...] | None = None
) -> HTest | float:
    statistic = rescale(model.between, model.units.unit)
    if plan.count == 0:
        return statistic
    p_value, replicates, *_ = model.test(plan, data)
    replicates = rescale_all(replicates, model.units.unit)
    return HTest(
        statistic=statistic,
        p_value=p_value,
        method="DISCO (Between-sample)",
        data_name="x",
        n=model.units.n,
        replicates=replicates,
        null_distribution=replicates,
        groups=groups,
        _statistic_name="DISCO between statistic",
    )


def ratio_test(
    data: Variable,
    models: list[OneWay],
    index: float,
    plan: Plan,
    groups: tuple[Any, ...] | None = None,
) -> Disco:
    units = models[0].units
    total = models[0].total
    table = []
    nulls = []
    for model in models:
        ratio = model.observed_ratio()
        if math.isnan(ratio):
            p_value = math.nan
            nulls.append(np.full(plan.count, math.nan))
        else:
            p_value, replicates, *_ = model.test(plan, data)
            nulls.append(model.f_ratio(replicates, model.total - replicates))
        table.append((model.between, model.within, *model.df, ratio, p_value))
    stats = np.array(table)
    within = models[0].within - stats[1:, 0].sum()
    stats[:, :2] = rescale_all(stats[:, :2], units.unit)
    df = stats[:, 2].astype(int)
    return Disco(
        method="DISCO (F ratio)",
        statistic=stats[:, 4],
        p_value=stats[:, 5],
        k=len(models),
        N=units.n,
        n=units.n,
        between=stats[:, 0],
        withins=stats[:, 1],
        within=rescale(within, units.unit),
        total=rescale(total, units.unit),
        Df_trt=df,
        Df_e=units.n - 1 - int(df.sum()),
        index=index,
        factor_names=tuple(model.name for model in models),
        factor_levels=df + 1,
        sample_sizes=tuple(model.sizes for model in models),
        stats=stats,
        null_distribution=np.column_stack(nulls),
        groups=groups,
    )


def _title(factor: Variable) -> str:
    """A lone column is called by its own name, if it has one."""
    return (
        str(factor.title) if factor.name == "factors" and factor.title is not None else factor.name
    )


@overload
def disco(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Count | None = ...,
    method: Literal["disco", "discoF"] = ...,
    **options: Unpack[PermutationOptions],
) -> Disco: ...
@overload
def disco(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Literal[0] | None = ...,
    method: Literal["discoB"] = ...,
    **options: Unpack[PermutationOptions],
) -> float: ...
@overload
def disco(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Count = ...,
    method: Literal["discoB"] = ...,
    **options: Unpack[PermutationOptions],
) -> HTest: ...
@overload
def disco(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Count | None = ...,
    method: str = ...,
    **options: Unpack[PermutationOptions],
) -> Disco | HTest | float: ...
@public
def disco(
    x: Data,
    factors: Data,
    distance: bool = False,
    index: float = 1.0,
    R: Count | None = None,
    method: str = "disco",
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> Disco | HTest | float:
    """Split the total dispersion into parts between and within groups, and test each factor.

    The total is the sum of all pairwise distances over N, and the within part adds the same for
    each group. With ``index=2`` on one column this is the one-way analysis of variance.

    Parameters
    ----------
    $x_factors $distance $index $R
    method : {"disco", "discoB", "discoF"}
        "discoB" gives `disco_between`; the other two are the same.
    $seed $ties $strata $group_clusters $nan_policy

    Returns
    -------
    Disco
        The table, with an F ratio and a p-value for each factor, which draws its own R
        permutations. "discoB" returns what `disco_between` does.

    See Also
    --------
    eqdist_etest : The original k-sample test.
    disco_between : The between-sample component alone.
    disco_model : Each factor with the others held fixed, and their interactions.

    References
    ----------
    @disco

    Examples
    --------
    >>> from energy_py import disco
    >>> from energy_py.datasets import iris
    >>> disco(iris[:, 0:4], iris["Species"], R=99, seed=1)
    disco(x = x, factors = factors, R = 99)
    <BLANKLINE>
    Distance Components: index  1.00
    Source            Df   Sum Dist  Mean Dist   F-ratio   p-value
    factors            2  119.23731   59.61865   124.597      0.01
    Within           147   70.33848    0.47849
    Total            149  189.57579
    """
    method = choice(method, "method", ("disco", "discoB", "discoF"))
    index = exponent(index)
    observations = inputs.pooled_rows(x, "x", distance)
    given = [observations, *conversion.factors(factors, "factors", observations.n)]
    for factor in given[1:]:
        grouping.warn_if_measured(factor)
    if method == "discoB" and len(given) > 2:
        raise ValueError(f"the between-sample test takes one factor, not {len(given) - 1} factors")
    (data, *groupings), study = complete_with_design(given, Sampling(strata, clusters), nan_policy)
    plan = plan_for(R, seed, study, ties)
    named = [(factor.codes(), _title(factor)) for factor in groupings]
    for labels, name in named:
        check_clusters(study, labels, f"the groups of {clipped(name)}")
    expect_relabellings(plan)
    units = units_for(Sample(as_distances_if_wide(data), index), study)
    models = [
        OneWay(units, *own, factor.is_categorical)
        for own, factor in zip(named, given[1:], strict=True)
    ]
    if method == "discoB":
        return between_test(data, models[0], plan)
    if len(models) > 1:
        report(confounded(models))
    return ratio_test(data, models, index, plan)


@overload
def disco_between(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Literal[0] | None = ...,
    **options: Unpack[PermutationOptions],
) -> float: ...
@overload
def disco_between(
    x: Data,
    factors: Data,
    distance: bool = ...,
    index: float = ...,
    R: Count = ...,
    **options: Unpack[PermutationOptions],
) -> HTest: ...
@public
def disco_between(
    x: Data,
    factors: Data,
    distance: bool = False,
    index: float = 1.0,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest | float:
    """The between-sample component of `disco`, for one factor.

    Parameters
    ----------
    $x_factors $distance $index $R $seed $ties $strata $group_clusters $nan_policy

    Returns
    -------
    HTest or float
        The test or, when `R` is 0, the bare statistic.

    See Also
    --------
    disco : The whole table, with the same p-value.

    References
    ----------
    @disco

    Examples
    --------
    >>> from energy_py import disco_between
    >>> from energy_py.datasets import iris
    >>> round(disco_between(iris[:, 0:4], iris["Species"]), 5)
    119.23731
    """
    return disco(
        x,
        factors,
        distance,
        index,
        R,
        "discoB",
        seed=seed,
        ties=ties,
        strata=strata,
        clusters=clusters,
        nan_policy=nan_policy,
    )
