"""The arguments that Ball's functions share."""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
from typing import Any, TypedDict, cast

import numpy as np

from energy_py._base.api.aliases import Data, Integers, LabelColumns, Labels, Seed
from energy_py._base.api.arguments import choice, truncated, whole
from energy_py._base.api.help import Function
from energy_py._base.checks import reach
from energy_py._base.checks.findings import report
from energy_py._base.dist import Dist
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.stream import stream_for
from energy_py._base.reading.adapters import named_columns
from energy_py._base.reading.design import Sampling
from energy_py._runtime import settings
from energy_py._runtime.quoting import shown

COVARIANCE_WEIGHTS = ("constant", "probability", "chisquare")
DIVERGENCE_WEIGHTS = ("constant", "variance")
_USUAL_PERMUTATIONS = 99
_OLD_NAMES = {"R": "num_permutations", "dst": "distance"}


class Keywords(TypedDict, total=False):
    """What the overloads of both tests share."""

    formula: str | None
    subset: Integers | None
    na_action: str | None
    data: Data | None
    strata: LabelColumns | None
    clusters: LabelColumns | None
    nan_policy: str


class DivergenceKeywords(Keywords, total=False):
    groups: Labels | None


_TAKE_LISTS = {"bd", "bd_test", "bcov", "bcov_test", "bcor"}


def explains_slips(function: Function) -> Function:
    """Two common slips: a third sample after x and y, and the argument names of early Ball."""

    @functools.wraps(function)
    def checked(*positional: Any, **keywords: Any) -> Any:
        if function.__name__ in _TAKE_LISTS and len(positional) > 2 and _is_sample(positional[2]):
            name = "bcov" if function.__name__ == "bcor" else function.__name__
            raise TypeError(
                f"{function.__name__} takes only x and y one by one; for three or more, put them "
                f"in a list, as in {name}([x, y, z])"
            )
        for old in keywords:
            new = _OLD_NAMES.get(old)
            if new:
                known = new in inspect.signature(function).parameters
                advice = f"it is now {new}=" if known else "leave it out"
                raise TypeError(f"{function.__name__} has no {old}=, as early Ball had; {advice}")
        return function(*positional, **keywords)

    return cast(Function, checked)


def _is_sample(value: Any) -> bool:
    shape = getattr(value, "shape", None)
    return (
        math.prod(shape) > 1 if shape else isinstance(value, list | tuple | Dist) and len(value) > 1
    )


def threads(num_threads: Any) -> contextlib.AbstractContextManager[Any]:
    """A context that applies `num_threads`; 0 leaves the choice to `options`."""
    count = whole(num_threads, "num_threads")
    return settings.options(num_threads=count) if count else contextlib.nullcontext()


def weight_name(weight: Any, choices: tuple[str, ...]) -> str:
    """As in R, False is the first weight and True the second."""
    if isinstance(weight, bool | np.bool_):
        return choices[int(weight)]
    return choice(weight, "weight", choices)


def resolve_seed(seed: Seed) -> Seed:
    """None stands for a seed drawn from the global stream."""
    return int(2147483647 * stream_for(None).uniform(1)[0]) if seed is None else seed


def private_plan(num_permutations: Any, by_limit: bool, seed: Seed, design: StudyDesign) -> Plan:
    """Plan to draw from a private stream. Without permutations the global one is left alone."""
    count = truncated(num_permutations, "num_permutations")
    if by_limit:
        if count != _USUAL_PERMUTATIONS:
            report(reach.unused_replicates("num_permutations", count, "limit", '"permutation"'))
        count = 0
    if count:
        seed = resolve_seed(seed)
    return Plan(count, stream_for(seed), design)


def uses_limit(method: Any, weight: str, parts: int, noun: str, sampling: Sampling) -> bool:
    """Whether `method` asks for the limit law, which is known only in the simplest case."""
    if choice(method, "method", ("permutation", "limit")) == "permutation":
        return False
    sampling.refuse_without_permutations()
    if parts > 2 or weight != "constant":
        problem = f"{parts} {noun}" if parts > 2 else f"weight={weight!r}"
        raise ValueError(
            f'method="limit" needs two {noun} and the constant weight, not {problem}; '
            'use method="permutation"'
        )
    return True


def members(x: Any) -> dict[str, Any] | None:
    """The entries of a list, dict or data frame, under the names that errors will use."""
    if isinstance(x, list | tuple):
        return {f"x[{k}]": item for k, item in enumerate(x)}
    columns = named_columns(x, "x")
    if columns is None:
        return None
    named = {f"x[{shown(key)}]": column for key, column in columns}
    return named if len(named) == len(columns) else members([column for _, column in columns])
