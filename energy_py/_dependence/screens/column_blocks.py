"""A wide table as blocks of sorted columns, so that memory follows the result."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.inference import arrangements
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.wide import WideTable
from energy_py._base.results.names import shortened
from energy_py._runtime import memory, tasks
from energy_py._sums import tuning

from .columns import Columns


class Blocks:
    """`spans` cut the columns into blocks of about equal size.

    `plain` marks the columns that are numbers without gaps, which the quick routes can take.
    """

    def __init__(self, table: WideTable, gapped: np.ndarray, most: int, keep: bool) -> None:
        self.table = table
        self.gapped = gapped
        self.n = table.n
        self.count = table.count
        self.is_factor = np.zeros(table.count, bool)
        self.is_factor[list(table.factors)] = True
        self.plain = ~(gapped | self.is_factor)
        size = tuning.COLUMN_BYTES_A_ROW * table.n
        quick = int(4 * tasks.TASK_CYCLES // tuning.sort_cycles(table.n))  # for Ctrl-C's sake
        pieces = -(-table.count // memory.items_per_batch(3 * size, min(most, quick)))
        self.spans = tasks.spans(table.count, 0, -(-table.count // pieces))
        # Sorting a block again costs less than one tile of pairs, so the blocks are only a cache.
        self._keep = keep and memory.fits(2 * size * table.count)
        self._kept: dict[tuple[tasks.Span, bool], Columns] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def columns(self, span: tasks.Span, unbiased: bool) -> Columns:
        found = self._kept.get((span, unbiased))
        if found is None:
            found = Columns(self.table.block(span), unbiased)
            same_kind = {key: kept for key, kept in self._kept.items() if key[1] == unbiased}
            self._kept = (same_kind if self._keep else {}) | {(span, unbiased): found}
        return found

    def plain_in(self, span: tasks.Span) -> np.ndarray:
        """Where the plain columns are in this block, counted from its start."""
        return np.flatnonzero(self.plain[slice(*span)]).astype(np.int32)

    def name(self, column: int, prefix: str = "") -> str:
        if self.table.names is not None:
            return shortened([self.table.names[column]], among=self.table.names)[0]
        return f"{prefix}[{column}]" if prefix else str(column)

    def arrangements(self, design: StudyDesign, enough: float) -> np.ndarray:
        """How many each column has, as `arrangements.for_columns` counts them."""
        blocks = (self.table.block(span) for span in self.spans)
        counts = np.concatenate([arrangements.for_columns(design, each, enough) for each in blocks])
        for column in np.flatnonzero(self.is_factor & ~self.gapped).tolist():
            counts[column] = arrangements.for_variable(design, self.table.column(column), enough)
        return counts
