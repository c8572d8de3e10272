"""Replicates of the statistics that compare groups.

Each is -sum over c of z_c' D z_c, where the contrast z_c gives every point its group's entry in
column c of a small table. A batch of labellings is then a matrix product with tiles of D.
"""

from cython.parallel cimport prange
from libc.stdint cimport int32_t

from energy_py._kernels.tiles cimport (
    COLUMNS, PANEL, ROWS, TILE_VECTORS, Points, Source, fill_lower_tile, fill_row, packed_size,
    read_points, read_source, segments_before, strip_count, tile_width,
)
from energy_py._runtime.simd cimport LANES, mul_add, load, round_up, splat, store, vec

import numpy as np

from energy_py._runtime.memory import aligned_zeros

cdef enum:
    WIDTH = 2 * LANES  # contrasts that are stored, and multiplied, together


def spread_contrasts(const int32_t[:, ::1] labels, const double[:, ::1] table, int threads):
    """The contrasts of every labelling, as [block, point, contrast within the block]."""
    cdef Py_ssize_t block, first, i, lane, column, n = labels.shape[1], per_row = table.shape[1]
    cdef Py_ssize_t count = labels.shape[0] * per_row
    result = aligned_zeros((round_up(count, WIDTH) // WIDTH, packed_size(n, 1), WIDTH))
    cdef double[:, :, ::1] out = result
    for block in prange(out.shape[0], nogil=True, num_threads=threads):
        for first in range(0, n, 128):
            for lane in range(min(<Py_ssize_t>WIDTH, count - block * WIDTH)):
                column = block * WIDTH + lane
                for i in range(first, min(first + 128, n)):
                    out[block, i, lane] = table[labels[column // per_row, i], column % per_row]
    return result


cdef inline void add_four_rows(
    const double* tile, Py_ssize_t width, const double* z_rows, const double* z_columns,
    double* out,
) noexcept nogil:
    """out += the sum over r and j of z_rows[r] * tile[r, j] * z_columns[j]."""
    cdef vec sums[8]
    cdef vec left, right, entry
    cdef Py_ssize_t r, j
    for r in range(8):
        sums[r] = splat(0)
    for j in range(width):
        left, right = load(z_columns + j * WIDTH), load(z_columns + j * WIDTH + LANES)
        for r in range(4):
            entry = splat(tile[r * COLUMNS + j])
            sums[2 * r] = mul_add(entry, left, sums[2 * r])
            sums[2 * r + 1] = mul_add(entry, right, sums[2 * r + 1])
    left, right = load(out), load(out + LANES)
    for r in range(4):
        left = mul_add(sums[2 * r], load(z_rows + r * WIDTH), left)
        right = mul_add(sums[2 * r + 1], load(z_rows + r * WIDTH + LANES), right)
    store(out, left)
    store(out + LANES, right)


cdef void multiply_segment(
    const Source* source, const double[:, :, ::1] z, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, block, r
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for block in range(z.shape[0]):
            for r in range(0, ROWS, 4):
                add_four_rows(<double*>tile + r * COLUMNS, width, &z[block, i + r, 0],
                              &z[block, first, 0], out + block * WIDTH)


def quadratic_forms(sample, const double[:, :, ::1] z, int threads, span):
    """For each contrast, the sum of z_i d_ij z_j over the pairs j < i with i in `span`."""
    cdef Source source = read_source(sample)
    cdef Py_ssize_t segment, start = span[0], stop = span[1]
    partial = aligned_zeros((segments_before(stop), z.shape[0] * WIDTH))
    cdef double[:, ::1] out = partial
    for segment in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        multiply_segment(&source, z, start, stop, segment * COLUMNS, &out[segment, 0])
    return partial.sum(axis=0)


cdef double squared_walk(
    const double[::1] gaps, const int32_t[::1] order, const int32_t* labels, const double* contrast
) noexcept nogil:
    cdef Py_ssize_t t
    cdef double height = 0, result = 0
    for t in range(gaps.shape[0]):
        height += contrast[labels[order[t]]]
        result += gaps[t] * height * height
    return result


def line_forms(
    const double[::1] gaps, const int32_t[::1] order, const int32_t[:, ::1] labels,
    const double[:, ::1] contrasts, int threads,
):
    """-z' D z / 2 on a line, where it is the integral of the squared running sum of z."""
    cdef Py_ssize_t job, count = contrasts.shape[0]
    result = np.empty((labels.shape[0], count))
    cdef double[:, ::1] out = result
    for job in prange(labels.shape[0] * count, nogil=True, num_threads=threads):
        out[job // count, job % count] = squared_walk(gaps, order, &labels[job // count, 0],
                                                      &contrasts[job % count, 0])
    return result.sum(axis=1)


cdef double sum_back_to(const Points* points, Py_ssize_t i, Py_ssize_t lowest) noexcept nogil:
    cdef double row[COLUMNS]
    cdef Py_ssize_t j, first = lowest // PANEL * PANEL
    cdef double result = 0
    while first < i:
        fill_row(points, i, first, min(<Py_ssize_t>COLUMNS, round_up(i - first, PANEL)), row)
        for j in range(max(first, lowest), min(first + COLUMNS, i)):
            result += row[j - first]
        first += COLUMNS
    return result


def within_sums(sample, const int32_t[::1] group_start, int threads, span):
    """For consecutive groups: each point's summed distance to the earlier points of its group."""
    cdef Points points = read_points(sample)
    cdef Py_ssize_t i, start = span[0], stop = span[1]
    result = np.empty(stop - start)
    cdef double[::1] out = result
    for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic", chunksize=32):
        out[i - start] = sum_back_to(&points, i, group_start[i])
    return result
