"""The many ways in which Ball divergence is given its samples."""

from __future__ import annotations

from typing import Any

from energy_py._base.api.arguments import flag, whole_numbers
from energy_py._base.dist import Dist
from energy_py._base.reading import conversion, grouping, inputs
from energy_py._base.reading.design import Sampling
from energy_py._base.reading.grouping import Groups
from energy_py._base.reading.inputs import use_groups
from energy_py._runtime.quoting import shown

from . import arguments, formula


def read(
    x: Any,
    y: Any,
    distance: Any,
    size: Any,
    groups: Any,
    data: Any,
    sampling: Sampling,
    nan_policy: str,
) -> tuple[Groups, str]:
    """The samples, and a name for the data."""
    is_distance = flag(distance, "distance") or isinstance(x, Dist)
    pooled = size is not None or groups is not None
    model = formula.read_formula(x, y, data)
    if model is not None:
        if is_distance or pooled:
            raise ValueError(
                "a formula gives the groups, so distance, size and groups do not apply"
            )
        return _from_formula(model, sampling, nan_policy)
    if is_distance and (y is not None or not pooled):
        raise ValueError(
            "distances must be those of the pooled samples, in x, with size or groups and no y"
        )
    if groups is not None and y is not None:
        raise ValueError("groups labels the rows of x, so there can be no y")
    if y is None and pooled and (groups is not None or not _lists_samples(x, size)):
        rows = inputs.pooled_rows(x, "x", distance)
        return grouping.read(rows, size, groups, sampling, nan_policy, "size"), "x"
    named = arguments.members(x) if y is None else {"x": x, "y": y}
    if named is None or len(named) < 2:
        raise ValueError(
            "x alone must be a list or dict of two or more samples; or give size, or "
            + use_groups()
        )
    rows, sizes = grouping.stack(inputs.samples(named), nan_policy)
    if size is not None and whole_numbers(size, "size").tolist() != sizes.tolist():
        raise ValueError(
            f"size is {shown(size)}, but the samples have {shown(sizes.tolist())} rows"
        )
    return grouping.by_sizes(rows, sizes, sampling, nan_policy), "x" if y is None else "x and y"


def _lists_samples(x: Any, size: Any) -> bool:
    """Whether `x` has an entry for each size, rather than for each pooled row."""
    if not isinstance(x, list | tuple):
        return False
    sizes = whole_numbers(size, "size")
    return len(x) == len(sizes) < sizes.sum()


def _from_formula(
    model: formula.Formula, sampling: Sampling, nan_policy: str
) -> tuple[Groups, str]:
    if len(model.left) != 1 or len(model.right) != 1 or len(model.right[0].columns) != 1:
        raise ValueError("the formula must read response ~ group, or cbind(a, b) ~ group")
    (response,), (group,) = model
    (column,) = group.columns.values()
    labels = conversion.factor(column, group.text)
    found = grouping.by_labels(response.numeric(), labels, sampling, nan_policy)
    # R's printout for a formula does not name the levels.
    return found._replace(names=None), f"{response.text} by {group.text}"
