"""The products of two centred matrices, added up by cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._runtime import tasks

from .pair_matrix import PairMatrix, products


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
    sums = []
    squares = 0.0
    for table in _by_cluster(partial(_products_in, a, b), a):
        between = table[:, 3:]
        sums.append(table[:, :3].copy())
        squares += np.einsum("ij,ij->", between, between)
    return ClusterProducts(np.concatenate(sums).T, 2 * float(squares))


def _products_in(a: PairMatrix, b: PairMatrix, span: tasks.Span) -> np.ndarray:
    """For each row, return its sums of a b, a a and b b, and then that of a b with each cluster."""
    a_rows = a.rows(span)
    b_rows = b.rows(span)
    pairs = (a_rows, b_rows), (a_rows, a_rows), (b_rows, b_rows)
    by_row = [np.einsum("ij,ij->i", *pair) for pair in pairs]
    a_rows *= b_rows
    return np.column_stack([*by_row, np.add.reduceat(a_rows, a.clusters.starts, axis=1)])


class BlockSquares(NamedTuple):
    """These are sums of squares over the blocks that each two clusters make.

    `products` is that of the blocks' weighted sums of a b. `a` and `b` are the parts of each
    matrix's sum of squares that lie in its blocks' means.
    """

    products: float
    a: float
    b: float


def block_squares(a: PairMatrix, b: PairMatrix, weights: np.ndarray) -> BlockSquares:
    """The rows must be sorted by cluster, and each cluster has one of the `weights`."""
    if a.clusters.are_rows:
        found = products(a, b, weights[None] ** 2, squared=True)
        return BlockSquares(found.weighted.item(), found.aa, found.bb)
    factors = np.array([weights**2, 1 / a.clusters.sizes, 1 / a.clusters.sizes])
    sums = np.zeros(3)
    done = 0
    for table in _by_cluster(partial(_blocks_in, a, b), a):
        by_cluster = np.einsum("ikj,ikj,kj->ki", table, table, factors)
        sums += (by_cluster * factors[:, done : done + len(table)]).sum(axis=1)
        done += len(table)
    return BlockSquares(*sums.tolist())


def _blocks_in(a: PairMatrix, b: PairMatrix, span: tasks.Span) -> np.ndarray:
    """Return the sums of a b, of a and of b, as [row, kind of sum, cluster]."""
    a_rows = a.rows(span)
    b_rows = b.rows(span)
    kinds = a_rows * b_rows, a_rows, b_rows
    return np.stack([np.add.reduceat(each, a.clusters.starts, axis=1) for each in kinds], axis=1)


def _by_cluster(
    of_rows: Callable[[tasks.Span], np.ndarray], matrix: PairMatrix
) -> Iterator[np.ndarray]:
    """Add up what `of_rows` gives for the rows of each cluster, for a few clusters at a time."""
    codes = matrix.clusters.codes
    spans = matrix.row_spans()
    unfinished: np.ndarray | float = 0.0
    for (start, stop), table in zip(spans, tasks.run_spans(of_rows, spans, "pairs"), strict=True):
        if not matrix.clusters.are_rows:
            table = np.add.reduceat(table, np.unique(codes[start:stop], return_index=True)[1])
        table[0] += unfinished
        goes_on = stop < matrix.n and codes[stop] == codes[stop - 1]
        unfinished = table[-1] if goes_on else 0.0
        yield table[:-1] if goes_on else table
