"""The best place to split a series, in O(n^2) time and O(n) memory.

Compare the first p points with the next q, which end at e = p + q. Let T(e) be the sum over the
pairs among the first e points, and G(p, e) that over those of them that touch the first p. Then
G - T(p) is the sum between the blocks, T(e) - G that within the second, and the score is

    2 (between - T(p) q / (p - 1) - within p / (q - 1)) / e.

Ends go a PANEL at a time, one to a lane. A first sweep down the earlier points makes their running
sums of distances to the panel's points, which gives T. A second adds those across the lanes, on
top of the G that the last panel left, and scores every p.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from energy_py._base._kernels.condensed cimport stored_distance
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    PANEL_VECTORS, TILE_VECTORS, Points, fill_plain_tile, read_points,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, any_less, first_lane, larger, last_lane, load, mul_add, round_up, running_total, splat,
    store, vec,
)

import numpy as np

cdef enum:
    STRETCH = 512  # points of a sweep that one thread takes


cdef struct Series:
    Points points
    const int32_t* rows  # the series' order, if the points are stored distances
    Py_ssize_t n
    Py_ssize_t least  # points in a block
    const double* shares  # by q, from -PANEL: 1 / (q - 1)
    const double* barred  # alike: -infinity where q is too small, and otherwise 0
    double* totals  # T(p)
    double* touching  # G(p, the last end so far)
    double* by_split  # each p's best score; may be NULL
    double* running  # [p - 1, lane], from the start of p's stretch
    double* stretches  # [stretch, lane]: the sums before it, then [stretch]: its best score


cdef inline void fill_panel(
    const Series* series, Py_ssize_t i, Py_ssize_t first, double* tile
) noexcept nogil:
    """From ROWS points to the panel's later points; 0 to the rest."""
    cdef Py_ssize_t r, j
    if series.points.p:
        fill_plain_tile(&series.points, i, first, PANEL, tile)
    else:
        for r in range(ROWS):
            for j in range(PANEL):
                tile[r * COLUMNS + j] = stored_distance(
                    series.points.values, series.points.n, series.rows[i + r],
                    series.rows[first + j]) if i + r < first + j < series.n else 0
    for r in range(ROWS if i >= first else 0):
        for j in range(i + r - first + 1):
            tile[r * COLUMNS + j] = 0


cdef void sum_stretch(const Series* series, Py_ssize_t first, Py_ssize_t stretch) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef vec sums[PANEL_VECTORS]
    cdef Py_ssize_t r, k, i = stretch * STRETCH, stop = min(i + STRETCH, first + PANEL)
    cdef double* running = series.running
    for k in range(PANEL_VECTORS):
        sums[k] = splat(0)
    while i < stop:
        fill_panel(series, i, first, <double*>tile)
        for r in range(ROWS):
            for k in range(PANEL_VECTORS):
                sums[k] = sums[k] + load(<double*>tile + r * COLUMNS + k * LANES)
                store(running + (i + r) * PANEL + k * LANES, sums[k])
        i += ROWS


