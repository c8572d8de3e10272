"""Ball covariance of one column against one, in O(n^2).

Both balls are intervals, so four entries of a table of prefix counts give the number of points in
both. Results are the four sums of terms.pxd.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from ball_py._kernels.terms cimport add_terms
from ball_py._kernels.walks cimport walk_outwards
from energy_py._runtime.simd cimport popcount, prefetch

import numpy as np

cdef enum:
    AHEAD = 12  # how far ahead to fetch the table's scattered entries


def fill_prefix_table(const int32_t[::1] y_place, uint64_t[:, ::1] table, span):
    """Row a marks the y places of the first a points in x, 32 to a word. Row 0 must be 0.

    Each word's upper half counts the marks in the words before it.
    """
    cdef Py_ssize_t a, word, own, start = span[0], stop = span[1]
    with nogil:
        for a in range(start, stop):
            own = y_place[a] // 32
            for word in range(table.shape[1]):
                table[a + 1, word] = table[a, word] + (<uint64_t>(word > own) << 32)
            table[a + 1, own] |= <uint64_t>1 << y_place[a] % 32


cdef inline int32_t marks_below(const uint64_t* row, uint32_t place) noexcept nogil:
    cdef uint64_t word = row[place >> 5]
    return (word >> 32) + popcount(word & ((<uint64_t>1 << (place & 31U)) - 1))


cdef inline void lowest_reached(
    const int32_t* visited, const int32_t* size, Py_ssize_t n, int32_t* low
) noexcept nogil:
    """Where each step's ball begins on the line."""
    cdef Py_ssize_t t
    cdef int32_t lowest = n
    for t in range(n):
        lowest = min(lowest, visited[t])
        low[t] = lowest
    for t in range(n):
        low[t] = low[size[t] - 1]


cdef void walk_intervals(
    int32_t[:, ::1] arrays, const double[::1] x, const double[::1] y, const int32_t[::1] y_place,
    const uint64_t[:, ::1] table, Py_ssize_t centre, int64_t* scratch, double* out,
) noexcept nogil:
    cdef Py_ssize_t t, later, place, n = x.shape[0]
    cdef int32_t* x_size = &arrays[0, 0]
    cdef int32_t* y_size = &arrays[1, 0]
    cdef int32_t* joint = &arrays[2, 0]
    cdef int32_t* visited = &arrays[3, 0]
    cdef int32_t* low = &arrays[4, 0]
    cdef int32_t* y_interval = &arrays[5, 0]  # two arrays; by place, the start and the size
    cdef const uint64_t* before
    cdef const uint64_t* through
    cdef int32_t start, stop
    walk_outwards(&y[0], n, y_place[centre], scratch, visited, y_size)
    lowest_reached(visited, y_size, n, low)
    for t in range(n):
        place = visited[t]
        y_interval[2 * place], y_interval[2 * place + 1] = low[t], y_size[t]
    walk_outwards(&x[0], n, centre, scratch, visited, x_size)
    lowest_reached(visited, x_size, n, low)
    for t in range(n):  # `joint` holds the start of y's interval until the count replaces it
        place = y_place[visited[t]]
        joint[t], y_size[t] = y_interval[2 * place], y_interval[2 * place + 1]
    for t in range(n):
        later = min(t + AHEAD, n - 1)
        start, stop = joint[later] // 32, (joint[later] + y_size[later]) // 32
        before, through = &table[low[later], 0], &table[low[later] + x_size[later], 0]
        prefetch(before + start)
        prefetch(before + stop)
        prefetch(through + start)
        prefetch(through + stop)
        start, stop = joint[t], joint[t] + y_size[t]
        before, through = &table[low[t], 0], &table[low[t] + x_size[t], 0]
        joint[t] = (marks_below(through, stop) - marks_below(through, start)
                    - marks_below(before, stop) + marks_below(before, start))
    add_terms(x_size, y_size, joint, n, out)


def interval_sums(
    const double[::1] x, const double[::1] y, const int32_t[::1] y_place,
    const uint64_t[:, ::1] table, int threads, span,
):
    """The sums for two sorted lines, where x[t] goes with y[y_place[t]]."""
    cdef Py_ssize_t centre, n = x.shape[0], start = span[0], stop = span[1]
    cdef int32_t[:, :, ::1] scratch = np.full((threads, 7, n + 16), n, np.int32)
    cdef int64_t[:, ::1] gaps = np.empty((threads, 2 * n + 16), np.int64)
    partial = np.zeros((stop - start, 4))
    cdef double[:, ::1] out = partial
    for centre in prange(start, stop, nogil=True, num_threads=threads):
        walk_intervals(scratch[threadid()], x, y, y_place, table, centre,
                       &gaps[threadid(), 0], &out[centre - start, 0])
    return partial.sum(axis=0)
