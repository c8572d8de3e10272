"""Two statistics with their sums in R's order, so that they round as they do in R.

That rounding decides which replicates beat a statistic that they equal. Every sum here takes one
term at a time. Nothing is fused, reordered or put in vectors, so all builds give the same bits.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport pow, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef struct Points:
    const double* values  # rows of coordinates or, without columns, condensed distances
    Py_ssize_t n, columns
    double index, cap
    const double* means   # of each row of the distances, and then the grand mean


cdef Points read_points(points) except *:
    """A view of a Python `ExactPoints`, which the caller keeps alive."""
    cdef const double[::1] values = points.values, means = points.means
    return Points(&values[0], points.n, points.columns, points.index, points.cap, &means[0])


cdef inline double distance(const Points* points, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t k, low = min(i, j), high = max(i, j), width = points.columns
    cdef double gap, result = 0
    if i == j:
        return 0
    if width == 0:
        result = points.values[low * (2 * points.n - low - 3) // 2 + high - 1]
    else:
        for k in range(width):
            gap = points.values[i * width + k] - points.values[j * width + k]
            result += gap * gap
        result = min(sqrt(result), points.cap)
    if points.index == 1:
        return result
    return result * result if points.index == 2 else pow(result, points.index)


cdef double sum_between(
    const Points* points, const int32_t* first, Py_ssize_t m, const int32_t* second, Py_ssize_t n
) noexcept nogil:
    """A group against itself takes each pair once."""
    cdef Py_ssize_t i, j
    cdef double result = 0
    for i in range(m):
        for j in range(i + 1 if first == second else 0, n):
            result += distance(points, first[i], second[j])
    return result


cdef double k_sample(
    const Points* points, const int32_t* order, const int64_t[::1] starts, double* within
) noexcept nogil:
    cdef Py_ssize_t a, b, m, n, groups = starts.shape[0] - 1
    cdef double between, result = 0
    for a in range(groups):
        m = starts[a + 1] - starts[a]
        within[a] = sum_between(points, order + starts[a], m, order + starts[a], m)
        within[a] *= 2 / <double>(m * m)
    for a in range(groups):
        m = starts[a + 1] - starts[a]
        for b in range(a + 1, groups):
            n = starts[b + 1] - starts[b]
            between = sum_between(points, order + starts[a], m, order + starts[b], n)
            between /= <double>(m * n)
            result += <double>(m * n) / <double>(m + n) * ((2 * between - within[a]) - within[b])
    return result


def k_samples(points, const int64_t[::1] starts, const int32_t[:, ::1] orders, int threads):
    """Return the energy statistic for each order of the rows. Groups begin at the `starts`."""
    cdef Points view = read_points(points)
    cdef Py_ssize_t k
    cdef double[:, ::1] within = np.empty((threads, starts.shape[0] + 8))
    result = np.empty(orders.shape[0])
    cdef double[::1] out = result
    for k in prange(orders.shape[0], nogil=True, num_threads=threads):
        out[k] = k_sample(&view, &orders[k, 0], starts, &within[threadid(), 0])
    return result


def row_sums(points, span):
    """Return the sum of the distances along each row in `span`."""
    cdef Points view = read_points(points)
    cdef Py_ssize_t i, j, start = span[0], stop = span[1]
    result = np.zeros(stop - start)
    cdef double[::1] out = result
    with nogil:
        for i in range(start, stop):
            for j in range(view.n):
                out[i - start] += distance(&view, i, j)
    return result


cdef inline double centred(const Points* points, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const double* means = points.means
    return ((distance(points, i, j) - means[min(i, j)]) - means[max(i, j)]) + means[points.n]


cdef double add_products(
    const Points* x, const Points* y, const int32_t* order, Py_ssize_t start, Py_ssize_t stop,
    double result,
) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(start, stop):
        for j in range(x.n):
            result += centred(x, i, j) * centred(y, order[i], order[j])
    return result


def add_covariances(x, y, const int32_t[:, ::1] orders, double[::1] sums, int threads, span):
    """Add the products of the centred distances in these rows, for each order of y."""
    cdef Points x_view = read_points(x), y_view = read_points(y)
    cdef Py_ssize_t k, start = span[0], stop = span[1]
    for k in prange(orders.shape[0], nogil=True, num_threads=threads):
        sums[k] = add_products(&x_view, &y_view, &orders[k, 0], start, stop, sums[k])
