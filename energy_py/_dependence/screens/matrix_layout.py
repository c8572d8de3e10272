"""The pairs of columns that `dcor_matrix` covers, taken a tile of the result at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from energy_py import _kernels
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import libraries, rows
from energy_py._base.reading.design import AT_RANDOM, Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.reading.wide import WideTable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from . import columns, gapped_columns
from .column_blocks import Blocks

# The columns of x, and those of y.
Tile = tuple[tasks.Span, tasks.Span]
# A tile and its copies take this much for each pair.
_BYTES_A_PAIR = 48


class Pairs:
    """If `symmetric`, y is x, and only pairs with the earlier column first are computed."""

    def __init__(self, x: Blocks, y: Blocks, design: StudyDesign) -> None:
        self.x = x
        self.y = y
        self.design = design
        self.symmetric = x is y
        self.n = x.n
        self.shape = (x.count, y.count)
        self.tests = x.count * (x.count - 1) // 2 if self.symmetric else x.count * y.count
        self.tiles = [(a, b) for b in y.spans for a in x.spans if a <= b or not self.symmetric]

    @property
    def sides(self) -> list[Blocks]:
        return [self.x] if self.symmetric else [self.x, self.y]

    def column_name(self, side: int, column: int) -> str:
        """`side` is 0 for x, and 1 for y."""
        if self.symmetric:
            return self.x.name(column)
        return self.sides[side].name(column, prefix="xy"[side])

    def name(self, i: int, j: int) -> str:
        return f"{self.column_name(0, i)} with {self.column_name(1, j)}"

    def shared_rows(self, i: int, j: int) -> tuple[list[Variable], StudyDesign]:
        """Two columns and their design, in the rows that both have."""
        pair = [self.x.table.column(i), self.y.table.column(j)]
        kept = np.flatnonzero(~(np.isnan(pair[0].vector()) | np.isnan(pair[1].vector())))
        return [column.take(kept) for column in pair], self.design.take(kept)

    def odd_pairs(self, odd_x: np.ndarray, odd_y: np.ndarray) -> Iterator[tuple[int, int]]:
        """Row by row, the pairs in which either column is marked."""
        if odd_x.any() or odd_y.any():
            for i in range(self.x.count):
                first = i if self.symmetric else 0
                yield from (
                    (i, first + j) for j in np.flatnonzero(odd_y[first:] | odd_x[i]).tolist()
                )

    def gapped_pairs(self) -> Iterator[tuple[int, int]]:
        """The pairs of two columns of which either has gaps."""
        pairs = self.odd_pairs(self.x.gapped, self.y.gapped)
        return ((i, j) for i, j in pairs if i != j or not self.symmetric)

    def tile(self, unbiased: bool, tile: Tile) -> np.ndarray:
        """One block of correlations, with a row for each column of y. Factors count as numbers."""
        x = self.x.columns(tile[0], unbiased)
        y = self.y.columns(tile[1], unbiased)
        lower = self.symmetric and tile[0] == tile[1]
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

    def correlations(self, unbiased: bool, root: bool = False) -> np.ndarray:
        """On the squared scale, or its `root`; NaN where two columns share too few rows."""
        table = np.empty(self.shape)
        work = partial(self.tile, unbiased)
        for tile, found in zip(self.tiles, self.run(work, self.tiles), strict=True):
            self.put(table, tile, found, root)
        for i, j in self.odd_pairs(self.x.is_factor, self.y.is_factor):
            variables = self.shared_rows(i, j)[0]
            value = math.nan
            if variables[0].n >= fewest_rows(unbiased):
                value = InnerProducts(variables, unbiased).correlation(0, 1)
            value = value if unbiased else np.maximum(value, 0)
            self.put_one(table, i, j, np.sqrt(value) if root else value)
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

    def row_counts(self) -> np.ndarray:
        """How many rows each pair shares."""
        counts = np.full(self.shape, self.n, np.int64)
        for tile in self.tiles:
            sides = list(zip((self.x, self.y), tile, strict=True))
            if any(side.gapped[slice(*span)].any() for side, span in sides):
                x, y = (1.0 - np.isnan(side.table.block(span)) for side, span in sides)
                self.put(counts, tile, y.T @ x)
        return counts


def _whole(x: columns.Columns, y: columns.Columns, lower: bool) -> np.ndarray:
    """The side with more columns shares the look-up tables that are made for the other."""
    if len(x.whole) > len(y.whole):
        return columns.correlations(y, y.whole, x, x.whole).T
    return columns.correlations(x, x.whole, y, y.whole, lower=lower)


class Layout:
    """Reads both inputs, and labels the matrices that come from them."""

    def __init__(
        self,
        x: Any,
        y: Any,
        nan_policy: str,
        least: int,
        result_bytes: int,
        sampling: Sampling = AT_RANDOM,
    ) -> None:
        omit = rows.omits_missing(nan_policy)
        tables = [WideTable(x, "x")] + ([] if y is None else [WideTable(y, "y")])
        numbers = [table.row_numbers() for table in tables]
        rows.check_pairing(numbers)
        gaps = [table.find_gaps(omit) for table in tables]
        if y is not None:
            tables[1].warn_if_distances()
        # Gaps in the data are dropped pair by pair; only a gap in the design drops a whole row.
        labelled = next((column for column in numbers if column.labels), numbers[0])
        (kept,), design = complete_with_design([labelled], sampling, nan_policy, least)
        if kept.n < labelled.n:
            tables = [table.take(kept.vector().astype(np.intp)) for table in tables]
            gaps = [table.find_gaps(omit) for table in tables]
        shape = tables[0].count, tables[-1].count
        memory.require_result(result_bytes * math.prod(shape), f"a table of shape {shape}")
        most = tuning.MOST_COLUMNS_A_BLOCK
        most = math.isqrt(memory.items_per_batch(_BYTES_A_PAIR / 2, most * most) // 2) or 1
        sides = [
            Blocks(table, gapped, most, keep=True)
            for table, gapped in zip(tables, gaps, strict=True)
        ]
        self.pairs = Pairs(sides[0], sides[-1], design)
        self._inputs = (x, x if y is None else y)
        self._names = (tables[0].names, tables[-1].names)

    def labelled(self, table: np.ndarray) -> Any:
        return libraries.labelled_like(self._inputs, table, self._names)
