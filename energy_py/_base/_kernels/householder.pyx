"""Householder's reduction of a symmetric matrix to tridiagonal form, a panel of columns at a time.

The method is that of Dongarra, Sorensen and Hammarling (1989). Every sum is added term by term and
nothing is fused, which is how the reference BLAS rounds. `a[j, i]` is column j, row i, for i >= j.
"""

from libc.math cimport copysign, fabs, sqrt

import numpy as np


cdef inline double dot(const double* x, const double* y, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double result = 0
    for i in range(count):
        result += x[i] * y[i]
    return result


cdef inline void add_multiple(
    double* y, double factor, const double* x, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        y[i] += factor * x[i]


cdef double reflect(double* x, Py_ssize_t count, double* length) noexcept nogil:
    """Replace x by the v for which I - tau v v' takes it to (length, 0, ...); return tau."""
    cdef double head = x[0], rest = sqrt(dot(x + 1, x + 1, count - 1))
    cdef double larger = max(fabs(head), rest), ratio
    cdef Py_ssize_t i
    x[0], length[0] = 1, head
    if rest == 0:
        return 0
    ratio = min(fabs(head), rest) / larger
    length[0] = -copysign(larger * sqrt(1 + ratio * ratio), head)
    for i in range(1, count):
        x[i] *= 1 / (head - length[0])
    return (length[0] - head) / length[0]


def reduce_panel(
    double[:, ::1] a, Py_ssize_t first, Py_ssize_t width, double[::1] below, double[::1] taus
):
    """Reduce these columns, leaving each one's v in its place, and update the rest of `a`."""
    cdef Py_ssize_t c, j, k, i, rest, n = a.shape[0]
    cdef double[:, ::1] w = np.zeros((width, n))  # the update is -(v w' + w v') for each column
    cdef double* v
    cdef double* y
    cdef double early
    with nogil:
        for c in range(first, first + width):
            for k in range(c - first):
                add_multiple(&a[c, c], -w[k, c], &a[first + k, c], n - c)
            for k in range(c - first):
                add_multiple(&a[c, c], -a[first + k, c], &w[k, c], n - c)
            v, y, rest = &a[c, c + 1], &w[c - first, c + 1], n - c - 1
            taus[c] = reflect(v, rest, &below[c])
            early = taus[c] if width == 1 else 1  # a lone column multiplies by tau first
            for j in range(rest):
                add_multiple(y + j, early * v[j], &a[c + 1 + j, c + 1 + j], rest - j)
                y[j] += early * dot(&a[c + 1 + j, c + 1 + j] + 1, v + j + 1, rest - j - 1)
            for k in range(c - first):
                add_multiple(y, -dot(&w[k, c + 1], v, rest), &a[first + k, c + 1], rest)
            for k in range(c - first):
                add_multiple(y, -dot(&a[first + k, c + 1], v, rest), &w[k, c + 1], rest)
            for i in range(rest if width > 1 else 0):
                y[i] *= taus[c]
            add_multiple(y, -0.5 * taus[c] * dot(y, v, rest), v, rest)
        for j in range(first + width, n):
            for k in range(width):
                add_multiple(&a[j, j], -w[k, j], &a[first + k, j], n - j)
                add_multiple(&a[j, j], -a[first + k, j], &w[k, j], n - j)
