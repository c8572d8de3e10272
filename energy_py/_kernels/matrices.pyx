"""Square matrices that a user holds. Entries are multiplied by a factor that keeps sums finite."""

from cython.parallel cimport prange

from energy_py._runtime.simd cimport LANES, load, mul_add, splat, total, vec

import numpy as np


cdef inline double scaled_dot(
    const double* a, double a_factor, const double* b, double b_factor, Py_ssize_t count
) noexcept nogil:
    cdef vec sums = splat(0)
    cdef double rest = 0
    cdef Py_ssize_t j
    for j in range(count // LANES):
        sums = mul_add(load(a + j * LANES) * splat(a_factor), load(b + j * LANES) * splat(b_factor),
                       sums)
    for j in range(count - count % LANES, count):
        rest += a[j] * a_factor * (b[j] * b_factor)
    return total(sums) + rest


def row_sums(const double[:, ::1] square, double factor, double[::1] out, int threads, span):
    cdef const double[::1] ones = np.ones(square.shape[1])
    cdef Py_ssize_t i, start = span[0], stop = span[1]
    for i in prange(start, stop, nogil=True, num_threads=threads):
        out[i] = scaled_dot(&square[i, 0], factor, &ones[0], 1, square.shape[1])


def subtract_offsets(
    const double[:, ::1] square, const double[::1] offsets, bint hollow, double[:, ::1] out,
    int threads, span,
):
    """Entry (i, j) less offsets[i] + offsets[j]; if `hollow`, 0 on the diagonal."""
    cdef Py_ssize_t i, j, start = span[0], stop = span[1]
    for i in prange(start, stop, nogil=True, num_threads=threads):
        for j in range(square.shape[1]):
            out[i, j] = square[i, j] - (offsets[i] + offsets[j])
        if hollow:
            out[i, i] = 0


def lower_product(
    const double[:, ::1] a, double a_factor, const double[:, ::1] b, double b_factor, int threads,
    span,
):
    """The sum of the products below the diagonal, in these rows."""
    cdef Py_ssize_t i, start = span[0], stop = span[1]
    by_row = np.empty(stop - start)
    cdef double[::1] out = by_row
    for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic", chunksize=16):
        out[i - start] = scaled_dot(&a[i, 0], a_factor, &b[i, 0], b_factor, i)
    return by_row.sum()
