"""Strata and weights: the arguments that say how rows were sampled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import conversion
from .rows import complete
from .variable import Variable


def complete_with_strata(
    variables: Sequence[Variable], strata: Any, nan_policy: str, least: int = 2
) -> tuple[list[Variable], np.ndarray | None]:
    """As `complete`, with each remaining row's stratum."""
    if strata is None:
        return complete(variables, nan_policy, least), None
    *kept, blocks = complete([*variables, conversion.factor(strata, "strata")], nan_policy, least)
    return kept, blocks.codes()


def read_weights(value: Any, name: str) -> Variable:
    weights = conversion.numeric(value, name)
    if (negative := weights.vector() < 0).any():
        row = negative.argmax()
        raise ValueError(f"{name} has a negative value ({weights.vector()[row]}) in row {row}")
    return weights


def weighted(variables: list[Variable], weights: Variable) -> tuple[list[Variable], np.ndarray]:
    """The rows that have any weight, and their shares of it."""
    given = weights.vector()
    if not given.any():
        raise ValueError(f"{weights.name} must not be all zero")
    kept = np.flatnonzero(given)
    shares = given[kept] / given.max()
    if len(kept) < weights.n:
        variables = [variable.take(kept) for variable in variables]
    return variables, shares / shares.sum()
