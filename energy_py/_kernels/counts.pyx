"""A column with few values, such as a rating or a genotype, as codes and counts."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from energy_py._kernels.compensated cimport Sum, add, value, zero_sum

import numpy as np

cdef enum:
    MOST = 16  # distinct values
    SLOTS = 256


cdef inline Py_ssize_t slot_of(double x) noexcept nogil:
    """Return a hash of the value's bits, below SLOTS."""
    cdef uint64_t bits = 0
    memcpy(&bits, &x, 8)
    return bits * 0x9E3779B97F4A7C15ULL >> 56


def encode(const double[:] column):
    """Return the distinct values as they come, each row's code, and the counts; or else None."""
    cdef double seen[MOST + 1]
    cdef int64_t counts[MOST + 1]
    # Each slot has the code of the last value that fell in it, which is nearly always the answer.
    cdef uint8_t guesses[SLOTS]
    cdef Py_ssize_t i, k, code, found = 1, n = column.shape[0]
    cdef double x
    coded = np.empty(n, np.uint8)
    cdef uint8_t[::1] codes = coded
    memset(counts, 0, sizeof(counts))
    memset(guesses, 0, sizeof(guesses))
    seen[0] = column[0]
    with nogil:
        for i in range(n):
            x = column[i]
            code = guesses[slot_of(x)]
            if seen[code] != x:
                code = 0
                while code < found and seen[code] != x:
                    code += 1
                seen[code] = x
                guesses[slot_of(x)] = code
                found = max(found, code + 1)
                if found > MOST:
                    break
            codes[i] = code
            counts[code] += 1
    if found > MOST:
        return None
    values = np.array([seen[k] for k in range(found)])
    return values, coded, np.array([counts[k] for k in range(found)], float)


def cross_table(const uint8_t[::1] x, const uint8_t[::1] y):
    """Return how many rows have each pair of codes."""
    result = np.zeros((MOST, MOST), np.int64)
    cdef int64_t[:, ::1] table = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            table[x[i], y[i]] += 1
    return result


def across_cut(
    const double[:, ::1] table, const int32_t[::1] order, const uint8_t[::1] codes,
    const double[::1] is_low, double lows,
):
    """Return the sums of a_ij b_ij and of a_i b_i, for a sorted column and a column of 0s and 1s.

    `is_low` turns a code into its 0 or 1, and `lows` rows have a 1. Each gap between neighbours
    counts once for every pair that lies across it and differs in b.
    """
    cdef Py_ssize_t t, n = order.shape[0]
    cdef double flag, pairs, low = 0, high = 0, highs = n - lows
    cdef Sum products = zero_sum(), row_products = zero_sum()
    with nogil:
        for t in range(n):
            if t:
                pairs = low * (highs - high) + high * (lows - low)
                add(&products, (table[t, 0] - table[t - 1, 0]) * pairs, t)
            flag = is_low[codes[order[t]]]
            add(&row_products, table[t, 1] * (lows + flag * (highs - lows)), t)
            low, high = low + flag, high + (1 - flag)
    return 2 * value(&products), value(&row_products)
