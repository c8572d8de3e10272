# Raising distances to `index`, a vector at a time.
from libc.math cimport M_LN2, M_LOG2E, M_SQRT2

from energy_py._runtime.simd cimport (
    LANES, binary_exponent, mul_add, larger, load, power_of_two, root, splat, store, vec,
    where_equal,
)


cdef inline vec log_series(vec ratio) noexcept nogil:
    """log m is 2 ratio (1 + ratio^2 times this), where ratio = (m - 1) / (m + 1) is below 0.18."""
    cdef vec series = splat(1.0 / 19)
    cdef int k
    for k in range(8):
        series = mul_add(series, ratio * ratio, splat(1.0 / (17 - 2 * k)))
    return series


cdef inline vec binary_log(vec positive) noexcept nogil:
    cdef vec octave = binary_exponent(positive * splat(M_SQRT2))
    cdef vec mantissa = positive * power_of_two(splat(0) - octave)
    cdef vec ratio = (mantissa - splat(1)) / (mantissa + splat(1))
    cdef vec series = mul_add(log_series(ratio), ratio * ratio, splat(1))
    return mul_add(ratio * series, splat(2 * M_LOG2E), octave)


cdef inline vec power(vec x, double exponent) noexcept nogil:
    """x ** exponent for x >= 0 of moderate size, as 2 ** (exponent * log2 x)."""
    cdef vec log2 = larger(binary_log(larger(x, splat(1e-300))) * splat(exponent), splat(-1000))
    cdef vec series
    cdef int k
    # Adding 1.5 * 2^52 rounds to a whole number; Taylor's series gives exp of what is left.
    cdef vec whole = (log2 + splat(6755399441055744.0)) - splat(6755399441055744.0)
    cdef vec rest = (log2 - whole) * splat(M_LN2)
    cdef double coefficient = 1.0 / 6227020800.0  # 1 / 13!
    series = splat(coefficient)
    for k in range(13):
        coefficient *= 13 - k
        series = mul_add(series, rest, splat(coefficient))
    series = series * power_of_two(whole)
    return series - where_equal(x, splat(0), series)


cdef inline void raise_to(double* values, Py_ssize_t count, double exponent) noexcept nogil:
    cdef Py_ssize_t j = 0
    cdef vec x
    if exponent == 1:
        return
    while j < count:
        x = load(values + j)
        if exponent == 0.5:
            x = root(x)
        elif exponent == 0.25:
            x = root(root(x))
        elif exponent == 0.75:
            x = root(x)
            x = x * root(x)
        elif exponent == 1.5:
            x = x * root(x)
        elif exponent == 2:
            x = x * x
        else:
            x = power(x, exponent)
        store(values + j, x)
        j += LANES
