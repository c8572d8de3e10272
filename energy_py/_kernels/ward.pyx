"""Ward's agglomeration, with R's rule for ties: the closest pair with the least i, then j.

Each cluster keeps its nearest later neighbour and that distance. When the neighbour merges, the
distance stays as a lower bound, and the row is searched again only if the bound comes up as the
smallest (Muellner 2011, the generic algorithm).
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._runtime.simd cimport LANES, load, prefetch, smaller, splat, store, vec

import numpy as np

cdef enum:
    STALE = -1
    AHEAD = 16
    SHARE = 256  # clusters that a thread updates at a time


cdef Py_ssize_t first_least(const double* values, Py_ssize_t count) noexcept nogil:
    cdef vec least = splat(INFINITY)
    cdef double lanes[LANES]
    cdef double best = INFINITY
    cdef Py_ssize_t j, block, winner = 0, size = 8 * LANES
    for block in range(count // size):
        for j in range(8):
            least = smaller(load(values + block * size + j * LANES), least)
        store(lanes, least)
        for j in range(LANES):
            if lanes[j] < best:
                best, winner = lanes[j], block * size
    for j in range(count // size * size, count):
        if values[j] < best:
            best, winner = values[j], j
    while values[winner] != best:
        winner += 1
    return winner


cdef class Agglomeration:
    """Overwrites the condensed distances that it is given."""

    cdef double[::1] distances, bound, size
    cdef int32_t[::1] neighbour, active
    cdef int64_t[::1] name
    cdef Py_ssize_t n, remaining
    cdef readonly object merge, height

    def __init__(self, double[::1] distances, Py_ssize_t n):
        self.distances, self.n, self.remaining = distances, n, n
        self.bound, self.size = np.zeros(n), np.empty(n)
        self.neighbour, self.active = np.empty(n, np.int32), np.empty(n, np.int32)
        self.name = np.empty(n, np.int64)
        self.merge, self.height = np.empty((n - 1, 2), np.int64), np.empty(n - 1)
        cdef Py_ssize_t i
        for i in range(n):
            self.size[i], self.neighbour[i], self.active[i], self.name[i] = 1, STALE, i, -i - 1
        self.bound[n - 1] = INFINITY

    cdef void search(self, Py_ssize_t i) noexcept nogil:
        """Distances to clusters that are gone are infinite."""
        cdef const double* row = &self.distances[row_offset(self.n, i) + i + 1]
        cdef Py_ssize_t nearest = first_least(row, self.n - i - 1)
        self.neighbour[i], self.bound[i] = i + 1 + nearest, row[nearest]

    def find_neighbours(self, int threads, span):
        cdef Py_ssize_t i, start = span[0], stop = span[1]
        for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic",
                        chunksize=16):
            self.search(i)

    cdef inline double* entry(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        return &self.distances[0] + row_offset(self.n, min(a, b)) + max(a, b)

    cdef void update(
        self, Py_ssize_t i, Py_ssize_t j, double between, Py_ssize_t start, Py_ssize_t stop
    ) noexcept nogil:
        """The Lance-Williams step for these active clusters, in R's order of operations."""
        cdef double ni = self.size[i], nj = self.size[j], nk, merged
        cdef double* to_i
        cdef double* to_j
        cdef Py_ssize_t place, k
        for place in range(start, stop):
            k = self.active[min(place + AHEAD, stop - 1)]
            prefetch(self.entry(k, i))
            prefetch(self.entry(k, j))
            k = self.active[place]
            if k == i or k == j:
                continue
            nk, to_i, to_j = self.size[k], self.entry(k, i), self.entry(k, j)
            merged = ((ni + nk) * to_i[0] + (nj + nk) * to_j[0] - nk * between) / (ni + nj + nk)
            to_i[0], to_j[0] = merged, INFINITY
            if self.neighbour[k] == i or self.neighbour[k] == j:
                self.neighbour[k] = STALE
            if k < i and merged <= self.bound[k]:
                self.bound[k], self.neighbour[k] = merged, STALE

    def advance(self, int threads, span):
        """Make these merges."""
        cdef int64_t[:, ::1] merge = self.merge
        cdef double[::1] height = self.height
        cdef Py_ssize_t step, i, j, share, place, start = span[0], stop = span[1]
        cdef int64_t low, high
        with nogil:
            for step in range(start, stop):
                i = first_least(&self.bound[0], self.n)
                while self.neighbour[i] == STALE:
                    self.search(i)
                    i = first_least(&self.bound[0], self.n)
                j = self.neighbour[i]
                height[step] = self.bound[i]
                # R lists an observation before a cluster, and otherwise the earlier first.
                low, high = min(self.name[i], self.name[j]), max(self.name[i], self.name[j])
                merge[step, 0], merge[step, 1] = (high, low) if high < 0 else (low, high)
                if threads == 1:
                    self.update(i, j, height[step], 0, self.remaining)
                else:
                    for share in prange((self.remaining + SHARE - 1) // SHARE, num_threads=threads,
                                        schedule="static", chunksize=1):
                        self.update(i, j, height[step], share * SHARE,
                                    min((share + 1) * SHARE, self.remaining))
                self.entry(i, j)[0] = self.bound[j] = INFINITY
                self.size[i] += self.size[j]
                self.name[i] = step + 1
                self.search(i)
                self.remaining -= 1
                place = j - min(j, step)  # no more than `step` clusters before j have gone
                while self.active[place] != j:
                    place += 1
                memmove(&self.active[place], &self.active[place] + 1,
                        (self.remaining - place) * sizeof(int32_t))


def leaf_order(const int64_t[:, ::1] merge):
    """The observations from left to right."""
    cdef Py_ssize_t node, done = 0, waiting = 1, n = merge.shape[0] + 1
    cdef int64_t[::1] pending = np.empty(n + 1, np.int64)
    result = np.empty(n, np.int64)
    cdef int64_t[::1] order = result
    pending[0] = n - 1
    while waiting:
        waiting -= 1
        node = pending[waiting]
        if node < 0:
            order[done] = -node - 1
            done += 1
        else:
            pending[waiting], pending[waiting + 1] = merge[node - 1, 1], merge[node - 1, 0]
            waiting += 2
    return result
