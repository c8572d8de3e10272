"""Ball divergence, and the test of equal distributions."""

from __future__ import annotations

from functools import partial
from typing import Literal, Unpack, overload

import numpy as np

from ball_py._balls import arguments, limit, samples
from ball_py._balls.arguments import DIVERGENCE_WEIGHTS, DivergenceKeywords
from ball_py._balls.divergence_sums import batch_size, pairwise_divergences, two_sample_divergences
from ball_py._balls.formula import from_keywords
from ball_py._balls.ranked import Balls
from ball_py._balls.results import BallTest, ball_test
from energy_py._base.api.aliases import Count, Data, Integers, LabelColumns, Labels, Seed
from energy_py._base.api.arguments import choice
from energy_py._base.api.help import public
from energy_py._base.arrays import group_labels
from energy_py._base.checks.duplicates import with_groups
from energy_py._base.inference.nulls import Relabelling
from energy_py._base.inference.resampling import Batched
from energy_py._base.reading.design import Sampling

_COMBINATIONS = ("sum", "max", "maxsum")


def _statistic_names(groups: int) -> list[str]:
    kinds = ["bd"] if groups == 2 else [f"kbd.{kind}" for kind in _COMBINATIONS]
    return [f"{kind}.{weight}" for kind in kinds for weight in DIVERGENCE_WEIGHTS]


