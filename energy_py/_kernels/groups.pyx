"""Groups of points on a line. A sum of distances there is one pass along the sorted values.

`table` is a sorted column as in line.pyx, and `order` says which point each of its rows is.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._runtime.simd cimport LANES, load, mul_add, splat, total, vec

import numpy as np

cdef enum:
    BLOCK = 1024  # points that are summed afresh, so that rounding does not build up


def reach_sums(
    const double[:, ::1] table, const int32_t[::1] labels, const double[::1] weights,
    Py_ssize_t groups, span,
):
    """[g, h]: the distances from the points of group g to the lesser ones of each group in `span`.

    `labels` and `weights` are in sorted order.
    """
    cdef Py_ssize_t t, g, h, start = span[0], count = span[1] - start, n = labels.shape[0]
    cdef Py_ssize_t every = max(<Py_ssize_t>BLOCK, 8 * groups)
    cdef bint weighted = weights is not None
    cdef double gap, w = 1
    result = np.zeros((groups, count))
    cdef double[:, ::1] out = result, recent = np.zeros((groups, count))
    # The weight passed so far, and the summed distance back to it: each settled, and recent.
    cdef double[:, ::1] running = np.zeros((4, count))
    with nogil:
        for t in range(n):
            g, gap = labels[t], table[t, 0] - table[max(t - 1, 0), 0]
            if weighted:
                w = weights[t]
            for h in range(count):
                running[3, h] += gap * (running[0, h] + running[1, h])
                recent[g, h] += w * (running[2, h] + running[3, h])
            if 0 <= g - start < count:
                running[1, g - start] += w
            if (t + 1) % every == 0 or t + 1 == n:
                for h in range(count):
                    running[0, h] += running[1, h]
                    running[2, h] += running[3, h]
                    running[1, h] = running[3, h] = 0
                for g in range(groups):
                    for h in range(count):
                        out[g, h] += recent[g, h]
                        recent[g, h] = 0
    return result


cdef double squared_walks(
    const double* gaps, Py_ssize_t count, const int32_t* order, const int32_t* labels,
    const double* contrasts,
) noexcept nogil:
    cdef Py_ssize_t t
    cdef vec height = splat(0), result = splat(0)
    for t in range(count):
        height = height + load(contrasts + labels[order[t]] * 8)
        result = mul_add(height * height, splat(gaps[t]), result)
    return total(result)


def line_forms(
    const double[::1] gaps, const int32_t[::1] order, const int32_t[:, ::1] labels,
    const double[:, :, ::1] contrasts, Py_ssize_t used, int threads,
):
    """The sum of -z' D z / 2 over the contrasts, each the integral of z's squared running sum.

    `contrasts` is [block, group, 8], of which the first `used` are not 0.
    """
    cdef Py_ssize_t job, part, parts = (used + LANES - 1) // LANES
    result = np.empty((labels.shape[0], parts))
    cdef double[:, ::1] out = result
    for job in prange(labels.shape[0] * parts, nogil=True, num_threads=threads):
        part = job % parts
        out[job // parts, part] = squared_walks(
            &gaps[0], gaps.shape[0], &order[0], &labels[job // parts, 0],
            &contrasts[part * LANES // 8, 0, part * LANES % 8])
    return result.sum(axis=1)


cdef double ranked_sum(
    const double[:, ::1] table, const int32_t[::1] order, const int32_t* labels,
    const int32_t[::1] places, const double* coefficients, int32_t* next_place,
) noexcept nogil:
    cdef Sum result = zero_sum()
    cdef Py_ssize_t t, g, n = order.shape[0]
    cdef double middle = table[n // 2, 0]
    memcpy(next_place, &places[0], places.shape[0] * sizeof(int32_t))
    for t in range(n):
        g = labels[order[t]]
        add(&result, coefficients[next_place[g]] * (table[t, 0] - middle), t)
        next_place[g] += 1
    return value(&result)


def ranked_sums(
    const double[:, ::1] table, const int32_t[::1] order, const int32_t[:, ::1] labels,
    const int32_t[::1] places, const double[::1] coefficients, int threads,
):
    """For each labelling, the sum of coefficients[places[g] + r] times group g's r-th value."""
    cdef Py_ssize_t k
    cdef int32_t[:, ::1] scratch = np.empty((threads, places.shape[0] + 16), np.int32)
    result = np.empty(labels.shape[0])
    cdef double[::1] out = result
    for k in prange(labels.shape[0], nogil=True, num_threads=threads):
        out[k] = ranked_sum(table, order, &labels[k, 0], places, &coefficients[0],
                            &scratch[threadid(), 0])
    return result


cdef void walk_levels(
    const double* table, const int32_t* order, Py_ssize_t n, const double* weights,
    const int32_t* labels, const double[::1] masses, const double* reach, double* passed,
    double* out,
) noexcept nogil:
    """Each gap counts once for every pair that straddles it and differs in level."""
    cdef Sum between = zero_sum(), with_rows = zero_sum()
    cdef Sum behind = zero_sum(), straddling = zero_sum(), everything = zero_sum()
    cdef Py_ssize_t t, g
    cdef double w, whole
    for g in range(masses.shape[0]):
        add(&everything, masses[g], g)
    whole = value(&everything)
    memset(passed, 0, masses.shape[0] * sizeof(double))
    for t in range(n):
        g, w = labels[order[t]], weights[t] if weights else 1
        add(&between, (table[2 * t] - table[2 * max(t - 1, 0)]) * value(&straddling), t)
        add(&with_rows, w * table[2 * t + 1] * reach[g], t)
        # This point's pairs with other levels: those ahead begin, and those behind end.
        add(&straddling, w * (whole - masses[g] - 2 * (value(&behind) - passed[g])), t)
        add(&behind, w, t)
        passed[g] += w
    out[0], out[1] = 2 * value(&between), value(&with_rows)


def between_levels(
    const double[:, :, ::1] table, const int32_t[:, ::1] order, const int32_t[::1] chosen,
    const double[:, ::1] weights, const int32_t[:, ::1] labels, const double[::1] masses,
    const double[::1] reach, int threads,
):
    """[labelling, chosen column]: the distances between levels, and the row sums times `reach`."""
    cdef Py_ssize_t job, k, c, count = chosen.shape[0]
    cdef bint weighted = weights is not None
    cdef double[:, ::1] passed = np.empty((threads, masses.shape[0] + 8))
    result = np.empty((labels.shape[0], count, 2))
    cdef double[:, :, ::1] out = result
    for job in prange(labels.shape[0] * count, nogil=True, num_threads=threads):
        k, c = job % labels.shape[0], job // labels.shape[0]
        walk_levels(&table[chosen[c], 0, 0], &order[chosen[c], 0], order.shape[1],
                    <double*>&weights[chosen[c], 0] if weighted else NULL, &labels[k, 0], masses,
                    &reach[0], &passed[threadid(), 0], &out[k, c, 0])
    return result
