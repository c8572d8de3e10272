"""Many small groups against one control, whose points come first in the sample.

A replicate relabels a few points as "the group". Nearly all are controls, and those are the same
for every group, so their sums are made once. Each group then adds only the pairs that touch its own
points. Two sums decide the statistic: that over the pairs "within" the relabelled points, and their
"reach", the sum of their distances to all the points of the comparison.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from energy_py._base._kernels.condensed cimport stored_distance
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Points, fill_plain_tile, fill_row, packed_size, position, read_points,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, round_up, splat, total, vec

import numpy as np


cdef inline double add_up(const double* values, Py_ssize_t count) noexcept nogil:
    cdef vec sums = splat(0)
    cdef double rest = 0
    cdef Py_ssize_t k
    for k in range(count // LANES):
        sums = sums + load(values + k * LANES)
    for k in range(count // LANES * LANES, count):
        rest += values[k]
    return total(sums) + rest


cdef inline double add_chosen(
    const double* values, const int32_t* chosen, Py_ssize_t count
) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t k, lane
    for k in range(count // 4):
        for lane in range(4):
            sums[lane] += values[chosen[4 * k + lane]]
    for k in range(count // 4 * 4, count):
        sums[0] += values[chosen[k]]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef void sum_to_earlier(
    Points points, const int32_t* chosen, Py_ssize_t count, double* scratch, double* out
) noexcept nogil:
    cdef Py_ssize_t i, j, p = points.p
    cdef double* row = scratch + packed_size(count, p)
    for i in range(count):
        for j in range(p):
            scratch[position(i, p) + j * PANEL] = points.values[position(chosen[i], p) + j * PANEL]
    if p:
        points.values = scratch
    for i in range(count):
        if p:
            fill_row(&points, i, 0, round_up(i, PANEL), row)
        else:
            for j in range(i):
                row[j] = stored_distance(points.values, points.n, chosen[i], chosen[j])
        out[i] = add_up(row, i)


def sums_to_earlier(sample, const int32_t[:, ::1] chosen, int threads, span):
    """For these rows of `chosen`, each point's distances to those before it, summed."""
    cdef Points points = read_points(sample)
    cdef Py_ssize_t r, start = span[0], stop = span[1], count = chosen.shape[1]
    cdef double[:, ::1] scratch = aligned_zeros((threads, packed_size(count, points.p + 1)))
    result = np.empty((stop - start, count))
    cdef double[:, ::1] out = result
    for r in prange(start, stop, nogil=True, num_threads=threads):
        sum_to_earlier(points, &chosen[r, 0], count, &scratch[threadid(), 0], &out[r - start, 0])
    return result


cdef void fill_strip(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t stride,
    double* out,
) noexcept nogil:
    """The distances from ROWS points to those from `first`, a whole panel, to `stop`."""
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t r, width
    while first < stop:
        width = min(<Py_ssize_t>COLUMNS, round_up(stop - first, PANEL))
        fill_plain_tile(points, i, first, width, <double*>tile)
        for r in range(ROWS):
            memcpy(out + r * stride, <double*>tile + r * COLUMNS, width * sizeof(double))
        first, out = first + width, out + width


cdef inline Py_ssize_t own_members(
    const int32_t* slots, const int32_t* controls_before, Py_ssize_t width, Py_ssize_t size,
    int32_t* out,
) noexcept nogil:
    """The group's points among the first `size` of an ordering that skips slots beyond it."""
    cdef Py_ssize_t k, count = 0
    for k in range(width):
        if controls_before[k] + count >= size:
            break
        out[count] = slots[k]
        count += slots[k] < size
    return count


cdef void sum_job(
    const Points* points, Py_ssize_t controls, const int32_t* job, const int32_t[:, ::1] chosen,
    const int32_t[:, ::1] slots, const int32_t[:, ::1] controls_before, int32_t* members,
    double* scratch, Py_ssize_t stride, double* out,
) noexcept nogil:
    cdef Py_ssize_t start = job[0], size = job[1], low = job[2], high = job[3]
    cdef Py_ssize_t r, k, i, strip, width = slots.shape[1], padded = round_up(controls, PANEL)
    cdef double* column_sums = scratch + ROWS * stride
    cdef double* own = scratch + padded + start % PANEL
    cdef double row_sums[ROWS]
    cdef int32_t* mine
    memset(column_sums, 0, padded * sizeof(double))
    for r in range(chosen.shape[0]):
        mine = members + r * (width + 1)
        mine[width] = own_members(&slots[r, 0], &controls_before[r, 0], width, size, mine)
    for strip in range(low // ROWS, (high + ROWS - 1) // ROWS):
        fill_strip(points, strip * ROWS, 0, controls, stride, scratch)
        fill_strip(points, strip * ROWS, start - start % PANEL, start + size, stride,
                   scratch + padded)
        for i in range(max(low - strip * ROWS, 0), min(high - strip * ROWS, <Py_ssize_t>ROWS)):
            row_sums[i] = add_up(scratch + i * stride, controls) + add_up(own + i * stride, size)
            for k in range(padded):
                column_sums[k] += scratch[i * stride + k]
        for r in range(chosen.shape[0]):
            mine = members + r * (width + 1)
            for k in range(mine[width]):
                i = start + mine[k] - strip * ROWS
                if <size_t>i < ROWS and low <= start + mine[k] < high:
                    out[3 * r] += add_chosen(own + i * stride, mine, k) + add_chosen(
                        scratch + i * stride, &chosen[r, 0], size - mine[width])
                    out[3 * r + 1] += row_sums[i]
    for r in range(chosen.shape[0]):
        out[3 * r + 2] = k = size - members[r * (width + 1) + width]
        out[3 * r + 1] += add_chosen(column_sums, &chosen[r, 0], k)


def own_sums(
    sample, Py_ssize_t controls, const int32_t[:, ::1] jobs, const int32_t[:, ::1] chosen,
    const int32_t[:, ::1] slots, const int32_t[:, ::1] controls_before, int threads, span,
):
    """[job, replicate]: its share of the within sum and of the reach; how many controls it took.

    A job is (a group's first point, its size, and a range of its points). A replicate orders the
    controls, as in `chosen`, among `slots`, which stand for the points of any group.
    """
    cdef Points points = read_points(sample)
    cdef Py_ssize_t k, start = span[0], stop = span[1], count = chosen.shape[0]
    cdef Py_ssize_t stride = round_up(controls, PANEL) + round_up(chosen.shape[1], PANEL) + PANEL
    cdef double[:, ::1] scratch = aligned_zeros((threads, (ROWS + 1) * stride))
    cdef int32_t[:, ::1] members = np.empty((threads, count * (slots.shape[1] + 1)), np.int32)
    result = np.zeros((stop - start, count, 3))
    cdef double[:, :, ::1] out = result
    for k in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic"):
        sum_job(&points, controls, &jobs[k, 0], chosen, slots, controls_before,
                &members[threadid(), 0], &scratch[threadid(), 0], stride, &out[k - start, 0, 0])
    return result
