# Ball covariance of one fixed variable with many moving ones, each in a 16-bit lane of a vector.
#
# For one centre, the points are walked in the fixed variable's order. At a few checkpoints along
# the walk, a table counts the points so far by their moving size. A ball takes its count from the
# nearest checkpoint, and adds or takes off the points in between by direct comparison, which up to
# 32 lanes share. The sums are those of terms.pxd, before they are divided by n's powers.
from libc.stdint cimport int32_t, uint16_t
from libc.string cimport memcpy, memset

from energy_py._runtime.simd cimport (
    LANES, add_packed, count_greater, load, load_shorts, mul_add, round_up, smaller,
    splat, splat_shorts, store, subtract_packed, vec,
)

cdef enum:
    WIDTH = 4 * LANES
    TOGETHER = 4  # balls that share each load
    STEPS_A_CHECKPOINT = 160


cdef struct Walk:
    Py_ssize_t n
    uint16_t* moving  # [step, lane]: ball sizes
    uint16_t* joint  # [step, lane]
    int32_t* fixed  # [step]: ball sizes, which ascend
    double* factors  # [step, 4]: what the fixed ball contributes to each term
    uint16_t* seen  # [size, lane]: how many points before the checkpoint have that moving size
    uint16_t* no_larger  # [size, lane]: the running sums of those


cdef inline Py_ssize_t walk_length(Py_ssize_t n) noexcept nogil:
    return round_up(n + TOGETHER, 16)


cdef inline Py_ssize_t walk_size(Py_ssize_t n) noexcept nogil:
    """The doubles that `lay_out` needs, in whole cache lines."""
    return walk_length(n) * (4 * LANES + 5)


cdef inline Walk lay_out(double* scratch, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t, length = walk_length(n)
    cdef Walk walk = Walk(n, <uint16_t*>scratch, <uint16_t*>(scratch + length * LANES),
                          <int32_t*>(scratch + length * (2 * LANES + 4)),
                          scratch + length * 2 * LANES,
                          <uint16_t*>(scratch + length * (2 * LANES + 5)),
                          <uint16_t*>(scratch + length * (3 * LANES + 5)))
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


cdef inline void move_checkpoint(const Walk* walk, Py_ssize_t old, Py_ssize_t now) noexcept nogil:
    cdef const uint16_t* moving = walk.moving
    cdef uint16_t* seen = walk.seen
    cdef double* no_larger = <double*>walk.no_larger
    cdef Py_ssize_t t, lane, size
    cdef vec running = splat(0)
    if old == 0:
        memset(seen, 0, (walk.n + 1) * sizeof(vec))
    for t in range(old, now):
        for lane in range(WIDTH):
            seen[moving[t * WIDTH + lane] * <size_t>WIDTH + lane] += 1
    for size in range(walk.n + 1):
        running = add_packed(running, load(<double*>seen + size * LANES))
        store(no_larger + size * LANES, running)


cdef inline void count_at_checkpoint(
    const Walk* walk, Py_ssize_t checkpoint, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """Start these balls' counts. The two ends of the walk need no table."""
    cdef const uint16_t* moving = walk.moving
    cdef const uint16_t* no_larger = walk.no_larger
    cdef uint16_t* joint = walk.joint
    cdef Py_ssize_t t, lane
    if checkpoint == 0:
        memset(joint + first * WIDTH, 0, (stop - first) * sizeof(vec))
    elif checkpoint == walk.n:
        memcpy(joint + first * WIDTH, moving + first * WIDTH, (stop - first) * sizeof(vec))
    else:
        for t in range(first, stop):
            for lane in range(WIDTH):
                joint[t * WIDTH + lane] = no_larger[moving[t * WIDTH + lane] * <size_t>WIDTH + lane]


cdef inline void count_from_checkpoint(
    const Walk* walk, Py_ssize_t checkpoint, Py_ssize_t t
) noexcept nogil:
    """Finish TOGETHER balls, by the points on the way that lie outside the moving ball."""
    cdef const double* moving = <double*>walk.moving
    cdef double* joint = <double*>walk.joint + t * LANES
    cdef const int32_t* fixed = walk.fixed + t
    cdef vec own[TOGETHER]
    cdef vec outside[TOGETHER]
    cdef vec other, inside
    cdef Py_ssize_t s, k, passed
    # The stretch that lies between the checkpoint and every one of these balls' ends.
    cdef Py_ssize_t start = min(checkpoint, fixed[TOGETHER - 1]), stop = max(checkpoint, fixed[0])
    cdef bint is_past
    for k in range(TOGETHER):
        own[k] = load(moving + (t + k) * LANES)
        outside[k] = splat(0)
    for s in range(start, stop):
        other = load(moving + s * LANES)
        for k in range(TOGETHER):
            outside[k] = count_greater(outside[k], other, own[k])
    for k in range(TOGETHER):
        is_past = fixed[k] >= checkpoint
        for s in range(stop if is_past else fixed[k], fixed[k] if is_past else start):
            outside[k] = count_greater(outside[k], load(moving + s * LANES), own[k])
        passed = fixed[k] - checkpoint if is_past else checkpoint - fixed[k]
        inside = subtract_packed(splat_shorts(passed), outside[k])
        other = load(joint + k * LANES)
        store(joint + k * LANES,
              add_packed(other, inside) if is_past else subtract_packed(other, inside))


cdef inline void count_joint(const Walk* walk) noexcept nogil:
    cdef Py_ssize_t n = walk.n, stretches = max(n // STEPS_A_CHECKPOINT, 1)
    cdef Py_ssize_t k, group, checkpoint, reach, first, stop = 0, tabulated = 0
    for k in range(stretches + 1):
        checkpoint = n * k // stretches
        reach = n * (2 * k + 1) // (2 * stretches)  # half way to the next
        first = stop
        while stop <= n and walk.fixed[stop] <= reach:
            stop += TOGETHER
        if first < stop and 0 < checkpoint < n:
            move_checkpoint(walk, tabulated, checkpoint)
            tabulated = checkpoint
        count_at_checkpoint(walk, checkpoint, first, stop)
        for group in range((stop - first) // TOGETHER):
            count_from_checkpoint(walk, checkpoint, first + group * TOGETHER)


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
