"""Ball covariance of three or more variables, by intersecting balls held as bit sets.

The points are taken BLOCK at a time, so the sets of one centre need only O(n) memory. The four
sums are those of terms.pxd.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, mul_add, larger, load_counts, popcount, round_up, splat, total, vec, where_equal,
)

import numpy as np

cdef enum:
    WORDS = 4
    BLOCK = 64 * WORDS


cdef inline void nest_balls(
    const int32_t* size, Py_ssize_t n, Py_ssize_t first, uint64_t* balls
) noexcept nogil:
    """balls[m - 1] becomes the set of this block's points that the ball of m points holds."""
    cdef uint64_t inside[WORDS]
    cdef Py_ssize_t j, w
    memset(balls, 0, n * WORDS * sizeof(uint64_t))
    for j in range(min(<Py_ssize_t>BLOCK, n - first)):
        balls[(size[first + j] - 1) * WORDS + (j >> 6)] |= <uint64_t>1 << (j & 63)
    for w in range(WORDS):
        inside[w] = 0
    for j in range(n):
        for w in range(WORDS):
            inside[w] |= balls[j * WORDS + w]
            balls[j * WORDS + w] = inside[w]


cdef void count_joint(
    const int32_t* sizes, Py_ssize_t variables, Py_ssize_t n, Py_ssize_t stride, uint64_t* balls,
    int32_t* joint,
) noexcept nogil:
    cdef uint64_t shared[WORDS]
    cdef const uint64_t* ball
    cdef Py_ssize_t block, v, j, w
    memset(joint, 0, n * sizeof(int32_t))
    for block in range(round_up(n, BLOCK) // BLOCK):
        for v in range(variables):
            nest_balls(sizes + v * stride, n, block * BLOCK, balls + v * n * WORDS)
        for j in range(n):
            for w in range(WORDS):
                shared[w] = ~<uint64_t>0
            for v in range(variables):
                ball = balls + (v * n + sizes[v * stride + j] - 1) * WORDS
                for w in range(WORDS):
                    shared[w] &= ball[w]
            for w in range(WORDS):
                joint[j] += popcount(shared[w])


cdef void add_terms(
    const int32_t* sizes, const int32_t* joint, Py_ssize_t variables, Py_ssize_t n,
    Py_ssize_t stride, double* out,
) noexcept nogil:
    cdef vec constant = splat(0), probability = splat(0), chisquare = splat(0), proper = splat(0)
    cdef vec size, inside, outside, term, counted, everyone = splat(n), share = splat(1.0 / n)
    cdef Py_ssize_t k, v
    for k in range(round_up(n, LANES) // LANES):
        inside = outside = splat(1)
        for v in range(variables):
            size = load_counts(sizes + v * stride + k * LANES)
            # Written so that a ball that holds everything has a share of exactly 1.
            inside = inside * (size * share + where_equal(size, everyone, splat(1) - size * share))
            outside = outside * (everyone - size) * share
        size = load_counts(joint + k * LANES)
        term = size * share + where_equal(size, everyone, splat(1) - size * share) - inside
        term = term * term
        constant = constant + term
        term = term / inside
        probability = probability + term
        counted = splat(1) - where_equal(outside, splat(0), splat(1))
        chisquare = mul_add(counted, term / larger(outside, splat(1) - counted), chisquare)
        proper = proper + counted
    out[0], out[1] = total(constant), total(probability)
    out[2], out[3] = total(chisquare), total(proper)


def mutual_sums(
    tables, const int32_t[:, :, ::1] rows, const int32_t[:, :, ::1] permutations, int threads
):
    """[replicate, sum]. Both `rows` and `permutations` are [replicate, variable, ...].

    `tables` holds each variable's sizes, and `rows` the row of them for each centre.
    """
    cdef Py_ssize_t variables = rows.shape[1], centres = rows.shape[2], n = permutations.shape[2]
    cdef Py_ssize_t job, k, centre, v, j, me, stride = round_up(n, 16)
    cdef const int32_t[:, ::1] table
    cdef const int32_t* row
    cdef size_t[::1] addresses = np.empty(variables, np.uintp)
    for v in range(variables):
        table = tables[v]
        addresses[v] = <size_t>&table[0, 0]
    # Past the end, balls that hold everything add nothing. The last row is for the joint counts.
    cdef int32_t[:, :, ::1] sizes = np.full((threads, variables + 2, stride), n, np.int32)
    cdef uint64_t[:, ::1] balls = aligned_zeros((threads, variables * stride * WORDS), "u8")
    partial = np.empty((rows.shape[0], centres, 4))
    cdef double[:, :, ::1] out = partial
    for job in prange(rows.shape[0] * centres, nogil=True, num_threads=threads, schedule="guided"):
        k, centre, me = job // centres, job % centres, threadid()
        for v in range(variables):
            row = <const int32_t*>addresses[v] + rows[k, v, centre] * n
            for j in range(n):
                sizes[me, v, j] = row[permutations[k, v, j]]
        count_joint(&sizes[me, 0, 0], variables, n, stride, &balls[me, 0], &sizes[me, variables, 0])
        add_terms(&sizes[me, 0, 0], &sizes[me, variables, 0], variables, n, stride,
                  &out[k, centre, 0])
    return partial.sum(axis=1)
