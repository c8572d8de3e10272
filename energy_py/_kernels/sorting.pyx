"""The steps around NumPy's sort of plain integers, which is several times faster than argsort."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from energy_py._runtime.simd cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 24  # how far ahead to fetch scattered memory


cdef inline uint64_t index_mask(Py_ssize_t n) noexcept nogil:
    cdef uint64_t mask = 1
    while mask < <uint64_t>n:
        mask = 2 * mask + 1
    return mask


def sort_keys(const double[:, ::1] columns):
    """Integers that sort nearly as the values do, with the row number in their low bits."""
    cdef Py_ssize_t c, i, n = columns.shape[1]
    result = np.empty((columns.shape[0], n), np.uint64)
    cdef uint64_t[:, ::1] keys = result
    cdef uint64_t bits, mask = index_mask(n), sign = <uint64_t>1 << 63
    cdef double first, last, centre, shifted
    with nogil:
        for c in range(columns.shape[0]):
            # A common offset would use up the leading bits.
            first, last = columns[c, 0], columns[c, n - 1]
            centre = max(min(first, last), min(max(first, last), columns[c, n // 2]))
            for i in range(n):
                shifted = columns[c, i] - centre
                memcpy(&bits, &shifted, 8)
                keys[c, i] = ((bits ^ ((0 - (bits >> 63)) | sign)) & ~mask) | i
    return result


def finish_sort(
    const double[:, ::1] columns, const uint64_t[:, ::1] keys, int32_t[:, ::1] order,
    double[:, :, ::1] table,
):
    """Settle by insertion what the keys left out of order; False if that is too much work."""
    cdef Py_ssize_t c, t, at, moves, n = columns.shape[1]
    cdef uint64_t mask = index_mask(n)
    cdef double arriving
    with nogil:
        for c in range(columns.shape[0]):
            moves = 0
            for t in range(n):
                prefetch(&columns[c, keys[c, min(t + AHEAD, n - 1)] & mask])
                arriving, at = columns[c, keys[c, t] & mask], t
                while at and table[c, at - 1, 0] > arriving:
                    table[c, at, 0], order[c, at] = table[c, at - 1, 0], order[c, at - 1]
                    at -= 1
                table[c, at, 0], order[c, at] = arriving, keys[c, t] & mask
                moves += t - at
                if moves > 8 * n:
                    with gil:
                        return False
    return True


def invert(const int32_t[:, ::1] order):
    cdef Py_ssize_t c, t, n = order.shape[1]
    result = np.empty((order.shape[0], n), np.int32)
    cdef int32_t[:, ::1] rank = result
    with nogil:
        for c in range(order.shape[0]):
            for t in range(n):
                prefetch(&rank[c, order[c, min(t + AHEAD, n - 1)]])
                rank[c, order[c, t]] = t
    return result


def trimmed(const double[:, :] column):
    """A copy of one column, with its least and greatest values moved in to the next."""
    cdef Py_ssize_t i
    cdef double x, least = INFINITY, low = INFINITY, greatest = -INFINITY, high = -INFINITY
    result = np.empty((column.shape[0], 1))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(column.shape[0]):
            x = column[i, 0]
            least, low = min(least, x), min(low, max(least, x))
            greatest, high = max(greatest, x), max(high, min(greatest, x))
        for i in range(column.shape[0]):
            out[i, 0] = min(max(column[i, 0], low), high)
    return result
