"""One column against one in O(n log n).

With the points in order of x, let b_j be y's row sum and L_j = sum over i < j of |y_j - y_i|. Then

    sum over all (i, j) of |x_i - x_j| |y_i - y_j|  =  2 sum_j x_j (2 L_j - b_j).

The L_j come from an eight-way tree over y's ranks. Any two points part ways at exactly one level,
so each level adds its own share, and levels can run side by side. Ties add zeros.

A sorted column is a table of (value less the median, row sum), with its order and ranks. Its
"moments" are the total, the sum of squared distances and the sum of squared row sums.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport frexp, isnan, ldexp
from libc.stdint cimport int32_t
from libc.string cimport memset

from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, mul_add, load, prefetch, round_up, splat, store, vec

import numpy as np

cdef enum:
    NODE = 16  # doubles: for each of 8 children, a signed count, then a signed sum
    BLOCK = 4096
    BUSY_NODES = 64
    AHEAD = 24  # how far ahead to fetch scattered memory

# Row d: +1 for the children above child d, -1 for those below.
cdef const double[:, ::1] sign_table = np.sign(np.arange(8.0) - np.arange(8.0)[:, None])
cdef const double* SIGNS = &sign_table[0, 0]


cdef Py_ssize_t weighted_median(const double* weights, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    cdef double half = 0
    for t in range(n):
        half += weights[t] / 2
    for t in range(n):
        half -= weights[t]
        if half <= 0:
            break
    return t


cdef void describe(
    double* table, Py_ssize_t n, const double* weights, bint trim, bint normalise, double* moments
) noexcept nogil:
    """Centre the sorted values, and fill in their row sums and moments."""
    cdef Sum count = zero_sum(), linear = zero_sum(), squares = zero_sum()
    cdef Sum total = zero_sum(), row_squares = zero_sum()
    cdef Py_ssize_t t
    cdef double x, row, w, all_count, all_linear, centre = table[2 * (n // 2)]
    cdef double first_factor = 1, second_factor = 1
    cdef int shift
    if trim:
        table[0], table[2 * n - 2] = table[2], table[2 * n - 4]
    if normalise:
        frexp(table[2 * n - 2] - table[0], &shift)
        # In two steps, because 2^-shift itself may not be a double.
        first_factor, second_factor = ldexp(1, -(shift // 2)), ldexp(1, shift // 2 - shift)
    if weights:
        centre = table[2 * weighted_median(weights, n)]
    for t in range(n):
        w = weights[t] if weights else 1
        x = (table[2 * t] - centre) * first_factor * second_factor
        table[2 * t] = x
        add(&count, w, t)
        add(&linear, w * x, t)
        add(&squares, w * x * x, t)
    all_count, all_linear = value(&count), value(&linear)
    count = linear = zero_sum()
    for t in range(n):
        w = weights[t] if weights else 1
        x = table[2 * t]
        row = x * (2 * value(&count) - all_count) + (all_linear - 2 * value(&linear))
        table[2 * t + 1] = row
        add(&count, w, t)
        add(&linear, w * x, t)
        add(&total, w * row, t)
        add(&row_squares, w * row * row, t)
    moments[0] = value(&total)
    moments[1] = 2 * (all_count * value(&squares) - all_linear * all_linear)
    moments[2] = value(&row_squares)


def describe_columns(
    double[:, :, ::1] table, const double[:, ::1] weights, bint trim, bint normalise
):
    """Complete each table; return the moments. `weights` are in sorted order."""
    cdef Py_ssize_t c
    cdef bint weighted = weights is not None
    result = np.empty((table.shape[0], 3))
    cdef double[:, ::1] moments = result
    with nogil:
        for c in range(table.shape[0]):
            describe(&table[c, 0, 0], table.shape[1], <double*>&weights[c, 0] if weighted else NULL,
                     trim, normalise, &moments[c, 0])
    return result


# Two sorted columns, and room for y's ranks and values in the order of x.
cdef struct Pair:
    Py_ssize_t n
    const double* x_table
    const int32_t* x_order
    const double* y_table
    const int32_t* y_rank
    const int32_t* permutation  # x[i] goes with y[permutation[i]]; may be NULL
    const double* weights  # in the order of x; may be NULL
    int32_t* rank
    double* y


cdef void align(const Pair* pair, Py_ssize_t start, Py_ssize_t stop, double* out) noexcept nogil:
    """Fill in `rank` and `y`. out[0] gets the sum of x_j b_j, and out[1] that of a_j b_j."""
    cdef Sum with_x = zero_sum(), with_rows = zero_sum()
    cdef Py_ssize_t t, i
    cdef double row
    for t in range(start, stop):
        i = pair.x_order[t]
        pair.rank[t] = pair.y_rank[pair.permutation[i] if pair.permutation else i]
    for t in range(start, stop):
        prefetch(pair.y_table + 2 * <Py_ssize_t>pair.rank[min(t + AHEAD, stop - 1)])
        i = pair.rank[t]
        pair.y[t] = pair.y_table[2 * i]
        row = pair.y_table[2 * i + 1] * (pair.weights[t] if pair.weights else 1)
        add(&with_x, pair.x_table[2 * t] * row, t)
        add(&with_rows, pair.x_table[2 * t + 1] * row, t)
    out[0], out[1] = value(&with_x), value(&with_rows)


cdef inline double climb(
    const Pair* pair, Py_ssize_t start, Py_ssize_t stop, int shift, double* nodes, bint weighted,
    bint insert, bint scattered,
) noexcept nogil:
    """Sum x_j times the distance from y_j to the points in the other children of its node."""
    cdef const int32_t* rank = pair.rank
    cdef const double* x = pair.x_table
    cdef const double* y = pair.y
    cdef Py_ssize_t t, k, child
    cdef double* node
    cdef double w = 1, result = 0
    cdef vec sign
    for t in range(start, stop):
        if scattered:
            node = nodes + NODE * <Py_ssize_t>(rank[min(t + AHEAD, stop - 1)] >> shift >> 3)
            prefetch(node)
            prefetch(node + 8)
        if weighted:
            w = pair.weights[t]
        node, child = nodes + NODE * <Py_ssize_t>(rank[t] >> shift >> 3), rank[t] >> shift & 7
        result += w * x[2 * t] * (y[t] * node[child] - node[8 + child])
        if insert:
            for k in range(8 // LANES):
                sign = load(SIGNS + 8 * child + k * LANES)
                store(node + k * LANES, mul_add(sign, splat(w), load(node + k * LANES)))
                store(node + 8 + k * LANES,
                      mul_add(sign, splat(w * y[t]), load(node + 8 + k * LANES)))
    return result


cdef inline Py_ssize_t level_size(Py_ssize_t n, int level) noexcept nogil:
    return NODE * (((n - 1) >> 3 * level >> 3) + 1)


cdef inline int levels_for(Py_ssize_t n) noexcept nogil:
    cdef int levels = 1
    while (n - 1) >> 3 * levels:
        levels += 1
    return levels


cdef double level_share(const Pair* pair, int level, double* nodes) noexcept nogil:
    """This level's share of the sum of x_j L_j."""
    cdef double earlier[BUSY_NODES * NODE]
    cdef Py_ssize_t block, start, stop, k, size = level_size(pair.n, level)
    cdef bint weighted = pair.weights != NULL
    # Near the root a node takes so many terms that rounding would build up, so there each block
    # of points is summed afresh and joins the earlier blocks afterwards.
    cdef bint busy = size <= BUSY_NODES * NODE and pair.n > BLOCK
    cdef Sum result = zero_sum()
    cdef double share
    memset(nodes, 0, size * sizeof(double))
    if busy:
        memset(earlier, 0, size * sizeof(double))
    for block in range(round_up(pair.n, BLOCK) // BLOCK):
        start, stop = block * BLOCK, min((block + 1) * BLOCK, pair.n)
        # Constant flags let the compiler write a loop for each case.
        if weighted:
            share = climb(pair, start, stop, 3 * level, nodes, True, True, True)
        elif size > 16 * BLOCK:
            share = climb(pair, start, stop, 3 * level, nodes, False, True, True)
        else:
            share = climb(pair, start, stop, 3 * level, nodes, False, True, False)
        if busy:
            share += climb(pair, start, stop, 3 * level, earlier, weighted, False, False)
            for k in range(size):
                earlier[k] += nodes[k]
                nodes[k] = 0
        add(&result, share, block)
    return value(&result)


cdef void cross_sums(Pair pair, double* nodes, double* out) noexcept nogil:
    """out[0] gets the sum of a_ij b_ij, and out[1] that of a_i b_i."""
    cdef int level
    cdef double shares = 0
    align(&pair, 0, pair.n, out)
    for level in range(levels_for(pair.n)):
        shares += level_share(&pair, level, nodes)
    out[0] = 4 * shares - 2 * out[0]


def cross_many(
    const double[:, :, ::1] x_table, const int32_t[:, ::1] x_order,
    const double[:, :, ::1] y_table, const int32_t[:, ::1] y_rank, const int32_t[:, ::1] pairs,
    const int32_t[:, ::1] permutations, int threads,
):
    """`cross_sums` for each permutation (or none) and each (x column, y column) in `pairs`."""
    cdef Py_ssize_t job, k, x, y, n = x_order.shape[1], count = pairs.shape[0]
    cdef bint permuted = permutations is not None
    cdef const int32_t* permutation
    cdef int32_t[:, ::1] ranks = np.empty((threads, n + 16), np.int32)
    cdef double[:, ::1] values = np.empty((threads, n + 16))
    cdef double[:, ::1] nodes = aligned_zeros((threads, level_size(n, 0) + NODE))
    result = np.empty((permutations.shape[0] if permuted else 1, count, 2))
    cdef double[:, :, ::1] out = result
    for job in prange(out.shape[0] * count, nogil=True, num_threads=threads, schedule="guided"):
        k, x, y = job // count, pairs[job % count, 0], pairs[job % count, 1]
        permutation = <int32_t*>&permutations[k, 0] if permuted else NULL
        cross_sums(Pair(n, &x_table[x, 0, 0], &x_order[x, 0], &y_table[y, 0, 0], &y_rank[y, 0],
                        permutation, NULL, &ranks[threadid(), 0], &values[threadid(), 0]),
                   &nodes[threadid(), 0], &out[k, job % count, 0])
    return result


cdef class LongPair:
    """`cross_sums` in steps, for one pair of columns that is long enough to share among threads."""

    cdef Pair pair
    cdef object arrays
    cdef readonly int levels

    def __init__(
        self, const double[:, ::1] x_table, const int32_t[::1] x_order,
        const double[:, ::1] y_table, const int32_t[::1] y_rank, const int32_t[::1] permutation,
        const double[::1] weights,
    ):
        cdef Py_ssize_t n = x_order.shape[0]
        cdef int32_t[::1] rank = np.empty(n, np.int32)
        cdef double[::1] y = np.empty(n)
        self.arrays = x_table, x_order, y_table, y_rank, permutation, weights, rank, y
        self.pair = Pair(n, &x_table[0, 0], &x_order[0], &y_table[0, 0], &y_rank[0], NULL, NULL,
                         &rank[0], &y[0])
        if permutation is not None:
            self.pair.permutation = &permutation[0]
        if weights is not None:
            self.pair.weights = &weights[0]
        self.levels = levels_for(n)

    def align(self, int threads, span):
        """The sums of x_j b_j and of a_j b_j over these points."""
        cdef Py_ssize_t block, start = span[0], stop = span[1]
        partial = np.empty((round_up(stop - start, BLOCK) // BLOCK, 2))
        cdef double[:, ::1] out = partial
        for block in prange(out.shape[0], nogil=True, num_threads=threads):
            align(&self.pair, start + block * BLOCK, min(start + (block + 1) * BLOCK, stop),
                  &out[block, 0])
        return partial.T.copy().sum(axis=1)

    def level_shares(self, int threads, span):
        """These levels' share of the sum of x_j L_j."""
        cdef int level, start = span[0], stop = span[1]
        sizes = [level_size(self.pair.n, level) for level in range(start, stop)]
        cdef Py_ssize_t[::1] first_node = np.cumsum([0] + sizes, dtype=np.intp)
        cdef double[::1] nodes = aligned_zeros((sum(sizes),))
        shares = np.empty(stop - start)
        cdef double[::1] out = shares
        for level in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic"):
            out[level - start] = level_share(&self.pair, level, &nodes[first_node[level - start]])
        return shares.sum()


cdef Py_ssize_t keep_shared(
    const double* column, const int32_t* order, const double* partner, Py_ssize_t n, double* table,
    int32_t* kept_order,
) noexcept nogil:
    """Copy a sorted column without the rows that it or its partner lacks; return how many stay."""
    cdef Py_ssize_t t, kept = 0
    for t in range(n):
        table[2 * kept], kept_order[kept] = column[order[t]], order[t]
        kept += not isnan(column[order[t]] + partner[order[t]])
    return kept


cdef void cross_gapped_pair(
    const double* x, const int32_t* x_order, const double* y, const int32_t* y_order, Py_ssize_t n,
    bint trim, Py_ssize_t fewest, double* reals, int32_t* integers, double* nodes, double* out,
) noexcept nogil:
    cdef double* y_table = reals + 2 * n
    cdef int32_t* y_rank = integers + 2 * n
    cdef Py_ssize_t t, kept = keep_shared(x, x_order, y, n, reals, integers)
    keep_shared(y, y_order, x, n, y_table, integers + n)
    out[0] = kept
    if kept < fewest:
        return
    for t in range(kept):
        y_rank[integers[n + t]] = t
    describe(reals, kept, NULL, trim, True, out + 3)
    describe(y_table, kept, NULL, trim, True, out + 6)
    cross_sums(Pair(kept, reals, integers, y_table, y_rank, NULL, NULL, integers + 3 * n,
                    reals + 4 * n), nodes, out + 1)


def cross_gapped(
    const double[:, ::1] x, const int32_t[:, ::1] x_order, const double[:, ::1] y,
    const int32_t[:, ::1] y_order, bint trim, Py_ssize_t fewest, const int32_t[:, ::1] pairs,
    int threads,
):
    """For columns with NaNs: each pair's shared rows, `cross_sums`, and both columns' moments."""
    cdef Py_ssize_t k, n = x.shape[1]
    cdef double[:, ::1] reals = np.empty((threads, 5 * n))
    cdef int32_t[:, ::1] integers = np.empty((threads, 4 * n), np.int32)
    cdef double[:, ::1] nodes = aligned_zeros((threads, level_size(n, 0) + NODE))
    result = np.zeros((pairs.shape[0], 9))
    cdef double[:, ::1] out = result
    for k in prange(pairs.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        cross_gapped_pair(&x[pairs[k, 0], 0], &x_order[pairs[k, 0], 0], &y[pairs[k, 1], 0],
                          &y_order[pairs[k, 1], 0], n, trim, fewest, &reals[threadid(), 0],
                          &integers[threadid(), 0], &nodes[threadid(), 0], &out[k, 0])
    return result


cdef void keep_window(
    const double* ascending, const int32_t* times, Py_ssize_t n, Py_ssize_t start, Py_ssize_t kept,
    double* table, int32_t* order,
) noexcept nogil:
    """The sorted values of `kept` times from `start`, and their places in that window."""
    cdef Py_ssize_t t, found = 0
    for t in range(n):
        if start <= times[t] < start + kept:
            table[2 * found] = ascending[t]
            order[found] = times[t] - start
            found += 1


cdef void cross_lagged_pair(
    const double* x, const int32_t* x_times, const double* y, const int32_t* y_times, Py_ssize_t n,
    Py_ssize_t lag, double* reals, int32_t* integers, double* nodes, double* out,
) noexcept nogil:
    cdef double* y_table = reals + 2 * n
    cdef int32_t* y_rank = integers + 2 * n
    cdef double moments[6]
    cdef Py_ssize_t t, kept = n - max(lag, -lag)
    keep_window(x, x_times, n, max(-lag, 0), kept, reals, integers)
    keep_window(y, y_times, n, max(lag, 0), kept, y_table, integers + n)
    for t in range(kept):
        y_rank[integers[n + t]] = t
    describe(reals, kept, NULL, False, False, moments)
    describe(y_table, kept, NULL, False, False, moments + 3)
    cross_sums(Pair(kept, reals, integers, y_table, y_rank, NULL, NULL, integers + 3 * n,
                    reals + 4 * n), nodes, out)
    out[2] = moments[0] * moments[3]


def cross_lagged(
    const double[::1] x, const int32_t[:, ::1] x_times, const double[::1] y,
    const int32_t[:, ::1] y_times, const int32_t[::1] lags, int threads,
):
    """[ordering, lag]: `cross_sums` of x[t] with y[t + lag], and the product of the two totals.

    x and y are sorted, and each ordering says at what time each of their values comes.
    """
    cdef Py_ssize_t job, k, n = x.shape[0], count = lags.shape[0]
    cdef double[:, ::1] reals = np.empty((threads, 5 * n))
    cdef int32_t[:, ::1] integers = np.empty((threads, 4 * n), np.int32)
    cdef double[:, ::1] nodes = aligned_zeros((threads, level_size(n, 0) + NODE))
    result = np.zeros((x_times.shape[0], count, 3))
    cdef double[:, :, ::1] out = result
    for job in prange(out.shape[0] * count, nogil=True, num_threads=threads, schedule="guided"):
        k = job // count
        cross_lagged_pair(&x[0], &x_times[k, 0], &y[0], &y_times[k, 0], n, lags[job % count],
                          &reals[threadid(), 0], &integers[threadid(), 0], &nodes[threadid(), 0],
                          &out[k, job % count, 0])
    return result
