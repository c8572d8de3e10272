"""Sums of products of distances, kept apart by row. The jackknife needs them."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t

from energy_py._kernels.shapes cimport COLUMNS, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_lower_tile, packed_size, read_source, segments_before, strip_count,
    tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, mul_add, prefetch, splat, store, total, vec

import numpy as np

cdef enum:
    NODE = 16  # doubles: for each of 8 children, a signed weight, then a signed weighted sum
    AHEAD = 24  # how far ahead to fetch scattered memory

# Row d: +1 for the children above child d, -1 for those below.
cdef const double[:, ::1] sign_table = np.sign(np.arange(8.0) - np.arange(8.0)[:, None])
cdef const double* SIGNS = &sign_table[0, 0]


cdef inline void add_margins(
    const double* a, const double* b, Py_ssize_t width, double* row_sums, double* column_sums
) noexcept nogil:
    """Add the product of two tiles, entry by entry, to the sums of its rows and columns."""
    cdef vec across[ROWS]
    cdef vec down, entry
    cdef Py_ssize_t r, j
    for r in range(ROWS):
        across[r] = splat(0)
    for j in range(width // LANES):
        down = load(column_sums + j * LANES)
        for r in range(ROWS):
            entry = load(a + r * COLUMNS + j * LANES) * load(b + r * COLUMNS + j * LANES)
            across[r], down = across[r] + entry, down + entry
        store(column_sums + j * LANES, down)
    for r in range(ROWS):
        row_sums[r] = total(across[r])


cdef void sum_segment(
    const Source* x, const Source* y, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first,
    double[:, ::1] column_sums, double* row_sums,
) noexcept nogil:
    cdef vec storage[2 * TILE_VECTORS]
    cdef double* a = <double*>storage
    cdef double* b = a + ROWS * COLUMNS
    cdef Py_ssize_t strip, i, width, kind
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(x, i, stop, first, width, a)
        fill_lower_tile(y, i, stop, first, width, b)
        for kind in range(3):
            add_margins(b if kind == 2 else a, a if kind == 1 else b, width,
                        row_sums + kind * (stop - start + ROWS) + i - start,
                        &column_sums[kind, first])


def pair_products(x_sample, y_sample, int threads, span):
    """By point, the sums of a b, a a and b b over the pairs j < i with i in `span`."""
    cdef Source x = read_source(x_sample), y = read_source(y_sample)
    cdef Py_ssize_t segment, start = span[0], stop = span[1], segments = segments_before(stop)
    result = np.zeros((3, packed_size(x.main.n, 1)))
    by_segment = np.zeros((segments, 3, stop - start + ROWS))
    cdef double[:, ::1] out = result
    cdef double[:, :, ::1] row_sums = by_segment
    for segment in prange(segments, nogil=True, num_threads=threads, schedule="dynamic"):
        sum_segment(&x, &y, start, stop, segment * COLUMNS, out, &row_sums[segment, 0, 0])
    result[:, start:stop] += by_segment.sum(axis=0)[:, :stop - start]
    return result


cdef void climb(
    const int32_t[::1] rank, const double* y, const double* weights, int shift, double* nodes,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t t, k, child, n = rank.shape[0]
    cdef double* node
    cdef vec sign
    for t in range(n):
        node = nodes + NODE * <Py_ssize_t>(rank[min(t + AHEAD, n - 1)] >> shift >> 3)
        prefetch(node)
        prefetch(node + 8)
        node, child = nodes + NODE * <Py_ssize_t>(rank[t] >> shift >> 3), rank[t] >> shift & 7
        out[t] += y[t] * node[child] - node[8 + child]
        for k in range(8 // LANES):
            sign = load(SIGNS + 8 * child + k * LANES) * splat(weights[t])
            store(node + k * LANES, sign + load(node + k * LANES))
            store(node + 8 + k * LANES, mul_add(sign, splat(y[t]), load(node + 8 + k * LANES)))


def add_earlier(
    const int32_t[::1] rank, const double[::1] y, const double[:, ::1] weights, double[:, ::1] out,
    int threads, span,
):
    """Add to out[k, j] the sum of weights[k, i] |y_j - y_i| over i < j, by line.pyx's tree.

    `span` says which levels of the tree to add, and `rank` holds the ranks of y.
    """
    cdef Py_ssize_t k, count = weights.shape[0]
    cdef int level
    cdef double[:, ::1] nodes
    for level in range(span[0], span[1]):
        nodes = aligned_zeros((count, NODE * (((rank.shape[0] - 1) >> 3 * level >> 3) + 1)))
        for k in prange(count, nogil=True, num_threads=threads):
            climb(rank, &y[0], &weights[k, 0], 3 * level, &nodes[k, 0], &out[k, 0])


def line_times(const double[:, ::1] table, const int32_t[::1] order, const double[::1] vector):
    """The distances of a sorted column, as in line.pyx, times a vector; in the rows' own order."""
    cdef Py_ssize_t t, n = order.shape[0]
    cdef double mass = 0, moment = 0
    cdef double[::1] weights = np.empty(n)
    result = np.empty(n)
    cdef double[::1] out = result
    with nogil:
        for t in range(n):
            weights[t] = vector[order[t]]
            mass, moment = mass - weights[t], moment - weights[t] * table[t, 0]
        for t in range(n):  # the rows behind count as plus, and those ahead as minus
            mass, moment = mass + 2 * weights[t], moment + 2 * weights[t] * table[t, 0]
            out[order[t]] = table[t, 0] * mass - moment
    return result
