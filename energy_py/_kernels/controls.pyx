"""Many small groups against one control, whose points come first in the sample.

A replicate relabels a few points as "the group". Two sums over those points decide the statistic:
"within", over the pairs among them, and "reach", over their distances to every point of the
comparison. Nearly all the relabelled points are controls, and those are the same for every group,
so `sums_to_earlier` measures them once. `own_sums` then adds, for each group, the pairs that touch
one of its own points.

A replicate is one random order of the controls and of "slots" 0, 1, ..., where slot k stands for
the k-th point of whichever group is compared. A group of m points skips the slots from m up, and
relabels the first m entries that remain.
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


# One thread's piece of work: some of the points of one group. It is a row of the `jobs` array.
cdef struct Job:
    int32_t group_start  # where the group's points start in the sample
    int32_t group_size
    int32_t start  # the job takes the points from `start` up to `stop`
    int32_t stop


# What a job finds for one replicate. It is a row of the array that `own_sums` returns.
cdef struct Found:
    double within
    double reach
    double controls_taken  # how many of the relabelled points are controls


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
    """The sum of `values` at the first `count` places in `chosen`."""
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
    """`sums_to_earlier` for one replicate."""
    cdef Py_ssize_t i, j, p = points.p
    cdef double* row = scratch + packed_size(count, p)
    # Copy the chosen points side by side, so that their distances can be made in vectors.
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
    """For each replicate in `span`, each chosen control's summed distance to those before it.

    The running total of a row then gives the within sum of any number of the first controls.
    """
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
    """The distances from the ROWS points at i to those from `first` up to `stop`.

    `first` must start a panel. The rows of `out` are `stride` apart.
    """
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
    """List the group's own points that a replicate relabels, and return how many they are."""
    cdef Py_ssize_t k, count = 0
    for k in range(width):
        if controls_before[k] + count >= size:
            break
        out[count] = slots[k]
        count += slots[k] < size
    return count


cdef void sum_job(
    const Points* points, Py_ssize_t controls, Job job, const int32_t[:, ::1] chosen,
    const int32_t[:, ::1] slots, const int32_t[:, ::1] controls_before, int32_t* members,
    double* scratch, Py_ssize_t stride, Found* found,
) noexcept nogil:
    """Make the job's distances a strip of points at a time, and use them for every replicate."""
    cdef Py_ssize_t r, k, i, strip, first, point, taken, replicates = chosen.shape[0]
    cdef Py_ssize_t width = slots.shape[1], padded = round_up(controls, PANEL)
    # A row of the scratch has one point's distances to the controls, and then to its own group.
    cdef Py_ssize_t lead = job.group_start % PANEL
    cdef double* to_controls = scratch
    cdef double* to_group = scratch + padded + lead
    cdef double* control_reaches = scratch + ROWS * stride  # to the points of this job
    cdef double point_reaches[ROWS]
    # For each replicate: how many of the group's own points it relabels, and a list of them.
    cdef int32_t* counts = members + replicates * width
    cdef int32_t* relabelled

    memset(control_reaches, 0, padded * sizeof(double))
    for r in range(replicates):
        counts[r] = own_members(&slots[r, 0], &controls_before[r, 0], width, job.group_size,
                                members + r * width)
    for strip in range(job.start // ROWS, (job.stop + ROWS - 1) // ROWS):
        first = strip * ROWS
        fill_strip(points, first, 0, controls, stride, to_controls)
        fill_strip(points, first, job.group_start - lead, job.group_start + job.group_size, stride,
                   to_group - lead)
        for i in range(max(job.start - first, 0), min(job.stop - first, <Py_ssize_t>ROWS)):
            point_reaches[i] = (add_up(to_controls + i * stride, controls)
                                + add_up(to_group + i * stride, job.group_size))
            for k in range(padded):
                control_reaches[k] += to_controls[i * stride + k]
        # A relabelled point of this strip pairs with the group's relabelled points before it, and
        # with all the relabelled controls.
        for r in range(replicates):
            relabelled, taken = members + r * width, job.group_size - counts[r]
            for k in range(counts[r]):
                point = job.group_start + relabelled[k]
                i = point - first
                if 0 <= i < ROWS and job.start <= point < job.stop:
                    found[r].within += (
                        add_chosen(to_group + i * stride, relabelled, k)
                        + add_chosen(to_controls + i * stride, &chosen[r, 0], taken))
                    found[r].reach += point_reaches[i]
    # The relabelled controls reach this job's points too.
    for r in range(replicates):
        taken = job.group_size - counts[r]
        found[r].controls_taken = taken
        found[r].reach += add_chosen(control_reaches, &chosen[r, 0], taken)


def own_sums(
    sample, Py_ssize_t controls, const int32_t[:, ::1] jobs, const int32_t[:, ::1] chosen,
    const int32_t[:, ::1] slots, const int32_t[:, ::1] controls_before, int threads, span,
):
    """For each job in `span` and each replicate, the three fields of `Found`.

    The other arrays have a row for each replicate. `chosen` has its controls in order, `slots` its
    slots in order, and `controls_before` the number of controls that come before each slot.
    """
    cdef Points points = read_points(sample)
    cdef Py_ssize_t k, start = span[0], stop = span[1], count = chosen.shape[0]
    cdef Py_ssize_t stride = round_up(controls, PANEL) + round_up(chosen.shape[1], PANEL) + PANEL
    cdef double[:, ::1] scratch = aligned_zeros((threads, (ROWS + 1) * stride))
    cdef int32_t[:, ::1] members = np.empty((threads, count * (slots.shape[1] + 1)), np.int32)
    result = np.zeros((stop - start, count, 3))
    cdef double[:, :, ::1] out = result
    for k in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic"):
        sum_job(&points, controls, (<Job*>&jobs[k, 0])[0], chosen, slots, controls_before,
                &members[threadid(), 0], &scratch[threadid(), 0], stride,
                <Found*>&out[k - start, 0, 0])
    return result
