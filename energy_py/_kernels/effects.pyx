"""The sums behind `bcdcor`, for what a basis leaves of many features, against one column y.

A feature goes in each lane, with its rows in the order of y, and is merge-sorted. Each pair of rows
meets in one merge. With s = 0 for the earlier run and 1 for the later, that merge's share of the
sum of |x_i - x_j| |y_i - y_j| is a sum over the gaps between its sorted x:

    gap times the sum, over i below it and j above it, of (s_j - s_i) (y_j - y_i).

Running sums give that in one pass, since a sorted key still has its row in its last bits.
"""

from cython.parallel cimport prange, threadid
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from energy_py._kernels.features cimport (
    AHEAD, copy_row, inner, lanes, make_keys, project, row_mask, subtract,
)
from energy_py._kernels.networks cimport BLOCK, finish_blocks, merge_runs
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, keep_bits, larger, magnitude, mul_add, pick_by_bits, round_up, smaller, splat, store,
    unpack, vec,
)

import numpy as np

cdef enum:
    TOTAL, SQUARES, ROW_SQUARES, PRODUCTS, ROW_PRODUCTS, SUMS  # the order of a result

# A run at some level has 2^level rows.
cdef enum:
    BLOCK_LEVEL = 3
    FIRST_LEVEL = 4


# Everything is in the order of y.
cdef struct Outcome:
    Py_ssize_t n, width
    const int32_t* rows
    const double* basis
    const double* y
    const double* row_sums
    double nothing_left


