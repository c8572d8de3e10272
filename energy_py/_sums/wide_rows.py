"""A few rows of very many columns, whose distances take less room than they do."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import floats
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from . import tuning

# A squared distance below this share of the two squared lengths has lost over four bits.
_CANCELLED = 1 / 16
# The kernel holds this many squares of inner products.
_COPIES = 12


def as_distances_if_wide(variable: Variable) -> Variable:
    """Return the distances of wide rows, for callers that need no more.

    Other rows are left as they are.
    """
    if variable.width < tuning.FEWEST_COLUMNS_IF_WIDE:
        return variable
    n, columns = variable.values.shape
    is_wide = columns >= tuning.FEWEST_COLUMNS_A_WIDE_ROW * n and 2 <= n <= tuning.MOST_WIDE_ROWS
    if not is_wide or not memory.can_cache(8 * _COPIES * n * max(n, tuning.SEGMENT)):
        return variable
    points = variable.values
    cycles = n * (n / 2 * tuning.CONTRAST_CYCLES + 2)
    work = partial(_kernels.wide.inner_products, points, thread_count(columns * cycles))
    with np.errstate(over="ignore", invalid="ignore"):
        products = tasks.sum_spans(work, tasks.spans(columns, cycles / 4), "pairs", local=True)
    lengths = products.diagonal()
    if not floats.within(lengths.max(), floats.SAFE_TO_SQUARE):
        return variable
    j, i = np.triu_indices(n, 1)
    both = lengths[i] + lengths[j]
    squares = both - 2 * products[i, j]
    cancelled = np.flatnonzero(squares < _CANCELLED * both)
    if len(cancelled) > n:  # tight clusters, which the tiles make again more quickly
        return variable
    for pair in cancelled:
        gaps = points[i[pair]] - points[j[pair]]
        squares[pair] = np.einsum("i,i->", gaps, gaps)
    return Variable(variable.name, np.sqrt(squares))
