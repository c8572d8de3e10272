"""The labels, names and units along the axes of `batch`'s arguments, which must agree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.labels import RowLabels
from energy_py._runtime.alerts import AlignmentWarning, warn

from . import libraries, units


class Axis(NamedTuple):
    """The `labels` along one axis, and the `name` that xarray has for it."""

    labels: RowLabels | None = None
    name: Any = None


def axes_of(value: Any, rows: RowLabels | None, columns: Sequence[Any] | None) -> list[Axis]:
    """Return what is known of the leading axes, from the reader's labels or from xarray."""
    if not libraries.is_instance(value, "xarray", "DataArray"):
        return [
            Axis(rows),
            Axis((columns and RowLabels.of(columns, _are_positions(columns))) or None),
        ]
    indexes = (value.indexes.get(name) for name in value.dims)
    labels = (None if index is None else RowLabels(index) for index in indexes)
    # xarray calls the axes dim_0, dim_1 and so on, for want of names.
    names = (None if str(name).startswith("dim_") else name for name in value.dims)
    return list(map(Axis, labels, names))


def _are_positions(names: Sequence[Any]) -> bool:
    return all(name == position for position, name in enumerate(names))


def members_second(forecast: Any, observed: Any) -> Any:
    """In xarray, the members lie along the one dimension that the observations lack."""
    if not all(libraries.is_instance(each, "xarray", "DataArray") for each in (forecast, observed)):
        return forecast
    extra = [name for name in forecast.dims if name not in observed.dims]
    is_unnamed = any(str(name).startswith("dim_") for name in observed.dims)
    if is_unnamed or len(extra) != 1 or forecast.ndim != observed.ndim + 1:
        return forecast
    return forecast.transpose(*observed.dims[:1], *extra, *observed.dims[1:])


def check_axes(x: dict[str, Axis], y: dict[str, Axis], shared: Sequence[str], both: str) -> None:
    """Each maps its roles, such as "problems", to axes. Those in `shared` are paired."""
    for role, axis in x.items():
        other = y.get(role, Axis())
        ours, theirs = axis.labels, other.labels
        if role in shared and ours and theirs and len(ours.values) == len(theirs.values):
            ours.warn_unless_equal(theirs, both, role)
        elsewhere = [own for own, each in y.items() if each.name == axis.name and own != role]
        if axis.name is not None and elsewhere:
            warn(
                f"the dimension {axis.name} holds the {role} of one of {both} and the "
                f"{elsewhere[0]} of the other, as their order decides. Transpose them to "
                "(problems, rows, columns)",
                AlignmentWarning,
            )


def in_units(
    values: np.ndarray, own: Sequence[Any], wanted: Sequence[Any], both: str
) -> np.ndarray:
    """Convert along the last axis. Either list may hold one unit for all, or none."""
    if not own or not wanted:
        return values
    if len(own) == len(wanted) == 1:
        return np.asanyarray(units.converted(values, own[0], wanted[0], both))
    count = values.shape[-1]
    parts = [
        units.converted(values[..., k], own[k % len(own)], wanted[k % len(wanted)], both)
        for k in range(count)
    ]
    return np.stack(parts, axis=-1)
