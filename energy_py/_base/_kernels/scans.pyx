"""Single passes over an array, where NumPy would need several calls."""

from cython.parallel cimport prange
from libc.float cimport FLT_MAX
from libc.math cimport NAN, fabs, floor
from libc.stdint cimport uint64_t

from energy_py._runtime.simd cimport (
    LANES, larger, load, magnitude, mul_add, prefetch_stretch, round_up, smaller, splat, store,
    total, vec,
)

import numpy as np

cdef enum:
    STRETCH = 1 << 16  # values that a thread scans at a time
    SIDE = 64  # of a tile that is compared with its mirror image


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


# The least and greatest of some values and 0. `poison` is 0 while all of them are finite.
cdef struct Range:
    vec low
    vec high
    vec poison


cdef inline Range empty_range() noexcept nogil:
    return Range(splat(0), splat(0), splat(0))


cdef inline void widen(Range* found, vec a, vec b) noexcept nogil:
    found.low, found.high = smaller(found.low, smaller(a, b)), larger(found.high, larger(a, b))
    found.poison = found.poison + mul_add(a, splat(0), b * splat(0))


cdef inline void widen_by_all(Range* found, const double* values, Py_ssize_t count) noexcept nogil:
    cdef Range own = found[0]
    cdef Py_ssize_t k
    for k in range(count // (2 * LANES)):
        widen(&own, load(values + 2 * k * LANES), load(values + (2 * k + 1) * LANES))
    for k in range(count - count % (2 * LANES), count):
        widen(&own, splat(values[k]), splat(0))
    found[0] = own


cdef inline double greatest_lane(vec v) noexcept nogil:
    cdef double lanes[LANES]
    cdef Py_ssize_t k
    store(lanes, v)
    for k in range(1, LANES):
        lanes[0] = max(lanes[0], lanes[k])
    return lanes[0]


cdef inline void report(const Range* found, double* out) noexcept nogil:
    out[0], out[1] = 0 - greatest_lane(splat(0) - found.low), greatest_lane(found.high)
    if total(found.poison) != 0:
        out[0] = out[1] = NAN


cdef void scan(const double* values, Py_ssize_t count, double* out) noexcept nogil:
    cdef Range found = empty_range()
    widen_by_all(&found, values, count)
    report(&found, out)


def extremes(const double[::1] values, int threads):
    """The least and greatest of `values` and 0; NaN if any is not finite."""
    cdef double bounds[2]
    cdef Py_ssize_t k, n = values.shape[0]
    if threads == 1 or n == 0:
        with nogil:
            scan(&values[0] if n else NULL, n, bounds)
        return bounds[0], bounds[1]
    parts = np.empty((round_up(n, STRETCH) // STRETCH, 2))
    cdef double[:, ::1] out = parts
    for k in prange(out.shape[0], nogil=True, num_threads=threads):
        scan(&values[k * STRETCH], min(<Py_ssize_t>STRETCH, n - k * STRETCH), &out[k, 0])
    return float(parts.min()), float(parts.max())


cdef void survey_band(
    const double* square, Py_ssize_t n, Py_ssize_t top, double* out
) noexcept nogil:
    """Up to SIDE rows from `top` as far as the diagonal, each tile with its mirror image."""
    cdef double mirror[SIDE * SIDE]
    cdef Range found = empty_range()
    cdef vec widest = splat(0)
    cdef Py_ssize_t tile, left, width, i, j, height = min(<Py_ssize_t>SIDE, n - top)
    cdef const double* row
    for tile in range(top // SIDE + 1):
        left = tile * SIDE
        width = min(<Py_ssize_t>SIDE, n - left)
        for j in range(width):
            row = square + (left + j) * n + top
            prefetch_stretch(row + 8 * n, height)
            widen_by_all(&found, row, height)
            for i in range(height):
                mirror[i * SIDE + j] = row[i]
        for i in range(height):
            row = square + (top + i) * n + left
            prefetch_stretch(row + SIDE, width)
            widen_by_all(&found, row, width)
            for j in range(width // LANES):
                widest = larger(widest, magnitude(load(row + j * LANES)
                                                  - load(mirror + i * SIDE + j * LANES)))
            for j in range(width - width % LANES, width):
                widest = larger(widest, splat(fabs(row[j] - mirror[i * SIDE + j])))
    report(&found, out)
    out[2] = greatest_lane(widest)


def survey_square(const double[:, ::1] square, int threads, span):
    """`extremes`, and the widest gap between an entry and its mirror image, for these rows.

    A row is surveyed with its column, as far as the diagonal, by the span in which its band starts.
    """
    cdef Py_ssize_t first = round_up(span[0], SIDE) // SIDE, stop = round_up(span[1], SIDE) // SIDE
    cdef Py_ssize_t k, band
    cdef double[:, ::1] out = np.zeros((stop - first + 1, 3))
    for k in prange(stop - first, nogil=True, num_threads=threads, schedule="dynamic"):
        band = stop - 1 - k  # the longest first
        survey_band(&square[0, 0], square.shape[0], band * SIDE, &out[k + 1, 0])
    for k in range(1, out.shape[0]):
        if out[k, 0] != out[k, 0]:
            return NAN, NAN, NAN
        out[0, 0], out[0, 1] = min(out[0, 0], out[k, 0]), max(out[0, 1], out[k, 1])
        out[0, 2] = max(out[0, 2], out[k, 2])
    return out[0, 0], out[0, 1], out[0, 2]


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
