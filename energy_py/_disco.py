"""Distance components (DISCO): an analysis of variance that compares whole distributions."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ._base import conversion, inputs, plots, resampling, rows
from ._base.arguments import choice, exponent, position, replicate_count
from ._base.formatting import format_number
from ._base.htest import HTest
from ._base.results import Result, result_class
from ._base.stream import Seed, stream_for
from ._base.variable import Variable
from ._group_sums import (
    MOST_CONTRASTED_GROUPS,
    Between,
    Within,
    disco_weights,
    energy_distances,
    group_sums,
    relabelled,
    total_distance,
)
from ._inner_products import ROUNDING
from ._sample import Sample, rescale, rescale_all


@result_class
class Disco(Result):
    """A DISCO decomposition. It prints as R's table.

    Attributes
    ----------
    statistic, p_value : ndarray
        The F ratio and p-value of each factor. ``pvalue`` is SciPy's name.
    between, withins, Df_trt : ndarray
        Each factor's one-way components and degrees of freedom.
    within, total : float
        ``within`` is the total less every ``between``.
    Df_e, N, k : int
        Error degrees of freedom, observations and factors.
    stats : ndarray
        A row for each factor: between, within, df1, df2, F and p.
    null_distribution : ndarray
        Replicates of F, one column a factor.
    factor_names, factor_levels, sample_sizes
        Each factor's name, number of levels and group sizes.
    index : float
    method : str
    """

    __module__ = "energy_py"

    method: str
    statistic: np.ndarray
    p_value: np.ndarray
    k: int
    N: int
    between: np.ndarray
    withins: np.ndarray
    within: float
    total: float
    Df_trt: np.ndarray
    Df_e: int
    index: float
    factor_names: tuple[str, ...]
    factor_levels: np.ndarray
    sample_sizes: tuple[np.ndarray, ...]
    stats: np.ndarray
    null_distribution: np.ndarray

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def plot(self, ax: Any = None, *, factor: int | str = 0) -> Any:
        """Draw a factor's null distribution with its F ratio marked; return the axes."""
        factor = position(factor, "factor", self.factor_names)
        return plots.null_distribution(
            ax, self.null_distribution[:, factor], self.statistic[factor], "F ratio",
            self.p_value[factor], f"DISCO: {self.factor_names[factor]}",
        )  # fmt: skip

    def __repr__(self) -> str:
        lines = [
            f"disco(x = x, factors = factors, R = {len(self.null_distribution)})",
            "",
            f"Distance Components: index {self.index:5.2f}",
            "Source            Df   Sum Dist  Mean Dist   F-ratio   p-value",
        ]
        for name, (between, _, df, _, ratio, p) in zip(self.factor_names, self.stats, strict=True):
            figures = f"{between:10.5f} {between / df:10.5f} {ratio:9.3f} {format_number(p, 4):>9}"
            lines.append(f"{name:<15} {df:4.0f} {figures}")
        mean_within = self.within / self.Df_e if self.Df_e > 0 else np.nan
        lines.append(f"{'Within':<15} {self.Df_e:4d} {self.within:10.5f} {mean_within:10.5f}")
        lines.append(f"{'Total':<15} {self.N - 1:4d} {self.total:10.5f}")
        return "\n".join(lines)


