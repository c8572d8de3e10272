"""Ball divergence, and the test of equal distributions."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, NamedTuple, Unpack, overload

import numpy as np

from energy_py._base.aliases import (
    Data,
    Integers,
    Labels,
    Seed,
)
from energy_py._base.arguments import choice, flag, group_sizes, whole, whole_numbers
from energy_py._base.dist import Dist
from energy_py._base.help import public
from energy_py._base.reading import conversion, inputs, rows
from energy_py._base.reading.variable import Variable

from . import _arguments, _formula, _limit
from ._arguments import DIVERGENCE_WEIGHTS, Keywords
from ._balls import Balls
from ._divergence_sums import batch_size, permuted_divergences
from ._results import BallTest, ball_test, observe_and_permute

_COMBINATIONS = ("sum", "max", "maxsum")


class _Samples(NamedTuple):
    """Consecutive groups of pooled rows."""

    pooled: Variable
    sizes: np.ndarray
    strata: np.ndarray | None
    name: str


def _read_formula(formula: _formula.Formula, strata: Any, nan_policy: str) -> _Samples:
    if len(formula.left) != 1 or len(formula.right) != 1 or len(formula.right[0].columns) != 1:
        raise ValueError("the formula must read response ~ group, or cbind(a, b) ~ group")
    (response,), (group,) = formula
    (column,) = group.columns.values()
    given = [response.numeric(), conversion.factor(column, group.text)]
    (values, labels), blocks = rows.complete_with_strata(given, strata, nan_policy)
    sizes, order = np.bincount(labels.codes()), np.argsort(labels.codes(), kind="stable")
    if len(sizes) < 2:
        raise ValueError(f"{group.text} must have at least 2 levels, not 1")
    blocks = None if blocks is None else blocks[order]
    return _Samples(values.take(order), sizes, blocks, f"{response.text} by {group.text}")


def _lists_samples(x: Any, sizes: np.ndarray) -> bool:
    """Whether `x` has an entry for each size, rather than for each pooled row."""
    return isinstance(x, list | tuple) and len(x) == len(sizes) < sizes.sum()


def _read_samples(
    x: Any, y: Any, distance: Any, size: Any, data: Any, strata: Any, nan_policy: str
) -> _Samples:
    is_distance = flag(distance, "distance") or isinstance(x, Dist)
    if (formula := _formula.read(x, y, data)) is not None:
        if is_distance or size is not None:
            raise ValueError("a formula gives the groups, so distance and size do not apply")
        return _read_formula(formula, strata, nan_policy)
    if is_distance and (y is not None or size is None):
        raise ValueError("distances must be those of the pooled samples, in x, with size and no y")
    given = None if size is None else whole_numbers(size, "size")
    if y is None and given is not None and not _lists_samples(x, given):
        pooled = inputs.data_or_dist(x, "x", distance)
        sizes = group_sizes(size, "size", pooled.n)
    else:
        named = _arguments.members(x) if y is None else {"x": x, "y": y}
        if named is None or len(named) < 2:
            raise ValueError("x alone must be a list or dict of two or more samples; or give size")
        pooled, sizes = rows.stack([inputs.data(v, name) for name, v in named.items()], nan_policy)
        if given is not None and given.tolist() != sizes.tolist():
            raise ValueError(f"size is {size}, but the samples have {sizes.tolist()} rows")
    name = "x" if y is None else "x and y"
    return _Samples(*rows.complete_groups(pooled, sizes, strata, nan_policy), name)


def _statistic_names(groups: int) -> list[str]:
    kinds = ["bd"] if groups == 2 else [f"kbd.{kind}" for kind in _COMBINATIONS]
    return [f"{kind}.{weight}" for kind in kinds for weight in DIVERGENCE_WEIGHTS]


def _statistics(balls: Balls, sizes: np.ndarray, permutations: np.ndarray) -> np.ndarray:
    """[permutation, statistic], in the order of `_statistic_names`."""
    groups = len(sizes)
    # For three or more groups of one column, R shuffles the values rather than the labels.
    table = permuted_divergences(balls, sizes, groups > 2 and balls.on_line, permutations)
    if groups == 2:
        return table[:, 0, 1]
    pairs = np.sort(table[:, *np.triu_indices(groups, 1)], axis=1)
    largest = pairs[:, -(groups - 1) :]
    return np.hstack([pairs.sum(axis=1), largest.sum(axis=1), table.sum(axis=2).max(axis=1)])


@overload
def bd_test(
    x: Data, y: Data | None, num_permutations: Literal[0], method: Literal["permutation"] = ...,
    distance: bool = ..., size: Integers | None = ..., seed: Seed = ..., num_threads: int = ...,
    kbd_type: str = ..., weight: str | bool = ..., **options: Unpack[Keywords],
) -> float: ...  # fmt: skip
@overload
def bd_test(
    x: Data, y: Data | None = ..., *, num_permutations: Literal[0],
    method: Literal["permutation"] = ..., distance: bool = ..., size: Integers | None = ...,
    seed: Seed = ..., num_threads: int = ..., kbd_type: str = ..., weight: str | bool = ...,
    **options: Unpack[Keywords],
) -> float: ...  # fmt: skip
@overload
def bd_test(
    x: Data, y: Data | None = ..., num_permutations: int = ..., method: str = ...,
    distance: bool = ..., size: Integers | None = ..., seed: Seed = ..., num_threads: int = ...,
    kbd_type: str = ..., weight: str | bool = ..., **options: Unpack[Keywords],
) -> BallTest: ...  # fmt: skip
@public
def bd_test(
    x: Data,
    y: Data | None = None,
    num_permutations: int = 99,
    method: str = "permutation",
    distance: bool = False,
    size: Integers | None = None,
    seed: Seed = 1,
    num_threads: int = 0,
    kbd_type: str = "sum",
    weight: str | bool = "constant",
    *,
    data: Data | None = None,
    strata: Labels | None = None,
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
    $data $strata $nan_policy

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
    Pan, Tian, Wang and Zhang (2018); Zhu, Pan, Zheng and Wang (2021).

    Examples
    --------
    >>> from ball_py import bd_test, rnorm, set_seed
    >>> set_seed(1)
    >>> x, y = rnorm(50), rnorm(50, mean=1)
    >>> result = bd_test(x, y)
    >>> round(result.statistic, 6), result.p_value
    (0.092215, 0.01)
    """
    count = whole(num_permutations, "num_permutations")
    weight = _arguments.weight_name(weight, DIVERGENCE_WEIGHTS)
    kind = choice("maxsum" if kbd_type == "summax" else kbd_type, "kbd_type", _COMBINATIONS)
    samples = _read_samples(x, y, distance, size, data, strata, nan_policy)
    sizes, n = samples.sizes, samples.pooled.n
    limit = _arguments.uses_limit(method, weight, len(sizes), "samples", strata)
    if limit:
        count = 0
        _limit.require_room(n, 1)
    names = _statistic_names(len(sizes))
    chosen = f"bd.{weight}" if len(sizes) == 2 else f"kbd.{kind}.{weight}"
    with _arguments.threads(num_threads):
        balls, batch = Balls(samples.pooled), batch_size(n, len(sizes))
        if count >= batch:
            balls.keep_rows()
        permutations = _arguments.permutations(seed, count, n, samples.strata)
        evaluate = partial(_statistics, balls, sizes)
        table = observe_and_permute(evaluate, permutations, count, batch, len(names))
        limit_p_value = _limit.divergence_p_value(balls, sizes, table[0, 0]) if limit else None
    if count == 0 and not limit:
        return float(table[0, names.index(chosen)])
    return ball_test(
        names, chosen, table, limit_p_value, f"{len(sizes)}-sample Ball Divergence Test",
        size=sizes, data_name=samples.name, alternative="distributions of samples are distinct",
    )  # fmt: skip


@public
def bd(
    x: Data,
    y: Data | None = None,
    distance: bool = False,
    size: Integers | None = None,
    num_threads: int = 1,
    kbd_type: str = "sum",
    *,
    weight: str | bool = "constant",
    data: Data | None = None,
    nan_policy: str = "raise",
) -> float:
    """Ball divergence.

    Each ordered pair of points in one sample defines a closed ball, centred on the first and
    reaching the second. The divergence is the mean squared difference between the two samples'
    shares of those balls, added over both samples. As in R, the default is one thread.

    Parameters
    ----------
    $ball_samples $distance $size $num_threads $kbd_type $divergence_weight $data $nan_policy

    Returns
    -------
    float
        The divergence, 0 or more.

    See Also
    --------
    bd_test : Its p-value.
    energy_py.energy_distance : Uses the distances themselves, not their ranks.

    Examples
    --------
    >>> from ball_py import bd, rnorm, set_seed
    >>> set_seed(1)
    >>> round(bd(rnorm(50), rnorm(50, mean=1)), 6)
    0.092215
    """
    return bd_test(
        x, y, 0, "permutation", distance, size, 1, num_threads, kbd_type, weight,
        data=data, nan_policy=nan_policy,
    )  # fmt: skip
