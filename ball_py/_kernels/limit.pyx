"""The matrix H whose eigenvalues describe the limit law of a Ball statistic."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    STRIP = 16  # rows of H that share one pass over the counts


def fill_counts(
    const int32_t[:, ::1] size, Py_ssize_t first, const int32_t[::1] labels, int32_t[:, ::1] out
):
    """out[i, k] is how many points of centre k's group are at least as far from it as i is."""
    cdef Py_ssize_t k, i, n = size.shape[1]
    cdef int32_t[::1] beyond = np.empty(n + 1, np.int32)
    with nogil:
        for k in range(size.shape[0]):
            beyond[:] = 0
            for i in range(n):
                beyond[size[k, i]] += labels[i] == labels[first + k]
            for i in range(n - 1, 0, -1):
                beyond[i] += beyond[i + 1]
            for i in range(n):
                out[i, first + k] = beyond[size[k, i]]


cdef inline double overlap(const int32_t* a, const int32_t* b, Py_ssize_t n) noexcept nogil:
    cdef int64_t result = 0
    cdef Py_ssize_t k
    for k in range(n):
        result += a[k] if a[k] < b[k] else b[k]
    return result


def fill_overlaps(const int32_t[:, ::1] counts, double[:, ::1] out, int threads, span):
    """out[i, j] = out[j, i] = the sum over k of min(counts[i, k], counts[j, k]), for j <= i."""
    cdef Py_ssize_t i, j, strip, top, bottom
    cdef Py_ssize_t n = counts.shape[0], start = span[0], stop = span[1]
    with nogil:
        for strip in range((stop - start + STRIP - 1) // STRIP):
            top = start + strip * STRIP
            bottom = min(top + STRIP, stop)
            for j in prange(bottom, num_threads=threads, schedule="static"):
                for i in range(max(top, j), bottom):
                    out[i, j] = out[j, i] = overlap(&counts[i, 0], &counts[j, 0], n)
