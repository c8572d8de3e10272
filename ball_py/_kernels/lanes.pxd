# Ball covariance of one fixed variable with many moving ones, each in a 16-bit lane of a vector.
#
# For one centre, the points are walked in the fixed variable's order. Counting those in both balls
# by direct comparison takes n / 4 steps a ball, but up to 32 lanes share each, which beats any tree
# up to a thousand rows or two. The sums are those of terms.pxd, before they are divided by n's
# powers.
from libc.stdint cimport int32_t, uint16_t

from energy_py._runtime.simd cimport (
    LANES, add_packed, count_greater, load, load_shorts, mul_add, round_up, smaller,
    splat, splat_shorts, store, subtract_packed, vec,
)

cdef enum:
    WIDTH = 4 * LANES
    TOGETHER = 4  # balls that share each load


cdef struct Walk:
    Py_ssize_t n
    uint16_t* moving  # [step, lane]: ball sizes
    uint16_t* joint  # [step, lane]
    int32_t* fixed  # [step]: ball sizes, which ascend
    double* factors  # [step, 4]: what the fixed ball contributes to each term


cdef inline Py_ssize_t walk_length(Py_ssize_t n) noexcept nogil:
    return round_up(n + TOGETHER, 16)


cdef inline Py_ssize_t walk_size(Py_ssize_t n) noexcept nogil:
    """The doubles that `lay_out` needs, in whole cache lines."""
    return walk_length(n) * (2 * LANES + 5)


cdef inline Walk lay_out(double* scratch, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t, length = walk_length(n)
    cdef Walk walk = Walk(n, <uint16_t*>scratch, <uint16_t*>(scratch + length * LANES),
                          <int32_t*>(scratch + length * (2 * LANES + 4)),
                          scratch + length * 2 * LANES)
    for t in range(length):  # past the end, balls that hold everything add nothing
        store(<double*>walk.moving + t * LANES, splat_shorts(n))
        walk.fixed[t] = n
    return walk


cdef inline void set_centre(
    const Walk* walk, const int32_t* order, const int32_t* size
) noexcept nogil:
    cdef Py_ssize_t t, n = walk.n
    cdef double inside, outside, both
    for t in range(n):
        walk.fixed[t] = size[order[t]]
    for t in range(n + 1):
        inside, outside = walk.fixed[t], n - walk.fixed[t]
        both = 1 / (inside * max(outside, 1.0))
        walk.factors[4 * t], walk.factors[4 * t + 1] = -inside, both * max(outside, 1.0)
        walk.factors[4 * t + 2], walk.factors[4 * t + 3] = both, min(outside, 1.0)


cdef inline void count_joint(const Walk* walk) noexcept nogil:
    """From the points outside the moving ball: those before the step or, if fewer, after it."""
    cdef const double* moving = <double*>walk.moving
    cdef const int32_t* fixed = walk.fixed
    cdef Py_ssize_t group, t, s, k, start, stop, n = walk.n
    cdef vec own[TOGETHER]
    cdef vec outside[TOGETHER]
    cdef vec other
    cdef bint early
    for group in range(n // TOGETHER + 1):
        t = TOGETHER * group
        early = 2 * fixed[t] <= n
        start, stop = (0 if early else fixed[t + TOGETHER - 1]), (fixed[t] if early else n)
        for k in range(TOGETHER):
            own[k], outside[k] = load(moving + (t + k) * LANES), splat(0)
        for s in range(start, stop):
            other = load(moving + s * LANES)
            for k in range(TOGETHER):
                outside[k] = count_greater(outside[k], other, own[k])
        for k in range(TOGETHER):
            for s in range(stop if early else fixed[t + k], fixed[t + k] if early else start):
                outside[k] = count_greater(outside[k], load(moving + s * LANES), own[k])
            if early:
                other = subtract_packed(splat_shorts(fixed[t + k]), outside[k])
            else:
                other = subtract_packed(add_packed(own[k], outside[k]),
                                        splat_shorts(n - fixed[t + k]))
            store(<double*>walk.joint + (t + k) * LANES, other)


cdef inline void add_terms(const Walk* walk, Py_ssize_t used, double* out) noexcept nogil:
    """Add to out[sum, lane], for the first `used` lanes at least."""
    cdef vec sums[4]
    cdef vec outside[2]
    cdef vec spread[2]
    cdef vec term[2]
    cdef vec x, shared, everyone = splat(walk.n)
    cdef Py_ssize_t t, v, k, pair
    cdef const double* factors = walk.factors
    for v in range(round_up(used, LANES) // LANES):
        for k in range(4):
            sums[k] = splat(0)
        for pair in range((walk.n + 1) // 2):  # two balls share a division
            for k in range(2):
                t = 2 * pair + k
                x = load_shorts(walk.moving + t * WIDTH + v * LANES)
                outside[k] = everyone - x
                spread[k] = mul_add(x, outside[k], splat(1e-30))  # never 0, so safe to divide by
                term[k] = load_shorts(walk.joint + t * WIDTH + v * LANES) * everyone
                term[k] = mul_add(x, splat(factors[4 * t]), term[k])
                term[k] = term[k] * term[k]  # 0 whenever either ball holds everything
                sums[0] = sums[0] + term[k]
                sums[3] = sums[3] + smaller(outside[k], splat(factors[4 * t + 3]))
            shared = splat(1) / (spread[0] * spread[1])
            for k in range(2):
                t = 2 * pair + k
                x = term[k] * spread[1 - k] * shared
                sums[1] = mul_add(x * outside[k], splat(factors[4 * t + 1]), sums[1])
                sums[2] = mul_add(x, splat(factors[4 * t + 2]), sums[2])
        for k in range(4):
            store(out + k * WIDTH + v * LANES, load(out + k * WIDTH + v * LANES) + sums[k])
