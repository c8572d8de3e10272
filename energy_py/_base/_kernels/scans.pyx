"""Single passes over an array, where NumPy would need several calls."""

from libc.float cimport FLT_MAX
from libc.math cimport NAN, fabs, floor
from libc.stdint cimport uint64_t

from energy_py._runtime.simd cimport LANES, larger, load, smaller, splat, store, vec


cdef inline bint finite(const double* values, Py_ssize_t count) noexcept nogil:
    cdef const uint64_t* bits = <const uint64_t*>values
    cdef uint64_t overflow = 0
    cdef Py_ssize_t i
    for i in range(count):  # only an exponent of all ones carries into the sign
        overflow |= (bits[i] & 0x7ff0000000000000ULL) + 0x0010000000000000ULL
    return not overflow >> 63


def all_finite(const double[::1] values):
    cdef bint result
    with nogil:
        result = finite(&values[0], values.shape[0])
    return result


def extremes(const double[::1] values):
    """The least and greatest of `values` and 0; NaN if any is not finite."""
    cdef vec low[4]
    cdef vec high[4]
    cdef double lanes[2 * LANES]
    cdef double least = 0, greatest = 0
    cdef Py_ssize_t i, k, n = values.shape[0]
    with nogil:
        for k in range(4):
            low[k] = high[k] = splat(0)
        for i in range(n // (4 * LANES)):
            for k in range(4):
                low[k] = smaller(low[k], load(&values[(4 * i + k) * LANES]))
                high[k] = larger(high[k], load(&values[(4 * i + k) * LANES]))
        store(lanes, smaller(smaller(low[0], low[1]), smaller(low[2], low[3])))
        store(lanes + LANES, larger(larger(high[0], high[1]), larger(high[2], high[3])))
        for k in range(LANES):
            least, greatest = min(least, lanes[k]), max(greatest, lanes[LANES + k])
        for i in range(n - n % (4 * LANES), n):
            least, greatest = min(least, values[i]), max(greatest, values[i])
        if n and not finite(&values[0], n):
            least = greatest = NAN
    return least, greatest


def tally(const double[:] replicates, double observed, double tolerance):
    """How many are clearly above the statistic, and how many tie with it."""
    cdef Py_ssize_t k, above = 0, not_below = 0
    with nogil:
        for k in range(replicates.shape[0]):
            above += replicates[k] > observed + tolerance
            not_below += replicates[k] >= observed - tolerance
    return above, not_below - above


def looks_single(const double[:] values):
    """Whether all fit a float32, and some have more digits than short fractions such as 1/8 do."""
    cdef Py_ssize_t i
    cdef bint long_fraction = False
    for i in range(values.shape[0]):
        if not fabs(values[i]) <= FLT_MAX or values[i] != <float>values[i]:
            return False
        long_fraction |= values[i] * 1024 != floor(values[i] * 1024)
    return long_fraction
