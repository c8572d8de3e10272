"""Distances with R's very bits, and moves between square and condensed storage.

Points come one column to a row. Columns are added in order, with no fused multiply-add.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs, frexp, ldexp, pow, sqrt
from libc.stdint cimport int32_t

from energy_py._base._kernels.condensed cimport row_offset, stored_distance

import numpy as np

# In the order of METHODS in exact.py.
cdef enum:
    EUCLIDEAN, MAXIMUM, MANHATTAN, CANBERRA, BINARY, MINKOWSKI

cdef enum:
    BLOCK = 512


cdef void measure_block(
    const double[:, ::1] columns, Py_ssize_t i, Py_ssize_t start, Py_ssize_t count, int method,
    double power, double unit, double* out,
) noexcept nogil:
    cdef double sums[BLOCK]
    cdef double used[BLOCK]  # columns in which the two points are not both zero
    cdef Py_ssize_t c, j
    cdef const double* x
    cdef double centre
    for j in range(count):
        sums[j] = 0
    for j in range(count if method == CANBERRA or method == BINARY else 0):
        used[j] = 0
    for c in range(columns.shape[0]):
        x, centre = &columns[c, start], columns[c, i]
        if method == EUCLIDEAN:
            for j in range(count):
                sums[j] += (x[j] - centre) * (x[j] - centre)
        elif method == MAXIMUM:
            for j in range(count):
                sums[j] = max(sums[j], fabs(x[j] - centre))
        elif method == MANHATTAN:
            for j in range(count):
                sums[j] += fabs(x[j] - centre)
        elif method == MINKOWSKI:
            for j in range(count):
                sums[j] += pow(fabs(x[j] - centre), power)
        else:
            for j in range(count):
                if x[j] != 0 or centre != 0:
                    used[j] += 1
                    if method == CANBERRA:
                        sums[j] += fabs(x[j] - centre) / (fabs(x[j]) + fabs(centre))
                    else:
                        sums[j] += x[j] == 0 or centre == 0
    for j in range(count):
        if method == EUCLIDEAN:
            out[j] = sqrt(sums[j]) * unit
        elif method == MINKOWSKI:
            out[j] = pow(sums[j], 1 / power) * unit
        elif method == CANBERRA:
            out[j] = sums[j] / (used[j] / columns.shape[0]) if used[j] else NAN
        elif method == BINARY:
            out[j] = sums[j] / used[j] if used[j] else 0
        else:
            out[j] = sums[j] * unit


cdef double rescaled_distance(
    const double[:, ::1] columns, Py_ssize_t i, Py_ssize_t j, double power
) noexcept nogil:
    """For a pair whose powers overflow or vanish. A Euclidean one keeps the bits it should have."""
    cdef double gap, widest = 0, result = 0
    cdef Py_ssize_t c
    cdef int shift
    for c in range(columns.shape[0]):
        widest = max(widest, fabs(columns[c, j] - columns[c, i]))
    if widest == 0:
        return 0
    frexp(widest, &shift)
    for c in range(columns.shape[0]):
        gap = fabs(columns[c, j] - columns[c, i])
        if power == 2:
            result += ldexp(gap, -shift) * ldexp(gap, -shift)
        else:
            result += pow(gap / widest, power)
    return ldexp(sqrt(result), shift) if power == 2 else widest * pow(result, 1 / power)


cdef void measure(
    const double[:, ::1] columns, Py_ssize_t i, Py_ssize_t start, int method, double power,
    double unit, bint extreme, double* out,
) noexcept nogil:
    """Distances from point i to the points from `start` on."""
    cdef Py_ssize_t j = start, n = columns.shape[1]
    while j < n:
        measure_block(columns, i, j, min(<Py_ssize_t>BLOCK, n - j), method, power, unit,
                      out + j - start)
        j += BLOCK
    if not extreme:
        return
    cdef double safe = pow(1e280, 1 / max(power, 1.0))
    for j in range(start, n):
        if not 1 / safe < out[j - start] / unit < safe:
            out[j - start] = rescaled_distance(columns, i, j, power) * unit


def fill_condensed(
    const double[:, ::1] columns, int method, double power, double unit, bint extreme,
    double[::1] out, int threads, span,
):
    cdef Py_ssize_t i, n = columns.shape[1], start = span[0], stop = span[1]
    for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic", chunksize=8):
        measure(columns, i, i + 1, method, power, unit, extreme, &out[row_offset(n, i) + i + 1])


def euclidean_rows(
    const double[:, ::1] columns, bint extreme, const int32_t[::1] centres, double[:, ::1] out,
    int threads,
):
    cdef Py_ssize_t k
    for k in prange(centres.shape[0], nogil=True, num_threads=threads):
        measure(columns, centres[k], 0, EUCLIDEAN, 2, 1, extreme, &out[k, 0])


def stored_rows(
    const double[::1] values, const int32_t[::1] centres, double[:, ::1] out, int threads
):
    """Rows of the square matrix that condensed `values` stand for."""
    cdef Py_ssize_t k, j, n = out.shape[1]
    for k in prange(centres.shape[0], nogil=True, num_threads=threads):
        for j in range(n):
            out[k, j] = stored_distance(&values[0], n, centres[k], j)


def take_condensed(
    const double[::1] values, Py_ssize_t n, const int32_t[::1] points, double[::1] out,
    int threads, span,
):
    """The condensed distances among `points`."""
    cdef Py_ssize_t i, j, m = points.shape[0], start = span[0], stop = span[1]
    for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic", chunksize=8):
        for j in range(i + 1, m):
            out[row_offset(m, i) + j] = stored_distance(&values[0], n, points[i], points[j])


def condense(const double[:, :] square, double[::1] out, int threads, span):
    """Copy the lower triangle, as R's as.dist does."""
    cdef Py_ssize_t i, j, band, block, n = square.shape[0], start = span[0], stop = span[1]
    for band in prange(start, stop, 64, nogil=True, num_threads=threads, schedule="dynamic"):
        for block in range(band, n, 64):
            for i in range(band, min(band + 64, stop)):
                for j in range(max(block, i + 1), min(block + 64, n)):
                    out[row_offset(n, i) + j] = square[j, i]


def find_asymmetry(const double[:, :] square, double largest, double plain, double squared, span):
    """A (row, column) in these rows that differs from its mirror by more than both bounds allow."""
    cdef Py_ssize_t i, j, block, start = span[0], stop = span[1]
    cdef double gap, size, bound = plain * largest
    with nogil:
        for block in range(0, stop, 64):
            for i in range(start, stop):
                for j in range(block, min(block + 64, i)):
                    gap = fabs(square[i, j] - square[j, i])
                    if gap > bound:
                        size = fabs(square[i, j]) / largest + fabs(square[j, i]) / largest
                        if gap / largest * size > squared:
                            with gil:
                                return i, j
    return None


def lay_out(const double[:, :] values):
    """The columns as rows, with 0 for a constant one; the largest size, and the least above 0."""
    cdef Py_ssize_t i, c, n = values.shape[0]
    cdef double size, largest = 0, least = INFINITY
    cdef bint varies
    result = np.empty((values.shape[1], n))
    cdef double[:, ::1] columns = result
    with nogil:
        for i in range(n):
            for c in range(values.shape[1]):
                columns[c, i] = values[i, c]
        for c in range(values.shape[1]):
            varies = False
            for i in range(n):
                varies |= columns[c, i] != columns[c, 0]
            for i in range(n):
                if not varies:
                    columns[c, i] = 0
                size = fabs(columns[c, i])
                largest, least = max(largest, size), min(least, size if size else INFINITY)
    return result, largest, least
