"""Blocks of orthonormal columns, stored so that many can be tried against a fit at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from energy_py import _kernels
from energy_py._base.arrays import crossed_codes
from energy_py._runtime.blas import product
from energy_py._sums.clusters import Clusters

from .covariates import indicators

# A direction with less than this share of the largest sum of squares in its block is left out.
_DEPENDENT = 1e-8


class Blocks:
    """These blocks may have any columns. A block may also be a single vector."""

    def __init__(self, blocks: Iterable[np.ndarray], n: int) -> None:
        orthonormal = list(map(_orthonormal_rows, blocks))
        self.widths = list(map(len, orthonormal))
        self._rows = np.concatenate([np.empty((0, n)), *orthonormal])
        self.nbytes = self._rows.nbytes

    def overlaps(self, columns: np.ndarray) -> np.ndarray:
        """Return the inner product of each column of each block with each of `columns`."""
        return product(self._rows, columns)

    def clumping(self, clusters: Clusters) -> np.ndarray:
        """Return the sum of squares of each column's sums within the clusters."""
        return np.asarray((clusters.sums(self._rows.T) ** 2).sum(axis=0))

    def block(self, position: int) -> np.ndarray:
        start = sum(self.widths[:position])
        return self._rows[start : start + self.widths[position]].T


class Cells:
    """These blocks are indicators, and are kept as the codes of their cells."""

    def __init__(self, codings: Iterable[np.ndarray]) -> None:
        self._codings = list(map(Clusters, codings))
        self.widths = [cells.count for cells in self._codings]
        self.nbytes = sum(2 * cells.codes.nbytes for cells in self._codings)

    def overlaps(self, columns: np.ndarray) -> np.ndarray:
        parts = [cells.sums(columns) / np.sqrt(cells.sizes)[:, None] for cells in self._codings]
        return np.ascontiguousarray(np.concatenate([columns[:0], *parts]))

    def clumping(self, clusters: Clusters) -> np.ndarray:
        parts = [np.empty(0)]
        for cells in self._codings:
            crossed = crossed_codes([cells.codes, clusters.codes])
            rows_alike = np.bincount(crossed)[crossed]
            parts.append(np.bincount(cells.codes, rows_alike) / cells.sizes)
        return np.concatenate(parts)

    def block(self, position: int) -> np.ndarray:
        return indicators(self._codings[position].codes)


Family = Blocks | Cells


def _orthonormal_rows(block: np.ndarray) -> np.ndarray:
    rows = np.array(block.T, order="C", ndmin=2)
    if _kernels.selection.orthonormalise(rows):
        return rows
    # Which of some nearly dependent columns to drop must not depend on their order.
    rows = np.atleast_2d(block.T)
    sizes, directions = np.linalg.eigh(rows @ rows.T)
    kept = sizes > _DEPENDENT * sizes[-1]
    return np.asarray((directions[:, kept] / np.sqrt(sizes[kept])).T @ rows)
