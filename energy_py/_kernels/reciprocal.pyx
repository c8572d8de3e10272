"""Ward's agglomeration in rounds, each of which merges all the reciprocal nearest neighbours.

A merged cluster is never closer to a third than both of its parts were. So two clusters that are
each other's nearest will merge whatever else happens first, and a round can write the next, smaller
matrix from start to finish. Distances are condensed.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._runtime.simd cimport LANES, larger, load, prefetch, smaller, splat, store, vec

import numpy as np

cdef enum:
    AHEAD = 24  # how far ahead to fetch scattered memory


cdef inline void note(double value, double* least, double* second) noexcept nogil:
    second[0] = min(second[0], max(least[0], value))
    least[0] = min(least[0], value)


cdef class Neighbours:
    """Each cluster's two least distances to later clusters, and to earlier ones.

    `later` is [cluster, 2], and `nearest` says which later cluster has the least. `earlier` is
    [thread, 2, cluster], as each thread sees only the rows that it scans.
    """

    cdef double[:, ::1] _later
    cdef double[:, :, ::1] _earlier
    cdef int32_t[::1] _nearest
    cdef readonly object later, earlier, nearest

    def __init__(self, Py_ssize_t n, int most_threads):
        self._later = self.later = np.full((n, 2), np.inf)
        self._earlier = self.earlier = np.full((most_threads, 2, n), np.inf)
        self._nearest = self.nearest = np.zeros(n, np.int32)

    cdef void scan_row(self, const double* row, Py_ssize_t i, int thread) noexcept nogil:
        """row[j] is the distance to cluster j, for j > i."""
        cdef double* least = &self._earlier[thread, 0, 0]
        cdef double* second = &self._earlier[thread, 1, 0]
        cdef double lanes[2 * LANES]
        cdef double own_least = INFINITY, own_second = INFINITY
        cdef vec entry, row_least = splat(INFINITY), row_second = splat(INFINITY)
        cdef Py_ssize_t k, j, n = self._nearest.shape[0], vectors = (n - i - 1) // LANES
        for k in range(vectors):
            j = i + 1 + k * LANES
            entry = load(row + j)
            store(second + j, smaller(load(second + j), larger(load(least + j), entry)))
            store(least + j, smaller(load(least + j), entry))
            row_second = smaller(row_second, larger(row_least, entry))
            row_least = smaller(row_least, entry)
        store(lanes, row_least)
        store(lanes + LANES, row_second)
        for k in range(2 * LANES):
            note(lanes[k], &own_least, &own_second)
        for j in range(i + 1 + vectors * LANES, n):
            note(row[j], least + j, second + j)
            note(row[j], &own_least, &own_second)
        j = i + 1
        while j < n - 1 and row[j] != own_least:
            j += 1
        self._later[i, 0], self._later[i, 1], self._nearest[i] = own_least, own_second, j

    def scan(self, const double[::1] distances, int threads, span):
        cdef Py_ssize_t i, start = span[0], stop = span[1], n = self._nearest.shape[0]
        for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic",
                        chunksize=8):
            self.scan_row(&distances[0] + row_offset(n, i), i, threadid())


cdef class Round:
    """New cluster k is old cluster `first[k]`, with the later `second[k]` unless that is -1.

    `heights[k]` is then the distance between the two, and `sizes` are those of the old clusters.
    """

    cdef const double[::1] old, sizes, heights
    cdef double[::1] new
    cdef const int32_t[::1] first, second, merged, merged_before

    def __init__(self, old, new, sizes, first, second, heights):
        self.old, self.new, self.sizes, self.heights = old, new, sizes, heights
        self.first, self.second = first, second
        self.merged = np.flatnonzero(second >= 0).astype(np.int32)
        self.merged_before = np.cumsum(second >= 0, dtype=np.int32)

    cdef void join_rows(self, Py_ssize_t k, double* out) noexcept nogil:
        """From new cluster k to every old cluster after its first, by Lance and Williams."""
        cdef Py_ssize_t c, a = self.first[k], b = self.second[k], n = self.sizes.shape[0]
        cdef const double* old = &self.old[0]
        cdef const double* from_a = old + row_offset(n, a)
        cdef const double* sizes = &self.sizes[0]
        cdef double na = sizes[a], nb = sizes[b], between = self.heights[k]
        for c in range(a + 1, b):
            prefetch(old + row_offset(n, min(c + AHEAD, b - 1)) + b)
            out[c] = old[row_offset(n, c) + b]
        out[b] = 0
        memcpy(out + b + 1, old + row_offset(n, b) + b + 1, (n - b - 1) * sizeof(double))
        for c in range(a + 1, n):
            out[c] = ((na + sizes[c]) * from_a[c] + (nb + sizes[c]) * out[c]
                      - sizes[c] * between) / (na + nb + sizes[c])

    cdef double* fill_row(self, Py_ssize_t k, double* scratch) noexcept nogil:
        cdef Py_ssize_t s, place, count = self.first.shape[0]
        cdef const int32_t* first = &self.first[0]
        cdef const double* to_old = &self.old[0] + row_offset(self.sizes.shape[0], first[k])
        cdef double* row = &self.new[0] + row_offset(count, k)
        cdef double nc, nd, own = self.sizes[first[k]]
        if self.second[k] >= 0:
            self.join_rows(k, scratch)
            to_old, own = scratch, own + self.sizes[self.second[k]]
        for s in range(k + 1, count):
            row[s] = to_old[first[s]]
        for place in range(self.merged_before[k], self.merged.shape[0]):
            s = self.merged[place]
            nc, nd = self.sizes[first[s]], self.sizes[self.second[s]]
            row[s] = ((nc + own) * row[s] + (nd + own) * to_old[self.second[s]]
                      - own * self.heights[s]) / (nc + nd + own)
        return row

    def fill(self, Neighbours neighbours, int threads, span):
        """Make these rows of the new matrix, and scan each while it is still in the cache."""
        cdef Py_ssize_t k, start = span[0], stop = span[1]
        cdef double[:, ::1] scratch = np.empty((threads, self.sizes.shape[0] + 8))
        for k in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic",
                        chunksize=8):
            neighbours.scan_row(self.fill_row(k, &scratch[threadid(), 0]), k, threadid())
