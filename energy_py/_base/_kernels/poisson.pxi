# Poisson variates.

# Ahrens and Dieter (1982): (log(1 + v) - v) / v^2 for |v| <= 1/4.
cdef double[8] LOG_SERIES = [
    0.125006, -0.1384794, 0.1421878, -0.1661269, 0.2000118, -0.2500068, 0.3333333, -0.5,
]
cdef double[10] FACTORIAL = [1, 1, 2, 6, 24, 120, 720, 5040, 40320, 362880]
cdef double NORMAL_PEAK = 0.398942280401432677939946


cdef double poisson_by_inversion(Twister* stream, double mean) noexcept nogil:
    cdef double u, mass, cumulative
    cdef int count
    while True:
        u = next_uniform(stream)
        mass = cumulative = exp(-mean)
        for count in range(36):
            if u <= cumulative:
                return count
            mass *= mean / (count + 1)
            cumulative += mass


# A probability written as factor * exp(exponent).
cdef struct Mass:
    double factor
    double exponent


cdef Mass poisson_mass(double mean, double count) noexcept nogil:
    cdef double stirling, v, excess
    if count < 10:
        return Mass(pow(mean, count) / FACTORIAL[<int>count], -mean)
    stirling = 1 / (12 * count)
    stirling -= 4.8 * stirling * stirling * stirling
    v = (mean - count) / count
    if fabs(v) <= 0.25:
        excess = count * v * v * polynomial(LOG_SERIES, v)
    else:
        excess = count * log(1 + v) - (mean - count)
    return Mass(NORMAL_PEAK / sqrt(count), excess - stirling)


cdef Mass discrete_normal_mass(double mean, double count) noexcept nogil:
    cdef double b1 = 1 / (24 * mean)
    cdef double b2 = 0.3 * b1 * b1
    cdef double c3 = b1 * b2 / 7
    cdef double c2 = b2 - 15 * c3, c1 = b1 - 6 * b2 + 45 * c3, c0 = 1 - b1 + 3 * b2 - 15 * c3
    cdef double z = (count - mean + 0.5) / sqrt(mean)
    z *= z
    return Mass(NORMAL_PEAK / sqrt(mean) * (((c3 * z + c2) * z + c1) * z + c0), -0.5 * z)


cdef double poisson_from_normal(Twister* stream, double mean) noexcept nogil:
    """Ahrens and Dieter (1982), algorithm PD, for a mean of 10 or more."""
    cdef double u, e, t, gap, count = floor(mean + sqrt(mean) * next_normal(stream))
    cdef Mass wanted, offered
    if count >= floor(mean - 1.1484):
        return count
    if count >= 0:
        u = next_uniform(stream)
        gap = mean - count
        if 6 * mean * mean * u >= gap * gap * gap:
            return count
        wanted, offered = poisson_mass(mean, count), discrete_normal_mass(mean, count)
        if offered.factor * (1 - u) <= wanted.factor * exp(wanted.exponent - offered.exponent):
            return count
    # What the normal proposal leaves out comes from a double exponential hat.
    while True:
        e = next_exponential(stream)
        u = 2 * next_uniform(stream) - 1
        t = 1.8 + (e if u >= 0 else -e)
        if t <= -0.6744:
            continue
        count = floor(mean + sqrt(mean) * t)
        wanted, offered = poisson_mass(mean, count), discrete_normal_mass(mean, count)
        if 0.1069 / mean * fabs(u) <= (wanted.factor * exp(wanted.exponent + e)
                                       - offered.factor * exp(offered.exponent + e)):
            return count


cdef double next_poisson(Twister* stream, double mean) noexcept nogil:
    if mean >= 10:
        return poisson_from_normal(stream, mean)
    return poisson_by_inversion(stream, mean) if mean > 0 else 0
