"""R's random variates, by the published methods that it uses."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport (
    INFINITY, M_LN2, M_PI, exp, expm1, fabs, floor, log, pow, sqrt, tan, trunc,
)
from libc.stdint cimport int32_t, uint32_t

from energy_py._base._kernels.twister cimport Twister, next_uniform

include "normal.pxi"
include "poisson.pxi"
include "gamma.pxi"
include "beta.pxi"
include "binomial.pxi"

# In the order of Law in random/stream.py.
cdef enum:
    UNIFORM, NORMAL, LOGNORMAL, CAUCHY, EXPONENTIAL, POISSON, GAMMA, CHI_SQUARE, T, BETA, BINOMIAL


cdef inline double next_variate(Twister* stream, int law, double a, double b) noexcept nogil:
    """As in R, a law without any spread uses no random number."""
    if law == UNIFORM:
        return a + (b - a) * next_uniform(stream) if b != a else a
    if law == NORMAL:
        return a + b * next_normal(stream) if b else a
    if law == LOGNORMAL:
        return exp(a + b * next_normal(stream) if b else a)
    if law == CAUCHY:
        return a + b * tan(M_PI * next_uniform(stream)) if b else a
    if law == EXPONENTIAL:
        return 1 / a * next_exponential(stream)
    if law == POISSON:
        return next_poisson(stream, a)
    if law == GAMMA:
        return next_gamma(stream, a, b)
    if law == CHI_SQUARE:
        return next_chi_square(stream, a, b)
    if law == T:
        return next_t(stream, a)
    if law == BETA:
        return next_beta(stream, a, b)
    return next_binomial(stream, a, b)


@cython.final
@cython.internal
cdef class Parameter:
    """A number, or a vector that is recycled, from the draw `start` on."""

    cdef const double[::1] vector
    cdef double number
    cdef const double* values
    cdef Py_ssize_t length, place

    def __cinit__(self, given, Py_ssize_t start):
        if isinstance(given, float):
            self.number = given
            self.values, self.length = &self.number, 1
        else:
            self.vector = given
            self.values, self.length = &self.vector[0], self.vector.shape[0]
        self.place = start % self.length

    cdef inline double advance(self) noexcept nogil:
        cdef double value = self.values[self.place]
        self.place = self.place + 1 if self.place + 1 < self.length else 0
        return value


def fill(uint32_t[::1] state, double[::1] out, int law, first, second, span):
    """Make these draws, with the law's two parameters."""
    cdef Py_ssize_t k, start = span[0], stop = span[1]
    cdef Parameter a = Parameter(first, start), b = Parameter(second, start)
    with nogil:
        for k in range(start, stop):
            out[k] = next_variate(<Twister*>&state[0], law, a.advance(), b.advance())
