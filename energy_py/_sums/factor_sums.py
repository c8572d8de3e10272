"""One column against a factor in O(n log n), and a factor against another.

A factor's distances are 1 between levels and 0 within them. So its product with a column is the
sum of that column's distances between levels, which takes one pass along the sorted column.
"""

from __future__ import annotations

import numpy as np

from energy_py import _kernels
from energy_py._runtime.threads import thread_count

from . import tuning
from .sample import Sample
from .sorted_columns import SortedColumns, cross_sums

_FIRST = np.zeros(1, np.int32)


class Levels:
    """This is a factor with the sums that SortedColumns has. `step` is its one distance."""

    def __init__(self, sample: Sample, weights: np.ndarray | None) -> None:
        self.n = sample.n
        self.step = sample.cap
        self.weights = weights
        self.codes = np.rint(sample.line / self.step).astype(np.int32)
        self.masses = np.bincount(self.codes, weights).astype(float)
        # Each level's distance to all the rest; as sums, in case one level has nearly everything.
        before = np.cumsum(self.masses)
        after = np.cumsum(self.masses[::-1])[::-1]
        self.reach = self.step * (np.append(0, before[:-1]) + np.append(after[1:], 0))
        self.totals = (self.masses * self.reach).sum(keepdims=True)
        self.squares = self.step * self.totals
        self.row_squares = (self.masses * self.reach**2).sum(keepdims=True)


Line = SortedColumns | Levels


def line_sums(x: Line, y: Line, permutations: np.ndarray | None = None) -> np.ndarray:
    """Return the sums of a_ij b_ij and of a_i b_i, as [permutation, which sum].

    With a permutation p, x[i] goes with y[p[i]].
    """
    if isinstance(y, Levels):
        codes = y.codes[None] if permutations is None else y.codes[permutations]
        return (
            with_factor(x, _FIRST, y, codes)[:, 0]
            if isinstance(x, SortedColumns)
            else _factors(x, y, codes)
        )
    if isinstance(x, Levels):
        return line_sums(
            y, x, None if permutations is None else _kernels.sorting.invert(permutations)
        )
    return cross_sums(x, y, None, permutations)[:, 0]


def with_factor(
    columns: SortedColumns, chosen: np.ndarray, factor: Levels, codes: np.ndarray
) -> np.ndarray:
    """Return the sums for each chosen column with the factor, for each row of `codes` in turn."""
    jobs = len(codes) * len(chosen)
    threads = min(thread_count(jobs * tuning.walk_cycles(columns.n)), jobs)
    sums = _kernels.groups.between_levels(
        columns.table,
        columns.order,
        chosen,
        columns.weights,
        codes,
        factor.masses,
        factor.reach,
        threads,
    )
    sums[..., 0] *= factor.step
    return sums


def _factors(x: Levels, y: Levels, codes: np.ndarray) -> np.ndarray:
    """Return the sums for two factors, from the occupied cells of their contingency table."""
    sums = np.empty((len(codes), 2))
    weights = np.ones(x.n) if x.weights is None else x.weights
    for k, moved in enumerate(codes):
        cells, which = np.unique(x.codes * np.int64(len(y.masses)) + moved, return_inverse=True)
        masses = np.bincount(which, weights)
        i, j = np.divmod(cells, len(y.masses))
        # Those that differ in x, less those that differ in x alone.
        differing = x.reach[i] - x.step * (y.masses[j] - masses)
        sums[k] = y.step * (masses * differing).sum(), (masses * x.reach[i] * y.reach[j]).sum()
    return sums
