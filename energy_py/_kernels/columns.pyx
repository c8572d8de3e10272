"""Many single columns at once, a column to each vector lane."""

from cython.parallel cimport prange, threadid
from libc.math cimport fabs, isnan, sqrt
from libc.stdint cimport int32_t, int64_t

from energy_py._kernels.shapes cimport COLUMNS, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_lower_tile, read_source, segments_before, strip_count, tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, magnitude, mul_add, round_up, splat, store, vec

import numpy as np

cdef enum:
    WIDTH = 2 * LANES  # lanes in a block, as in labelled.pyx
    SHARING = 16  # blocks that share each tile
    ABREAST = 4  # rows that share each load
    SIDE = 32  # transposing is quick in squares of this side, which fit the fastest cache

ctypedef fused entry:
    double
    int64_t

# What `with_gaps` gives for each pair, in order. "About zero" is the sum of the squared values.
cdef enum:
    SHARED, PRODUCTS, ROW_PRODUCTS
    X_TOTAL, X_SQUARES, X_ROW_SQUARES, Y_TOTAL, Y_SQUARES, Y_ROW_SQUARES
    X_ABOUT_ZERO, Y_ABOUT_ZERO, SUMS


def to_cosines(
    double[:, :] products, const double[::1] row_scales, const double[::1] row_floors,
    const double[::1] column_scales, const double[::1] column_floors, double least, int threads,
):
    """Scale each entry in place, make it 0 up to the product of its floors, and clip it."""
    cdef Py_ssize_t i, j
    cdef double cosine
    for i in prange(products.shape[0], nogil=True, num_threads=threads):
        for j in range(products.shape[1]):
            cosine = products[i, j] * (row_scales[i] * column_scales[j])
            cosine = cosine if fabs(cosine) > row_floors[i] * column_floors[j] else 0
            products[i, j] = min(max(cosine, least), 1.0)


