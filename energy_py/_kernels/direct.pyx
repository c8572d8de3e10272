"""Distances and their squared covariances, straight from a user's arrays with no packing.

Those that read an array decline, by None or 0, whatever is unusual. The general route then decides.
"""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from energy_py._runtime.simd cimport (
    LANES, NEARBY, load, magnitude, mul_add, root, round_up, splat, store, vec,
)

import numpy as np

from energy_py._base.floats import SAFE_IN_PRODUCTS

cdef enum:
    MOST_VALUES = 2048  # in a small sample, with its padding

cdef object ARRAY = np.ndarray, FLOAT = np.dtype(np.float64)
cdef double LEAST_RANGE = SAFE_IN_PRODUCTS[0], MOST_RANGE = SAFE_IN_PRODUCTS[1]
# Below these shares of its terms, a covariance may be exactly 0, and a U-statistic's variance has
# lost digits to an outlier.
cdef double NEAR_ZERO = 1e-12, ILL_CONDITIONED = 1e-2


cdef struct Table:
    const char* start
    Py_ssize_t rows, columns, row_step, column_step


cdef bint read_table(value, Table* table) except -1:
    """Say whether this is a plain vector or matrix. A square one might hold distances."""
    cdef Py_buffer view
    if type(value) is not ARRAY or value.dtype is not FLOAT:
        return False
    PyObject_GetBuffer(value, &view, PyBUF_RECORDS_RO)
    table[0] = Table(<const char*>view.buf, 0, 1, 0, 0)
    if view.ndim == 1 or view.ndim == 2:
        table.rows, table.row_step = view.shape[0], view.strides[0]
    if view.ndim == 2:
        table.columns, table.column_step = view.shape[1], view.strides[1]
    PyBuffer_Release(&view)
    return table.rows >= 4 and table.columns >= 1 and table.rows != table.columns


cdef inline double entry(const Table* table, Py_ssize_t i, Py_ssize_t c) noexcept nogil:
    cdef double value = 0
    memcpy(&value, table.start + i * table.row_step + c * table.column_step, sizeof(double))
    return value


cdef bint is_moderate(const Table* table) noexcept nogil:
    """Say whether the values are finite, and vary by neither too little nor too much."""
    cdef Py_ssize_t i, c
    cdef double first, gap
    cdef bint is_wild = False, varies = False
    for c in range(table.columns):
        first = entry(table, 0, c)
        for i in range(table.rows):
            gap = fabs(entry(table, i, c) - first)
            is_wild |= not gap < MOST_RANGE
            varies |= gap > LEAST_RANGE
    return varies and not is_wild


cdef void copy_columns(const Table* table, Py_ssize_t stride, double* out) noexcept nogil:
    """The last row fills each column up to a whole number of vectors."""
    cdef Py_ssize_t i, c
    for c in range(table.columns):
        for i in range(stride):
            out[c * stride + i] = entry(table, min(i, table.rows - 1), c)


