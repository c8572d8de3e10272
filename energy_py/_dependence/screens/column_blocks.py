"""A wide table as blocks of sorted columns, so that memory follows the result."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.inference import arrangements
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.wide import JointTable, WideTable
from energy_py._base.results.names import shortened
from energy_py._runtime import memory, tasks
from energy_py._sums import tuning
from energy_py._sums.approximate.spectra import spectrum
from energy_py._sums.inner_products import InnerProducts

from .columns import Columns
from .responses import Response, response_for


class ColumnBlocks:
    """`spans` cut the columns into blocks of about equal size.

    `plain` marks the columns that are numbers without gaps. Any other without gaps is a factor,
    or a whole variable, and meets plain columns as a `Response`. With `keep`, sorted blocks are
    kept if they fit.
    """

    def __init__(
        self, table: WideTable | JointTable, gapped: np.ndarray, most: int, keep: bool
    ) -> None:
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
        self._responses: dict[tuple[int, bool], Response] = {}
        self._factor_spectra: dict[int, np.ndarray] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def columns(self, span: tasks.Span, unbiased: bool) -> Columns:
        found = self._kept.get((span, unbiased))
        if found is None:
            found = Columns(self.table.block(span), unbiased)
            same_kind = {key: kept for key, kept in self._kept.items() if key[1] == unbiased}
            self._kept = (same_kind if self._keep else {}) | {(span, unbiased): found}
        return found

    def response(self, column: int, unbiased: bool) -> Response:
        if (column, unbiased) not in self._responses:
            variable = self.table.column(column)
            self._responses[column, unbiased] = response_for(variable, unbiased)
        return self._responses[column, unbiased]

    def factors_in(self, span: tasks.Span) -> list[int]:
        """Return where the factors without gaps are in this block, counted from its start."""
        return np.flatnonzero((self.is_factor & ~self.gapped)[slice(*span)]).tolist()

    def spectra(self, span: tasks.Span) -> np.ndarray:
        """Return a row for each column of the block. Those of columns with gaps mean nothing."""
        rows = self.columns(span, unbiased=True).spectra
        for place in self.factors_in(span):
            column = span[0] + place
            if column not in self._factor_spectra:
                alone = InnerProducts([self.table.column(column)], unbiased=True)
                self._factor_spectra[column] = spectrum(alone, 0)[0]
            rows[place] = self._factor_spectra[column]
        return rows

    def plain_in(self, span: tasks.Span) -> np.ndarray:
        """Return where the plain columns are in this block, counted from its start."""
        return np.flatnonzero(self.plain[slice(*span)]).astype(np.int32)

    def name(self, column: int, prefix: str = "") -> str:
        if self.table.names is not None:
            return shortened([self.table.names[column]], among=self.table.names)[0]
        return f"{prefix}[{column}]" if prefix else str(column)

    def arrangements(self, design: StudyDesign, enough: float) -> np.ndarray:
        """Count those of each column, as `arrangements.for_columns` does."""
        blocks = (self.table.block(span) for span in self.spans)
        counts = np.concatenate([arrangements.for_columns(design, each, enough) for each in blocks])
        for column in np.flatnonzero(self.is_factor & ~self.gapped).tolist():
            counts[column] = arrangements.for_variable(design, self.table.column(column), enough)
        return counts