def place(
    const double[:, :] found, entry[:, :] table, entry[:, :] mirror, bint lower, bint root,
    int threads,
):
    """Copy found[j, i], or its `root`, to table[i, j], and to mirror[j, i] unless that is None.

    If `lower`, only i <= j is copied.
    """
    cdef Py_ssize_t band, tile, i, j, height = found.shape[0], width = found.shape[1]
    cdef bint mirrored = mirror is not None
    cdef entry value
    for band in prange(round_up(width, SIDE) // SIDE, nogil=True, num_threads=threads,
                       schedule="guided"):
        for tile in range(band if lower else 0, round_up(height, SIDE) // SIDE):
            for i in range(band * SIDE, min(band * SIDE + SIDE, width)):
                for j in range(max(tile * SIDE, i * lower), min(tile * SIDE + SIDE, height)):
                    value = <entry>(sqrt(found[j, i]) if root else found[j, i])
                    table[i, j] = value
                    if mirrored:
                        mirror[j, i] = value


cdef inline void add_gaps(
    const double* tile, Py_ssize_t width, const double* z_rows, const double* z_columns,
    double* out,
) noexcept nogil:
    """out += the sum of tile[r, j] |z_rows[r] - z_columns[j]|, for one vector of lanes."""
    cdef vec sums[ROWS]
    cdef vec other
    cdef Py_ssize_t r, j
    for r in range(ROWS):
        sums[r] = splat(0)
    for j in range(width):
        other = load(z_columns + j * WIDTH)
        for r in range(ROWS):
            sums[r] = mul_add(magnitude(other - load(z_rows + r * WIDTH)),
                              splat(tile[r * COLUMNS + j]), sums[r])
    for r in range(1, ROWS):
        sums[0] = sums[0] + sums[r]
    store(out, load(out) + sums[0])


cdef void weigh_segment(
    const Source* source, const double[:, :, ::1] z, Py_ssize_t first_block, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, block, half
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for block in range(first_block, min(first_block + SHARING, z.shape[0])):
            for half in range(2):
                add_gaps(<double*>tile, width, &z[block, i, half * LANES],
                         &z[block, first, half * LANES], out + block * WIDTH + half * LANES)


def against_sample(sample, const double[:, :, ::1] z, int threads, span):
    """For each lane, the sum of the sample's entries times |z_i - z_j|, for j < i in `span`."""
    cdef Source source = read_source(sample)
    cdef Py_ssize_t job, start = span[0], stop = span[1]
    cdef Py_ssize_t parts = round_up(z.shape[0], SHARING) // SHARING
    partial = aligned_zeros((segments_before(stop), z.shape[0] * WIDTH))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0] * parts, nogil=True, num_threads=threads, schedule="dynamic"):
        weigh_segment(&source, z, job % parts * SHARING, start, stop, job // parts * COLUMNS,
                      &out[job // parts, 0])
    return partial.sum(axis=0)


# A row of one vector of columns: the values, and 1 where there is one. `behind` and `ahead` sum its
# distances to the rows before and after it.
cdef struct Row:
    vec value
    vec present
    vec behind
    vec ahead


cdef inline void sum_both_ways(Row* rows, Py_ssize_t count) noexcept nogil:
    """`count` is a multiple of ABREAST."""
    cdef vec behind[ABREAST]
    cdef vec ahead, gap
    cdef Py_ssize_t step, i, j, r
    for step in range(count // ABREAST):
        i = step * ABREAST
        for r in range(ABREAST):
            behind[r] = splat(0)
        for j in range(i):
            ahead = rows[j].ahead
            for r in range(ABREAST):
                gap = magnitude(rows[i + r].value - rows[j].value)
                behind[r] = mul_add(gap, rows[j].present, behind[r])
                ahead = mul_add(gap, rows[i + r].present, ahead)
            rows[j].ahead = ahead
        for r in range(ABREAST):
            rows[i + r].ahead = splat(0)
            for j in range(i, i + r):
                gap = magnitude(rows[i + r].value - rows[j].value)
                behind[r] = mul_add(gap, rows[j].present, behind[r])
                rows[j].ahead = mul_add(gap, rows[i + r].present, rows[j].ahead)
            rows[i + r].behind = behind[r]


cdef void sum_shared_rows(
    const double* x, const double* y, const int32_t* y_order, Py_ssize_t n, Row* rows, vec* sums
) noexcept nogil:
    """With the rows in y's order, |y_i - y_j| is just the later value less the earlier."""
    cdef vec x_sum = splat(0), y_sum = splat(0), passed = splat(0), passed_sum = splat(0)
    cdef vec here, weighted, a, b
    cdef Py_ssize_t t, count = 0
    for t in range(SUMS):
        sums[t] = splat(0)
    while count < n and not isnan(y[y_order[count]]):  # gaps sort last
        rows[count].value = load(x + 2 * y_order[count] * LANES)
        rows[count].present = load(x + (2 * y_order[count] + 1) * LANES)
        here = splat(y[y_order[count]]) * rows[count].present
        sums[SHARED] = sums[SHARED] + rows[count].present
        x_sum, y_sum = x_sum + rows[count].value, y_sum + here
        sums[X_ABOUT_ZERO] = mul_add(rows[count].value, rows[count].value, sums[X_ABOUT_ZERO])
        sums[Y_ABOUT_ZERO] = mul_add(here, here, sums[Y_ABOUT_ZERO])
        count += 1
    for t in range(count, round_up(count, ABREAST)):
        rows[t].value = rows[t].present = splat(0)
    sum_both_ways(rows, round_up(count, ABREAST))
    for t in range(count):
        here = splat(y[y_order[t]])
        weighted = here * rows[t].present
        a = (rows[t].behind + rows[t].ahead) * rows[t].present
        b = (here * (passed + passed - sums[SHARED]) + (y_sum - passed_sum - passed_sum))
        b = b * rows[t].present
        passed, passed_sum = passed + rows[t].present, passed_sum + weighted
        sums[PRODUCTS] = mul_add(weighted + weighted, rows[t].behind - rows[t].ahead,
                                 sums[PRODUCTS])
        sums[ROW_PRODUCTS] = mul_add(a, b, sums[ROW_PRODUCTS])
        sums[X_TOTAL], sums[Y_TOTAL] = sums[X_TOTAL] + a, sums[Y_TOTAL] + b
        sums[X_ROW_SQUARES] = mul_add(a, a, sums[X_ROW_SQUARES])
        sums[Y_ROW_SQUARES] = mul_add(b, b, sums[Y_ROW_SQUARES])
    sums[X_SQUARES] = splat(2) * (sums[SHARED] * sums[X_ABOUT_ZERO] - x_sum * x_sum)
    sums[Y_SQUARES] = splat(2) * (sums[SHARED] * sums[Y_ABOUT_ZERO] - y_sum * y_sum)


cdef void sum_partner(
    const double[:, :, :, ::1] x, const double* y, const int32_t* y_order, double* scratch,
    Py_ssize_t k, double[:, :, ::1] out,
) noexcept nogil:
    cdef vec sums[SUMS]
    cdef Py_ssize_t group, which
    for group in range(x.shape[0]):
        sum_shared_rows(&x[group, 0, 0, 0], y, y_order, x.shape[1], <Row*>scratch, sums)
        for which in range(SUMS):
            store(&out[which, k, group * LANES], sums[which])


def with_gaps(
    const double[:, ::1] x, const double[:, ::1] y, const int32_t[:, ::1] y_order, int threads
):
    """[which sum, column of y, column of x], over the rows in which neither is NaN."""
    cdef Py_ssize_t c, i, k, n = x.shape[1], groups = round_up(x.shape[0], LANES) // LANES
    cdef double[:, :, :, ::1] packed = aligned_zeros((groups, n, 2, LANES))
    cdef double[:, ::1] scratch = aligned_zeros((threads, 4 * LANES * round_up(n, 16)))
    result = np.empty((SUMS, y.shape[0], groups * LANES))
    cdef double[:, :, ::1] out = result
    with nogil:
        for c in range(x.shape[0]):
            for i in range(n):
                if not isnan(x[c, i]):
                    packed[c // LANES, i, 0, c % LANES] = x[c, i]
                    packed[c // LANES, i, 1, c % LANES] = 1
    for k in prange(y.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        sum_partner(packed, &y[k, 0], &y_order[k, 0], &scratch[threadid(), 0], k, out)
    return result[:, :, :x.shape[0]]
