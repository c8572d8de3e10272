"""The columns of a table against one set of distances, laid out as a matrix of one column."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.dist import Dist
from energy_py._base.reading import inputs, libraries, rows
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.wide import WideTable
from energy_py._sums import tuning

from .column_blocks import Blocks
from .features import Features


class AgainstDistances:
    def __init__(
        self, x: Any, y: Dist, corrected: bool, nan_policy: str, least: int, sampling: Sampling
    ) -> None:
        table = WideTable(x, "x")
        given = [table.row_numbers(), inputs.distances(y, "y")]
        (kept, distances), design = complete_with_design(given, sampling, nan_policy, least)
        if kept.n < table.n:
            table = table.take(kept.vector().astype(np.intp))
        gapped = table.find_gaps(rows.omits_missing(nan_policy))
        columns = Blocks(table, gapped, tuning.MOST_COLUMNS_A_BLOCK, keep=False)
        self.tests = Features(columns, distances, design, corrected)
        self._inputs = x, y
        self._names = table.names, None if table.names is None else ["y"]

    def labelled(self, values: np.ndarray) -> Any:
        return libraries.labelled_like(self._inputs, values[:, None], self._names)
