"""Ball covariance of two variables.

For each centre we need J, the number of points in both balls, for every radius. Walking outwards
in x, that is how many of the y sizes seen so far are no greater than the present one: a wide
tree of counters gives it in O(log n). In a short sample without ties, its leaves are sets of bits.
Results are the four sums of terms.pxd.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ball_py._kernels.terms cimport add_terms
from ball_py._kernels.walks cimport walk_outwards
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, add_packed, load, popcount, prefetch, round_up, splat, store, vec,
)

import numpy as np

# A node of the tree is one cache line: 32 narrow counters, or 16 wide ones.
ctypedef fused counter:
    uint16_t
    uint32_t

cdef enum:
    NODE_VECTORS = 8 // LANES
    MOST_LEVELS = 8
    MOST_LEAVES = 32  # of 64 bits each, under one node of narrow counters
    ARRAYS = 8  # of n integers, in each thread's scratch


cdef step_table(children, dtype):
    """Row d adds 1 to the children from d on, and so row d + 1 to those after d."""
    table = aligned_zeros((children + 1, children), dtype)
    table[:] = np.arange(children) >= np.arange(children + 1)[:, None]
    return table

cdef uint16_t[:, ::1] NARROW_STEPS = step_table(32, "u2")
cdef uint32_t[:, ::1] WIDE_STEPS = step_table(16, "u4")


# One thread's arrays, each in the order of the walk.
cdef struct Walk:
    Py_ssize_t n
    int32_t* x_size
    int32_t* y_size
    int32_t* joint
    int32_t* visited
    int32_t* spare  # four arrays' room for the tree
    bint y_ties  # whether an earlier walk met any


cdef inline Py_ssize_t array_length(Py_ssize_t n) noexcept nogil:
    return round_up(n, 16) + 16 * MOST_LEVELS


cdef int32_t[:, :, ::1] walk_scratch(Py_ssize_t n, int threads):
    scratch = aligned_zeros((threads, ARRAYS, array_length(n)), "i4")
    cdef int32_t[:, :, ::1] arrays = scratch
    cdef Py_ssize_t thread, k, t
    for thread in range(threads):
        for k in range(3):
            for t in range(n, array_length(n)):
                arrays[thread, k, t] = n  # past the end, balls that hold everything add nothing
    return arrays


cdef inline Walk lay_out(int32_t* scratch, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t length = array_length(n)
    return Walk(n, scratch, scratch + length, scratch + 2 * length, scratch + 3 * length,
                scratch + 4 * length, False)


cdef inline bint meets_ties(const int32_t* size, Py_ssize_t n) noexcept nogil:
    """Without ties, the sizes along a walk are 1, 2, and so on."""
    cdef int32_t j, differences = 0
    for j in range(<int32_t>n):
        differences |= size[j] ^ (j + 1)
    return differences != 0


cdef inline int32_t count_up_to(counter** level, int levels, size_t key) noexcept nogil:
    cdef int k, bits = 5 if counter is uint16_t else 4
    cdef int32_t count = 0
    for k in range(levels):
        count += level[k][key >> bits * k]
    return count


cdef inline void insert(
    counter** level, int levels, size_t key, const counter* steps, vec* root
) noexcept nogil:
    """Every key passes through the root, so reading it back from memory would stall each step."""
    cdef int k, v, bits = 5 if counter is uint16_t else 4
    cdef size_t path
    cdef const double* step
    cdef double* node
    for k in range(levels):
        path = key >> bits * k
        step = <const double*>steps + 8 * ((path & ((1U << bits) - 1)) + (k > 0))
        node = <double*>level[k] + 8 * (path >> bits if k < levels - 1 else 0)
        for v in range(NODE_VECTORS):
            if k == levels - 1:
                root[v] = add_packed(root[v], load(step + v * LANES))
                store(node + v * LANES, root[v])
            else:
                store(node + v * LANES, add_packed(load(node + v * LANES), load(step + v * LANES)))


cdef inline void count_with_levels(
    const Walk* walk, int levels, const counter* steps
) noexcept nogil:
    cdef counter* level[MOST_LEVELS + 1]
    cdef vec root[NODE_VECTORS]
    cdef const int32_t* x_size = walk.x_size
    cdef const int32_t* y_size = walk.y_size
    cdef int32_t* joint = walk.joint
    cdef Py_ssize_t s, stop, t = 0, n = walk.n
    cdef bint tied = meets_ties(x_size, n)
    cdef size_t key
    cdef int k, bits = 5 if counter is uint16_t else 4
    level[0] = <counter*>walk.spare
    for k in range(levels):
        level[k + 1] = level[k] + round_up(((n - 1) >> bits * k) + 1, 1 << bits)
    memset(level[0], 0, (level[levels] - level[0]) * sizeof(counter))
    for k in range(NODE_VECTORS):
        root[k] = splat(0)
    if not tied:
        for t in range(n):
            key = y_size[t] - 1
            joint[t] = 1 + count_up_to(level, levels, key)
            insert(level, levels, key, steps, root)
        return
    while t < n:  # points that tie in x are all inside one another's balls
        stop = x_size[t]
        for s in range(t, stop):
            insert(level, levels, y_size[s] - 1, steps, root)
        for s in range(t, stop):
            joint[s] = count_up_to(level, levels, y_size[s] - 1)
        t = stop


cdef inline bint count_by_bits(const Walk* walk, int root_vectors) noexcept nogil:
    """For distinct x sizes. The answer is whether those of y were too, as they must be."""
    cdef uint64_t leaves[MOST_LEAVES]
    cdef vec root[NODE_VECTORS]
    cdef vec stored_root[NODE_VECTORS]
    cdef const uint16_t* before = <const uint16_t*>stored_root
    cdef const double* steps = <const double*>&NARROW_STEPS[1, 0]
    cdef const int32_t* y_size = walk.y_size
    cdef int32_t* joint = walk.joint
    cdef Py_ssize_t t, v, marked = 0, n = walk.n
    cdef size_t key, leaf
    cdef uint64_t bits
    memset(leaves, 0, sizeof(leaves))
    for v in range(root_vectors):
        root[v] = splat(0)
        stored_root[v] = root[v]
    for t in range(n):
        key = <uint32_t>y_size[t] - 1
        leaf = key >> 6
        bits = leaves[leaf] | <uint64_t>1 << (key & 63)
        leaves[leaf] = bits
        joint[t] = before[leaf] + popcount(bits << (~key & 63))
        for v in range(root_vectors):
            root[v] = add_packed(root[v], load(steps + 8 * leaf + v * LANES))
            stored_root[v] = root[v]
    for leaf in range(MOST_LEAVES):
        marked += popcount(leaves[leaf])
    return marked == n


cdef void count_joint(Walk* walk) noexcept nogil:
    # With fewer lanes, the processor may have no instruction to count bits.
    if LANES >= 4 and walk.n <= 64 * MOST_LEAVES and not walk.y_ties:
        if not meets_ties(walk.x_size, walk.n):
            if (count_by_bits(walk, (NODE_VECTORS + 1) // 2) if walk.n <= 32 * MOST_LEAVES
                    else count_by_bits(walk, NODE_VECTORS)):
                return
            walk.y_ties = True
    # A constant depth lets the compiler unroll the levels.
    if walk.n <= 1 << 10:
        count_with_levels(walk, 2, &NARROW_STEPS[0, 0])
    elif walk.n <= 1 << 15:
        count_with_levels(walk, 3, &NARROW_STEPS[0, 0])
    elif walk.n <= 1 << 20:
        count_with_levels(walk, 5, &WIDE_STEPS[0, 0])
    else:
        count_with_levels(walk, MOST_LEVELS, &WIDE_STEPS[0, 0])


cdef void count_row(
    Walk* walk, const int32_t* order, const int32_t* size, const int32_t* y_size
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(walk.n):
        walk.x_size[t], walk.y_size[t] = size[order[t]], y_size[order[t]]
    count_joint(walk)


cdef void walk_permuted(
    Walk walk, const int32_t* order, const int32_t* size, const int32_t[:, ::1] y_size,
    const int32_t[::1] y_rows, const int32_t[:, ::1] permutations, double* out,
) noexcept nogil:
    cdef Py_ssize_t k, t
    cdef int32_t* walked = walk.y_size
    cdef const int32_t* y_row
    cdef const int32_t* upcoming
    cdef const int32_t* permutation
    for t in range(walk.n):
        walk.x_size[t] = size[order[t]]
    for k in range(permutations.shape[0]):
        y_row, permutation = &y_size[y_rows[k], 0], &permutations[k, 0]
        upcoming = &y_size[y_rows[min(k + 1, permutations.shape[0] - 1)], 0]
        for t in range(walk.n // 16 + 1):
            prefetch(upcoming + 16 * t)
        for t in range(walk.n):
            walked[t] = y_row[permutation[order[t]]]
        count_joint(&walk)
        add_terms(walk.x_size, walk.y_size, walk.joint, walk.n, out + 4 * k)


def permuted_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, const int32_t[:, ::1] y_size,
    const int32_t[:, ::1] y_rows, const int32_t[:, ::1] permutations, int threads,
):
    """[permutation, sum] over x's centres. y_rows[centre, permutation] is its row of y_size."""
    cdef Py_ssize_t k, n = order.shape[1]
    cdef int32_t[:, :, ::1] scratch = walk_scratch(n, threads)
    partial = np.zeros((order.shape[0], permutations.shape[0], 4))
    cdef double[:, :, ::1] out = partial
    for k in prange(order.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        walk_permuted(lay_out(&scratch[threadid(), 0, 0], n), &order[k, 0], &size[k, 0], y_size,
                      y_rows[k], permutations, &out[k, 0, 0])
    return np.add.reduce(partial)


cdef void walk_unpermuted(
    Walk walk, const int32_t* order, const int32_t* size, const int32_t* y_size, double* out
) noexcept nogil:
    count_row(&walk, order, size, y_size)
    add_terms(walk.x_size, walk.y_size, walk.joint, walk.n, out)
    add_terms(walk.x_size, walk.x_size, walk.x_size, walk.n, out + 4)
    add_terms(walk.y_size, walk.y_size, walk.y_size, walk.n, out + 8)


def correlation_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, const int32_t[:, ::1] y_size,
    int threads,
):
    """The sums of x with y, of x with itself and of y with itself, over these centres."""
    cdef Py_ssize_t k, n = order.shape[1]
    cdef int32_t[:, :, ::1] scratch = walk_scratch(n, threads)
    partial = np.zeros((order.shape[0], 3, 4))
    cdef double[:, :, ::1] out = partial
    for k in prange(order.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        walk_unpermuted(lay_out(&scratch[threadid(), 0, 0], n), &order[k, 0], &size[k, 0],
                        &y_size[k, 0], &out[k, 0, 0])
    return np.add.reduce(partial)


def own_sums(const int32_t[:, ::1] size):
    """The sums of a variable with itself, over these centres."""
    cdef Py_ssize_t k, n = size.shape[1]
    cdef int32_t[::1] row = np.empty(array_length(n), np.int32)
    result = np.zeros((1, 4))
    cdef double[:, ::1] out = result
    with nogil:
        row[:] = n
        for k in range(size.shape[0]):
            memcpy(&row[0], &size[k, 0], n * sizeof(int32_t))
            add_terms(&row[0], &row[0], &row[0], n, &out[0, 0])
    return result


def covariances(const double[:, ::1] sums, Py_ssize_t n):
    """The three statistics, from each row of four sums."""
    cdef Py_ssize_t k
    result = np.empty((sums.shape[0], 3))
    cdef double[:, ::1] out = result
    for k in range(sums.shape[0]):
        out[k, 0], out[k, 1] = sums[k, 0] / (<double>n * n), sums[k, 1] / (<double>n * n)
        out[k, 2] = sums[k, 2] / max(sums[k, 3], 1.0)
    return result


def correlations(const double[:, :] between, const double[:, :] x_own, const double[::1] y_own):
    """For each row of covariances; 0 if a variable is constant."""
    cdef Py_ssize_t k, weight
    cdef double spread
    result = np.empty((between.shape[0], 3))
    cdef double[:, ::1] out = result
    for k in range(between.shape[0]):
        for weight in range(3):
            spread = sqrt(x_own[k, weight] * y_own[weight])
            out[k, weight] = min(between[k, weight] / spread, 1.0) if spread > 0 else 0
    return result


cdef void walk_categories(
    const Walk* walk, const double* line, Py_ssize_t centre
) noexcept nogil:
    """As `walk_outwards` under the 0/1 distance: the centre's own category, then the rest."""
    cdef Py_ssize_t t, low = centre, high = centre, n = walk.n
    while low and line[low - 1] == line[centre]:
        low -= 1
    while high < n and line[high] == line[centre]:
        high += 1
    for t in range(n):
        walk.visited[t] = low + t - (n if low + t >= n else 0)
        walk.x_size[t] = high - low if t < high - low else n


cdef void screen_column(
    Walk walk, const double* line, const int32_t* points, bint categorical,
    const int32_t[:, ::1] y_size, Py_ssize_t first, int64_t* scratch, double* out,
) noexcept nogil:
    cdef Py_ssize_t centre, t
    cdef const int32_t* y_row
    cdef double if_untied[4]
    for t in range(walk.n):
        walk.x_size[t] = t + 1
    memset(if_untied, 0, sizeof(if_untied))
    add_terms(walk.x_size, walk.x_size, walk.x_size, walk.n, if_untied)
    for centre in range(walk.n):
        if not first <= points[centre] < first + y_size.shape[0]:
            continue
        if categorical:
            walk_categories(&walk, line, centre)
        else:
            walk_outwards(line, walk.n, centre, scratch, walk.visited, walk.x_size)
        y_row = &y_size[points[centre] - first, 0]
        for t in range(walk.n):
            walk.y_size[t] = y_row[points[walk.visited[t]]]
        count_joint(&walk)
        add_terms(walk.x_size, walk.y_size, walk.joint, walk.n, out)
        if meets_ties(walk.x_size, walk.n):
            add_terms(walk.x_size, walk.x_size, walk.x_size, walk.n, out + 4)
        else:
            for t in range(4):
                out[4 + t] += if_untied[t]


def column_sums(
    const double[:, ::1] lines, const int32_t[:, ::1] points, const unsigned char[::1] categorical,
    const int32_t[:, ::1] y_size, Py_ssize_t first, int threads,
):
    """[sorted column, with y or with itself, sum] over the centres from `first` in `y_size`."""
    cdef Py_ssize_t c, n = lines.shape[1]
    cdef int32_t[:, :, ::1] scratch = walk_scratch(n, threads)
    cdef int64_t[:, ::1] gaps = np.empty((threads, 2 * n + 16), np.int64)
    result = np.zeros((lines.shape[0], 2, 4))
    cdef double[:, :, ::1] out = result
    for c in prange(lines.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        screen_column(lay_out(&scratch[threadid(), 0, 0], n), &lines[c, 0], &points[c, 0],
                      categorical[c], y_size, first, &gaps[threadid(), 0], &out[c, 0, 0])
    return result


cdef void count_by_point(
    Walk walk, const int32_t* order, const int32_t* size, const int32_t* y_size, int32_t* out
) noexcept nogil:
    cdef Py_ssize_t t
    count_row(&walk, order, size, y_size)
    for t in range(walk.n):
        out[order[t]] = walk.joint[t]


def joint_counts(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, const int32_t[::1] y_size, int threads
):
    """For each ranked row and point, how many points are no greater in both that row and y."""
    cdef Py_ssize_t k, n = order.shape[1]
    cdef int32_t[:, :, ::1] scratch = walk_scratch(n, threads)
    result = np.empty((order.shape[0], n), np.int32)
    cdef int32_t[:, ::1] out = result
    for k in prange(order.shape[0], nogil=True, num_threads=threads):
        count_by_point(lay_out(&scratch[threadid(), 0, 0], n), &order[k, 0], &size[k, 0],
                       &y_size[0], &out[k, 0])
    return result
