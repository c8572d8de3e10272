"""Products of a centred distance matrix with vectors, and the tail of the law that spectra give.

A spectrum is a row of LEADING eigenvalues, by falling size, of a matrix scaled to norm 1. Then
come the sum of the cubes of all its eigenvalues, and that of all its entries.
"""

from cython.parallel cimport prange
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, erfc, fabs, log, log1p, sqrt
from libc.stdint cimport int32_t

from energy_py._kernels.tiles cimport (
    COLUMNS, PANEL, ROWS, TILE_VECTORS, Source, fill_tile, read_source, segments_before,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, mul_add, round_up, splat, store, total, vec

import numpy as np

cdef enum:
    LEADING = 30
    MOST_STEPS = 100
    ABREAST = 1 + LANES // 8  # vectors of a row at once: as many as there are registers for

# Terms below this share of the largest are pooled into one, with their variance and skewness.
cdef double POOLED_BELOW = 0.005
# Closer to the mean than this, the saddlepoint formula is 0 / 0 and its limit is used.
cdef double NEAR_MEAN = 1e-4


cdef double add_tile_products(
    const double* tile, Py_ssize_t width, const double* vectors, Py_ssize_t count, double* out
) noexcept nogil:
    """out[c, j] += sum over r of vectors[r, c] tile[r, j]. Returns the sum of the tile's cubes."""
    cdef vec entries[ABREAST * ROWS]
    cdef vec sums[ABREAST]
    cdef vec cubes = splat(0)
    cdef Py_ssize_t step, j, k, r, c
    for step in range(width // (ABREAST * LANES)):
        j = step * ABREAST
        for k in range(ABREAST * ROWS):
            entries[k] = load(tile + k % ROWS * COLUMNS + (j + k // ROWS) * LANES)
            cubes = mul_add(entries[k] * entries[k], entries[k], cubes)
        for c in range(count):
            for k in range(ABREAST):
                sums[k] = load(out + ((j + k) * count + c) * LANES)
            for r in range(ROWS):
                for k in range(ABREAST):
                    sums[k] = mul_add(splat(vectors[r * count + c]), entries[k * ROWS + r], sums[k])
            for k in range(ABREAST):
                store(out + ((j + k) * count + c) * LANES, sums[k])
    return total(cubes)


cdef double multiply_segment(
    const Source* source, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first,
    const double* vectors, Py_ssize_t count, double* out,
) noexcept nogil:
    cdef vec storage[TILE_VECTORS]
    cdef double* tile = <double*>storage
    cdef Py_ssize_t strip, i, r, j, real = min(<Py_ssize_t>COLUMNS, source.main.n - first)
    cdef Py_ssize_t width = round_up(real, PANEL)
    cdef double cubes = 0
    for strip in range(start, stop):
        i = strip * ROWS
        fill_tile(source, i, first, width, tile)
        for r in range(ROWS):
            for j in range(real if i + r < source.main.n else 0, width):
                tile[r * COLUMNS + j] = 0
            if first <= i + r < first + width:
                tile[r * COLUMNS + i + r - first] = 0
        cubes += add_tile_products(tile, width, vectors + i * count, count, out)
    return cubes


def multiply(sample, const double[:, ::1] vectors, int threads, span):
    """These strips' share of the product of the sample's entries, off the diagonal, and `vectors`.

    A strip is ROWS rows, and `vectors` has whole strips. A last row follows the product, and
    starts with the share of the sum of the entries' cubes.
    """
    cdef Source source = read_source(sample)
    cdef Py_ssize_t segment, start = span[0], stop = span[1], count = vectors.shape[1]
    cdef Py_ssize_t segments = segments_before(source.main.n)
    product = aligned_zeros((segments, COLUMNS * count))
    cdef double[:, ::1] out = product
    cdef double[::1] cubes = np.empty(segments)
    for segment in prange(segments, nogil=True, num_threads=threads, schedule="dynamic"):
        cubes[segment] = multiply_segment(&source, start, stop, segment * COLUMNS, &vectors[0, 0],
                                          count, &out[segment, 0])
    result = np.zeros((source.main.n + 1, count))
    by_rows = product.reshape(-1, count, LANES).transpose(0, 2, 1).reshape(-1, count)
    result[:source.main.n], result[source.main.n, 0] = by_rows[:source.main.n], np.sum(cubes)
    return result


# A sum of independent terms, each a centred gamma variable with this variance and scale.
cdef struct Law:
    Py_ssize_t count
    double variance[LEADING * LEADING + 1]
    double scale[LEADING * LEADING + 1]


cdef void combine(const double* a, const double* b, double sign, Law* law) noexcept nogil:
    """The law of `sign` times the sum of (a_k b_m / sqrt 2) (Z^2 - 1) over all k and m."""
    cdef Py_ssize_t k, m, count = 0
    cdef double product, largest = fabs(a[0] * b[0]), squares = 1, cubes = a[LEADING] * b[LEADING]
    for k in range(LEADING):
        for m in range(LEADING):
            product = a[k] * b[m]
            if fabs(product) <= POOLED_BELOW * largest:
                break
            law.variance[count], law.scale[count] = product * product, sign * sqrt(2) * product
            squares, cubes, count = squares - product * product, cubes - product ** 3, count + 1
    law.variance[count] = squares = max(squares, 1e-12)
    law.scale[count] = sign * sqrt(2) * max(-largest, min(cubes / squares, largest))
    law.count = count + 1


cdef double saddlepoint(const Law* law, double z) noexcept nogil:
    """For z > 0, the s at which the cumulant function has slope z; infinite past the law's end.

    With t = 1 / s the slope is the sum of variance / (t - scale). Its reciprocal is concave, so
    Newton's steps from the left never overshoot.
    """
    cdef Py_ssize_t k, _
    cdef double slope, bend, share, step, t = -INFINITY
    for k in range(law.count):
        t = max(t, law.scale[k] + law.variance[k] / z)
    for _ in range(MOST_STEPS):
        slope = bend = 0
        for k in range(law.count):
            share = 1 / max(t - law.scale[k], 1e-100)
            slope, bend = slope + law.variance[k] * share, bend + law.variance[k] * share * share
        step = (slope / z - 1) * slope / bend
        t += step
        if slope <= z * (1 + 1e-12):
            break
    return 1 / t if t > 0 else INFINITY


cdef double normal_score(const Law* law, double z) noexcept nogil:
    """For z >= 0, the normal quantile with the same upper tail: Barndorff-Nielsen's r*."""
    cdef Py_ssize_t k
    cdef double s, x, rest, skewness = 0, deviance = 0, curvature = 0
    if z < NEAR_MEAN:
        for k in range(law.count):
            skewness += 2 * law.variance[k] * law.scale[k]
        return z + skewness / 6
    s = saddlepoint(law, z)
    if s == INFINITY:
        return INFINITY
    for k in range(law.count):
        x = min(law.scale[k] * s, 1 - 1e-15)
        rest = (0.5 + x / 3 + x * x / 4 + x * x * x / 5 if fabs(x) < 1e-3
                else -(log1p(-x) + x) / (x * x))
        deviance += 2 * law.variance[k] * (1 / (1 - x) - rest)
        curvature += law.variance[k] / ((1 - x) * (1 - x))
    return s * sqrt(deviance) + log(curvature / deviance) / (2 * s * sqrt(deviance))


cdef double upper_tail(const double* a, const double* b, double z, double skewing) noexcept nogil:
    """The law's tail or, if it is larger, that of the law with `skewing` added to its skewness."""
    cdef Law law
    cdef Py_ssize_t k
    cdef double score, sign = 1 if z >= 0 else -1
    if a[0] * b[0] == 0:  # nothing varies
        return 1
    combine(a, b, sign, &law)
    score = sign * normal_score(&law, fabs(z))
    if skewing > 0 and z > 0:
        for k in range(law.count):
            law.scale[k] += skewing / 2
        score = min(score, normal_score(&law, z))
    return max(erfc(score / sqrt(2)) / 2, DBL_MIN)


def upper_tails(
    const double[:, ::1] x, const double[:, ::1] y, const int32_t[:, ::1] pairs,
    const double[::1] z, const double[::1] skewing, int threads, span,
):
    """P(law > z) for each of these `pairs` of a spectrum in x and one in y."""
    cdef Py_ssize_t k, start = span[0], stop = span[1]
    result = np.empty(stop - start)
    cdef double[::1] out = result
    for k in prange(start, stop, nogil=True, num_threads=threads, schedule="guided"):
        out[k - start] = upper_tail(&x[pairs[k, 0], 0], &y[pairs[k, 1], 0], z[k], skewing[k])
    return result
