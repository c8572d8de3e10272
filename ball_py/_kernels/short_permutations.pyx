"""Ball covariance of two variables with few rows, with a permutation in each lane of lanes.pxd."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint16_t

from ball_py._kernels.lanes cimport (
    WIDTH, Walk, add_terms, count_joint, lay_out, set_centre, walk_size,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport round_up

import numpy as np

cdef enum:
    CENTRES = 4  # in one job
    AT_ONCE = 4 + 4 * (WIDTH > 4)  # lanes whose rows are read together

LANE_COUNT = WIDTH


cdef inline void fetch_sizes(
    const Walk* walk, const int32_t* order, const uint16_t* moved, const int32_t[:, ::1] y_size,
    const int32_t* y_rows, Py_ssize_t used,
) noexcept nogil:
    """`moved` is [part, point, lane in the part], and `y_rows` has each lane's row of `y_size`."""
    cdef const int32_t* rows[AT_ONCE]
    cdef const uint16_t* points
    cdef uint16_t* moving = walk.moving
    cdef Py_ssize_t part, first, k, t, n = walk.n
    for part in range(round_up(used, AT_ONCE) // AT_ONCE):
        first = part * AT_ONCE
        for k in range(AT_ONCE):
            rows[k] = &y_size[y_rows[min(first + k, used - 1)], 0]
        points = moved + part * n * AT_ONCE
        for t in range(n):
            for k in range(AT_ONCE):
                moving[t * WIDTH + first + k] = rows[k][points[<Py_ssize_t>order[t] * AT_ONCE + k]]


cdef void walk_centres(
    Walk walk, const int32_t[:, ::1] order, const int32_t[:, ::1] size,
    const int32_t[:, ::1] y_size, const int32_t[:, ::1] y_rows, const uint16_t[:, :, ::1] moved,
    Py_ssize_t first, double* out,
) noexcept nogil:
    cdef Py_ssize_t centre, block, used
    for centre in range(first, min(first + CENTRES, order.shape[0])):
        set_centre(&walk, &order[centre, 0], &size[centre, 0])
        for block in range(moved.shape[0] * AT_ONCE // WIDTH):
            used = min(<Py_ssize_t>WIDTH, y_rows.shape[1] - block * WIDTH)
            fetch_sizes(&walk, &order[centre, 0], &moved[block * WIDTH // AT_ONCE, 0, 0], y_size,
                        &y_rows[centre, block * WIDTH], used)
            count_joint(&walk)
            add_terms(&walk, used, out + block * 4 * WIDTH)


def permuted_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, const int32_t[:, ::1] y_size,
    const int32_t[:, ::1] y_rows, const int32_t[:, ::1] permutations, int threads,
):
    """As `permuted_sums` in covariance.pyx."""
    cdef Py_ssize_t job, k, i, n = order.shape[1], count = permutations.shape[0]
    cdef Py_ssize_t blocks = round_up(count, WIDTH) // WIDTH
    cdef Py_ssize_t jobs = round_up(order.shape[0], CENTRES) // CENTRES
    cdef uint16_t[:, :, ::1] moved = np.zeros((blocks * WIDTH // AT_ONCE, n, AT_ONCE), np.uint16)
    cdef double[:, ::1] scratch = aligned_zeros((threads, walk_size(n)))
    cdef double[:, :, :, ::1] partial = aligned_zeros((jobs, blocks, 4, WIDTH))
    cdef double square = <double>n * n
    cdef double[4] divisors = [square * square, square, 1, 1]
    result = np.zeros((count, 4))
    cdef double[:, ::1] out = result
    with nogil:
        for k in range(count):
            for i in range(n):
                moved[k // AT_ONCE, i, k % AT_ONCE] = permutations[k, i]
        for job in prange(jobs, num_threads=threads, schedule="dynamic"):
            walk_centres(lay_out(&scratch[threadid(), 0], n), order, size, y_size, y_rows, moved,
                         job * CENTRES, &partial[job, 0, 0, 0])
        for k in range(count):
            for i in range(4):
                for job in range(jobs):
                    out[k, i] += partial[job, k // WIDTH, i, k % WIDTH]
                out[k, i] /= divisors[i]
    return result
