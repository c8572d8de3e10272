"""Every column of x against every column of y, in a fraction of a matrix product's arithmetic.

Let A be the centred distances of a column of x, whose rows add up to 0. Then

    sum over all (i, j) of A_ij |y_i - y_j|  =  4 sum_i y_i (A_ii / 2 + sum of A_ij over y_j < y_i).

So y enters only by choosing a subset of each row of A. A row is cut into chunks of BITS entries,
and the sums of all the subsets of a chunk go into a small table. Each column of y then takes one
look-up where a matrix product takes BITS / 2 multiplications: the "four Russians" method. Columns
of x lie side by side in the vector lanes, so that one look-up serves WIDTH of them.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int16_t, int32_t, uint16_t
from libc.string cimport memset

from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, magnitude, mul_add, round_up, splat, store, vec

import numpy as np

cdef enum:
    VECTORS = 2
    WIDTH = VECTORS * LANES  # columns of x in a group
    BITS = 5
    TABLE = WIDTH << BITS  # doubles in a chunk's table
    CHUNKS = 10 - 3 * (LANES // 8)  # tables in use at once, which must fit the fastest cache
    GROUPS = 4  # groups in a job, which share the finding of subsets
    PARTNERS = 1024  # columns of y in a job, which share the making of tables
    SETTLE = 32  # after this many additions, a running sum joins a compensated one


# Both sides, packed. `x` is [group, row, value or offset, lane]; `y` and `ranks` are [row, column].
cdef struct Sides:
    Py_ssize_t n
    Py_ssize_t groups
    Py_ssize_t y_stride
    bint unbiased
    const double* x
    const double* y
    const int16_t* ranks


cdef inline void find_subsets(
    const Sides* sides, Py_ssize_t i, Py_ssize_t first, Py_ssize_t first_y, Py_ssize_t count,
    uint16_t* places,
) noexcept nogil:
    """For the chunk of rows from `first`: where in its table each column of y must look."""
    cdef const int16_t* own = sides.ranks + i * sides.y_stride + first_y
    cdef const int16_t* others[BITS]
    cdef uint16_t found[PARTNERS]
    cdef uint16_t place
    cdef Py_ssize_t bit, k
    for bit in range(BITS):  # past the last row, a row is compared with itself and never chosen
        others[bit] = own + (first + bit - i) * sides.y_stride if first + bit < sides.n else own
    for k in range(count):
        place = 0
        for bit in range(BITS):
            place |= <uint16_t>(-(others[bit][k] < own[k]) & (WIDTH << bit))
        found[k] = place
    for k in range(count):  # by way of a local array, which the compiler knows overlaps nothing
        places[k] = found[k]


cdef inline void fill_table(
    const Sides* sides, const double* x, Py_ssize_t i, Py_ssize_t first, double* table
) noexcept nogil:
    """The sums of all the subsets of the chunk of row i that starts at `first`."""
    cdef vec entries[BITS]
    cdef vec low[8]
    cdef vec own, offset, high
    cdef Py_ssize_t v, bit, subset, k
    cdef const double* other
    for v in range(VECTORS):
        own, offset = load(x + 2 * i * WIDTH + v * LANES), load(x + (2 * i + 1) * WIDTH + v * LANES)
        for bit in range(BITS):
            other = x + 2 * min(first + bit, sides.n - 1) * WIDTH + v * LANES
            entries[bit] = magnitude(load(other) - own) - offset - load(other + WIDTH)
        # A_ii / 2 is minus the offset for a V-statistic. The row's first table carries it.
        low[0] = splat(0) if first or sides.unbiased else splat(0) - offset
        for bit in range(3):
            for subset in range(1 << bit):
                low[(1 << bit) + subset] = low[subset] + entries[bit]
        for subset in range(1 << (BITS - 3)):
            high = splat(0)
            for bit in range(3, BITS):
                if subset >> (bit - 3) & 1:
                    high = high + entries[bit]
            for k in range(8):
                store(table + (8 * subset + k) * WIDTH + v * LANES, low[k] + high)


cdef inline void look_up(
    const double* tables, const uint16_t* places, Py_ssize_t chunks, const double* y,
    Py_ssize_t count, double* sums,
) noexcept nogil:
    cdef vec chosen[VECTORS]
    cdef const double* entry
    cdef Py_ssize_t k, chunk, v
    for k in range(count):
        for v in range(VECTORS):
            chosen[v] = load(tables + places[k] + v * LANES)
        for chunk in range(1, chunks):
            entry = tables + chunk * TABLE + places[chunk * PARTNERS + k]
            for v in range(VECTORS):
                chosen[v] = chosen[v] + load(entry + v * LANES)
        for v in range(VECTORS):
            store(sums + k * WIDTH + v * LANES,
                  mul_add(chosen[v], splat(y[k]), load(sums + k * WIDTH + v * LANES)))


cdef inline void settle(double* recent, double* settled, Py_ssize_t count) noexcept nogil:
    """Kahan's step: what the addition loses stays behind in `recent`."""
    cdef vec before, arriving
    cdef Py_ssize_t k
    for k in range(count // LANES):
        before, arriving = load(settled + k * LANES), load(recent + k * LANES)
        store(settled + k * LANES, before + arriving)
        store(recent + k * LANES, arriving - ((before + arriving) - before))


cdef void run_job(
    const Sides* sides, Py_ssize_t first_group, Py_ssize_t first_y, Py_ssize_t count,
    Py_ssize_t start, Py_ssize_t stop, double* recent, double[:, ::1] out,
) noexcept nogil:
    """Add the terms of rows `start` to `stop`, for up to GROUPS groups and `count` columns of y."""
    cdef vec storage[CHUNKS * VECTORS << BITS]
    cdef uint16_t places[CHUNKS * PARTNERS]
    cdef double* tables = <double*>storage
    cdef Py_ssize_t groups = min(<Py_ssize_t>GROUPS, sides.groups - first_group)
    cdef Py_ssize_t size = groups * count * WIDTH, all_chunks = round_up(sides.n, BITS) // BITS
    cdef Py_ssize_t steps = round_up(all_chunks, CHUNKS) // CHUNKS, additions = 0
    cdef Py_ssize_t i, step, chunk, chunks, first, g, k, lane
    cdef bint settles = (stop - start) * steps > 2 * SETTLE
    cdef double* settled = recent + size
    cdef const double* y
    memset(recent, 0, (1 + settles) * size * sizeof(double))
    for i in range(start, stop):
        y = sides.y + i * sides.y_stride + first_y
        for step in range(steps):
            first = step * CHUNKS * BITS
            chunks = min(<Py_ssize_t>CHUNKS, all_chunks - step * CHUNKS)
            for chunk in range(chunks):
                find_subsets(sides, i, first + chunk * BITS, first_y, count,
                             places + chunk * PARTNERS)
            for g in range(groups):
                for chunk in range(chunks):
                    fill_table(sides, sides.x + (first_group + g) * sides.n * 2 * WIDTH, i,
                               first + chunk * BITS, tables + chunk * TABLE)
                if chunks == CHUNKS:  # a constant lets the compiler unroll the usual case
                    look_up(tables, places, CHUNKS, y, count, recent + g * count * WIDTH)
                else:
                    look_up(tables, places, chunks, y, count, recent + g * count * WIDTH)
            additions += 1
            if settles and additions % SETTLE == 0:
                settle(recent, settled, size)
    if settles:
        settle(recent, settled, size)
        recent = settled
    for k in range(count):
        for g in range(groups):
            for lane in range(WIDTH):
                out[first_y + k, (first_group + g) * WIDTH + lane] += (
                    4 * recent[(g * count + k) * WIDTH + lane])


cdef class Products:
    """`sums[k, c]` becomes the sum of A_ij |y_i - y_j|, for the c-th chosen column of x.

    The columns are sorted, as in line.pyx, and `x_offsets` centre them. k counts the chosen columns
    of y or, given `permutations`, permuted copies of the first. If `lower`, only k >= c is needed.
    """

    cdef Sides sides
    cdef object arrays
    cdef bint lower
    cdef readonly object sums

    def __init__(
        self, const double[:, :, ::1] x_table, const int32_t[:, ::1] x_order,
        const double[:, ::1] x_offsets, const int32_t[::1] x_chosen,
        const double[:, :, ::1] y_table, const int32_t[:, ::1] y_rank, const int32_t[::1] y_chosen,
        const int32_t[:, ::1] permutations, bint unbiased, bint lower, int threads,
    ):
        cdef bint permuted = permutations is not None
        cdef Py_ssize_t n = x_order.shape[1], groups = round_up(x_chosen.shape[0], WIDTH) // WIDTH
        cdef Py_ssize_t count = permutations.shape[0] if permuted else y_chosen.shape[0]
        # An odd number of cache lines keeps the rows from crowding into a few sets of the cache.
        cdef Py_ssize_t stride = round_up(count, 64) + 32, block, c, t, i, k, column, rank
        cdef double[:, :, :, ::1] x = aligned_zeros((groups, n, 2, WIDTH))
        cdef double[:, ::1] y = np.empty((n, stride))
        cdef int16_t[:, ::1] ranks = np.empty((n, stride), np.int16)
        for block in prange(groups, nogil=True, num_threads=threads):
            for c in range(block * WIDTH, min((block + 1) * WIDTH, x_chosen.shape[0])):
                column = x_chosen[c]
                for t in range(n):
                    x[block, x_order[column, t], 0, c % WIDTH] = x_table[column, t, 0]
                    x[block, x_order[column, t], 1, c % WIDTH] = x_offsets[column, t]
        for block in prange(round_up(count, 32) // 32, nogil=True, num_threads=threads):
            for i in range(n):
                for k in range(32 * block, min(32 * block + 32, count)):
                    column = y_chosen[0 if permuted else k]
                    rank = y_rank[column, permutations[k, i] if permuted else i]
                    ranks[i, k], y[i, k] = rank, y_table[column, rank, 0]
        self.sides = Sides(n, groups, stride, unbiased, &x[0, 0, 0, 0], &y[0, 0], &ranks[0, 0])
        self.arrays, self.lower = (x, y, ranks), lower
        self.sums = np.zeros((count, groups * WIDTH))

    def add_rows(self, int threads, span):
        cdef double[:, ::1] out = self.sums
        cdef Py_ssize_t start = span[0], stop = span[1], job, group, low, size, count = out.shape[0]
        cdef Py_ssize_t across = round_up(self.sides.groups, GROUPS) // GROUPS, share, shares
        # Shares of y are as long as they can be, but numerous enough to occupy every thread.
        cdef Py_ssize_t fewest = round_up(threads, across) // across
        cdef Py_ssize_t most = max(round_up(count, PARTNERS) // PARTNERS, fewest)
        cdef double[:, ::1] scratch = aligned_zeros((
            threads, 2 * min(GROUPS, self.sides.groups) * min(PARTNERS, round_up(count, 8)) * WIDTH
        ))
        for job in prange(across * most, nogil=True, num_threads=threads, schedule="dynamic"):
            group, share = job // most * GROUPS, job % most
            low = group * WIDTH if self.lower else 0
            shares = max(round_up(count - low, PARTNERS) // PARTNERS, fewest)
            size = round_up(count - low, shares) // shares
            low = low + share * size
            if share < shares and low < count:
                run_job(&self.sides, group, low, min(size, count - low), start, stop,
                        &scratch[threadid(), 0], out)
