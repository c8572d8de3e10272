"""R's `eigen` of a symmetric matrix, with the very signs that it gives the vectors.

LAPACK fixes each sign at the component where a residual is least, and that is a matter of rounding
in the reduction to tridiagonal form. So SciPy's own reduction, whose BLAS rounds differently, flips
a vector in about half of all 5 x 5 matrices. Ours rounds as R with the reference BLAS does.
"""

import math

import numpy as np

from energy_py._base import _kernels, floats

# R reduces panels of this width while more than _MOST_UNBLOCKED columns are left.
_PANEL = 28
_MOST_UNBLOCKED = 32


def eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, largest first, and the vectors in columns. From the lower triangle."""
    from scipy.linalg import lapack

    n = len(matrix)
    largest = np.abs(matrix).max()
    unit = 0 if floats.within(largest, floats.SAFE_IN_PRODUCTS) else math.frexp(largest)[1]
    columns = np.ldexp(matrix.T, -unit, order="C")
    below, taus = np.zeros((2, n))
    done = 0
    while done < n - 1:
        width = _PANEL if n - done > _MOST_UNBLOCKED else 1
        _kernels.householder.reduce_panel(columns, done, width, below, taus)
        done += width
    *_, values, vectors, failed = lapack.dstemr(columns.diagonal().copy(), below, 0, 0, 0, 1, 1)
    if failed:  # rare, and then R turns to other methods too
        values, vectors = np.linalg.eigh(np.ldexp(matrix, -unit))
    elif n > 2:
        vectors[1:] = lapack.dormqr("L", "N", columns.T[1:, :-1], taus[:-1], vectors[1:], 64 * n)[0]
    return np.ldexp(values[::-1], unit), vectors[:, ::-1]
