"""The distances from many points to one sample, which they all share."""

from cython.parallel cimport prange

from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._kernels.power cimport raise_to
from energy_py._runtime.simd cimport LANES, load, mul_add, root, round_up, splat, store, total, vec

import numpy as np

cdef enum:
    STRETCH = 256  # points of the sample whose distances are made at once
    TOGETHER = 4  # vectors whose sums of squares grow side by side


cdef double sum_to(
    const double* point, const double[:, ::1] sample, Py_ssize_t n, double index
) noexcept nogil:
    cdef double row[STRETCH]
    cdef Sum running = zero_sum()
    cdef Py_ssize_t stretch, first, count, block, j, k, c
    cdef vec squares[TOGETHER]
    cdef vec gap, sums
    for stretch in range((n + STRETCH - 1) // STRETCH):
        first = stretch * STRETCH
        count = min(STRETCH, n - first)
        for block in range((count + TOGETHER * LANES - 1) // (TOGETHER * LANES)):
            j = block * TOGETHER * LANES
            for k in range(TOGETHER):
                squares[k] = splat(0)
            for c in range(sample.shape[0]):
                for k in range(TOGETHER):
                    gap = load(&sample[c, first + j + k * LANES]) - splat(point[c])
                    squares[k] = mul_add(gap, gap, squares[k])
            for k in range(TOGETHER):
                store(row + j + k * LANES, root(squares[k]))
        raise_to(row, count, index)
        for j in range(count, round_up(count, LANES)):
            row[j] = 0
        sums = splat(0)
        for j in range(round_up(count, LANES) // LANES):
            sums = sums + load(row + j * LANES)
        add(&running, total(sums), stretch)
    return value(&running)


def lay_out(sample):
    """Return the sample with a column to a row, and with zeros after its last point."""
    columns = np.zeros((sample.shape[1], round_up(len(sample), TOGETHER * LANES)))
    columns[:, :len(sample)] = sample.T
    return columns


def sums_to(
    const double[:, ::1] points, const double[:, ::1] sample, Py_ssize_t n, double index,
    int threads,
):
    """Return each point's sum of distances to the `n` points of a sample from `lay_out`."""
    cdef Py_ssize_t i
    result = np.empty(points.shape[0])
    cdef double[::1] out = result
    for i in prange(points.shape[0], nogil=True, num_threads=threads):
        out[i] = sum_to(&points[i, 0], sample, n, index)
    return result
