"""Screening with few rows, with a column of x in each lane of lanes.pxd.

Along a sorted column the distances from a centre fall and then rise, so a bitonic merging network
sorts them without a branch.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from ball_py._kernels.lanes cimport (
    WIDTH, Walk, add_terms, count_joint, lay_out, set_centre, walk_length, walk_size,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, add_packed, keep_bits, larger, load, magnitude, round_up, smaller, splat, store, vec,
)

import numpy as np

cdef enum:
    # A key is a distance whose low bits are replaced by a tag: its [point, lane].
    TAG = 0xffff
    SPARE_KEYS = 64  # the network's widest double stage may reach this far past the last row

MOST_ROWS = TAG // LANES


cdef struct Block:
    Py_ssize_t n
    double* lines  # [vector, rank, lane]: sorted values
    uint64_t* tags  # the same
    double* values  # [vector, tag]
    uint16_t* by_point  # [vector, tag]: ball sizes
    double* keys  # [rank, lane]
    double* gaps  # [rank], for a column with ties
    Py_ssize_t* gap_tags
    double sums[7][WIDTH]  # four with y, then the first, second and fourth with itself
    double cap[WIDTH]  # the largest distance: 1 for a categorical column
    double untied[3]  # a column's sums with itself, for a centre without ties


cdef inline Py_ssize_t block_size(Py_ssize_t n) noexcept nogil:
    return walk_length(n) * (3 * WIDTH + 2 * LANES + 2) + SPARE_KEYS * LANES


cdef void lay_out_block(Block* block, double* scratch, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t length = walk_length(n)
    block.n, block.lines, block.tags = n, scratch, <uint64_t*>scratch + length * WIDTH
    block.values, block.gaps = scratch + 2 * length * WIDTH, scratch + 3 * length * WIDTH
    block.gap_tags = <Py_ssize_t*>(block.gaps + length)
    block.by_point = <uint16_t*>(block.gaps + 2 * length)
    block.keys = block.gaps + (2 + LANES) * length


cdef inline void merge_network(double* keys, Py_ssize_t n) noexcept nogil:
    """Sort each lane. Keys from n on are infinite. The short stages go two to a pass."""
    cdef Py_ssize_t group, k, first, stride = 32
    cdef double* at
    cdef vec a, b, c, d
    while 2 * stride < n:
        stride *= 2
    while stride > 32:
        for group in range(round_up(n, 2 * stride) // (2 * stride)):
            first = 2 * stride * group
            for k in range(min(stride, n - stride - first)):
                at = keys + (first + k) * LANES
                a, b = load(at), load(at + stride * LANES)
                store(at, smaller(a, b))
                store(at + stride * LANES, larger(a, b))
        stride //= 2
    stride = 16 if n > 16 else 4
    while stride:
        for group in range(round_up(n, 4 * stride) // (4 * stride)):
            for k in range(stride):
                at = keys + (4 * stride * group + k) * LANES
                a, b = load(at), load(at + stride * LANES)
                c, d = load(at + 2 * stride * LANES), load(at + 3 * stride * LANES)
                a, c = smaller(a, c), larger(a, c)
                b, d = smaller(b, d), larger(b, d)
                store(at, smaller(a, b))
                store(at + stride * LANES, larger(a, b))
                store(at + 2 * stride * LANES, smaller(c, d))
                store(at + 3 * stride * LANES, larger(c, d))
        stride //= 4


cdef inline void add_own_terms(
    double* sums, Py_ssize_t stride, Py_ssize_t n, Py_ssize_t size, Py_ssize_t balls
) noexcept nogil:
    """What this many balls of one size add to a column's sums with itself."""
    cdef Py_ssize_t outside = n - size
    sums[0] += balls * size * size * outside * outside
    sums[stride] += balls * outside * outside
    sums[2 * stride] += balls * (outside > 0)


cdef void settle_ties(Block* block, Py_ssize_t centre, Py_ssize_t column) noexcept nogil:
    """Redo a column from its whole distances, which the keys have all but sorted."""
    cdef double* gaps = block.gaps
    cdef Py_ssize_t* tags = block.gap_tags
    cdef Py_ssize_t t, at, tag, n = block.n, size = n
    cdef const double* values = block.values + column // LANES * n * LANES
    cdef uint16_t* by_point = block.by_point + column // LANES * n * LANES
    cdef double gap, middle = values[centre * LANES + column % LANES]
    for t in range(n):
        tag, at = (<uint64_t*>block.keys)[t * LANES + column % LANES] & TAG, t
        gap = min(fabs(values[tag] - middle), block.cap[column])
        while at and gaps[at - 1] > gap:
            gaps[at], tags[at] = gaps[at - 1], tags[at - 1]
            at -= 1
        gaps[at], tags[at] = gap, tag
    gap = gaps[n - 1]
    for t in range(n - 1, -1, -1):
        if gaps[t] < gap:
            add_own_terms(&block.sums[4][column], WIDTH, n, size, size - t - 1)
            size, gap = t + 1, gaps[t]
        by_point[tags[t]] = size
    add_own_terms(&block.sums[4][column], WIDTH, n, size, size)