cdef void centre(vec* values, Py_ssize_t n) noexcept nogil:
    """Subtract the median of three values, which no lone outlier can be."""
    cdef Py_ssize_t i
    cdef vec low = smaller(values[0], values[n - 1]), high = larger(values[0], values[n - 1])
    cdef vec middle = larger(low, smaller(high, values[n // 2]))
    for i in range(n):
        values[i] = values[i] * splat(0.5) - middle * splat(0.5)


cdef void normalise(vec* values, Py_ssize_t n) noexcept nogil:
    """Scale the largest to 1, so that no square overflows or vanishes."""
    cdef Py_ssize_t i
    cdef vec factor, largest = splat(DBL_MIN)
    for i in range(n):
        largest = larger(largest, magnitude(values[i]))
    factor = splat(1) / largest
    for i in range(n):
        values[i] = values[i] * factor


cdef void take_out_basis(const Outcome* outcome, vec* values, vec* coefficients) noexcept nogil:
    """A feature of which only rounding is left becomes 0."""
    cdef Py_ssize_t i, lane, n = outcome.n
    cdef vec before, after
    normalise(values, n)
    before = inner(values, values, n)
    project(values, outcome.basis, n, outcome.width, coefficients)
    subtract(values, outcome.basis, n, outcome.width, coefficients)
    after = inner(values, values, n)
    for lane in range(LANES):
        if lanes(&after)[lane] <= outcome.nothing_left * lanes(&before)[lane]:
            for i in range(n):
                lanes(values + i)[lane] = 0


cdef void trim(vec* values, Py_ssize_t n) noexcept nogil:
    """Move the least and the greatest value in to the next, which changes no U-statistic.

    The values then go from 0 to 1, whatever their order.
    """
    cdef Py_ssize_t i
    cdef vec factor
    cdef vec least = splat(INFINITY), greatest = splat(-INFINITY), low = least, high = greatest
    for i in range(n):
        low = smaller(low, larger(least, values[i]))
        least = smaller(least, values[i])
        high = larger(high, smaller(greatest, values[i]))
        greatest = larger(greatest, values[i])
    factor = splat(1) / larger(high - low, splat(DBL_MIN))
    for i in range(n):
        values[i] = (smaller(larger(values[i], low), high) - low) * factor


cdef vec within_runs(const Outcome* outcome, const vec* x) noexcept nogil:
    """Return the share of the pairs within the shortest runs, which is quicker pair by pair."""
    cdef Py_ssize_t i, j
    cdef const double* y = outcome.y
    cdef vec along, share = splat(0)
    for j in range(outcome.n):
        along = splat(0)
        for i in range(j >> FIRST_LEVEL << FIRST_LEVEL, j):
            along = mul_add(magnitude(x[j] - x[i]), splat(y[j] - y[i]), along)
        share = share + along
    return share


cdef vec across_runs(
    const Outcome* outcome, const vec* keys, Py_ssize_t start, int level
) noexcept nogil:
    """Return the share of the merge of two runs of 2^level rows, which begin at `start`."""
    cdef Py_ssize_t t, middle = start + (<Py_ssize_t>1 << level)
    cdef Py_ssize_t stop = min(2 * middle - start, outcome.n)
    cdef uint64_t mask = row_mask(outcome.n)
    cdef double all_y = 0, later_y = 0
    cdef vec x, y, s, crossing, previous = splat(0), share = splat(0)
    for t in range(start, stop):
        all_y += outcome.y[t]
        later_y += outcome.y[t] if t >= middle else 0
    # These are the sums of 1, s, y and s y below the gap, and over the whole merge.
    cdef vec below = splat(0), s_below = splat(0), y_below = splat(0), sy_below = splat(0)
    cdef vec count = splat(stop - start), s_sum = splat(stop - middle)
    cdef vec y_sum = splat(all_y), sy_sum = splat(later_y)
    for t in range(start, stop):
        x = keep_bits(keys[t], ~mask)
        crossing = mul_add(below, sy_sum - sy_below, (count - below) * sy_below)
        crossing = crossing - mul_add(s_below, y_sum - y_below, (s_sum - s_below) * y_below)
        share = mul_add(x - previous, crossing, share)
        previous = x
        y = pick_by_bits(outcome.y, keys + t, mask)
        s = unpack(keys[t], level, 1)
        below = below + splat(1)
        s_below = s_below + s
        y_below = y_below + y
        sy_below = mul_add(s, y, sy_below)
    return share


cdef vec sort_and_multiply(const Outcome* outcome, vec* x) noexcept nogil:
    """Turn x into sorted keys, and return the sum of |x_i - x_j| |y_i - y_j| over all i and j."""
    cdef Py_ssize_t start, n = outcome.n, padded = round_up(n, BLOCK), run = BLOCK
    cdef int level = BLOCK_LEVEL
    cdef vec products = within_runs(outcome, x)
    make_keys(x, n, x)
    finish_blocks(x, padded, True)
    while run < n:
        merge_runs(x, padded, run)
        start = 0
        while level >= FIRST_LEVEL and start + run < n:
            products = products + across_runs(outcome, x, start, level)
            start += 2 * run
        run *= 2
        level += 1
    return products + products


cdef void sum_rows(const Outcome* outcome, const vec* keys, vec* sums) noexcept nogil:
    """Fill in the sums that the sorted keys give, as line.pyx has them."""
    cdef Py_ssize_t t, n = outcome.n
    cdef uint64_t mask = row_mask(n)
    cdef vec x, row, median = keep_bits(keys[n // 2], ~mask)
    cdef vec whole = splat(0), squares = splat(0), below = splat(0)
    cdef vec total = splat(0), row_squares = splat(0), row_products = splat(0)
    for t in range(n):
        x = keep_bits(keys[t], ~mask) - median
        whole = whole + x
        squares = mul_add(x, x, squares)
    for t in range(n):
        x = keep_bits(keys[t], ~mask) - median
        row = mul_add(x, splat(2 * t - n), whole - (below + below))
        below = below + x
        total = total + row
        row_squares = mul_add(row, row, row_squares)
        row_products = mul_add(row, pick_by_bits(outcome.row_sums, keys + t, mask), row_products)
    sums[<int>TOTAL] = total
    sums[<int>SQUARES] = splat(2) * (splat(n) * squares - whole * whole)
    sums[<int>ROW_SQUARES] = row_squares
    sums[<int>ROW_PRODUCTS] = row_products


cdef void sum_lanes(
    const Outcome* outcome, const double[:, :] values, Py_ssize_t first, vec* x, double[:, ::1] out
) noexcept nogil:
    cdef Py_ssize_t i, n = outcome.n
    cdef vec sums[<int>SUMS]
    for i in range(n):
        copy_row(values, outcome.rows[i], outcome.rows[min(i + AHEAD, n - 1)], first, x + i)
    centre(x, n)
    if outcome.width > 1:
        take_out_basis(outcome, x, x + n)
    trim(x, n)
    sums[<int>PRODUCTS] = sort_and_multiply(outcome, x)
    sum_rows(outcome, x, sums)
    for i in range(<int>SUMS):
        store(&out[i, first], sums[i])


def sums(
    const double[:, :] values, const int32_t[::1] rows, const double[:, ::1] basis,
    const double[:, ::1] y, double nothing_left, int threads,
):
    """Return, for each feature, its three moments and the sums of a_ij b_ij and of a_i b_i.

    `y` has the sorted column, and then its row sums. `rows` is its order, which the basis is in.
    Each feature has a scale of its own.
    """
    cdef Py_ssize_t group, n = values.shape[0], width = basis.shape[0]
    cdef Outcome outcome = Outcome(
        n, width, &rows[0], &basis[0, 0], &y[0, 0], &y[1, 0], nothing_left
    )
    cdef double[:, ::1] room = aligned_zeros((threads, round_up(LANES * (n + width + BLOCK), 16)))
    result = np.empty((<int>SUMS, round_up(values.shape[1], LANES)))
    cdef double[:, ::1] out = result
    for group in prange(out.shape[1] // LANES, nogil=True, num_threads=threads, schedule="guided"):
        sum_lanes(&outcome, values, group * LANES, <vec*>&room[threadid(), 0], out)
    return result[:, :values.shape[1]]
