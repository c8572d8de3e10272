"""From rows of distances, or from one sorted column, to `order` and `size`."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from ball_py._kernels.walks cimport has_ties, walk_outwards
from energy_py._runtime.simd cimport LANES, count_no_greater, load, round_up, splat, store, vec

import numpy as np

cdef enum:
    SHORT = 24  # runs that insertion finishes
    MOST_COMPARED = 24 * LANES


cdef struct Item:
    uint64_t key
    int64_t point


cdef inline uint64_t sortable(double value) noexcept nogil:
    cdef uint64_t bits
    value += 0.0  # -0 becomes 0
    memcpy(&bits, &value, 8)
    return bits ^ ((0 - (bits >> 63)) | <uint64_t>1 << 63)


cdef inline Py_ssize_t bucket(uint64_t key, uint64_t base, int shift) noexcept nogil:
    return 0 if key < base else 1 + ((key - base) >> shift)


cdef void distribute(Item* items, Py_ssize_t n, Item* spare, int32_t* starts) noexcept nogil:
    """Radix sort from the top, until every item is within SHORT places of where it belongs."""
    cdef uint64_t least = items[0].key, most = least, base
    cdef Py_ssize_t t, b, run
    cdef int32_t count, placed = 0, fullest = 0
    cdef int shift = 0
    for t in range(n):
        least, most = min(least, items[t].key), max(most, items[t].key)
    if least == most:
        return
    # The least key gets a bucket to itself, as a zero distance is far from the rest in bits.
    base = most
    for t in range(n):
        base = min(base, items[t].key if items[t].key != least else most)
    while (most - base) >> shift >= <uint64_t>(4 * n):
        shift += 1
    memset(starts, 0, (bucket(most, base, shift) + 1) * sizeof(int32_t))
    for t in range(n):
        starts[bucket(items[t].key, base, shift)] += 1
    for b in range(bucket(most, base, shift) + 1):
        count = starts[b]
        starts[b] = placed
        placed += count
        fullest = max(fullest, count)
    for t in range(n):
        b = bucket(items[t].key, base, shift)
        spare[starts[b]] = items[t]
        starts[b] += 1
    memcpy(items, spare, n * sizeof(Item))
    t = 0
    while fullest > SHORT and t < n:
        run, b = t, bucket(items[t].key, base, shift)
        while t < n and bucket(items[t].key, base, shift) == b:
            t += 1
        if t - run > SHORT:
            distribute(items + run, t - run, spare, starts)


cdef void rank_short_row(
    const double* values, Py_ssize_t n, int32_t* taken, int32_t* order, int32_t* size
) noexcept nogil:
    """By comparing every pair, a vector at a time."""
    cdef double padded[MOST_COMPARED + 2 * LANES]
    cdef double counts[2 * LANES]
    cdef vec left, right, left_count, right_count
    cdef Py_ssize_t part, first, j
    memcpy(padded, values, n * sizeof(double))
    memset(&padded[n], 0, 2 * LANES * sizeof(double))
    memset(taken, 0, (n + 1) * sizeof(int32_t))
    for part in range(round_up(n, 2 * LANES) // (2 * LANES)):
        first = part * 2 * LANES
        left, right = load(&padded[first]), load(&padded[first + LANES])
        left_count = right_count = splat(0)
        for j in range(n):
            left_count = count_no_greater(left_count, splat(padded[j]), left)
            right_count = count_no_greater(right_count, splat(padded[j]), right)
        store(counts, left_count)
        store(&counts[LANES], right_count)
        for j in range(min(2 * LANES, n - first)):
            size[first + j] = (<int64_t*>counts)[j]
    for j in range(n - 1, -1, -1):
        taken[size[j]] += 1
        order[size[j] - taken[size[j]]] = j


cdef void rank_row(
    const double* values, Py_ssize_t n, Item* items, int32_t* starts, int32_t* order, int32_t* size
) noexcept nogil:
    cdef Py_ssize_t t, at
    cdef Item arriving
    cdef int32_t tied_until = n
    if n <= MOST_COMPARED:
        rank_short_row(values, n, starts, order, size)
        return
    for t in range(n):
        items[t] = Item(sortable(values[t]), t)
    distribute(items, n, items + n, starts)
    for t in range(1, n):
        if items[t - 1].key > items[t].key:
            arriving, at = items[t], t
            while at and items[at - 1].key > arriving.key:
                items[at] = items[at - 1]
                at -= 1
            items[at] = arriving
    for t in range(n - 1, -1, -1):
        if t + 1 < n and items[t].key != items[t + 1].key:
            tied_until = t + 1
        order[t], size[items[t].point] = items[t].point, tied_until


def rank_rows(const double[:, ::1] values, int threads):
    """Each row's order, and for each entry how many in its row are no greater."""
    cdef Py_ssize_t k, n = values.shape[1]
    tables = np.empty((2, values.shape[0], n), np.int32)
    cdef int32_t[:, :, ::1] out = tables
    cdef uint64_t[:, ::1] items = np.empty((threads, 4 * n), np.uint64)
    cdef int32_t[:, ::1] starts = np.empty((threads, 4 * n + 2), np.int32)
    for k in prange(values.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        rank_row(&values[k, 0], n, <Item*>&items[threadid(), 0], &starts[threadid(), 0],
                 &out[0, k, 0], &out[1, k, 0])
    return tables[0], tables[1]


cdef void rank_on_line(
    const double[::1] line, const int32_t[::1] points, Py_ssize_t centre, int64_t* scratch,
    int32_t* by_step, int32_t* order, int32_t* size,
) noexcept nogil:
    cdef Py_ssize_t t
    walk_outwards(&line[0], line.shape[0], centre, scratch, order, by_step)
    for t in range(line.shape[0]):
        order[t] = points[order[t]]
        size[order[t]] = by_step[t]


def line_rows(
    const double[::1] line, const int32_t[::1] points, const int32_t[::1] centres, int threads
):
    """`rank_rows` for a sorted line whose t-th value is point `points[t]`; centres are places."""
    cdef Py_ssize_t k, n = line.shape[0]
    tables = np.empty((2, centres.shape[0], n), np.int32)
    cdef int32_t[:, :, ::1] out = tables
    cdef int64_t[:, ::1] scratch = np.empty((threads, 2 * n + 16), np.int64)
    cdef int32_t[:, ::1] by_step = np.empty((threads, n + 16), np.int32)
    for k in prange(centres.shape[0], nogil=True, num_threads=threads):
        rank_on_line(line, points, centres[k], &scratch[threadid(), 0], &by_step[threadid(), 0],
                     &out[0, k, 0], &out[1, k, 0])
    return tables[0], tables[1]


def any_ties(const int32_t[:, ::1] size):
    cdef Py_ssize_t k
    for k in range(size.shape[0]):
        if has_ties(&size[k, 0], size.shape[1]):
            return True
    return False
