"""The products of two centred matrices, added up by cluster, for intervals."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._runtime import tasks

from .pair_matrix import PairMatrix


class ClusterProducts(NamedTuple):
    """`sums` are those of a b, a a and b b along each cluster's rows, as [product, cluster].

    `variance` is that of the whole sum of a b, if the two matrices are unrelated.
    """

    sums: np.ndarray
    variance: float


def unshrinking(clusters: int) -> float:
    """Centring shrinks `variance`. This factor would undo that exactly for so many rows."""
    return (clusters - 1) / (clusters - 3)


def cluster_products(a: PairMatrix, b: PairMatrix) -> ClusterProducts:
    """The rows must be sorted by cluster."""
    clusters = a.clusters
    sums = np.zeros((3, clusters.count))
    squares = 0.0
    unfinished = np.zeros(clusters.count)
    spans = a.row_spans()
    found = tasks.run_spans(partial(_in_span, a, b), spans, "pairs")
    for (start, stop), (own_sums, between) in zip(spans, found, strict=True):
        first = clusters.codes[start]
        sums[:, first : first + len(between)] += own_sums
        between[0] += unfinished
        goes_on = stop < a.n and clusters.codes[stop] == clusters.codes[stop - 1]
        finished = between[:-1] if goes_on else between
        unfinished = between[-1] if goes_on else np.zeros(clusters.count)
        squares += np.einsum("ij,ij->", finished, finished)
    return ClusterProducts(sums, 2 * float(squares))


def _in_span(a: PairMatrix, b: PairMatrix, span: tasks.Span) -> tuple[np.ndarray, np.ndarray]:
    """For the clusters that these rows touch: their sums, and that of a b with each cluster."""
    a_rows = a.rows(span)
    b_rows = b.rows(span)
    row_starts = np.unique(a.clusters.codes[slice(*span)], return_index=True)[1]
    pairs = (a_rows, b_rows), (a_rows, a_rows), (b_rows, b_rows)
    by_row = np.array([np.einsum("ij,ij->i", *pair) for pair in pairs])
    a_rows *= b_rows
    between = np.add.reduceat(np.add.reduceat(a_rows, a.clusters.starts, axis=1), row_starts)
    return np.add.reduceat(by_row, row_starts, axis=1), between
