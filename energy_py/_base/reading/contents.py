"""What an adapter finds in a container."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from energy_py._base.labels import RowLabels


class Array:
    """Values of one type, in any shape and dtype. NaN, None or a mask marks a missing one.

    With `levels`, the values are codes into them, and -1 is missing. `title` is a column's own
    name, and `names` are those of a matrix's columns.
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
    ) -> None:
        self.values, self.labels, self.names, self.title = values, labels, names, title
        self.categorical = categorical or levels is not None
        self.levels, self.ordered = levels, ordered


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
        self.names, self._fetch, self.labels, self.matrix = names, fetch, labels, matrix

    @cached_property
    def columns(self) -> list[tuple[Any, Any]]:
        """Each name, with something that `adapt` takes."""
        return list(zip(self.names, self._fetch(), strict=True))
