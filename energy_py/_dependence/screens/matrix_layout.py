"""The pairs of columns that a screen covers, taken a tile of the result at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from energy_py import _kernels
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._base.reading.wide import JointTable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from . import columns, gapped_columns
from .column_blocks import ColumnBlocks

# The columns of x, and those of y.
Tile = tuple[tasks.Span, tasks.Span]


class Pairs:
    """The columns of x against those of y, which may be one variable that `is_joint`.

    If they are `symmetric`, y is x, and only pairs with the earlier column first are computed.
    """

    def __init__(
        self, x: ColumnBlocks, y: ColumnBlocks, design: StudyDesign, covariates: Sequence[Variable]
    ) -> None:
        self.covariates = covariates
        self.x = x
        self.y = y
        self.design = design
        self.symmetric = x is y
        self.is_joint = isinstance(y.table, JointTable)
        self.n = x.n
        self.shape = (x.count, y.count)
        self.tests = x.count * (x.count - 1) // 2 if self.symmetric else x.count * y.count
        self.tiles = [(a, b) for b in y.spans for a in x.spans if a <= b or not self.symmetric]

    @property
    def sides(self) -> list[ColumnBlocks]:
        return [self.x] if self.symmetric else [self.x, self.y]

    def sides_of(self, tile: Tile) -> list[tuple[ColumnBlocks, tasks.Span]]:
        return [(self.x, tile[0]), (self.y, tile[1])]

    def column_name(self, side: int, column: int) -> str:
        """`side` is 0 for x, and 1 for y."""
        if self.symmetric or self.is_joint:
            return self.x.name(column)
        return self.sides[side].name(column, prefix="xy"[side])

    def name(self, i: int, j: int) -> str:
        if self.is_joint:
            return self.x.name(i)
        return f"{self.column_name(0, i)} with {self.column_name(1, j)}"

    def shared_rows(self, i: int, j: int) -> tuple[list[Variable], StudyDesign]:
        """Return two columns and their design, in the rows that both have."""
        pair = [self.x.table.column(i), self.y.table.column(j)]
        if not (self.x.gapped[i] or self.y.gapped[j]):
            return pair, self.design
        gaps = np.isnan(self.x.table.block((i, i + 1))) | np.isnan(self.y.table.block((j, j + 1)))
        kept = np.flatnonzero(~gaps)
        return [column.take(kept) for column in pair], self.design.take(kept)

    def gapped_pairs(self) -> Iterator[tuple[int, int]]:
        """Yield, row by row, the pairs of two columns of which either has gaps."""
        x_gapped, y_gapped = self.x.gapped, self.y.gapped
        for i in range(self.x.count) if y_gapped.any() else np.flatnonzero(x_gapped).tolist():
            first = i + 1 if self.symmetric else 0
            for j in np.flatnonzero(y_gapped[first:] | x_gapped[i]).tolist():
                yield i, first + j

    def factor_pairs(self) -> Iterator[tuple[int, int]]:
        """Yield the pairs of two factors without gaps."""
        factors = (side.factors_in((0, side.count)) for side in (self.x, self.y))
        return ((i, j) for i, j in itertools.product(*factors) if i < j or not self.symmetric)

    def _is_lower(self, tile: Tile) -> bool:
        return self.symmetric and tile[0] == tile[1]

    def without_gaps(self, tile: Tile) -> np.ndarray:
        """Mark the tile's pairs of two columns that have no gaps, laid out as by `tile`."""
        marked = ~(self.x.gapped[slice(*tile[0])] | self.y.gapped[slice(*tile[1]), None])
        return np.tril(marked, -1) if self._is_lower(tile) else marked

    def tile(self, unbiased: bool, tile: Tile) -> np.ndarray:
        """Return one block of correlations, with a row for each column of y."""
        x_factors, y_factors = (side.is_factor[slice(*span)] for side, span in self.sides_of(tile))
        if x_factors.all() or y_factors.all():
            result = np.zeros((len(y_factors), len(x_factors)))
        else:
            result = self._of_numbers(unbiased, tile)
        if x_factors.any() or y_factors.any():
            self._put_factors(result, unbiased, tile)
        return result

    def _of_numbers(self, unbiased: bool, tile: Tile) -> np.ndarray:
        x = self.x.columns(tile[0], unbiased)
        y = self.y.columns(tile[1], unbiased)
        lower = self._is_lower(tile)
        if len(x.whole) == x.count and len(y.whole) == y.count:
            return _whole(x, y, lower)
        result = np.zeros((y.count, x.count))
        x_gapped, y_gapped = (np.flatnonzero(side.gapped).astype(np.int32) for side in (x, y))
        if len(x.whole) and len(y.whole):
            result[np.ix_(y.whole, x.whole)] = _whole(x, y, lower)
        for i, j in (np.arange(x.count, dtype=np.int32), y_gapped), (x_gapped, y.whole):
            if len(i) and len(j):
                result[np.ix_(j, i)] = gapped_columns.correlations(x, i, y, j, lower)
        return result

    def _put_factors(self, result: np.ndarray, unbiased: bool, tile: Tile) -> None:
        """A factor meets all the plain columns at once, and any other by itself."""
        alone = np.zeros(result.shape, bool)
        x_side, y_side = self.sides_of(tile)
        for (own, span), (other, other_span), table, marks in (
            (y_side, x_side, result, alone),
            (x_side, y_side, result.T, alone.T),
        ):
            marks[own.is_factor[slice(*span)]] = True
            plain = other.plain_in(other_span)
            for place in own.factors_in(span) if len(plain) else ():
                response = own.response(span[0] + place, unbiased)
                partners = other.columns(other_span, unbiased)
                table[place, plain] = response.correlations(partners, plain, None)[0]
                marks[place, plain] = False
        for j, i in np.argwhere(np.tril(alone) if self._is_lower(tile) else alone).tolist():
            variables = self.shared_rows(tile[0][0] + i, tile[1][0] + j)[0]
            result[j, i] = math.nan
            if variables[0].n >= fewest_rows(unbiased):
                value = InnerProducts(variables, unbiased).correlation(0, 1)
                result[j, i] = value if unbiased else max(value, 0)

    def correlations(self, unbiased: bool, root: bool = False) -> np.ndarray:
        """Return them on the squared scale, or its `root`. Pairs with too few rows have NaN."""
        table = np.empty(self.shape)
        work = partial(self.tile, unbiased)
        for tile, found in zip(self.tiles, self.run(work, self.tiles), strict=True):
            self.put(table, tile, found, root)
        return self.with_exact_diagonal(table)

    def with_exact_diagonal(self, table: np.ndarray) -> np.ndarray:
        if self.symmetric:
            np.fill_diagonal(table, np.where(table.diagonal() > 0, 1.0, table.diagonal()))
        return table

    @staticmethod
    def run(work: Any, jobs: list[Any]) -> Iterator[Any]:
        return map(work, jobs) if len(jobs) == 1 else tasks.run(work, jobs, len(jobs), "columns")

    def put(self, table: np.ndarray, tile: Tile, found: np.ndarray, root: bool = False) -> None:
        """`found` is as from `tile`. In a symmetric table it goes on both sides."""
        across, down = (slice(*span) for span in tile)
        mirror = table[down, across] if self.symmetric else None
        lower = self.symmetric and across == down
        threads = thread_count(10 * found.size)
        _kernels.columns.place(found, table[across, down], mirror, lower, root, threads)

    def put_one(self, table: np.ndarray, i: Any, j: Any, value: Any) -> None:
        table[i, j] = value
        if self.symmetric:
            table[j, i] = value

    def row_counts_in(self, tile: Tile) -> np.ndarray | int:
        if not any(side.gapped[slice(*span)].any() for side, span in self.sides_of(tile)):
            return self.n
        x, y = (1.0 - np.isnan(side.table.block(span)) for side, span in self.sides_of(tile))
        return np.asarray(y.T @ x)

    def row_counts(self) -> np.ndarray:
        """Return how many rows each pair shares."""
        counts = np.full(self.shape, self.n, np.int64)
        for tile in self.tiles:
            found = self.row_counts_in(tile)
            if isinstance(found, np.ndarray):
                self.put(counts, tile, found)
        return counts


def _whole(x: columns.Columns, y: columns.Columns, lower: bool) -> np.ndarray:
    """The side with more columns shares the look-up tables that are made for the other."""
    if len(x.whole) > len(y.whole):
        return columns.correlations(y, y.whole, x, x.whole).T
    return columns.correlations(x, x.whole, y, y.whole, lower=lower)
