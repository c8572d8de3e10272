"""What an adapter finds in a container."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from energy_py._base.labels import RowLabels, is_missing


def _is_narrow(dtype: np.dtype) -> bool:
    """Whether it is one of the small number types that NumPy lacks, such as bfloat16."""
    return dtype.isbuiltin == 2 and np.can_cast(dtype, np.float32)


def vectors_as_rows(column: np.ndarray, tuples: bool) -> np.ndarray:
    """A column of equally long vectors, such as embeddings, as a matrix; anything else as it is.

    Masks are kept, and a null is a masked row. `tuples` count as vectors only on request, as they
    are also labels.
    """
    kinds = (list, tuple) if tuples else list

    def is_vector(item: Any) -> bool:
        return isinstance(item, kinds) or getattr(item, "ndim", 0) > 0

    if column.dtype.kind != "O" or column.ndim != 1:
        return column
    first = next((item for item in column if is_vector(item) or not is_missing(item)), None)
    if not is_vector(first) or not all(is_vector(item) or is_missing(item) for item in column):
        return column
    try:
        rows = [np.asanyarray(item) if is_vector(item) else None for item in column]
    except ValueError:  # a vector that is itself ragged
        return column
    present = [row for row in rows if row is not None]
    if len({row.shape for row in present}) > 1:
        return column
    if len(present) == len(rows) and not any(map(np.ma.is_masked, present)):
        return np.array(present)
    gap = np.ma.array(np.zeros_like(present[0]), mask=True)
    return np.ma.stack([gap if row is None else row for row in rows])


class Array:
    """Values of one type, in any shape and dtype. NaN, None or a mask marks a missing one.

    With `levels`, the values are codes into them, and -1 is missing. `title` is a column's own
    name, and `names` are those of a matrix's columns. `precision` is the size in bytes of the
    floats that the values came in, before any widening.
    """

    def __init__(
        self,
        values: np.ndarray,
        *,
        labels: RowLabels | None = None,
        names: list[Any] | None = None,
        title: Any = None,
        categorical: bool = False,
        levels: list[Any] | None = None,
        ordered: bool = False,
        precision: int = 8,
        unit: Any = None,
    ) -> None:
        values = vectors_as_rows(values, tuples=False)
        if _is_narrow(values.dtype):
            values = values.astype(np.float32)
            precision = 2
        self.precision = min(precision, values.itemsize if values.dtype.kind == "f" else 8)
        self.values = values
        self.labels = labels
        self.names = names
        self.title = title
        self.categorical = categorical or levels is not None
        self.levels = levels
        self.ordered = ordered
        self.unit = unit


class Frame:
    """Named columns, each of its own type.

    `matrix` holds them all, if one numeric dtype does. Then the columns, which are slow to fetch
    from a wide frame, may never be needed.
    """

    def __init__(
        self,
        names: list[Any],
        fetch: Callable[[], list[Any]],
        labels: RowLabels | None = None,
        matrix: np.ndarray | None = None,
    ) -> None:
        self.names = names
        self._fetch = fetch
        self.labels = labels
        self.matrix = matrix

    @cached_property
    def columns(self) -> list[tuple[Any, Any]]:
        """Each name, with something that `adapt` takes."""
        return list(zip(self.names, self._fetch(), strict=True))