cdef void join_stretches(const Series* series, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j, stretch, last
    cdef double before
    for j in range(PANEL):
        before = 0
        for stretch in range(count):
            series.stretches[stretch * (PANEL + 1) + j] = before
            last = min((stretch + 1) * STRETCH, first + PANEL) - 1
            before += series.running[last * PANEL + j]
        series.totals[first + j + 1] = series.totals[first + j] + before
        series.touching[first + j + 1] = series.totals[first]


cdef inline double largest_lane(vec v) noexcept nogil:
    cdef double lanes[LANES]
    cdef Py_ssize_t k
    store(lanes, v)
    for k in range(1, LANES):
        lanes[0] = max(lanes[0], lanes[k])
    return lanes[0]


cdef void score_stretch(const Series* given, Py_ssize_t first, Py_ssize_t stretch) noexcept nogil:
    cdef Series series = given[0]
    cdef double* before = series.stretches + stretch * (PANEL + 1)
    cdef double ends[PANEL]
    cdef double factors[PANEL]
    cdef double beyond[PANEL]
    cdef vec touching, left, size, per_pair, score, best = splat(-INFINITY)
    cdef Py_ssize_t p, k, j, q
    for j in range(PANEL):
        ends[j], factors[j] = first + j + 1, 2.0 / (first + j + 1)
        beyond[j] = 0 if first + j < series.n else -INFINITY
    for p in range(max(stretch * STRETCH + 1, series.least),
                   min((stretch + 1) * STRETCH, first + PANEL) + 1):
        touching, left, size = splat(series.touching[p]), splat(series.totals[p]), splat(p)
        per_pair = splat(-series.totals[p] * series.shares[p])
        for k in range(PANEL_VECTORS):
            j, q = k * LANES, first + k * LANES + 1 - p
            touching = last_lane(touching) + running_total(
                load(series.running + (p - 1) * PANEL + j) + load(before + j))
            score = mul_add(per_pair, load(ends + j) - size, touching - left)
            score = mul_add(touching - load(series.totals + first + j + 1),
                            size * load(series.shares + q), score)
            score = mul_add(score, load(factors + j), load(series.barred + q) + load(beyond + j))
            best = larger(best, score)
            if series.by_split and any_less(splat(series.by_split[p]), score):
                series.by_split[p] = largest_lane(score)
        series.touching[p] = first_lane(last_lane(touching))
    before[PANEL] = largest_lane(best)


cdef double scan(Series series, Py_ssize_t start, Py_ssize_t stop, int threads) noexcept nogil:
    """The best score with an end in these panels."""
    cdef Py_ssize_t panel, first, stretch, count
    cdef double best = -INFINITY
    for panel in range(start, stop):
        first, count = panel * PANEL, panel * PANEL // STRETCH + 1
        if threads == 1:
            for stretch in range(count):
                sum_stretch(&series, first, stretch)
            join_stretches(&series, first, count)
            for stretch in range(count):
                score_stretch(&series, first, stretch)
        else:
            for stretch in prange(count, num_threads=threads, schedule="static"):
                sum_stretch(&series, first, stretch)
            join_stretches(&series, first, count)
            for stretch in prange(count, num_threads=threads, schedule="static"):
                score_stretch(&series, first, stretch)
        for stretch in range(count):
            best = max(best, series.stretches[stretch * (PANEL + 1) + PANEL])
    return best


cdef class Scans:
    """Scans of several orderings of the same points, advanced together by spans of panels.

    `rows` are the orderings, and `packed` their coordinates if the sample has any. `best` holds
    each one's best score so far, and `totals` its T. `by_split` suits a single ordering.
    """

    cdef Series series
    cdef const int32_t[:, ::1] rows
    cdef const double[:, ::1] packed
    cdef double[:, ::1] touching, scratch
    cdef readonly double[:, ::1] totals
    cdef readonly double[::1] best, by_split
    cdef object kept

    def __init__(self, sample, const int32_t[:, ::1] rows, const double[:, ::1] packed,
                 Py_ssize_t least, bint by_split):
        cdef Py_ssize_t n = rows.shape[1], length = round_up(n, PANEL) + 1
        q = np.arange(-PANEL, length, dtype=float)
        cdef double[::1] shares = 1 / np.maximum(q - 1, 1)
        cdef double[::1] barred = np.where(q < least, -INFINITY, 0)
        self.rows, self.packed, self.kept = rows, packed, (sample, shares, barred)
        self.totals, self.touching = np.zeros((2, rows.shape[0], length))
        self.best, self.by_split = np.full(rows.shape[0], -INFINITY), np.full(length, -INFINITY)
        self.scratch = np.empty((0, 0))
        self.series = Series(read_points(sample), NULL, n, least, &shares[PANEL], &barred[PANEL],
                             NULL, NULL, NULL, NULL, NULL)
        if by_split:
            self.series.by_split = &self.by_split[0]
        self.series.points.norms = NULL

    cdef Series ordering(self, Py_ssize_t k, int thread) noexcept nogil:
        cdef Series series = self.series
        if series.points.p:
            series.points.values = &self.packed[k, 0]
        series.rows, series.running = &self.rows[k, 0], &self.scratch[thread, 0]
        series.totals, series.touching = &self.totals[k, 0], &self.touching[k, 0]
        series.stretches = series.running + round_up(series.n, PANEL) * PANEL
        return series

    def advance(self, int threads, span):
        """Threads share out the orderings or, if there is only one, its sweeps."""
        cdef Py_ssize_t k, start = span[0], stop = span[1], n = round_up(self.series.n, PANEL)
        cdef int teams = min(threads, self.rows.shape[0])
        if self.scratch.shape[0] < teams:
            self.scratch = aligned_zeros((teams, (n + 2 * (n // STRETCH + 1)) * PANEL))
        if teams == 1:
            with nogil:
                for k in range(self.rows.shape[0]):
                    self.best[k] = max(self.best[k],
                                       scan(self.ordering(k, 0), start, stop, threads))
            return
        for k in prange(self.rows.shape[0], nogil=True, num_threads=teams, schedule="dynamic"):
            self.best[k] = max(self.best[k], scan(self.ordering(k, threadid()), start, stop, 1))
