"""K-groups: move each point in turn to the cluster that it is nearest in energy distance.

With a table of every point's summed distance to every cluster, only a move costs a row of
distances. Without one, as when there are too many clusters to keep it, every visit does.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Points, fill_plain_tile, fill_row, packed_size, read_points, segments_before,
    subtract_multiple,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport round_up, vec

import numpy as np

# Costs this close, relative to the distances involved, tie, and the first cluster wins.
cdef double TIE = 1e-12
# When a far point leaves a cluster, its sums are small differences and must be made afresh.
cdef double DRIFT = 1e-4


cdef class Partition:
    """Updates `labels` in place."""

    cdef Points points
    cdef object sample
    cdef int32_t[::1] labels
    cdef double[:, ::1] table
    cdef bint tabulated
    cdef readonly bint drifted
    cdef double[::1] size, reach
    cdef double[::1] inside  # twice the sum of the distances within each cluster
    cdef double[::1] peak  # the most that `inside` has been before a point left

    def __init__(self, sample, int32_t[::1] labels, Py_ssize_t k, bint tabulated):
        self.sample, self.points = sample, read_points(sample)
        self.labels, self.tabulated = labels, tabulated
        self.table = aligned_zeros((k, packed_size(self.points.n, 1) if tabulated else 1))
        self.size = np.bincount(labels, minlength=k).astype(float)
        self.reach, self.inside, self.peak = np.zeros((3, k))

    def dispersions(self):
        return np.asarray(self.inside) / (2 * np.maximum(self.size, 1))

    cdef inline Py_ssize_t width(self, Py_ssize_t first) noexcept nogil:
        return min(<Py_ssize_t>COLUMNS, round_up(self.points.n - first, PANEL))

    cdef void tabulate_segment(
        self, Py_ssize_t first, Py_ssize_t start, Py_ssize_t stop
    ) noexcept nogil:
        cdef vec tile[TILE_VECTORS]
        cdef Py_ssize_t strip, i, r, width = self.width(first)
        for strip in range(round_up(stop - start, ROWS) // ROWS):
            i = start + strip * ROWS
            fill_plain_tile(&self.points, i, first, width, <double*>tile)
            for r in range(min(<Py_ssize_t>ROWS, stop - i)):
                subtract_multiple(&self.table[self.labels[i + r], first], -1,
                                  <double*>tile + r * COLUMNS, width)

    def tabulate(self, int threads, span):
        """Enter these points into the table."""
        cdef Py_ssize_t segment, start = span[0], stop = span[1]
        for segment in prange(segments_before(self.points.n), nogil=True, num_threads=threads):
            self.tabulate_segment(segment * COLUMNS, start, stop)

    cdef void measure(self, Py_ssize_t i) noexcept nogil:
        """Set `reach` to point i's summed distance to each cluster."""
        cdef double row[COLUMNS]
        cdef Py_ssize_t c, j, segment, first
        for c in range(self.size.shape[0]):
            self.reach[c] = self.table[c, i] if self.tabulated else 0
        if not self.tabulated:
            for segment in range(segments_before(self.points.n)):
                first = segment * COLUMNS
                fill_row(&self.points, i, first, self.width(first), row)
                for j in range(first, min(first + COLUMNS, self.points.n)):
                    self.reach[self.labels[j]] += row[j - first]

    def add_dispersions(self, span):
        """Enter these points into `inside`, once the table is complete."""
        cdef Py_ssize_t i, start = span[0], stop = span[1]
        with nogil:
            for i in range(start, stop):
                self.measure(i)
                self.inside[self.labels[i]] += self.reach[self.labels[i]]

    cdef Py_ssize_t nearest(self) noexcept nogil:
        cdef Py_ssize_t c, best = 0
        cdef double cost, least = INFINITY
        for c in range(self.size.shape[0]):
            if self.size[c] == 0:
                return c
            cost = (self.reach[c] - self.inside[c] / (2 * self.size[c])) / self.size[c]
            if cost < least - TIE * self.reach[c] / self.size[c]:
                best, least = c, cost
        return best

    cdef void move_segment(
        self, Py_ssize_t i, Py_ssize_t old, Py_ssize_t new, Py_ssize_t first
    ) noexcept nogil:
        cdef double row[COLUMNS]
        cdef Py_ssize_t width = self.width(first)
        fill_row(&self.points, i, first, width, row)
        subtract_multiple(&self.table[old, first], 1, row, width)
        subtract_multiple(&self.table[new, first], -1, row, width)

    def visit(self, int threads, span):
        """Visit these points; return where it stopped, which is early if the sums have drifted."""
        cdef Py_ssize_t i, old, new, segment, start = span[0], stop = span[1]
        with nogil:
            for i in range(start, stop):
                old = self.labels[i]
                if self.size[old] == 1:
                    continue
                self.measure(i)
                new = self.nearest()
                if new == old:
                    continue
                self.peak[old] = max(self.peak[old], self.inside[old])
                self.inside[old] -= 2 * self.reach[old]
                self.inside[new] += 2 * self.reach[new]
                self.size[old] -= 1
                self.size[new] += 1
                self.labels[i] = new
                if self.tabulated:
                    for segment in prange(segments_before(self.points.n), num_threads=threads,
                                          schedule="static"):
                        self.move_segment(i, old, new, segment * COLUMNS)
                if self.inside[old] < DRIFT * self.peak[old]:
                    self.drifted, stop = True, i + 1
                    break
        return stop


def add_earlier(
    const double[:, ::1] rows, Py_ssize_t first, const int32_t[::1] labels, double[::1] within
):
    """Add, one by one, each point's distances to the earlier points of its cluster."""
    cdef Py_ssize_t i, j
    cdef double running
    with nogil:
        for i in range(first, first + rows.shape[0]):
            running = within[labels[i]]
            for j in range(i):
                running += rows[i - first, j] * (labels[j] == labels[i])
            within[labels[i]] = running


def repeat_moves(
    const double[:, ::1] rows, const int32_t[::1] points, const int32_t[::1] targets,
    int32_t[::1] labels, double[::1] within, double[::1] size,
):
    """Make these moves, updating each dispersion in R's order of operations."""
    cdef Py_ssize_t m, j
    cdef int32_t old, new
    cdef double leaving, joining
    with nogil:
        for m in range(points.shape[0]):
            old, new, leaving, joining = labels[points[m]], targets[m], 0, 0
            for j in range(labels.shape[0]):
                leaving += rows[m, j] * (labels[j] == old)
                joining += rows[m, j] * (labels[j] == new)
            within[old] = (size[old] * within[old] - leaving) / (size[old] - 1)
            within[new] = (size[new] * within[new] + joining) / (size[new] + 1)
            size[old] -= 1
            size[new] += 1
            labels[points[m]] = new
