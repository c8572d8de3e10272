"""Many small problems side by side: a problem to a lane, and LANES of them to a thread.

Each lane's rows are copied from wherever they lie, without those that have a NaN. A lane with fewer
rows than its neighbours is padded, and a mask of 0s keeps the padding out of every sum.

The result has a column for each problem. It starts with the rows used of x and of y, and the
spread of each, which is NaN or infinite if a value is infinite. The sums follow. Nothing is scaled,
so the caller must distrust them where a spread is extreme.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from energy_py._kernels.networks cimport BLOCK, sort_lanes, sort_valley
from energy_py._kernels.power cimport raise_to
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, larger, magnitude, mul_add, root, round_up, smaller, splat, store, vec, where_equal,
)

import numpy as np

cdef enum:
    X_ROWS, Y_ROWS, X_SPREAD, Y_SPREAD, SUMS  # the order of a result
    MOST_SUMS = 8
    ARRAYS = 6  # of a vector for each row, which a thread needs beside the points


# Problem k has counts[k] rows, of which the first is starts[k] bytes after `base`.
cdef struct Stack:
    const char* base
    const int64_t* starts
    const int64_t* counts
    Py_ssize_t problems
    Py_ssize_t columns
    Py_ssize_t row_step
    Py_ssize_t column_step
    bint narrow


# One sample of each of LANES problems, as [row, column]. `n` is the most rows that any has.
cdef struct Lanes:
    vec* points
    vec* mask
    Py_ssize_t n
    Py_ssize_t p
    Py_ssize_t counts[LANES]


cdef Stack read_stack(some) except *:
    """A view of a Python `Problems`, which the caller keeps alive."""
    cdef const int64_t[::1] starts = some.starts, counts = some.counts
    cdef Py_buffer view
    PyObject_GetBuffer(some.values, &view, PyBUF_STRIDES)
    cdef Stack stack = Stack(<const char*>view.buf, &starts[0], &counts[0], starts.shape[0],
                             view.shape[2], view.strides[1], view.strides[2], view.itemsize == 4)
    PyBuffer_Release(&view)
    return stack


cdef inline double* entry(const Lanes* lanes, Py_ssize_t row, Py_ssize_t lane) noexcept nogil:
    """A row's first value in one lane. The others follow at steps of LANES."""
    return <double*>(lanes.points + row * lanes.p) + lane


cdef inline void copy_row(
    const Lanes* lanes, Py_ssize_t lane, Py_ssize_t source, Py_ssize_t target
) noexcept nogil:
    cdef Py_ssize_t c
    for c in range(lanes.p):
        entry(lanes, target, lane)[c * LANES] = entry(lanes, source, lane)[c * LANES]


cdef bint copy_in(const Stack* stack, Py_ssize_t first, Lanes* lanes) noexcept nogil:
    """The answer is whether any value is NaN."""
    cdef Py_ssize_t lane, problem, i, c, p = stack.columns
    cdef const char* at
    cdef double* out
    cdef double value
    cdef bint has_gap = False
    lanes.p = p
    for lane in range(LANES):
        problem = min(first + lane, stack.problems - 1)  # spare lanes repeat the last
        lanes.counts[lane] = stack.counts[problem]
        for c in range(p):
            at = stack.base + stack.starts[problem] + c * stack.column_step
            out = entry(lanes, 0, lane) + c * LANES
            for i in range(stack.counts[problem]):
                value = (<const float*>at)[0] if stack.narrow else (<const double*>at)[0]
                out[i * p * LANES] = value
                has_gap |= value != value
                at += stack.row_step
    return has_gap


cdef bint can_be_omitted(Lanes** samples, int count, Py_ssize_t i, Py_ssize_t lane) noexcept nogil:
    """A row with an infinite value stays, for the caller to find."""
    cdef Py_ssize_t k, c
    cdef double value
    cdef bint has_gap = False
    for k in range(count):
        for c in range(samples[k].p):
            value = entry(samples[k], i, lane)[c * LANES]
            if abs(value) == INFINITY:
                return False
            has_gap |= value != value
    return has_gap


cdef void omit_gaps(Lanes** samples, int count) noexcept nogil:
    """From `count` samples whose rows pair."""
    cdef Py_ssize_t lane, i, k, kept
    for lane in range(LANES):
        kept = 0
        for i in range(samples[0].counts[lane]):
            if can_be_omitted(samples, count, i, lane):
                continue
            for k in range(count):
                copy_row(samples[k], lane, i, kept)
            kept += 1
        for k in range(count):
            samples[k].counts[lane] = kept


