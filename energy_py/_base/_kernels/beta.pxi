# Beta variates, by Cheng (1978). Both algorithms draw w from a log-logistic hat, such that
# w / (b + w) has the shapes a and b.

cdef double LOG_FOUR = 1.3862944


cdef inline double bounded_exp(double factor, double v) noexcept nogil:
    return min(factor * exp(v), DBL_MAX)


cdef double odds_above_one(Twister* stream, double a, double b) noexcept nogil:
    """Algorithm BB, for 1 < a <= b."""
    cdef double u, v, w, z, r, both = a + b, spread = sqrt((both - 2) / (2 * a * b - both))
    while True:
        u = next_uniform(stream)
        z = u * u * next_uniform(stream)
        v = spread * log(u / (1 - u))
        w = bounded_exp(a, v)
        r = (a + 1 / spread) * v - LOG_FOUR
        if a + r - w + 2.609438 >= 5 * z or a + r - w > log(z):
            return w
        if r + both * log(both / (b + w)) >= log(z):
            return w


cdef double odds_up_to_one(Twister* stream, double a, double b) noexcept nogil:
    """Algorithm BC, for b <= min(a, 1)."""
    cdef double u, second, v, w, z, both = a + b, spread = 1 / b, gap = 1 + a - b
    cdef double lower_bound = gap * (0.0138889 + 0.0416667 * b) / (a * spread - 0.777778)
    cdef double upper_bound = 0.25 + (0.5 + 0.25 / gap) * b
    while True:
        u = next_uniform(stream)
        second = next_uniform(stream)
        z = u * u * second
        if (0.25 * second + z - u * second >= lower_bound) if u < 0.5 else (z >= upper_bound):
            continue
        v = spread * log(u / (1 - u))
        w = bounded_exp(a, v)
        if (u >= 0.5 and z <= 0.25) or both * (log(both / (b + w)) + v) - LOG_FOUR >= log(z):
            return w


cdef double next_beta(Twister* stream, double first, double second) noexcept nogil:
    cdef double w, least = min(first, second), most = max(first, second)
    if most == 0:  # the limit is a fair coin
        return next_uniform(stream) >= 0.5
    if least == 0:
        return second == 0
    if least > 1:
        w = odds_above_one(stream, least, most)
        return (w if first == least else most) / (most + w)
    w = odds_up_to_one(stream, most, least)
    return (least if first == least else w) / (least + w)
