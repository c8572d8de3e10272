"""Distances to landmarks, and the matrix products that make features of them.

The products are ours and not BLAS's, whose last bits depend on its number of threads.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.string cimport memset

from energy_py._kernels.shapes cimport COLUMNS, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_tile, read_source, segments_before,
)
from energy_py._runtime.simd cimport LANES, load, mul_add, round_up, smaller, splat, store, vec

import numpy as np

cdef enum:
    WIDTH = 2 * LANES  # columns of a product that are summed in registers
    HEIGHT = 6 + 2 * (LANES // 8)  # and rows: as many as there are registers for
    DEPTH = 192  # terms of those sums that stay in the first-level cache
    JOB_ROWS = 48  # a thread takes this much of a product at a time
    JOB_COLUMNS = 64


cdef object _in_room(room, Py_ssize_t rows, Py_ssize_t columns):
    """Fresh memory can cost more than the arithmetic, so results go in `room` if it is enough."""
    size = rows * columns
    return (room[:size] if len(room) >= size else np.empty(size)).reshape(rows, columns)


cdef void fill_strip(
    const Source* source, Py_ssize_t first_row, Py_ssize_t count, double factor, double most,
    const double* means, double* out,
) noexcept nogil:
    cdef vec storage[TILE_VECTORS]
    cdef double* tile = <double*>storage
    cdef vec lowest[ROWS]
    cdef double lanes[LANES]
    cdef double least
    cdef Py_ssize_t segment, first, width, r, j
    cdef vec entry
    for r in range(ROWS):
        lowest[r] = splat(INFINITY)
    for segment in range(segments_before(count)):
        first = segment * COLUMNS
        width = min(<Py_ssize_t>COLUMNS, count - first)
        fill_tile(source, first_row, first, width, tile)
        for j in range(width // LANES):
            for r in range(ROWS):
                entry = load(tile + r * COLUMNS + j * LANES)
                lowest[r] = smaller(lowest[r], entry)
                store(out + r * count + first + j * LANES, entry)
    for r in range(ROWS):
        store(lanes, lowest[r])
        least = INFINITY
        for j in range(LANES):
            least = min(least, lanes[j])
        for j in range(count // LANES):
            entry = (load(out + r * count + j * LANES) - splat(least)) * splat(factor)
            store(out + r * count + j * LANES,
                  smaller(entry, splat(most)) - load(means + j * LANES))


def distances(sample, double factor, double most, const double[::1] means, room, int threads):
    """[point, landmark], for a sample whose first points are landmarks, in whole panels.

    A point's least distance is taken off its others, which are then multiplied by `factor`. What
    remains cannot exceed `most`, the landmarks' diameter, but for the rounding of a far outlier,
    so it is cut there. Last, the `means` are taken off.
    """
    cdef Source source = read_source(sample)
    cdef Py_ssize_t strip, count = means.shape[0], n = source.main.n - count
    result = _in_room(room, round_up(n, ROWS), count)
    cdef double[:, ::1] out = result
    for strip in prange(out.shape[0] // ROWS, nogil=True, num_threads=threads):
        fill_strip(&source, count + strip * ROWS, count, factor, most, &means[0],
                   &out[strip * ROWS, 0])
    return result[:n]


cdef inline void add_terms(
    const double[:, :] a, const double[:, ::1] b, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t first, double[:, ::1] out,
) noexcept nogil:
    """Terms `start` to `stop` of the product, in these rows and in WIDTH columns from `first`."""
    cdef vec packed[2 * DEPTH]
    cdef vec sums[2 * HEIGHT]
    cdef const double* rows[HEIGHT]
    cdef vec entry
    cdef Py_ssize_t band, i, k, r, step = a.strides[1] // <Py_ssize_t>sizeof(double)
    for k in range(stop - start):
        packed[2 * k] = load(&b[start + k, first])
        packed[2 * k + 1] = load(&b[start + k, first + LANES])
    for band in range(top // HEIGHT, round_up(bottom, HEIGHT) // HEIGHT):
        i = band * HEIGHT
        for r in range(HEIGHT):
            rows[r] = &a[min(i + r, bottom - 1), start]
            sums[2 * r] = load(&out[i + r, first])
            sums[2 * r + 1] = load(&out[i + r, first + LANES])
        for k in range(stop - start):
            for r in range(HEIGHT):
                entry = splat(rows[r][k * step])
                sums[2 * r] = mul_add(entry, packed[2 * k], sums[2 * r])
                sums[2 * r + 1] = mul_add(entry, packed[2 * k + 1], sums[2 * r + 1])
        for r in range(HEIGHT):
            store(&out[i + r, first], sums[2 * r])
            store(&out[i + r, first + LANES], sums[2 * r + 1])


cdef void run_job(
    const double[:, :] a, const double[:, ::1] b, Py_ssize_t top, Py_ssize_t left, bint triangular,
    bint symmetric, double[:, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t part, strip, first, start, stop, highest
    cdef Py_ssize_t bottom = min(top + JOB_ROWS, a.shape[0])
    cdef Py_ssize_t i, width = min(<Py_ssize_t>JOB_COLUMNS, b.shape[1] - left)
    for i in range(top, top + JOB_ROWS):
        memset(&out[i, left], 0, width * sizeof(double))
    for part in range(round_up(b.shape[0], DEPTH) // DEPTH):
        for strip in range(width // WIDTH):
            first = left + strip * WIDTH
            start, highest = max(part * DEPTH, first * triangular), max(top, first * symmetric)
            stop = min(part * DEPTH + DEPTH, b.shape[0])
            if start < stop and highest < bottom:
                add_terms(a, b, start, stop, highest, bottom, first, out)


def product(
    const double[:, :] a, const double[:, ::1] b, bint triangular, bint symmetric, room,
    int threads,
):
    """`a @ b`, for b with whole panels of columns. Either flag saves half of the work.

    If `triangular`, b is 0 above its diagonal. If `symmetric`, only the lower triangle is made.
    """
    cdef Py_ssize_t job, across = round_up(b.shape[1], JOB_COLUMNS) // JOB_COLUMNS
    result = _in_room(room, round_up(a.shape[0], JOB_ROWS), b.shape[1])
    cdef double[:, ::1] out = result
    for job in prange(out.shape[0] // JOB_ROWS * across, nogil=True, num_threads=threads,
                      schedule="dynamic"):
        run_job(a, b, job // across * JOB_ROWS, job % across * JOB_COLUMNS, triangular, symmetric,
                out)
    return result[:a.shape[0]]
