# Normal and exponential variates, from which most of the others are made.

# Wichura (1988), algorithm AS 241: numerator, then denominator, highest power first.
cdef double[16] CENTRE = [
    2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
    13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608,
    5226.495278852854561, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
    5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1.0,
]
cdef double[16] NEAR_TAIL = [
    7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177,
    1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055,
    4.6303378461565452959, 1.42343711074968357734,
    1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966,
    0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494,
    2.05319162663775882187, 1.0,
]
cdef double[16] FAR_TAIL = [
    2.01033439929228813265e-7, 2.71155556874348757815e-5, 0.0012426609473880784386,
    0.026532189526576123093, 0.29656057182850489123, 1.7848265399172913358,
    5.4637849111641143699, 6.6579046435011037772,
    2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5,
    7.868691311456132591e-4, 0.0148753612908506148525, 0.13692988092273580531,
    0.59983220655588793769, 1.0,
]


cdef inline double polynomial(const double* coefficients, double x) noexcept nogil:
    cdef double value = coefficients[0]
    cdef int k
    for k in range(1, 8):
        value = value * x + coefficients[k]
    return value


cdef inline double normal_quantile(double p) noexcept nogil:
    cdef double r, q = p - 0.5
    cdef const double* table = NEAR_TAIL
    if fabs(q) <= 0.425:
        r = 0.180625 - q * q
        return q * polynomial(CENTRE, r) / polynomial(&CENTRE[8], r)
    r = sqrt(-log(p if q < 0 else 1 - p))
    if r <= 5:
        r -= 1.6
    else:
        r -= 5
        table = FAR_TAIL
    r = polynomial(table, r) / polynomial(table + 8, r)
    return -r if q < 0 else r


cdef inline double next_normal(Twister* stream) noexcept nogil:
    cdef double coarse = <int>(134217728 * next_uniform(stream))
    return normal_quantile((coarse + next_uniform(stream)) / 134217728)


cdef double next_exponential(Twister* stream) noexcept nogil:
    """Ahrens and Dieter (1972), algorithm SA."""
    cdef double whole = 0, u = 2 * next_uniform(stream)
    cdef double least, term = M_LN2, threshold = M_LN2
    cdef int k = 1
    while u <= 1:
        whole += M_LN2
        u *= 2
    u -= 1
    if u <= M_LN2:
        return whole + u
    least = next_uniform(stream)
    while u > threshold and k < 16:  # the sum of log(2)^k / k! reaches 1 within 16 terms
        k += 1
        term *= M_LN2 / k
        threshold += term
        least = min(least, next_uniform(stream))
    return whole + least * M_LN2