cdef inline vec distances(
    const double* points, Py_ssize_t columns, Py_ssize_t stride, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    """These are the distances to row j from a vector of rows, which starts at row i."""
    cdef vec gap = load(points + i) - splat(points[j]), squares
    cdef Py_ssize_t c
    if columns == 1:
        return magnitude(gap)
    squares = gap * gap
    for c in range(1, columns):
        gap = load(points + c * stride + i) - splat(points[c * stride + j])
        squares = mul_add(gap, gap, squares)
    return root(squares)


# Each holds the sum of the distances' products, of their row sums' products, and their totals'.
cdef struct Sums:
    double products, rows, totals


cdef inline void sum_pairs(
    const double* x, Py_ssize_t p, const double* y, Py_ssize_t q, Py_ssize_t n, Sums* sums
) noexcept nogil:
    """Fill in the sums for x with itself, with y, and for y with itself."""
    cdef Py_ssize_t block, i, j, k, stride = round_up(n, LANES)
    cdef vec a, b, a_row, b_row, aa, ab, bb
    cdef double by_row[5][8]
    cdef double a_total = 0, b_total = 0
    sums[0] = sums[1] = sums[2] = Sums(0, 0, 0)
    for block in range(stride // LANES):
        i = block * LANES
        a_row = b_row = aa = ab = bb = splat(0)
        for j in range(n):
            a, b = distances(x, p, stride, i, j), distances(y, q, stride, i, j)
            a_row, b_row = a_row + a, b_row + b
            aa, ab, bb = mul_add(a, a, aa), mul_add(a, b, ab), mul_add(b, b, bb)
        store(by_row[0], aa)
        store(by_row[1], ab)
        store(by_row[2], bb)
        store(by_row[3], a_row)
        store(by_row[4], b_row)
        for j in range(min(LANES, n - i)):
            for k in range(3):
                sums[k].products += by_row[k][j]
                sums[k].rows += by_row[3 + k // 2][j] * by_row[3 + (k + 1) // 2][j]
            a_total += by_row[3][j]
            b_total += by_row[4][j]
    sums[0].totals = a_total * a_total
    sums[1].totals = a_total * b_total
    sums[2].totals = b_total * b_total


cdef inline double centre(Sums sums, double n, bint unbiased) noexcept nogil:
    if unbiased:
        return ((sums.products - 2 * sums.rows / (n - 2) + sums.totals / ((n - 1) * (n - 2)))
                / (n * (n - 3)))
    return (sums.products - 2 * sums.rows / n + sums.totals / (n * n)) / (n * n)


cdef centre_all(const Sums* sums, double n, bint unbiased):
    cdef double xx = centre(sums[0], n, unbiased), yy = centre(sums[2], n, unbiased)
    cdef double xy = centre(sums[1], n, unbiased)
    cdef double x_size = sums[0].products / (n * n), y_size = sums[2].products / (n * n)
    if fabs(xy) < NEAR_ZERO * sqrt(x_size * y_size):
        return None
    if unbiased and min(xx / x_size, yy / y_size) < ILL_CONDITIONED:
        return None
    return xx, xy, yy


def centred(Py_ssize_t n, bint unbiased, xx, xy, yy):
    """Return the three squared covariances, each from its three sums."""
    cdef Sums sums[3]
    for k, (products, rows, totals) in enumerate((xx, xy, yy)):
        sums[k] = Sums(products, rows, totals)
    return centre_all(sums, n, unbiased)


def of_small_samples(x, y, bint unbiased, double most_columns, Py_ssize_t most_work):
    """Return the three squared covariances. The work is the pairs of rows times the columns."""
    cdef Table a, b
    cdef double x_copy[MOST_VALUES]
    cdef double y_copy[MOST_VALUES]
    cdef Sums sums[3]
    if not (read_table(x, &a) and read_table(y, &b)) or a.rows != b.rows:
        return None
    cdef Py_ssize_t n = a.rows, stride = round_up(n, LANES), widest = max(a.columns, b.columns)
    # Several columns need a root, which costs as much as three more.
    cdef Py_ssize_t each = a.columns + b.columns + 3 * ((a.columns > 1) + (b.columns > 1))
    if widest > most_columns or stride * widest > MOST_VALUES or n * n * each > most_work:
        return None
    if not (is_moderate(&a) and is_moderate(&b)):
        return None
    copy_columns(&a, stride, x_copy)
    copy_columns(&b, stride, y_copy)
    if widest == 1:  # the compiler makes a tighter loop for this case
        sum_pairs(x_copy, 1, y_copy, 1, n, sums)
    else:
        sum_pairs(x_copy, a.columns, y_copy, b.columns, n, sums)
    return centre_all(sums, n, unbiased)


cdef void centre_lower(double[:, ::1] square) noexcept nogil:
    """Double-centre the entries below the diagonal, and make the others 0."""
    cdef double offsets[NEARBY]
    cdef double mean = 0
    cdef Py_ssize_t i, j, n = square.shape[0]
    for i in range(n):
        offsets[i] = 0
        for j in range(n):
            offsets[i] += square[i, j]
        offsets[i] /= n
        mean += offsets[i] / n
    for i in range(n):
        for j in range(i):
            square[i, j] += mean - (offsets[i] + offsets[j])
        for j in range(i, n):
            square[i, j] = 0


def short_square(x, bint centred):
    """Return the distances of at most NEARBY rows, as permuted.pyx takes them, and a mean.

    That is of their squares, before they are `centred`.
    """
    cdef Table table
    cdef double points[MOST_VALUES]
    if not read_table(x, &table) or table.rows > NEARBY or NEARBY * table.columns > MOST_VALUES:
        return None
    if not is_moderate(&table):
        return None
    cdef Py_ssize_t i, j, n = table.rows
    cdef double squares = 0
    result = np.empty((n, NEARBY))
    cdef double[:, ::1] out = result
    copy_columns(&table, NEARBY, points)
    for i in range(n):
        for j in range(NEARBY // LANES):
            store(&out[i, j * LANES], distances(points, table.columns, NEARBY, j * LANES, i))
        for j in range(i):
            squares += out[i, j] * out[i, j]
        for j in range(n, NEARBY):
            out[i, j] = 0
    if centred:
        centre_lower(out)
    return result, 2 * squares / (n * n)


def group_sums(const double[:, ::1] square, const int32_t[::1] labels, Py_ssize_t groups):
    """Return the sum of the distances between each two consecutive groups, as a lower triangle."""
    cdef Py_ssize_t i, j
    cdef double along = 0
    result = np.zeros((groups, groups))
    cdef double[:, ::1] out = result
    for i in range(square.shape[0]):
        for j in range(i):
            along += square[i, j]
            if j + 1 == i or labels[j + 1] != labels[j]:
                out[labels[i], labels[j]] += along
                along = 0
    return result


def column_length(x, y):
    """Return the rows of two plain, moderate columns of one length."""
    cdef Table a, b
    if not (read_table(x, &a) and read_table(y, &b)):
        return 0
    if a.rows != b.rows or a.columns > 1 or b.columns > 1:
        return 0
    return a.rows if is_moderate(&a) and is_moderate(&b) else 0