cdef vec pad(Lanes* lanes) noexcept nogil:
    """Repeat each lane's first row up to the longest lane. Return the counts."""
    cdef Py_ssize_t lane, i
    cdef vec counts
    lanes.n = 1
    for lane in range(LANES):
        lanes.n = max(lanes.n, lanes.counts[lane])
        (<double*>&counts)[lane] = lanes.counts[lane]
    for lane in range(LANES):
        for i in range(lanes.counts[lane], lanes.n):
            copy_row(lanes, lane, 0, i)
    for i in range(lanes.n):
        lanes.mask[i] = larger(smaller(counts - splat(i), splat(1)), splat(0))
    return counts


cdef vec spread_about(const Lanes* lanes, const vec* centre) noexcept nogil:
    cdef vec gap, spread = splat(0), poison = splat(0)
    cdef Py_ssize_t i, c
    for i in range(lanes.n):
        for c in range(lanes.p):
            gap = lanes.points[i * lanes.p + c] - centre[c]
            spread = larger(spread, magnitude(gap))
            poison = poison + gap * splat(0)
    return spread + poison


cdef void take_problems(
    const Stack* x_stack, const Stack* y_stack, Py_ssize_t first, bint paired, vec* room,
    Py_ssize_t longest, Lanes* x, Lanes* y, vec* found,
) noexcept nogil:
    """Fill the lanes, after the ARRAYS in `room`, and the head of the result."""
    cdef Lanes* both[2]
    both[0] = x
    both[1] = y
    x.mask = room
    y.mask = room + longest
    x.points = room + ARRAYS * longest
    y.points = x.points + longest * x_stack.columns
    if copy_in(x_stack, first, x) | copy_in(y_stack, first, y):
        omit_gaps(both, 2 if paired else 1)
        omit_gaps(both + 1, 1)
    found[<int>X_ROWS] = pad(x)
    found[<int>Y_ROWS] = pad(y)
    found[<int>X_SPREAD] = spread_about(x, x.points)
    found[<int>Y_SPREAD] = spread_about(y, y.points if paired else x.points)


cdef inline void fill_distances(
    const vec* point, const vec* others, Py_ssize_t count, Py_ssize_t p, double index, vec* out
) noexcept nogil:
    cdef Py_ssize_t j, c
    cdef vec gap, squares, own = point[0]
    if p == 1:
        for j in range(count):
            out[j] = magnitude(others[j] - own)
        raise_to(<double*>out, count * LANES, index)
        return
    for j in range(count):
        gap = others[j * p] - own
        squares = gap * gap
        for c in range(1, p):
            gap = others[j * p + c] - point[c]
            squares = mul_add(gap, gap, squares)
        out[j] = root(squares) if index == 1 else squares
    if index != 1:
        raise_to(<double*>out, count * LANES, index / 2)


cdef void sum_products(
    const Lanes* x, const Lanes* y, double index, vec* room, vec* out
) noexcept nogil:
    """The totals of a and b; the sums of a a, a b and b b; and the same of their row sums."""
    cdef Py_ssize_t i, j, n = x.n
    cdef vec* a = room
    cdef vec* b = room + n
    cdef vec* a_rows = room + 2 * n
    cdef vec* b_rows = room + 3 * n
    cdef vec a_sum, b_sum, aa, ab, bb, a_entry, b_entry, present
    for i in range(MOST_SUMS):
        out[i] = splat(0)
    for i in range(n):
        fill_distances(x.points + i * x.p, x.points, i, x.p, index, a)
        fill_distances(y.points + i * y.p, y.points, i, y.p, index, b)
        present = x.mask[i]
        a_sum = b_sum = aa = ab = bb = splat(0)
        for j in range(i):
            a_entry = a[j]
            b_entry = b[j]
            a_rows[j] = mul_add(a_entry, present, a_rows[j])
            b_rows[j] = mul_add(b_entry, present, b_rows[j])
            a_sum = a_sum + a_entry
            b_sum = b_sum + b_entry
            aa = mul_add(a_entry, a_entry, aa)
            ab = mul_add(a_entry, b_entry, ab)
            bb = mul_add(b_entry, b_entry, bb)
        a_rows[i] = a_sum * present
        b_rows[i] = b_sum * present
        present = present + present  # each pair counts on both sides of the diagonal
        out[2] = mul_add(aa, present, out[2])
        out[3] = mul_add(ab, present, out[3])
        out[4] = mul_add(bb, present, out[4])
    for i in range(n):
        out[0] = out[0] + a_rows[i]
        out[1] = out[1] + b_rows[i]
        out[5] = mul_add(a_rows[i], a_rows[i], out[5])
        out[6] = mul_add(a_rows[i], b_rows[i], out[6])
        out[7] = mul_add(b_rows[i], b_rows[i], out[7])