cdef inline void size_balls(Block* block, Py_ssize_t centre, Py_ssize_t v) noexcept nogil:
    """Fill in `by_point` for the v-th vector of columns."""
    cdef Py_ssize_t t, lane, n = block.n
    cdef double* keys = block.keys
    cdef const double* line = block.lines + v * n * LANES
    cdef const double* tags = <double*>block.tags + v * n * LANES
    cdef uint16_t* by_point = block.by_point + v * n * LANES
    cdef double closest[LANES]
    cdef vec gap, last, least = splat(INFINITY)
    cdef vec middle = load(block.values + (v * n + centre) * LANES)
    cdef vec cap = load(&block.cap[v * LANES])
    cdef uint64_t distance_bits = ~<uint64_t>TAG
    for t in range(n):
        gap = keep_bits(smaller(magnitude(load(line + t * LANES) - middle), cap), distance_bits)
        store(keys + t * LANES, add_packed(gap, load(tags + t * LANES)))
    merge_network(keys, n)
    last = splat(-1)
    for t in range(n):
        gap = keep_bits(load(keys + t * LANES), distance_bits)
        least, last = smaller(least, gap - last), gap
        for lane in range(LANES):
            by_point[(<uint64_t*>keys)[t * LANES + lane] & TAG] = t + 1
    store(closest, least)
    for lane in range(LANES):
        if closest[lane] == 0:
            settle_ties(block, centre, v * LANES + lane)
        else:
            for t in range(3):
                block.sums[4 + t][v * LANES + lane] += block.untied[t]


cdef void enter_columns(
    Block* block, const double[:, ::1] columns, const int32_t[:, ::1] points,
    const uint8_t[::1] categorical,
) noexcept nogil:
    cdef Py_ssize_t c, t, k, at, n = block.n
    for t in range(n, n + SPARE_KEYS):
        store(block.keys + t * LANES, splat(INFINITY))
    memset(block.sums, 0, sizeof(block.sums))
    memset(block.untied, 0, sizeof(block.untied))
    for t in range(n):
        add_own_terms(block.untied, 1, n, t + 1, 1)
    for c in range(WIDTH):
        k = min(c, columns.shape[0] - 1)  # spare lanes repeat the last column
        block.cap[c] = 1 if categorical[k] else INFINITY
        for t in range(n):
            at = (c // LANES * n + t) * LANES + c % LANES
            block.tags[at] = points[k, t] * LANES + c % LANES
            block.lines[at], block.values[at] = columns[k, points[k, t]], columns[k, t]


cdef void screen_block(
    double* scratch, const double[:, ::1] columns, const int32_t[:, ::1] points,
    const uint8_t[::1] categorical, const int32_t[:, ::1] y_order, const int32_t[:, ::1] y_size,
    Py_ssize_t first, double[:, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t c, t, k, n = columns.shape[1], count = columns.shape[0]
    cdef Walk walk = lay_out(scratch, n)
    cdef Block block
    lay_out_block(&block, scratch + walk_size(n), n)
    enter_columns(&block, columns, points, categorical)
    for k in range(y_order.shape[0]):
        for c in range(round_up(count, LANES) // LANES):
            size_balls(&block, first + k, c)
        for t in range(n):
            for c in range(WIDTH // LANES):
                memcpy(walk.moving + t * WIDTH + c * LANES,
                       block.by_point + (c * n + y_order[k, t]) * LANES, LANES * sizeof(uint16_t))
        set_centre(&walk, &y_order[k, 0], &y_size[k, 0])
        count_joint(&walk)
        add_terms(&walk, count, &block.sums[0][0])
    for c in range(count):
        for k in range(7):
            out[c, k] = block.sums[k][c]


def column_sums(
    const double[:, ::1] columns, const int32_t[:, ::1] points, const uint8_t[::1] categorical,
    const int32_t[:, ::1] y_order, const int32_t[:, ::1] y_size, Py_ssize_t first, int threads,
):
    """[column, with y or itself, sum] over y's centres from `first`.

    `points` sorts each column, and categories are whole numbers.
    """
    cdef Py_ssize_t k, c, n = columns.shape[1], blocks = round_up(columns.shape[0], WIDTH) // WIDTH
    cdef double[:, ::1] scratch = aligned_zeros((threads, walk_size(n) + block_size(n)))
    sums = np.empty((columns.shape[0], 7))
    cdef double[:, ::1] out = sums
    for k in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        c = k * WIDTH
        screen_block(&scratch[threadid(), 0], columns[c:c + WIDTH], points[c:c + WIDTH],
                     categorical[c:c + WIDTH], y_order, y_size, first, out[c:c + WIDTH])
    # With itself, every proper ball adds exactly 1 to the chi-square sum.
    square = float(n) ** 2
    return sums[:, [[0, 1, 2, 3], [4, 5, 6, 6]]] / [square * square, square, 1, 1]