def _statistics(balls: Balls, sizes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A row for each labelling, with the statistics in the order of `_statistic_names`."""
    groups = len(sizes)
    if groups == 2:
        return two_sample_divergences(balls, sizes, labels)
    table = pairwise_divergences(balls, sizes, labels)
    pairs = np.sort(table[:, *np.triu_indices(groups, 1)], axis=1)
    largest = pairs[:, -(groups - 1) :]
    return np.hstack([pairs.sum(axis=1), largest.sum(axis=1), table.sum(axis=2).max(axis=1)])


@overload
def bd_test(
    x: Data | None,
    y: Data | None,
    num_permutations: Literal[0],
    method: Literal["permutation"] = ...,
    distance: bool = ...,
    size: Integers | None = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    kbd_type: str = ...,
    weight: str | bool = ...,
    **options: Unpack[DivergenceKeywords],
) -> float: ...
@overload
def bd_test(
    x: Data | None = ...,
    y: Data | None = ...,
    *,
    num_permutations: Literal[0],
    method: Literal["permutation"] = ...,
    distance: bool = ...,
    size: Integers | None = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    kbd_type: str = ...,
    weight: str | bool = ...,
    **options: Unpack[DivergenceKeywords],
) -> float: ...
@overload
def bd_test(
    x: Data | None = ...,
    y: Data | None = ...,
    num_permutations: Count = ...,
    method: str = ...,
    distance: bool = ...,
    size: Integers | None = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    kbd_type: str = ...,
    weight: str | bool = ...,
    **options: Unpack[DivergenceKeywords],
) -> BallTest: ...
@public
@arguments.explains_slips
def bd_test(
    x: Data | None = None,
    y: Data | None = None,
    num_permutations: Count = 99,
    method: str = "permutation",
    distance: bool = False,
    size: Integers | None = None,
    seed: Seed = 1,
    num_threads: int = 0,
    kbd_type: str = "sum",
    weight: str | bool = "constant",
    *,
    groups: Labels | None = None,
    formula: str | None = None,
    subset: Integers | None = None,
    na_action: str | None = None,
    data: Data | None = None,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> BallTest | float:
    """Test that two or more samples have the same distribution, in any metric space.

    Parameters
    ----------
    $ball_samples $num_permutations
    method : {"permutation", "limit"}
        The limit law needs no permutations, but O(n^3) time and O(n^2) memory. It is known only
        for two samples and the constant weight.
    $distance $size $ball_seed $num_threads $kbd_type $divergence_weight
    $groups $formula $data $strata $clusters $nan_policy

    Returns
    -------
    BallTest or float
        A test with ``statistic``, ``p_value``, and every weight's results in ``complete_info``; or,
        with no permutations, the bare statistic.

    See Also
    --------
    bd : The statistic, and its definition.
    energy_py.eqdist_etest : Often more powerful for a shift in light-tailed data.

    References
    ----------
    @divergence @ball

    Examples
    --------
    >>> from ball_py import bd_test, rnorm, set_seed
    >>> set_seed(1)
    >>> x, y = rnorm(50), rnorm(50, mean=1)
    >>> result = bd_test(x, y)
    >>> round(result.statistic, 6), result.p_value
    (0.092215, 0.01)
    """
    weight = arguments.weight_name(weight, DIVERGENCE_WEIGHTS)
    if isinstance(kbd_type, str) and kbd_type == "summax":
        kbd_type = "maxsum"
    kind = choice(kbd_type, "kbd_type", _COMBINATIONS)
    x, nan_policy = from_keywords(x, formula, subset, na_action, nan_policy)
    sampling = Sampling(strata, clusters, subset)
    given, name = samples.read(x, y, distance, size, groups, data, sampling, nan_policy)
    sizes = given.sizes
    n = given.pooled.n
    by_limit = arguments.uses_limit(method, weight, len(sizes), "samples", sampling)
    plan = arguments.private_plan(num_permutations, by_limit, seed, given.design)
    labels = group_labels(sizes)
    if by_limit:
        limit.require_room(n, 1)
    names = _statistic_names(len(sizes))
    chosen = f"bd.{weight}" if len(sizes) == 2 else f"kbd.{kind}.{weight}"
    with arguments.threads(num_threads):
        balls = Balls(given.pooled)
        route = Batched(partial(_statistics, balls, sizes), batch_size(n, len(sizes)))
        if plan.count >= route.batch:
            balls.keep_rows()
        # For three or more groups of one column, R shuffles the values rather than the labels.
        null = Relabelling(labels, "ball", inverse=len(sizes) > 2 and balls.on_line)
        table = plan.observed_and_replicates(null, route, len(names))
        limit_p_value = limit.divergence_p_value(balls, sizes, table[0, 0]) if by_limit else None
    if plan.count == 0 and not by_limit:
        return float(table[0, names.index(chosen)])
    return ball_test(
        plan,
        null,
        with_groups(given.pooled, labels),
        names,
        chosen,
        table,
        limit_p_value,
        f"{len(sizes)}-sample Ball Divergence Test",
        size=sizes,
        data_name=name,
        groups=given.names,
        alternative="distributions of samples are distinct",
    )


@public
@arguments.explains_slips
def bd(
    x: Data,
    y: Data | None = None,
    distance: bool = False,
    size: Integers | None = None,
    num_threads: int = 1,
    kbd_type: str = "sum",
    *,
    weight: str | bool = "constant",
    groups: Labels | None = None,
    data: Data | None = None,
    nan_policy: str = "raise",
) -> float:
    """Ball divergence.

    Each ordered pair of points in one sample defines a closed ball, centred on the first and
    reaching the second. The divergence is the mean squared difference between the two samples'
    shares of those balls, added over both samples. As in R, the default is one thread.

    Parameters
    ----------
    $ball_samples $distance $size $num_threads $kbd_type $divergence_weight $groups
    $data $nan_policy

    Returns
    -------
    float
        The divergence, 0 or more.

    See Also
    --------
    bd_test : Its p-value.
    energy_py.energy_distance : Uses the distances themselves, not their ranks.

    References
    ----------
    @divergence @ball

    Examples
    --------
    >>> from ball_py import bd, rnorm, set_seed
    >>> set_seed(1)
    >>> round(bd(rnorm(50), rnorm(50, mean=1)), 6)
    0.092215
    """
    return bd_test(
        x,
        y,
        0,
        "permutation",
        distance,
        size,
        1,
        num_threads,
        kbd_type,
        weight,
        groups=groups,
        data=data,
        nan_policy=nan_policy,
    )
