"""Screening when a ball's size fits in a byte, with a column of x in each lane of a vector.

Along a sorted column the distances from a centre fall and then rise, so a bitonic merging network
sorts them without a branch. Counting the points in both balls by direct comparison is O(n) a
ball, but up to 64 columns share each comparison, which beats any tree at these lengths. The sums
are those of terms.pxd.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint8_t, uint64_t

from energy_py._runtime.simd cimport (
    LANES, add_packed, count_no_greater, keep_bits, larger, load, load_bytes, magnitude, mul_add,
    round_up, smaller, splat, store, vec,
)

import numpy as np

from energy_py._runtime.memory import aligned_zeros

cdef enum:
    ROOM = 256  # rows
    WIDTH = 8 * LANES  # columns in a block
    # A key is a distance whose low bits are replaced by a tag: its place in `by_point`.
    TAG = 0xffff


cdef struct Block:
    # Each array is a whole number of vectors, so all stay aligned.
    double lines[8][ROOM][LANES]  # sorted values
    uint64_t tags[8][ROOM][LANES]
    uint64_t keys[ROOM][LANES]
    double values[ROOM * WIDTH]  # by tag
    double sums[7][WIDTH]  # four with y, then the first, second and fourth with itself
    uint8_t by_point[ROOM * WIDTH]  # ball sizes, by tag
    uint8_t by_step[ROOM][WIDTH]  # the same, in y's order
    uint8_t joint[ROOM][WIDTH]
    double cap[WIDTH]  # the largest distance: 1 for a categorical column
    double untied[8]  # a column's sums with itself, for a centre without ties


cdef inline void merge_network(double* keys, Py_ssize_t n) noexcept nogil:
    """Sort each lane, two stages of the network to a pass. Keys from n on are infinite."""
    cdef Py_ssize_t group, k, stride = 64 if n > 64 else 16
    cdef double* at
    cdef vec a, b, c, d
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


cdef void settle_ties(
    Block* block, Py_ssize_t n, Py_ssize_t centre, Py_ssize_t column
) noexcept nogil:
    """Redo a column from its whole distances, which the keys have all but sorted."""
    cdef double gaps[ROOM]
    cdef Py_ssize_t tags[ROOM]
    cdef Py_ssize_t t, at, tag, size = n
    cdef double gap, middle = block.values[centre * WIDTH + column]
    for t in range(n):
        tag, at = block.keys[t][column % LANES] & TAG, t
        gap = min(fabs(block.values[tag] - middle), block.cap[column])
        while at and gaps[at - 1] > gap:
            gaps[at], tags[at] = gaps[at - 1], tags[at - 1]
            at -= 1
        gaps[at], tags[at] = gap, tag
    gap = gaps[n - 1]
    for t in range(n - 1, -1, -1):
        if gaps[t] < gap:
            add_own_terms(&block.sums[4][column], WIDTH, n, size, size - t - 1)
            size, gap = t + 1, gaps[t]
        block.by_point[tags[t]] = size
    add_own_terms(&block.sums[4][column], WIDTH, n, size, size)


cdef inline void size_balls(
    Block* block, Py_ssize_t n, Py_ssize_t centre, Py_ssize_t v
) noexcept nogil:
    """Fill in `by_point` for the v-th vector of columns."""
    cdef double* keys = <double*>block.keys
    cdef uint8_t* by_point = block.by_point
    cdef double closest[LANES]
    cdef vec gap, last, least = splat(INFINITY)
    cdef vec middle = load(&block.values[centre * WIDTH + v * LANES])
    cdef vec cap = load(&block.cap[v * LANES])
    cdef Py_ssize_t t, lane
    cdef uint64_t distance_bits = ~<uint64_t>TAG
    for t in range(n):
        gap = smaller(magnitude(load(block.lines[v][t]) - middle), cap)
        gap = keep_bits(gap, distance_bits)
        store(keys + t * LANES, add_packed(gap, load(<double*>block.tags[v][t])))
    merge_network(keys, n)
    last = splat(-1)
    for t in range(n):
        gap = keep_bits(load(keys + t * LANES), distance_bits)
        least, last = smaller(least, gap - last), gap
        for lane in range(LANES):
            by_point[block.keys[t][lane] & TAG] = t + 1
    store(closest, least)
    for lane in range(LANES):
        if closest[lane] == 0:
            settle_ties(block, n, centre, v * LANES + lane)
        else:
            for t in range(3):
                block.sums[4 + t][v * LANES + lane] += block.untied[t]


cdef inline void count_joint(
    Block* block, Py_ssize_t n, const int32_t* order, const int32_t* y_size
) noexcept nogil:
    """Four balls at a time, as far as the smallest of them reaches in y; then each one's rest."""
    cdef Py_ssize_t t, s, k, group
    cdef vec own[4]
    cdef vec counts[4]
    cdef vec other
    for t in range(n):
        store(<double*>block.by_step[t], load(<double*>&block.by_point[order[t] * WIDTH]))
    for group in range(round_up(n, 4) // 4):
        t = 4 * group
        for k in range(4):
            own[k], counts[k] = load(<double*>block.by_step[t + k]), splat(0)
        for s in range(y_size[order[t]]):
            other = load(<double*>block.by_step[s])
            for k in range(4):
                counts[k] = count_no_greater(counts[k], other, own[k])
        for k in range(4):
            if t + k < n:
                for s in range(y_size[order[t]], y_size[order[t + k]]):
                    counts[k] = count_no_greater(counts[k], load(<double*>block.by_step[s]), own[k])
                store(<double*>block.joint[t + k], counts[k])


cdef inline void add_terms(
    Block* block, Py_ssize_t n, const int32_t* order, const int32_t* y_size
) noexcept nogil:
    cdef double minus_y[ROOM]
    cdef double over_y[ROOM]
    cdef double over_y_spread[ROOM]
    cdef double y_proper[ROOM]
    cdef vec sums[4]
    cdef vec outside[2]
    cdef vec spread[2]
    cdef vec term[2]
    cdef vec x, shared, everyone = splat(n)
    cdef Py_ssize_t t, v, k, pair
    for t in range(n):
        minus_y[t] = -y_size[order[t]]
    minus_y[n] = -n
    for t in range(n + 1):
        y_proper[t] = min(n + minus_y[t], 1.0)
        over_y[t] = -1 / minus_y[t]
        over_y_spread[t] = over_y[t] / max(n + minus_y[t], 1.0)
    for v in range(8):
        for k in range(4):
            sums[k] = splat(0)
        for pair in range((n + 1) // 2):  # two balls share a division
            for k in range(2):
                t = 2 * pair + k
                x = load_bytes(&block.by_step[t][v * LANES])
                outside[k] = everyone - x
                spread[k] = mul_add(x, outside[k], splat(1e-30))  # never 0, so safe to divide by
                term[k] = load_bytes(&block.joint[t][v * LANES]) * everyone
                term[k] = mul_add(x, splat(minus_y[t]), term[k])
                term[k] = term[k] * term[k]  # 0 whenever either ball holds everything
                sums[0] = sums[0] + term[k]
                sums[3] = sums[3] + smaller(outside[k], splat(y_proper[t]))
            shared = splat(1) / (spread[0] * spread[1])
            for k in range(2):
                t = 2 * pair + k
                x = term[k] * spread[1 - k] * shared
                sums[1] = mul_add(x * outside[k], splat(over_y[t]), sums[1])
                sums[2] = mul_add(x, splat(over_y_spread[t]), sums[2])
        for k in range(4):
            store(&block.sums[k][v * LANES], load(&block.sums[k][v * LANES]) + sums[k])


cdef void screen_block(
    Block* block, const double[:, ::1] columns, const int32_t[:, ::1] points,
    const uint8_t[::1] categorical, const int32_t[:, ::1] y_order, const int32_t[:, ::1] y_size,
    double[:, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t c, t, k, tag, centre, n = columns.shape[1], count = columns.shape[0]
    for t in range(n, ROOM):
        store(<double*>block.keys[t], splat(INFINITY))
    for k in range(3):
        block.untied[k] = 0
    for t in range(n):
        add_own_terms(block.untied, 1, n, t + 1, 1)
    for c in range(WIDTH):
        k = min(c, count - 1)  # spare lanes repeat the last column
        block.cap[c] = 1 if categorical[k] else INFINITY
        for t in range(n):
            block.tags[c // LANES][t][c % LANES] = tag = points[k, t] * WIDTH + c
            block.values[tag] = columns[k, points[k, t]]
            block.lines[c // LANES][t][c % LANES] = block.values[tag]
        # A last ball that holds everything adds nothing, and evens up an odd count.
        block.by_step[n][c] = block.joint[n][c] = n
        for k in range(7):
            block.sums[k][c] = 0
    for centre in range(n):
        for c in range(round_up(count, LANES) // LANES):
            size_balls(block, n, centre, c)
        count_joint(block, n, &y_order[centre, 0], &y_size[centre, 0])
        add_terms(block, n, &y_order[centre, 0], &y_size[centre, 0])
    for c in range(count):
        for k in range(7):
            out[c, k] = block.sums[k][c]


def column_sums(
    const double[:, ::1] columns, const int32_t[:, ::1] points, const uint8_t[::1] categorical,
    const int32_t[:, ::1] y_order, const int32_t[:, ::1] y_size, int threads,
):
    """[column, with y or itself, sum]. `points` sorts each; categories are whole numbers."""
    cdef Py_ssize_t k, c, blocks = round_up(columns.shape[0], WIDTH) // WIDTH
    cdef uint8_t[:, ::1] scratch = aligned_zeros((threads, round_up(sizeof(Block), 64)), np.uint8)
    sums = np.empty((columns.shape[0], 7))
    cdef double[:, ::1] out = sums
    for k in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        c = k * WIDTH
        screen_block(<Block*>&scratch[threadid(), 0], columns[c:c + WIDTH], points[c:c + WIDTH],
                     categorical[c:c + WIDTH], y_order, y_size, out[c:c + WIDTH])
    # With itself, every proper ball adds exactly 1 to the chi-square sum.
    square = float(columns.shape[1]) ** 2
    return sums[:, [[0, 1, 2, 3], [4, 5, 6, 6]]] / [square * square, square, 1, 1]
