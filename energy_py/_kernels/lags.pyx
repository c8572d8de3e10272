"""The sums of distance covariance between x[t] and y[t + k], for a run of lags k at once.

Let a_d[t] be the distance from x[t] to x[t + d], and b_d the same in y. The sum of products at lag
k is that of a_d[t] b_d[t + k] over all d and t. So each such diagonal is made once, and every lag
takes one inner product of the two. Each ordering of the rows goes to a thread.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from energy_py._base._kernels.condensed cimport stored_distance
from energy_py._kernels.power cimport raise_to
from energy_py._kernels.shapes cimport PANEL
from energy_py._kernels.tiles cimport Points, position, read_points
from energy_py._runtime.simd cimport LANES, load, mul_add, round_up, splat, total, vec

import numpy as np

cdef enum:
    TOGETHER = 8  # lags that share each load of a
    SPARE = 16  # entries after an array, for whole vectors


# A sample's rows in some order; `columns` has their coordinates, one column after another.
cdef struct Series:
    const Points* points
    const int32_t* order
    double* columns


cdef Series in_order(const Points* points, const int32_t* order, double* room) noexcept nogil:
    cdef Py_ssize_t t, c, n = points.n
    for t in range(n):
        for c in range(points.p):
            room[c * n + t] = points.values[position(order[t], points.p) + c * PANEL]
    return Series(points, order, room)


cdef inline void fill(
    const Series* series, Py_ssize_t first, bint moves, Py_ssize_t other, Py_ssize_t count,
    double* out,
) noexcept nogil:
    """out[t] is from row `other + t` to row `first`, or to `first + t` if that `moves`."""
    cdef const Points* points = series.points
    cdef const double* column
    cdef Py_ssize_t t, c
    cdef double gap, cap = points.cap
    memset(out, 0, (count + SPARE) * sizeof(double))
    if points.p == 0:
        for t in range(count):
            out[t] = stored_distance(points.values, points.n, series.order[first + moves * t],
                                     series.order[other + t])
    elif points.p == 1:
        column = series.columns
        for t in range(count):
            out[t] = min(abs(column[first + moves * t] - column[other + t]), cap)
    else:
        for c in range(points.p):
            column = series.columns + c * points.n
            for t in range(count):
                gap = column[first + moves * t] - column[other + t]
                out[t] += gap * gap
        raise_to(out, count, 0.5)


cdef inline void add_to_rows(
    const double* diagonal, Py_ssize_t count, Py_ssize_t d, double* rows
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        rows[t] += diagonal[t]
    for t in range(count):
        rows[t + d] += diagonal[t]


cdef inline void correlate(
    const double* a, const double* b, Py_ssize_t count, double* out
) noexcept nogil:
    """out[k] += twice the sum of a[t] b[t + k], for TOGETHER lags."""
    cdef vec sums[TOGETHER]
    cdef Py_ssize_t step, k
    for k in range(TOGETHER):
        sums[k] = splat(0)
    for step in range(round_up(count, LANES) // LANES):
        for k in range(TOGETHER):
            sums[k] = mul_add(load(a + step * LANES), load(b + step * LANES + k), sums[k])
    for k in range(TOGETHER):
        out[k] += 2 * total(sums[k])


cdef class Sums:
    """For the `lags`, which follow each other. `orders` are [ordering, x or y, time]."""

    cdef Points x, y
    cdef object samples
    cdef const int32_t[:, :, ::1] orders
    cdef Py_ssize_t lowest, count, reach
    cdef bint same
    cdef double[:, ::1] products
    cdef double[:, :, ::1] rows

    def __init__(self, x, y, orders, lags):
        self.samples = x, y
        self.x = read_points(x)
        self.y = read_points(y)
        self.same = x is y
        self.orders = orders
        self.lowest = lags[0]
        self.count = len(lags)
        self.reach = max(lags[len(lags) - 1], -lags[0]) + TOGETHER + SPARE
        self.products = np.zeros((len(orders), round_up(self.count, TOGETHER)))
        self.rows = np.zeros((len(orders), 2, x.n))

    cdef double[:, ::1] room(self, int threads):
        return np.empty((threads, (self.x.n + self.reach) * (self.x.p + self.y.p + 4)))

    cdef void add_ordering(
        self, Py_ssize_t k, Py_ssize_t start, Py_ssize_t stop, double* room
    ) noexcept nogil:
        cdef Py_ssize_t d, group, n = self.x.n, length = n + self.reach
        cdef Series x = in_order(&self.x, &self.orders[k, 0, 0], room + 4 * length)
        cdef Series y = in_order(&self.y, &self.orders[k, 1, 0], x.columns + n * self.x.p)
        cdef double* b = room + 2 * length  # with zeros on both sides, as far as any lag reaches
        cdef double* a = b if self.same else room
        memset(room, 0, 4 * length * sizeof(double))
        for d in range(max(start, 1), stop):
            fill(&y, 0, True, d, n - d, b)
            add_to_rows(b, n - d, d, &self.rows[k, 1, 0])
            if not self.same:
                fill(&x, 0, True, d, n - d, a)
                add_to_rows(a, n - d, d, &self.rows[k, 0, 0])
            for group in range(self.products.shape[1] // TOGETHER):
                correlate(a, b + self.lowest + group * TOGETHER, n - d,
                          &self.products[k, group * TOGETHER])

    def add_diagonals(self, int threads, span):
        cdef Py_ssize_t k, start = span[0], stop = span[1]
        cdef double[:, ::1] room = self.room(threads)
        for k in prange(self.orders.shape[0], nogil=True, num_threads=threads):
            self.add_ordering(k, start, stop, &room[threadid(), 0])

    cdef void finish_ordering(self, Py_ssize_t k, double* room, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t n = self.x.n, length = n + self.reach
        cdef Series x = in_order(&self.x, &self.orders[k, 0, 0], room + 4 * length)
        cdef Series y = in_order(&self.y, &self.orders[k, 1, 0], x.columns + n * self.x.p)
        cdef const double* x_rows = &self.rows[k, <Py_ssize_t>self.same, 0]
        cdef const double* y_rows = &self.rows[k, 1, 0]
        cdef Py_ssize_t lag, highest = self.lowest + self.count - 1
        shrink_windows(&x, x_rows, &y, y_rows, max(self.lowest, 0), highest, room,
                       &out[max(-self.lowest, 0), 0], 3)
        if self.lowest < 0:
            shrink_windows(&y, y_rows, &x, x_rows, 1, -self.lowest, room,
                           &out[-self.lowest - 1, 0], -3)
        for lag in range(self.count):
            out[lag, 0] = self.products[k, lag]

    def finish(self, int threads):
        """[ordering, lag]: the sums of products, of the row sums' products, and the totals'."""
        cdef Py_ssize_t k
        cdef double[:, ::1] room = self.room(threads)
        result = np.empty((self.orders.shape[0], self.count, 3))
        cdef double[:, :, ::1] out = result
        for k in prange(self.orders.shape[0], nogil=True, num_threads=threads):
            self.finish_ordering(k, &room[threadid(), 0], out[k])
        return result


cdef void drop_row(
    const Series* series, Py_ssize_t row, double* spare, double* rows
) noexcept nogil:
    cdef Py_ssize_t t
    fill(series, row, False, 0, series.points.n, spare)
    for t in range(series.points.n):
        rows[t] -= spare[t]


cdef void shrink_windows(
    const Series* early, const double* early_rows, const Series* late, const double* late_rows,
    Py_ssize_t first_lag, Py_ssize_t last_lag, double* room, double* out, Py_ssize_t step,
) noexcept nogil:
    """Each lag drops one more row from the end of one series, and from the start of the other."""
    cdef Py_ssize_t lag, t, n = early.points.n
    cdef double* a = room
    cdef double* b = room + n
    cdef double products, a_total, b_total
    memcpy(a, early_rows, n * sizeof(double))
    memcpy(b, late_rows, n * sizeof(double))
    for lag in range(last_lag + 1):
        if lag:
            drop_row(early, n - lag, room + 2 * n, a)
            drop_row(late, lag - 1, room + 2 * n, b)
        if lag < first_lag:
            continue
        products = a_total = b_total = 0
        for t in range(n - lag):
            products += a[t] * b[t + lag]
            a_total += a[t]
            b_total += b[t + lag]
        out[(lag - first_lag) * step + 1] = products
        out[(lag - first_lag) * step + 2] = a_total * b_total
