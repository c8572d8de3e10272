# Gamma variates, and the laws that are made from them.

# Ahrens and Dieter (1982), highest power first: the series for q0 in 1 / shape, and that for the
# quotient in v, for |v| <= 1/4.
cdef double[8] Q0_SERIES = [
    2.424e-4, 2.4511e-4, -7.388e-5, 0.00144121, 0.00801191, 0.02083148, 0.04166669, 0,
]
cdef double[8] QUOTIENT_SERIES = [
    0.1233795, -0.1367177, 0.1423657, -0.1662921, 0.2000062, -0.250003, 0.3333333, 0,
]


cdef double gamma_below_one(Twister* stream, double shape) noexcept nogil:
    """Ahrens and Dieter (1974), algorithm GS."""
    cdef double x, p, mass = 1 + 0.36787944117144233 * shape
    while True:
        p = mass * next_uniform(stream)
        if p >= 1:
            x = -log((mass - p) / shape)
            if next_exponential(stream) >= (1 - shape) * log(x):
                return x
        else:
            x = exp(log(p) / shape)
            if next_exponential(stream) >= x:
                return x


cdef double log_quotient(double shape, double t) noexcept nogil:
    """Of the density of t to the normal's, where the variate is (sqrt(shape - 1/2) + t / 2)^2."""
    cdef double s = sqrt(shape - 0.5), q0 = polynomial(Q0_SERIES, 1 / shape), v = t / (2 * s)
    if fabs(v) <= 0.25:
        return q0 + 0.5 * t * t * polynomial(QUOTIENT_SERIES, v)
    return q0 - s * t + 0.25 * t * t + 2 * (shape - 0.5) * log(1 + v)


cdef double gamma_from_normal(Twister* stream, double shape, double scale) noexcept nogil:
    """Ahrens and Dieter (1982), algorithm GD, for a shape of 1 or more."""
    cdef double s = sqrt(shape - 0.5), t = next_normal(stream), x = s + 0.5 * t
    cdef double u, e, q, centre, spread, height
    if t >= 0:
        return x * x * scale
    u = next_uniform(stream)
    if (5.656854 - 12 * s) * u <= t * t * t or (x > 0 and log(1 - u) <= log_quotient(shape, t)):
        return x * x * scale
    # What the normal proposal leaves out comes from a double exponential hat.
    if shape <= 3.686:
        centre, spread = 0.463 + s + 0.178 * (shape - 0.5), 1.235
        height = 0.195 / s - 0.079 + 0.16 * s
    elif shape <= 13.022:
        centre, spread, height = 1.654 + 0.0076 * (shape - 0.5), 1.68 / s + 0.275, 0.062 / s + 0.024
    else:
        centre, spread, height = 1.77, 0.75, 0.1515 / s
    while True:
        e = next_exponential(stream)
        u = 2 * next_uniform(stream) - 1
        t = centre + spread * (e if u >= 0 else -e)
        if t < -0.71874483771719:
            continue
        q = log_quotient(shape, t)
        if q > 0 and height * fabs(u) <= expm1(q) * exp(e - 0.5 * t * t):
            x = s + 0.5 * t
            return scale * x * x  # R's rounding


cdef double next_gamma(Twister* stream, double shape, double scale) noexcept nogil:
    if shape == 0 or scale == 0:
        return 0
    if shape < 1:
        return scale * gamma_below_one(stream, shape)
    return gamma_from_normal(stream, shape, scale)


cdef double next_chi_square(Twister* stream, double df, double noncentrality) noexcept nogil:
    """A Poisson mixture. Without noncentrality, the first two steps draw nothing."""
    cdef double extra = next_gamma(stream, next_poisson(stream, noncentrality / 2), 2)
    return extra + next_gamma(stream, df / 2, 2)


cdef double next_t(Twister* stream, double df) noexcept nogil:
    cdef double z = next_normal(stream)
    return z if df == INFINITY else z / sqrt(next_gamma(stream, df / 2, 2) / df)
