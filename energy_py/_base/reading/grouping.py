"""Put rows into consecutive groups: by their sizes, by labels, or from separate samples."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.arguments import whole_numbers
from energy_py._base.arrays import group_labels
from energy_py._base.inference.study_design import StudyDesign
from energy_py._runtime.alerts import AlignmentWarning, AmbiguousInputWarning, warn
from energy_py._runtime.quoting import shown

from . import conversion, rows, units
from .adapters import adapt
from .contents import Array
from .design import Sampling, complete_with_design
from .inputs import use_groups
from .variable import Variable

# What pandas, Polars and Arrow call the column in which they count the rows of each group.
_COUNT_TITLES = ("count", "counts", "len")
# A vector of whole numbers with more distinct values than this is not suspected of being labels.
_MOST_SUSPECT_LEVELS = 20
# Nor is one whose rarest value is this many times rarer than its commonest, or has fewer rows.
_MOST_IMBALANCE = 2.5
_FEWEST_IN_A_GROUP = 4
# More groups than this are suspected of being measurements, if this share of them have one row.
_FEW_GROUPS = 10
_MOST_LONE_ROWS = 0.1


class Groups(NamedTuple):
    """Complete rows, in consecutive groups. `names` are the levels, if labels gave the groups."""

    pooled: Variable
    sizes: np.ndarray
    design: StudyDesign
    names: tuple[Any, ...] | None = None


def read(
    x: Variable,
    sizes: Any,
    groups: Any,
    sampling: Sampling,
    nan_policy: str,
    name: str = "sizes",
    has_ix: bool = False,
) -> Groups:
    """By `sizes`, which errors call `name`, or by `groups`. Errors mention `ix` if `has_ix`."""
    if (sizes is None) == (groups is None):
        raise TypeError(f"give either {name}, for consecutive groups of rows, or groups= as labels")
    if groups is not None:
        return by_labels(x, conversion.factor(groups, "groups"), sampling, nan_policy)
    return by_sizes(x, checked_sizes(sizes, name, x, has_ix), sampling, nan_policy)


def checked_sizes(value: Any, name: str, x: Variable, has_ix: bool = False) -> np.ndarray:
    """Sizes of two or more consecutive groups that together are the rows of x."""
    try:
        sizes = _sizes(value, name, x, has_ix)
    except (TypeError, ValueError) as error:
        if not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0 or len(value) != x.n:
            raise
        raise type(error)(
            f"{name} must count the rows of each group, but it has an entry for each of the {x.n} "
            f"rows of {x.name}. If those are labels, use groups=; if they are a second sample, "
            "stack the two samples and give their sizes"
        ) from None
    if not isinstance(value, list | tuple | np.ndarray) and _is_tally(adapt(value, name)):
        warn(
            f"{name} looks like a count of each label, but it only cuts the rows into consecutive "
            f"runs, which is wrong unless they are sorted in that order; {use_groups()}, "
            "or pass the sizes as a list if they are",
            AmbiguousInputWarning,
        )
    return sizes


def _sizes(value: Any, name: str, x: Variable, has_ix: bool) -> np.ndarray:
    try:
        sizes = whole_numbers(value, name)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}; {use_groups()}") from None
    listed = sizes.tolist()
    if len(listed) < 2 or min(listed) < 1:
        raise ValueError(
            f"{name} must hold two or more positive sizes, not {shown(listed)}; {use_groups()}"
        )
    total = sum(listed)
    if total != x.n:
        given = listed if len(listed) < 10 else f"({len(listed)} of them)"
        use_ix = f"to use only some rows, give their positions, such as ix=range({total})"
        raise ValueError(
            f"{name} {given} add up to {total}, but {x.name} has {x.n} rows; "
            + (use_ix if has_ix and total < x.n else use_groups())
        )
    return sizes


def _is_tally(sizes: Any) -> bool:
    return isinstance(sizes, Array) and (
        sizes.title in _COUNT_TITLES or (sizes.labels is not None and not sizes.labels.automatic)
    )


def by_sizes(x: Variable, sizes: np.ndarray, sampling: Sampling, nan_policy: str) -> Groups:
    """The sizes follow the rows that are dropped."""
    if not rows.omits_missing(nan_policy):
        (x,), design = complete_with_design([x], sampling, nan_policy)
        return Groups(x, sizes, design)
    numbers = Variable("sizes", group_labels(sizes).astype(float)[:, None])
    (x, numbers), design = complete_with_design([x, numbers], sampling, nan_policy)
    left = np.bincount(numbers.vector().astype(np.intp), minlength=len(sizes))
    if not left.all():
        raise ValueError(f"sample {left.argmin()} of {x.name} has no complete rows")
    return Groups(x, left, design)


def warn_if_measured(labels: Variable) -> None:
    """Numbers that make many groups, of which several have one row, are probably no labels."""
    levels = labels.levels or []
    if (
        labels.is_categorical
        or len(levels) <= _FEW_GROUPS
        or not isinstance(levels[0], int | float)
    ):
        return
    codes = labels.vector()
    sizes = np.bincount(codes[~np.isnan(codes)].astype(np.intp))
    if np.count_nonzero(sizes == 1) > max(_MOST_LONE_ROWS * len(sizes), 2):
        warn(
            f"{labels.name} has {len(sizes)} values in {labels.n} rows, and each is taken as a "
            f"group, whatever its size or order. If it is a measurement, use dcor_test, or make "
            "it a term of disco_model; if those really are groups, pass a categorical",
            AmbiguousInputWarning,
        )


def by_labels(x: Variable, labels: Variable, sampling: Sampling, nan_policy: str) -> Groups:
    """Rows are sorted by level, and keep their order within each."""
    warn_if_measured(labels)
    (x, labels), design = complete_with_design([x, labels], sampling, nan_policy)
    codes = labels.codes()
    sizes = np.bincount(codes)
    if len(sizes) < 2:
        raise ValueError(f"{labels.name} must have at least 2 levels, not 1")
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")
        x = x.take(order)
        design = design.take(order)
    return Groups(x, sizes, design, labels.level_names())


def stack(samples: Sequence[Variable], nan_policy: str) -> tuple[Variable, np.ndarray]:
    """Separate samples as pooled rows and sizes. Rows to be omitted are still in."""
    omit = rows.omits_missing(nan_policy)
    for sample in samples:
        missing = rows.missing_rows(sample, omit)
        if missing is not None and missing.all():
            raise ValueError(f"{sample.name} has no complete rows")
    return stack_complete(units.in_first_unit(samples))


def stack_complete(samples: Sequence[Variable]) -> tuple[Variable, np.ndarray]:
    check_columns(samples)
    if len(samples) == 2 and samples[0].levels is None:
        _warn_if_labels(*samples)
        _warn_if_labels(*samples[::-1])
    return pool(samples), np.array([sample.n for sample in samples])


def pool(samples: Sequence[Variable]) -> Variable:
    return Variable("x", np.concatenate([sample.values for sample in samples]), samples[0].levels)


def check_columns(samples: Sequence[Variable]) -> None:
    """Columns pair by position, so their numbers must agree, and their names should."""
    first = samples[0]
    named = next((sample for sample in samples if sample.columns), first)
    for sample in samples:
        if sample.values.shape[1] != first.values.shape[1]:
            hint = f"; {use_groups()}" if sample.n == first.n and sample.is_one_column else ""
            raise ValueError(
                f"{first.name} and {sample.name} must have the same number of columns, "
                f"not {first.values.shape[1]} and {sample.values.shape[1]}{hint}"
            )
        ours = named.columns or []
        theirs = sample.columns or []
        if ours != theirs and not set(ours).isdisjoint(theirs):
            warn(
                f"{named.name} and {sample.name} name their columns differently, and order "
                "decides. Put the columns in one order or, if position is meant, drop their names",
                AlignmentWarning,
            )


def _warn_if_labels(values: Variable, suspect: Variable) -> None:
    """Measurements beside as many group numbers are probably not two samples."""
    if values.n != suspect.n or not suspect.is_one_column or suspect.values[0, 0] % 1 > 0:
        return
    if _looks_like_labels(suspect.vector()) and (values.values % 1 > 0).mean() > 0.5:
        warn(
            f"{suspect.name} looks like labels for the rows of {values.name}, but it is compared "
            "with them as a second sample. To compare the groups that it marks, pass it as groups= "
            "to bd_test, eqdist_etest or their kin. If it is a sample, stack the two and give "
            "those functions the sizes",
            AmbiguousInputWarning,
        )


def _looks_like_labels(values: np.ndarray) -> bool:
    """A few whole numbers that come in runs or in like amounts. Counts thin out into a tail."""
    values = values[~np.isnan(values)]
    levels, sizes = np.unique(values, return_counts=True)
    if (levels % 1).any() or not 2 <= len(levels) <= min(_MOST_SUSPECT_LEVELS, len(values) / 2):
        return False
    in_runs = np.count_nonzero(np.diff(values)) == len(levels) - 1 and sizes.min() > 1
    even = len(levels) == 2 or sizes.max() <= _MOST_IMBALANCE * sizes.min()
    return bool(in_runs or (even and sizes.min() >= _FEWEST_IN_A_GROUP))
