# Binomial variates, by Kachitvichyanukul and Schmeiser (1988). Both algorithms take p <= 1/2.

cdef double binomial_by_inversion(Twister* stream, double n, double p) noexcept nogil:
    cdef double u, mass, odds = p / (1 - p), at_zero = pow(1 - p, n)
    cdef int count
    while True:
        u, mass = next_uniform(stream), at_zero
        for count in range(112):  # only rounding leads further, with a mean below 30
            if u < mass:
                return count
            u -= mass
            mass *= odds * (n + 1) / (count + 1) - odds


cdef inline double stirling_tail(double x) noexcept nogil:
    cdef double square = x * x
    return (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / x / 166320


cdef bint under_binomial(double v, double count, double mode, double n, double p) noexcept nogil:
    """Whether v is at most the mass at `count`, relative to that at the mode."""
    cdef double q = 1 - p, variance = n * p * q, gap = fabs(count - mode)
    cdef double k, ratio = 1, normal, slack
    if gap <= 20 or gap >= variance / 2 - 1:
        k = min(count, mode) + 1
        while k <= max(count, mode):
            ratio *= p / q * (n + 1) / k - p / q
            k += 1
        return v <= (ratio if count > mode else 1 / ratio)
    # R squares the gap in 32 bits, which wraps from 46,341 on. rbinom warns when that happens.
    normal = <int32_t>(0U - <uint32_t>gap * <uint32_t>gap) / (2 * variance)
    slack = gap / variance * ((gap * (gap / 3 + 0.625) + 1.0 / 6) / variance + 0.5)
    if fabs(log(v) - normal) > slack:
        return log(v) < normal
    return log(v) <= ((mode + 0.5) * log((mode + 1) / (count + 1))
                      + (n - mode + 0.5) * log((n + 1 - mode) / (n + 1 - count))
                      + (count - mode) * log((n + 1 - count) * p / ((count + 1) * q))
                      + stirling_tail(mode + 1) + stirling_tail(n + 1 - mode)
                      + stirling_tail(count + 1) + stirling_tail(n + 1 - count))


cdef double binomial_from_hat(Twister* stream, double n, double p) noexcept nogil:
    """Algorithm BTPE. Its hat is a triangle, two parallelograms and two exponential tails."""
    cdef double q = 1 - p, peak = n * p + p, mode = floor(peak), middle = mode + 0.5
    cdef double triangle = floor(2.195 * sqrt(n * p * q) - 4.6 * q) + 0.5
    cdef double left = middle - triangle, right = middle + triangle
    cdef double height = 0.134 + 20.5 / (15.3 + mode)
    cdef double left_rate = (peak - left) / (peak - left * p)
    cdef double right_rate = (right - peak) / (right * q)
    left_rate *= 1 + left_rate / 2
    right_rate *= 1 + right_rate / 2
    # Running totals of the areas.
    cdef double body = triangle * (1 + 2 * height), with_left = body + height / left_rate
    cdef double u, v, x, whole = with_left + height / right_rate
    while True:
        u = next_uniform(stream) * whole
        v = next_uniform(stream)
        if u <= triangle:
            return trunc(middle - triangle * v + u)
        if u <= body:
            x = left + (u - triangle) / height
            v = v * height + 1 - fabs(middle - x) / triangle
        elif u <= with_left:
            x = left + log(v) / left_rate
            v *= (u - body) * left_rate
        else:
            x = right - log(v) / right_rate
            v *= (u - with_left) * right_rate
        x = fabs(trunc(x)) if x > -1 else x  # R cuts towards 0
        if 0 < v <= 1 and 0 <= x <= n and under_binomial(v, x, mode, n, p):
            return x


cdef double next_binomial(Twister* stream, double n, double chance) noexcept nogil:
    """From 2^31 - 1 trials on R inverts the cdf, and this gives minus the uniform to invert."""
    cdef double count, p = min(chance, 1 - chance)
    if n == 0 or p == 0:
        return n * chance
    if n >= 2147483647:
        return -next_uniform(stream)
    count = binomial_by_inversion(stream, n, p) if n * p < 30 else binomial_from_hat(stream, n, p)
    return n - count if chance > 0.5 else count
