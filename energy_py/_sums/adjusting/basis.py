"""An orthonormal basis of what a test holds fixed, which grows in stages."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from energy_py._runtime import memory, tasks
from energy_py._runtime.blas import product

# The limit on a model's size. Time grows as the square of this, and memory in proportion.
MOST_COLUMNS = 5000
# A column with less than this share of its length outside the basis is already in it.
_ALIASED = 1e-7
# Where there is a choice, so is one with less than this share. Taking it would magnify rounding,
# which every later step would then depend on. The kernel for choosing has the square of this.
NEARLY_ALIASED = 1e-3
_NEARLY_TAKEN_UP = 0.99
# A test holds about this many arrays the size of the basis.
_COPIES = 24
# Columns are made orthonormal this many at a time, so that Ctrl-C gets through.
_COLUMNS_AT_ONCE = 200


class Basis(NamedTuple):
    """A basis has orthonormal `columns`. `ends` says how many there were after each stage."""

    columns: np.ndarray
    ends: tuple[int, ...]

    @classmethod
    def constant(cls, n: int) -> Basis:
        return cls(np.full((n, 1), 1 / math.sqrt(n)), (1,))

    @property
    def n(self) -> int:
        return len(self.columns)

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    def leverages(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.columns, self.columns)

    def without(self, values: np.ndarray) -> np.ndarray:
        """Return `values` less their projection on the basis."""
        return _without(self.columns, values)

    def news_in(self, values: np.ndarray, aliased: float = _ALIASED) -> np.ndarray:
        """Return orthonormal columns for what `values` span and the basis does not."""
        return self.extended(values, aliased=aliased).columns[:, self.width :].copy()

    def extended(self, *blocks: np.ndarray, aliased: float = _ALIASED) -> Basis:
        """Return the basis with one more stage, which spans these columns."""
        if not blocks:
            return self
        values = np.column_stack(blocks)
        columns = self.columns

        def add(span: tasks.Span) -> None:
            nonlocal columns
            if columns.shape[1] < self.n:
                news = _news(columns, values[:, slice(*span)], aliased)
                columns = np.column_stack([columns, news])

        tasks.fill_spans(add, tasks.spans(values.shape[1], 0, _COLUMNS_AT_ONCE), "basis")
        is_wider = columns.shape[1] > self.width
        return Basis(columns, (*self.ends, columns.shape[1])) if is_wider else self

    def settled(self) -> Basis:
        """Give a column of its own to each row that the basis nearly takes up.

        So little is left of such a row that centring it would magnify rounding.
        """
        rows = np.flatnonzero(self.leverages() > _NEARLY_TAKEN_UP)
        wider = self.extended(1.0 * (np.arange(self.n)[:, None] == rows))
        return self if wider is self else wider.settled()


def _without(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values - product(columns, product(columns.T, values))


def _news(columns: np.ndarray, values: np.ndarray, aliased: float) -> np.ndarray:
    lengths = np.linalg.norm(values, axis=0)
    scaled = values[:, lengths > 0] / lengths[lengths > 0]
    if scaled.size == 0:
        return scaled
    directions, sizes, _ = np.linalg.svd(_without(columns, scaled), full_matrices=False)
    # What was nearly aliased has kept some of the basis, in its rounding.
    return _without(columns, directions[:, sizes > aliased])


def require_room(n: int, width: int, name: str) -> None:
    """Refuse a basis that passes the limit or the memory budget, before any of it is made."""
    if width > MOST_COLUMNS:
        raise ValueError(
            f"{name} would take {width} columns, and the limit is {MOST_COLUMNS}. Leave out high "
            "interactions, merge rare levels, or pass subjects as clusters= instead"
        )
    size = 8 * _COPIES * n * min(width, n)
    if size > memory.ALWAYS_FITS:
        memory.require(size, f"allowing for {width} columns of {name}")
