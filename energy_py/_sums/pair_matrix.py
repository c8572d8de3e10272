"""Distances centred on a basis, with the pairs inside each cluster left out.

For an orthonormal basis Q, the centred matrix is ``A - Q C' - C Q'`` with 0 for every pair within
a cluster, and C is chosen by least squares. Its rows are then orthogonal to Q, so nothing that Q
spans is left in it. With a constant for Q and no clusters, this is U-centring.

Only Q and C are stored. The kernels make the matrix a tile at a time.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from .clusters import Clusters
from .loadings import loadings
from .sample import Sample, padded
from .tuning import CONTRAST_CYCLES, PANEL, STRIP

# A centred matrix with less than this share of its first sum of squares is only their error.
_NOTHING_LEFT = 1e-20
# Rows are written out this many entries at a time, which stay in the cache.
_ENTRIES_AT_ONCE = 2**18


def _packed(columns: np.ndarray) -> np.ndarray:
    """Lay the columns out in panels, as tiles.pxd has coordinates. A spare panel comes last."""
    n, width = columns.shape
    panels = -(-n // PANEL) + 1
    whole_panels = np.zeros((panels * PANEL, width))
    whole_panels[:n] = columns
    return whole_panels.reshape(panels, PANEL, width).transpose(0, 2, 1).ravel()


class PairMatrix:
    """This matrix has the entries ``sample[i, j] + left[i] @ right[j]``, but 0 within `clusters`.

    `floor` is the sum of squares up to which the matrix counts as 0.
    """

    def __init__(
        self,
        sample: Sample,
        clusters: Clusters,
        left: np.ndarray | None = None,
        right: np.ndarray | None = None,
        floor: float = 0.0,
    ) -> None:
        no_columns = np.empty((sample.n, 0))
        self.sample = sample
        self.clusters = clusters
        self.n = sample.n
        self.floor = floor
        self._left = no_columns if left is None else left
        self._right = no_columns if right is None else right
        self.rank = self._left.shape[1]
        self.packed_left = _packed(self._left)
        self.packed_right = _packed(self._right)
        self.packed_clusters = padded(clusters.codes)
        self.cycles = sample.cycles + 1 + self.rank * CONTRAST_CYCLES

    @classmethod
    def outer(cls, left: np.ndarray, right: np.ndarray, clusters: Clusters) -> PairMatrix:
        """Return the matrix ``left @ right.T``, with no distances."""
        no_distances = Sample(Variable("zeros", np.zeros((clusters.n, 1))))
        return cls(no_distances, clusters, left, right)

    def times(self, columns: np.ndarray) -> np.ndarray:
        count = columns.shape[1]
        cycles_a_row = self.n * (self.cycles + count * CONTRAST_CYCLES)
        work = partial(self._rows_times, _kernels.adjusted.in_lanes(columns.T), cycles_a_row)
        strips = tasks.spans(-(-self.n // STRIP), STRIP * cycles_a_row)
        spans = [(STRIP * start, min(STRIP * stop, self.n)) for start, stop in strips]
        return np.concatenate([part[:, :count] for part in tasks.run_spans(work, spans, "pairs")])

    def _rows_times(self, lanes: np.ndarray, cycles_a_row: float, span: tasks.Span) -> np.ndarray:
        threads = thread_count((span[1] - span[0]) * cycles_a_row)
        return _kernels.adjusted.times(self, lanes, threads, span)

    def row_spans(self) -> list[tasks.Span]:
        """Return all the rows, in spans that `rows` can take."""
        step = max(_ENTRIES_AT_ONCE // self.n // STRIP, 2) * STRIP
        return [(start, min(start + step, self.n)) for start in range(0, self.n, step)]

    def rows(self, span: tasks.Span) -> np.ndarray:
        threads = thread_count((span[1] - span[0]) * self.n * self.cycles)
        return _kernels.adjusted.rows(self, threads, span)

    def centred(self, basis: np.ndarray) -> PairMatrix:
        target = self.times(basis)
        fitted = loadings(basis, target, self.clusters)
        left = np.column_stack([self._left, -basis, -fitted])
        right = np.column_stack([self._right, fitted, basis])
        floor = _NOTHING_LEFT * float(np.vdot(target, target))
        return PairMatrix(self.sample, self.clusters, left, right, floor)


class Products(NamedTuple):
    """These are sums over all pairs. `weighted` has that of ``w[i] a b w[j]`` for each w."""

    weighted: np.ndarray
    ab: float
    aa: float
    bb: float


def products(
    a: PairMatrix, b: PairMatrix, weights: np.ndarray | None = None, squared: bool = False
) -> Products:
    """`weights` has a row for each w. If `squared`, they weigh the squares of a b."""
    weights = np.empty((0, a.n)) if weights is None else weights
    cycles = a.cycles + b.cycles + len(weights) * CONTRAST_CYCLES
    work = partial(_lower_products, a, b, _kernels.adjusted.in_lanes(weights), squared, cycles)
    sums = 2 * tasks.sum_spans(work, tasks.triangle_spans(0, a.n, cycles), "pairs")
    return Products(sums[: len(weights)], *sums[-3:].tolist())


def _lower_products(
    a: PairMatrix, b: PairMatrix, lanes: np.ndarray, squared: bool, cycles: float, span: tasks.Span
) -> np.ndarray:
    threads = thread_count((span[1] - span[0]) * span[1] * cycles / 2)
    return _kernels.adjusted.products(a, b, lanes, squared, threads, span)
