"""The sum over pairs of fixed[i, j] * moving[p[i], p[j]], for a batch of permutations p."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint16_t

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._kernels.tiles cimport (
    COLUMNS, PANEL, ROWS, TILE_VECTORS, Source, fill_lower_tile, fill_source_row, fill_tile,
    read_source, segments_before, strip_count, tile_product, tile_width,
)
from energy_py._runtime.simd cimport gathered_dot, prefetch, round_up, vec

import numpy as np

# Narrow indices halve the memory traffic.
ctypedef fused index_t:
    uint16_t
    int32_t

cdef enum:
    GROUP = 32  # replicates that share one fixed tile


cdef void recompute_segment(
    const Source* fixed, Source moving, const double[:, ::1] points,
    const double[:, ::1] minus_points, const double[:, ::1] offsets, Py_ssize_t group,
    Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec fixed_tile[TILE_VECTORS]
    cdef vec moving_tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, k
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(fixed, i, stop, first, width, <double*>fixed_tile)
        for k in range(group * GROUP, min((group + 1) * GROUP, points.shape[0])):
            moving.main.values = &points[k, 0]
            if moving.coefficient != 0:
                moving.minus.values = &minus_points[k, 0]
            if moving.offsets:
                moving.offsets = &offsets[k, 0]
            fill_tile(&moving, i, first, width, <double*>moving_tile)
            out[k] += tile_product(<double*>fixed_tile, <double*>moving_tile, width)


def recomputed(
    fixed, moving, const double[:, ::1] points, const double[:, ::1] minus_points,
    const double[:, ::1] offsets, int threads, span,
):
    """From copies of `moving`'s points and offsets, one row of copies a permutation."""
    cdef Source fixed_source = read_source(fixed), moving_source = read_source(moving)
    cdef Py_ssize_t job, start = span[0], stop = span[1]
    cdef Py_ssize_t groups = round_up(points.shape[0], GROUP) // GROUP
    partial = np.zeros((segments_before(stop), points.shape[0]))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0] * groups, nogil=True, num_threads=threads, schedule="dynamic"):
        recompute_segment(&fixed_source, moving_source, points, minus_points, offsets,
                          job % groups, start, stop, job // groups * COLUMNS,
                          &out[job // groups, 0])
    return partial.sum(axis=0)


cdef void gather_row(
    const double* stored, const Source* moving, const index_t[:, ::1] permutations,
    const int32_t[:, ::1] inverses, Py_ssize_t point, double* row, double* out,
) noexcept nogil:
    """One row of `moving` stays in cache while every permutation reads from it."""
    cdef Py_ssize_t segment, first, k, i, j, later, following, n = moving.main.n
    cdef Py_ssize_t count = permutations.shape[0]
    cdef const double* entries
    for segment in range(segments_before(n)):
        first = segment * COLUMNS
        fill_source_row(moving, point, first, min(<Py_ssize_t>COLUMNS, round_up(n - first, PANEL)),
                        row + first)
    row[n] = 0
    for k in range(count):
        i, later = inverses[point, k], min(k + 1, count - 1)
        following = inverses[point, later]
        entries = stored + row_offset(n, i)
        prefetch(&permutations[later, following + 1])
        if index_t is uint16_t:
            if i < n - 8:  # so that a last block may run on into the next rows, times row[n]
                out[k] = gathered_dot(entries + i + 1, row, &permutations[k, i + 1],
                                      (n - i + 6) // 8,
                                      stored + row_offset(n, following) + following + 1)
                continue
        out[k] = 0
        for j in range(i + 1, n):
            out[k] += entries[j] * row[permutations[k, j]]


def gathered(
    const double[::1] stored, moving, const index_t[:, ::1] permutations,
    const int32_t[:, ::1] inverses, int threads, span,
):
    """From the fixed side's condensed entries; `span` counts the rows of `moving`.

    Each permutation is followed by eight entries of n. `inverses` is [point, permutation].
    """
    cdef Source source = read_source(moving)
    cdef Py_ssize_t point, start = span[0], stop = span[1]
    cdef double[:, ::1] rows = np.empty((threads, round_up(source.main.n, PANEL) + PANEL))
    partial = np.empty((stop - start, permutations.shape[0]))
    cdef double[:, ::1] out = partial
    for point in prange(start, stop, nogil=True, num_threads=threads, schedule="guided"):
        gather_row(&stored[0], &source, permutations, inverses, point, &rows[threadid(), 0],
                   &out[point - start, 0])
    return partial.sum(axis=0)
