# The Mersenne Twister MT19937 (Matsumoto and Nishimura 1998), read as R reads it.
from libc.math cimport floor
from libc.stdint cimport INT32_MAX, int64_t, uint32_t, uint64_t

cdef enum:
    WORDS = 624
    LAG = 397

cdef extern from *:
    const double UNIFORM_STEP "2.3283064365386963e-10"


# Laid over a uint32 array of 2 * WORDS + 1 entries that Python owns.
cdef struct Twister:
    uint32_t state[WORDS]
    uint32_t output[WORDS]
    uint32_t used


cdef inline uint32_t twist(uint32_t word, uint32_t following) noexcept nogil:
    cdef uint32_t joined = (word & 0x80000000U) | (following & 0x7fffffffU)
    return (joined >> 1) ^ ((0U - (joined & 1U)) & 0x9908b0dfU)


cdef inline void refill(Twister* stream) noexcept nogil:
    """Advance and temper all the words at once, in loops that vectorise."""
    cdef Py_ssize_t k
    cdef uint32_t word
    cdef uint32_t* state = stream.state
    for k in range(WORDS - LAG):
        state[k] = state[k + LAG] ^ twist(state[k], state[k + 1])
    for k in range(WORDS - LAG, WORDS - 1):
        state[k] = state[k + LAG - WORDS] ^ twist(state[k], state[k + 1])
    state[WORDS - 1] = state[LAG - 1] ^ twist(state[WORDS - 1], state[0])
    for k in range(WORDS):
        word = state[k] ^ (state[k] >> 11)
        word ^= (word << 7) & 0x9d2c5680U
        word ^= (word << 15) & 0xefc60000U
        stream.output[k] = word ^ (word >> 18)
    stream.used = 0


cdef inline uint32_t next_word(Twister* stream) noexcept nogil:
    if stream.used == WORDS:
        refill(stream)
    stream.used += 1
    return stream.output[stream.used - 1]


cdef inline double to_uniform(uint32_t word) noexcept nogil:
    """Strictly inside (0, 1)."""
    return word * UNIFORM_STEP if word else 0.5 * 2.328306437080797e-10


cdef inline double next_uniform(Twister* stream) noexcept nogil:
    return to_uniform(next_word(stream))


cdef inline int bits_for(int64_t bound) noexcept nogil:
    cdef int bits = 0
    while (<int64_t>1 << bits) < bound:
        bits += 1
    return bits


cdef inline uint64_t next_bits(Twister* stream, int bits) noexcept nogil:
    cdef uint64_t value = next_word(stream) >> 16
    for _ in range(bits // 16):
        value = value << 16 | next_word(stream) >> 16
    return value & ((<uint64_t>1 << bits) - 1)


cdef inline int64_t index_below(
    Twister* stream, int64_t bound, int bits, bint rounding
) noexcept nogil:
    """Uniform on range(bound); `bits` is bits_for(bound)."""
    cdef int64_t value = bound
    cdef double coarse
    if rounding and bound > INT32_MAX:  # one uniform has too few bits, so R joins two
        coarse = floor(2**25 * next_uniform(stream))
        return <int64_t>(bound * ((coarse + next_uniform(stream)) / 2**25))
    if rounding:
        return <int64_t>(bound * next_uniform(stream))
    while value >= bound:
        value = next_bits(stream, bits)
    return value
