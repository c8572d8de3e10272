"""The `control` argument of `pairwise_etest`: one label, or several to pool."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from energy_py._base.reading import conversion
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_names
from energy_py._runtime import memory
from energy_py._runtime.quoting import shown


def position(control: Any, names: Sequence[Any]) -> int:
    wanted = control
    if isinstance(control, str) and isinstance(names[0], np.datetime64):
        with contextlib.suppress(ValueError):
            wanted = np.datetime64(control)
    for k, name in enumerate(names if isinstance(control, Hashable) else ()):
        same = name == wanted
        if same is True or same is np.True_:
            return k
    known = [repr(name) if isinstance(name, str) else name for name in names]
    raise ValueError(
        f"control must be one of the groups ({format_names(known)}), not {shown(control)}"
    )


def is_several(control: Any, labels: Variable) -> bool:
    """A tuple is one label if the groups' labels are tuples too."""
    if isinstance(control, tuple):
        tuples = any(isinstance(level, tuple) for level in labels.levels or ())
        return not tuples or all(isinstance(item, tuple) for item in control)
    return isinstance(control, Iterable) and not isinstance(control, str | bytes)


def pool(labels: Variable, control: Any) -> tuple[Variable, tuple[Any, ...]]:
    """The labels with those of `control` merged into a last level; and which those are."""
    levels = labels.levels or []
    listed = control.to_pylist() if hasattr(control, "to_pylist") else control
    chosen = sorted({position(label, levels) for label in listed})
    others = [k for k in range(len(levels)) if k not in chosen]
    if not chosen or not others:
        raise ValueError(f"control must list some of the groups, not {'all' if chosen else 'none'}")
    pooled = tuple(levels[k] for k in chosen)
    kept = [levels[k] for k in others]
    name = pooled[0] if len(pooled) == 1 else " + ".join(map(str, pooled))
    if len(pooled) > 1 and name in map(str, kept):
        name += " (pooled)"
    codes = np.full(len(levels), len(others))
    codes[others] = range(len(others))
    return conversion.recoded(labels, codes.tolist(), [*kept, name]), pooled


def pairs_of(names: Sequence[Any], control: Any) -> tuple[int | None, list[tuple[int, int]]]:
    """Return the control's position, if there is one, and the pairs of groups to compare."""
    everyone = range(len(names))
    if control is None:
        memory.require(100 * len(names) ** 2, f"comparing {len(names)} groups")
        return None, list(itertools.combinations(everyone, 2))
    place = position(control, names)
    return place, [(k, place) for k in everyone if k != place]
