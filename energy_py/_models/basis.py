"""An orthonormal basis of what a test holds fixed, which grows in stages."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from energy_py._runtime import memory

# A column with less than this share of its length outside the basis is already in it.
_ALIASED = 1e-7
# Centring holds about this many arrays the size of the basis.
_COPIES = 24


class Basis(NamedTuple):
    """`ends` says how many of the `columns` there were after each stage."""

    columns: np.ndarray
    ends: tuple[int, ...]

    @classmethod
    def constant(cls, n: int) -> Basis:
        return cls(np.full((n, 1), 1 / math.sqrt(n)), (1,))

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    def without(self, values: np.ndarray) -> np.ndarray:
        """`values` less their projection on the basis."""
        return values - self.columns @ (self.columns.T @ values)

    def news_in(self, values: np.ndarray) -> np.ndarray:
        """Orthonormal columns for what `values` span and the basis does not."""
        lengths = np.linalg.norm(values, axis=0)
        scaled = values[:, lengths > 0] / lengths[lengths > 0]
        if scaled.size == 0:
            return scaled
        directions, sizes, _ = np.linalg.svd(self.without(scaled), full_matrices=False)
        # What was nearly aliased has kept some of the basis, in its rounding.
        return self.without(directions[:, sizes > _ALIASED])

    def extended(self, *blocks: np.ndarray) -> Basis:
        """With one more stage, which spans these columns."""
        if not blocks:
            return self
        columns = np.column_stack([self.columns, self.news_in(np.column_stack(blocks))])
        is_wider = columns.shape[1] > self.width
        return Basis(columns, (*self.ends, columns.shape[1])) if is_wider else self


def require_room(n: int, width: int, name: str) -> None:
    """Before making so many columns for the levels of `name`."""
    memory.require(8 * _COPIES * n * width, f"allowing for the {width} levels of {name}")