class OneWay:
    """One factor's components, in the sample's scaled units."""

    def __init__(self, sample: Sample, labels: np.ndarray, name: str) -> None:
        self.sample, self.labels, self.name = sample, labels, name
        self.sizes = sizes = np.bincount(labels)
        if len(sizes) < 2:
            raise ValueError(f"{name} must have at least 2 levels, not 1")
        if len(sizes) > MOST_CONTRASTED_GROUPS:
            self.within = Within(sample, sizes)(labels[None]).item()
            total = total_distance(sample) / (2 * sample.n)
            self.between = (
                0.0 if abs(total - self.within) < ROUNDING * total else total - self.within
            )
        else:
            in_order = (np.diff(labels) >= 0).all()
            grouped = sample if in_order else sample.take(np.argsort(labels, kind="stable"))
            sums = group_sums(grouped, sizes)
            self.within = float((sums.diagonal() / sizes).sum() / 2)
            self.between = float((disco_weights(sizes) * energy_distances(sums, sizes)).sum() / 2)
        self.total = self.between + self.within
        self.df = len(sizes) - 1, sample.n - len(sizes)

    def f_ratio(self, between: Any, within: Any) -> np.ndarray:
        """0 for constant data, and infinite when only the groups differ."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(between / self.df[0], np.maximum(within, 0) / self.df[1])
        return np.where(between == 0, 0.0, ratio)

    def observed_ratio(self) -> float:
        if self.df[1] == 0:
            raise ValueError(f"{self.name} puts each row in its own group, which leaves no F ratio")
        return float(self.f_ratio(self.between, self.within))

    def test(
        self, count: int, draw: resampling.Permutations, ties: str
    ) -> tuple[np.ndarray, float]:
        """Replicates of `between`, and the p-value, which is also that of the F ratio."""
        replicates = np.empty(0)
        if count:
            between = Between(self.sample, self.sizes, self.total)
            evaluate = partial(relabelled, between, self.labels, False)
            replicates = resampling.replicate(evaluate, draw, count, between.batch)
        return replicates, resampling.p_value(self.between, replicates, self.total, ties)


def between_test(
    model: OneWay, count: int, draw: resampling.Permutations, ties: str
) -> HTest | float:
    statistic = rescale(model.between, model.sample.unit)
    if count == 0:
        return statistic
    replicates, p_value = model.test(count, draw, ties)
    replicates = rescale_all(replicates, model.sample.unit)
    return HTest(
        statistic=statistic,
        p_value=p_value,
        method="DISCO (Between-sample)",
        data_name="x",
        replicates=replicates,
        null_distribution=replicates,
        _statistic_name="DISCO between statistic",
    )


def ratio_test(
    models: list[OneWay], index: float, count: int, draw: resampling.Permutations, ties: str
) -> Disco:
    sample, total = models[0].sample, models[0].total
    table, nulls = [], []
    for model in models:
        ratio = model.observed_ratio()
        replicates, p_value = model.test(count, draw, ties)
        nulls.append(model.f_ratio(replicates, model.total - replicates))
        table.append((model.between, model.within, *model.df, ratio, p_value))
    stats = np.array(table)
    within = models[0].within - stats[1:, 0].sum()
    stats[:, :2] = rescale_all(stats[:, :2], sample.unit)
    df = stats[:, 2].astype(int)
    return Disco(
        method="DISCO (F ratio)",
        statistic=stats[:, 4],
        p_value=stats[:, 5],
        k=len(models),
        N=sample.n,
        between=stats[:, 0],
        withins=stats[:, 1],
        within=rescale(within, sample.unit),
        total=rescale(total, sample.unit),
        Df_trt=df,
        Df_e=sample.n - 1 - int(df.sum()),
        index=index,
        factor_names=tuple(model.name for model in models),
        factor_levels=df + 1,
        sample_sizes=tuple(model.sizes for model in models),
        stats=stats,
        null_distribution=np.column_stack(nulls),
    )


def _read_factors(factors: Any, n: int) -> list[Variable]:
    columns = conversion.named_columns(factors)
    if columns is None:
        array = conversion.as_array(factors, "factors")
        if array.ndim != 2 or array.shape[1] == 1:
            return [conversion.factor(factors, "factors")]
        if len(array) != n:
            raise ValueError(
                f"factors must have a row for each of x's {n} and a column for each factor, "
                f"but its shape is {array.shape}"
            )
        columns = [(f"X{k}", column) for k, column in enumerate(array.T, start=1)]
    if not columns:
        raise ValueError("factors is empty")
    return [conversion.factor(column, str(name)) for name, column in columns]


def disco(
    x: Any,
    factors: Any,
    distance: bool = False,
    index: float = 1.0,
    R: int | None = 0,
    method: str = "disco",
    *,
    seed: Seed = None,
    ties: str = "strict",
    strata: Any = None,
    nan_policy: str = "raise",
) -> Any:
    """Split the total dispersion into parts between and within groups, and test each factor.

    The total is the sum of all pairwise distances over N, and the within part adds the same for
    each group. With ``index=2`` on one column this is the one-way analysis of variance.

    Parameters
    ----------
    x : array_like or Dist
        Observations in rows, or distances.
    factors : array_like, data frame or dict
        A label for each row, or a column of labels for each factor.
    distance : bool
        Whether a matrix `x` holds distances.
    index : float
        The exponent on distances, in (0, 2].
    method : {"disco", "discoB", "discoF"}
        "discoB" gives `disco_between`; the other two are the same.
    R, seed, ties, strata, nan_policy
        As in `eqdist_etest`. Each factor draws its own R permutations.

    Returns
    -------
    Disco

    References
    ----------
    Rizzo and Szekely (2010), Annals of Applied Statistics 4(2), 1034-1055.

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
    index, count, ties = exponent(index), replicate_count(R), resampling.tie_rule(ties)
    observations = inputs.data_or_dist(x, "x", distance)
    given = [observations, *_read_factors(factors, observations.n)]
    if method == "discoB" and len(given) > 2:
        raise ValueError(f"the between-sample test takes one factor, not {len(given) - 1} factors")
    (data, *groupings), blocks = rows.complete_with_strata(given, strata, nan_policy)
    draw = resampling.Permutations(stream_for(seed), data.n, "sample", blocks)
    sample = Sample(data, index)
    models = [OneWay(sample, grouping.codes(), grouping.name) for grouping in groupings]
    if method == "discoB":
        return between_test(models[0], count, draw, ties)
    return ratio_test(models, index, count, draw, ties)


def disco_between(
    x: Any,
    factors: Any,
    distance: bool = False,
    index: float = 1.0,
    R: int | None = 0,
    *,
    seed: Seed = None,
    ties: str = "strict",
    strata: Any = None,
    nan_policy: str = "raise",
) -> Any:
    """The between-sample component of `disco`, for one factor.

    Returns
    -------
    HTest or float
        The test or, when `R` is 0, the bare statistic.

    Examples
    --------
    >>> from energy_py import disco_between
    >>> from energy_py.datasets import iris
    >>> round(disco_between(iris[:, 0:4], iris["Species"]), 5)
    119.23731
    """
    return disco(
        x, factors, distance, index, R, "discoB",
        seed=seed, ties=ties, strata=strata, nan_policy=nan_policy,
    )  # fmt: skip
