# From ball sizes to the four sums of a Ball covariance: the terms of the constant, probability and
# chi-square statistics, and the number of pairs that the last is averaged over.
from libc.stdint cimport int32_t

from energy_py._runtime.simd cimport (
    LANES, larger, load_counts, mul_add, reciprocal, round_up, smaller, splat, total, vec,
)


cdef inline void add_terms(
    const int32_t* x_size, const int32_t* y_size, const int32_t* joint, Py_ssize_t n, double* out
) noexcept nogil:
    """Each array must be padded with n: a ball that holds everything adds nothing."""
    cdef vec constant = splat(0), probability = splat(0), chisquare = splat(0), proper = splat(0)
    cdef vec x, y, inside, outside, term, everyone = splat(n)
    cdef Py_ssize_t k
    cdef double square = <double>n * n
    for k in range(round_up(n, LANES) // LANES):
        x, y = load_counts(x_size + k * LANES), load_counts(y_size + k * LANES)
        inside, outside = x * y, (everyone - x) * (everyone - y)
        term = load_counts(joint + k * LANES) * everyone - inside
        term = term * term  # 0 whenever either ball holds everything
        constant = constant + term
        proper = proper + smaller(outside, splat(1))
        term = term * reciprocal(inside * larger(outside, splat(1)))
        chisquare = chisquare + term
        probability = mul_add(term, outside, probability)
    out[0] += total(constant) / (square * square)
    out[1] += total(probability) / square
    out[2] += total(chisquare)
    out[3] += total(proper)
