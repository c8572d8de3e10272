"""Line up the rows of several inputs, and apply `nan_policy` to them together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base import _kernels
from energy_py._base.arguments import choice, warn
from energy_py._base.arrays import group_labels

from . import conversion
from .variable import Variable

# The kernels count rows in 32 bits.
_MOST_ROWS = 2**31 - 1024


def omits_missing(nan_policy: str) -> bool:
    return nan_policy != "raise" and choice(nan_policy, "nan_policy", ("raise", "omit")) == "omit"


def check_pairing(variables: Sequence[Variable]) -> None:
    first, indexed = variables[0], None
    for variable in variables:
        if variable.n != first.n:
            raise ValueError(
                f"{first.name} and {variable.name} must have the same number of rows, "
                f"not {first.n} and {variable.n}"
            )
        if variable.index is not None and hasattr(variable.index, "equals"):
            indexed = indexed or variable
            if not indexed.index.equals(variable.index):
                warn(
                    f"{indexed.name} and {variable.name} have different indexes; "
                    "their rows are paired by position"
                )


def missing_rows(variable: Variable, omit: bool) -> np.ndarray | None:
    """Which rows have a missing value, or None. Raises for what may not be omitted."""
    values = variable.values
    if values.ndim == 1 or _kernels.distances.all_finite(values.ravel("K")):
        return None
    refused = np.isinf(values) if omit else ~np.isfinite(values)
    if refused.any():
        row = int(refused.any(axis=1).argmax())
        value = values[row, refused[row].argmax()]
        if np.isinf(value):
            raise ValueError(f"{variable.name} has an infinite value ({value}) in row {row}")
        raise ValueError(f"{variable.name} has a missing value (NaN) in row {row}")
    return np.isnan(values).any(axis=1)


def complete(variables: Sequence[Variable], nan_policy: str, least: int = 2) -> list[Variable]:
    """The variables, checked to pair up, without the rows that any of them lacks."""
    omit = omits_missing(nan_policy)
    check_pairing(variables)
    masks = {v: mask for v in variables if (mask := missing_rows(v, omit)) is not None}
    n = variables[0].n
    if masks:
        kept = np.flatnonzero(~np.logical_or.reduce(list(masks.values())))
        n = len(kept)
    if not least <= n <= _MOST_ROWS:
        limit = f"at least {least}" if n < least else f"at most {_MOST_ROWS}"
        names = " and ".join(variable.name for variable in masks or variables[:1])
        raise ValueError(f"{names} must have {limit} {'complete ' * bool(masks)}rows, not {n}")
    return [variable.take(kept) for variable in variables] if masks else list(variables)


def complete_with_strata(
    variables: Sequence[Variable], strata: Any, nan_policy: str, least: int = 2
) -> tuple[list[Variable], np.ndarray | None]:
    """As `complete`, with each remaining row's stratum."""
    if strata is None:
        return complete(variables, nan_policy, least), None
    *kept, blocks = complete([*variables, conversion.factor(strata, "strata")], nan_policy, least)
    return kept, blocks.codes()


def complete_groups(
    x: Variable, sizes: np.ndarray, strata: Any, nan_policy: str
) -> tuple[Variable, np.ndarray, np.ndarray | None]:
    """As `complete_with_strata` for consecutive groups, whose sizes follow the dropped rows."""
    groups = Variable("sizes", group_labels(sizes).astype(float)[:, None])
    (x, groups), blocks = complete_with_strata([x, groups], strata, nan_policy)
    left = np.bincount(groups.vector().astype(np.intp), minlength=len(sizes))
    if not left.all():
        raise ValueError(f"sample {left.argmin()} of {x.name} has no complete rows")
    return x, left, blocks


def stack(samples: Sequence[Variable], nan_policy: str) -> tuple[Variable, np.ndarray]:
    """Separate samples as pooled rows and sizes. Rows to be omitted are still in."""
    first, omit = samples[0], omits_missing(nan_policy)
    for sample in samples:
        missing = missing_rows(sample, omit)
        if missing is not None and missing.all():
            raise ValueError(f"{sample.name} has no complete rows")
        if sample.values.shape[1] != first.values.shape[1]:
            raise ValueError(
                f"{first.name} and {sample.name} must have the same number of columns, "
                f"not {first.values.shape[1]} and {sample.values.shape[1]}"
            )
        if first.columns and sample.columns and sample.columns != first.columns:
            warn(f"{first.name} and {sample.name} name their columns differently; order decides")
    pooled = np.concatenate([sample.values for sample in samples])
    return Variable("x", pooled), np.array([sample.n for sample in samples])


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
