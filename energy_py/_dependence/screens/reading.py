"""From a screen's arguments to its pairs of columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.api.arguments import choice
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.reading.wide import JointTable, WideTable
from energy_py._runtime import memory
from energy_py._sums import tuning
from energy_py._sums.adjusting.covariates import require_few

from .column_blocks import ColumnBlocks
from .matrix_layout import Pairs

# A tile and its copies take this much for each pair.
_BYTES_A_PAIR = 48


def read_pairs(
    x: WideTable,
    y: WideTable | Variable | None,
    sampling: Sampling,
    nan_policy: str,
    least: int,
    result_bytes: int,
    covariates: Any = None,
) -> Pairs:
    """`y` is a table, one joint variable, or None for x itself. Each pair's result takes so much.

    Gaps in a table are dropped pair by pair. Any other gap drops its whole row.
    """
    omit = rows.omits_missing(nan_policy)
    tables = [x, y] if isinstance(y, WideTable) else [x]
    given = [table.row_numbers() for table in tables] + ([y] if isinstance(y, Variable) else [])
    held = inputs.mixed_columns(covariates, "covariates", x.n)
    require_few(len(held), "covariates")
    rows.check_pairing(given + held)
    gaps = [table.find_gaps(omit) for table in tables]
    kept, design = complete_with_design(given + held, sampling, nan_policy, least)
    if kept[0].n < x.n:
        tables = [table.take(kept[0].vector().astype(np.intp)) for table in tables]
        gaps = [table.find_gaps(omit) for table in tables]
    sides: list[WideTable | JointTable] = [*tables]
    if isinstance(y, Variable):
        sides.append(JointTable(kept[1]))
        gaps.append(np.zeros(1, bool))
    shape = sides[0].count, sides[-1].count
    memory.require_result(result_bytes * math.prod(shape), f"a table of shape {shape}")
    most = _most_columns(min(shape))
    # A block is sorted again only if the other side has several.
    keep = min(shape) > 1
    blocks = [ColumnBlocks(*side, most, keep) for side in zip(sides, gaps, strict=True)]
    return Pairs(blocks[0], blocks[-1], design, kept[len(given) :])


def _most_columns(fewer: int) -> int:
    """Return the width of a block, so that a tile fits. The narrower side has `fewer` columns."""
    most = tuning.MOST_COLUMNS_A_BLOCK
    pairs = memory.items_per_batch(_BYTES_A_PAIR / 2, most * most) // 2
    return min(max(math.isqrt(pairs), pairs // fewer, 1), most)


def method_for(method: Any, covariates: Any, usual: str, others: Sequence[str]) -> str:
    """Return the method that is named, or else the one that suits the covariates."""
    has_covariates = not inputs.has_no_columns(covariates, "covariates")
    if isinstance(method, str) and method == "auto":  # in full, as "a" has always meant "adaptive"
        return "ranks" if has_covariates else usual
    chosen = choice(method, "method", others)
    if has_covariates and chosen != "ranks":
        raise ValueError(
            f'method="{chosen}" cannot allow for covariates. Use method="ranks" or, for an exact '
            "test within the levels of factors, pass those as strata= instead"
        )
    return chosen
