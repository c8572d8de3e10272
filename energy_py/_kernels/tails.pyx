"""The upper tail of the law that two spectra give, by a saddlepoint.

A spectrum is a row of LEADING eigenvalues, by falling size, of a matrix scaled to norm 1. Then
come the sum of the cubes of all its eigenvalues, and that of all its entries.
"""

from cython.parallel cimport prange
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN2, erfc, fabs, log, sqrt
from libc.stdint cimport int32_t

from energy_py._kernels.power cimport binary_log, log_series
from energy_py._kernels.shapes cimport LEADING
from energy_py._runtime.simd cimport (
    LANES, larger, load, magnitude, mul_add, reciprocal, round_up, smaller, splat, total, vec,
    where_equal,
)

import numpy as np

cdef enum:
    MOST_STEPS = 100
    MOST_TERMS = LEADING * LEADING + 1 + LANES

# Terms below this share of the largest are pooled into one, with their variance and skewness.
cdef double POOLED_BELOW = 0.005
# Closer to the mean than this, the saddlepoint formula is 0 / 0 and its limit is used.
cdef double NEAR_MEAN = 1e-4


# A sum of independent terms, each a centred gamma variable with this variance and scale. Terms of
# no variance fill up the last vector.
cdef struct Law:
    Py_ssize_t count
    double variance[MOST_TERMS]
    double scale[MOST_TERMS]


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
            squares, cubes = squares - product * product, cubes - product * product * product
            count += 1
    law.variance[count] = squares = max(squares, 1e-12)
    law.scale[count] = sign * sqrt(2) * max(-largest, min(cubes / squares, largest))
    law.count = round_up(count + 1, LANES)
    for k in range(count + 1, law.count):
        law.variance[k], law.scale[k] = 0, law.scale[count]


cdef double saddlepoint(const Law* law, double z) noexcept nogil:
    """For z > 0, the s at which the cumulant function has slope z; infinite past the law's end.

    With t = 1 / s the slope is the sum of variance / (t - scale). Its reciprocal is concave, so
    Newton's steps from the left never overshoot.
    """
    cdef Py_ssize_t k, _
    cdef double slope, t = -INFINITY, inverse = 1 / z
    cdef vec slopes, bends, share, term
    for k in range(law.count):
        t = max(t, law.scale[k] + law.variance[k] * inverse)
    for _ in range(MOST_STEPS):
        slopes = bends = splat(0)
        for k in range(law.count // LANES):
            share = reciprocal(larger(splat(t) - load(law.scale + k * LANES), splat(1e-100)))
            term = load(law.variance + k * LANES) * share
            slopes, bends = slopes + term, mul_add(term, share, bends)
        slope = total(slopes)
        t += (slope * inverse - 1) * slope / total(bends)
        if slope <= z * (1 + 1e-7):  # the step just taken squares that error
            break
    return 1 / t if t > 0 else INFINITY


cdef inline vec log_remainder(vec x) noexcept nogil:
    """-(log(1 - x) + x) / x^2 for x < 1. Near 0 that cancels, so there it comes from a series."""
    cdef vec size = magnitude(x), limit = splat(0.25)
    cdef vec half = reciprocal(splat(2) - x)
    cdef vec near = half + splat(2) * x * half * half * half * log_series(x * half)
    size = larger(size, limit)
    cdef vec far = mul_add(binary_log(splat(1) - x), splat(-M_LN2), splat(0) - x) / (size * size)
    return where_equal(size, limit, near) + (far - where_equal(size, limit, far))


cdef double normal_score(const Law* law, double z) noexcept nogil:
    """For z >= 0, the normal quantile with the same upper tail: Barndorff-Nielsen's r*."""
    cdef Py_ssize_t k
    cdef double s, deviance, skewness = 0
    cdef vec x, share, variance, deviances = splat(0), curvatures = splat(0)
    if z < NEAR_MEAN:
        for k in range(law.count):
            skewness += 2 * law.variance[k] * law.scale[k]
        return z + skewness / 6
    s = saddlepoint(law, z)
    if s == INFINITY:
        return INFINITY
    for k in range(law.count // LANES):
        x = smaller(load(law.scale + k * LANES) * splat(s), splat(1 - 1e-15))
        share, variance = reciprocal(splat(1) - x), load(law.variance + k * LANES)
        deviances = mul_add(variance, share - log_remainder(x), deviances)
        curvatures = mul_add(variance * share, share, curvatures)
    deviance = 2 * total(deviances)
    return s * sqrt(deviance) + log(total(curvatures) / deviance) / (2 * s * sqrt(deviance))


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