cdef vec sum_distances(const Lanes* x, const Lanes* y, double index, vec* row) noexcept nogil:
    """Between two samples or, if they are the same, over the pairs within it."""
    cdef Py_ssize_t i, j, count
    cdef vec along, whole = splat(0)
    for i in range(y.n):
        count = i if x == y else x.n
        fill_distances(y.points + i * y.p, x.points, count, x.p, index, row)
        along = splat(0)
        for j in range(count):
            along = mul_add(row[j], x.mask[j], along)
        whole = mul_add(along, y.mask[i], whole)
    return whole


cdef vec sum_sorted(const vec* values, Py_ssize_t n, vec count) noexcept nogil:
    """The gap below value k lies between k (count - k) pairs. Those of the padding add nothing."""
    cdef Py_ssize_t k
    cdef vec below = splat(0), whole = splat(0)
    for k in range(1, n):
        below = below + splat(1)
        whole = mul_add(values[k] - values[k - 1], below * (count - below), whole)
    return whole


cdef inline void pad_with(Lanes* line, vec value) noexcept nogil:
    """Up to whole blocks."""
    cdef Py_ssize_t i
    for i in range(line.n):
        line.points[i] = line.points[i] * line.mask[i] + where_equal(line.mask[i], splat(0), value)
    while line.n % BLOCK:
        line.points[line.n] = value
        line.n += 1


cdef void sum_on_line(Lanes* x, Lanes* y, vec* pooled, vec* found) noexcept nogil:
    """The same three sums as `sum_distances` gives, by sorting."""
    cdef Py_ssize_t i
    cdef vec* within = found + <int>SUMS
    cdef vec top = x.points[0]
    for i in range(x.n):
        top = larger(top, x.points[i])
    for i in range(y.n):
        top = larger(top, y.points[i])
    pad_with(x, top)
    pad_with(y, top)
    sort_lanes(x.points, x.n)
    sort_lanes(y.points, y.n)
    within[0] = sum_sorted(x.points, x.n, found[<int>X_ROWS])
    within[1] = sum_sorted(y.points, y.n, found[<int>Y_ROWS])
    for i in range(x.n):
        pooled[i] = x.points[x.n - 1 - i]
    for i in range(y.n):
        pooled[x.n + i] = y.points[i]
    sort_valley(pooled, x.n + y.n)
    within[2] = sum_sorted(pooled, x.n + y.n, found[<int>X_ROWS] + found[<int>Y_ROWS])
    within[2] = within[2] - within[0] - within[1]


cdef void solve(
    const Stack* x_stack, const Stack* y_stack, Py_ssize_t first, bint paired, double index,
    vec* room, Py_ssize_t longest, double[:, ::1] out,
) noexcept nogil:
    cdef vec found[<int>SUMS + MOST_SUMS]
    cdef vec* sums = found + <int>SUMS
    cdef vec* spare = room + 2 * longest
    cdef Lanes x, y
    cdef Py_ssize_t k
    take_problems(x_stack, y_stack, first, paired, room, longest, &x, &y, found)
    if paired:
        sum_products(&x, &y, index, spare, sums)
    elif x.p == 1 and index == 1:
        sum_on_line(&x, &y, spare, found)
    else:
        sums[0] = sum_distances(&x, &x, index, spare)
        sums[1] = sum_distances(&y, &y, index, spare)
        sums[2] = sum_distances(&x, &y, index, spare)
    for k in range(out.shape[0]):
        store(&out[k, first], found[k])


def sums(x, y, bint paired, double index, int threads):
    """If the rows are `paired`, the sums of `sum_products`.

    Otherwise they are over the pairs within x, within y, and between the two.
    """
    cdef Stack x_stack = read_stack(x), y_stack = read_stack(y)
    cdef Py_ssize_t group, longest = round_up(max(x.counts.max(), y.counts.max()), BLOCK)
    cdef Py_ssize_t vectors = longest * (ARRAYS + x_stack.columns + y_stack.columns)
    cdef double[:, ::1] room = aligned_zeros((threads, round_up(vectors * LANES, 16)))
    result = np.empty((SUMS + (MOST_SUMS if paired else 3), round_up(x_stack.problems, LANES)))
    cdef double[:, ::1] out = result
    for group in prange(out.shape[1] // LANES, nogil=True, num_threads=threads, schedule="guided"):
        solve(&x_stack, &y_stack, group * LANES, paired, index, <vec*>&room[threadid(), 0],
              longest, out)
    return result[:, :x_stack.problems]
