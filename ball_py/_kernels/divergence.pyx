"""Ball divergence for a batch of labellings, with the constant and the variance weight.

Both kernels walk outwards from each centre with running counts of the groups, which is O(n^2) a
labelling. `order` and `size` hold the rows of the consecutive centres from `first`.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from ball_py._kernels.walks cimport has_ties
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, add_packed, load, mul_add, round_up, splat, store, total, unpack,
    vec, where_equal,
)

import numpy as np

cdef enum:
    WIDTH = 2 * LANES  # labellings that one walk serves
    CENTRES = 64  # centres in one job


def two_sample_steps(const int32_t[:, ::1] labels, double n_a, double n_b):
    """n_b for a point of A and -n_a for one of B, as [block, point, labelling in the block].

    Summed over a ball, they are n_a n_b times the difference between the two groups' shares.
    """
    cdef Py_ssize_t k, i, n = labels.shape[1]
    result = aligned_zeros((round_up(labels.shape[0], WIDTH) // WIDTH, n, WIDTH))
    cdef double[:, :, ::1] steps = result
    cdef double[2] by_label = [n_b, -n_a]
    cdef double* lane
    with nogil:
        for k in range(labels.shape[0]):
            lane = &steps[k // WIDTH, 0, k % WIDTH]
            for i in range(n):
                lane[i * WIDTH] = by_label[labels[k, i]]
    return result


cdef inline void walk_lanes(
    const double* steps, Py_ssize_t centre, const int32_t* order, const int32_t* size,
    const double* weights, Py_ssize_t n, bint tied, double* constant, double* variance,
) noexcept nogil:
    cdef vec own[2]
    cdef vec gap[2]
    cdef vec waiting[2]  # points of the centre's group whose ball is not complete yet
    cdef vec plain[2]
    cdef vec weighted[2]
    cdef vec step, term
    cdef Py_ssize_t t, v
    for v in range(2):
        own[v] = load(steps + centre * WIDTH + v * LANES)
        gap[v] = waiting[v] = plain[v] = weighted[v] = splat(0)
    for t in range(n):
        for v in range(2):
            step = load(steps + <Py_ssize_t>order[t] * WIDTH + v * LANES)
            gap[v] = gap[v] + step
            if tied:
                waiting[v] = waiting[v] + where_equal(step, own[v], splat(1))
            else:
                term = where_equal(step, own[v], gap[v] * gap[v])
                plain[v] = plain[v] + term
                weighted[v] = mul_add(term, splat(weights[t]), weighted[v])
        if tied and size[order[t]] == t + 1:
            for v in range(2):
                term = waiting[v] * gap[v] * gap[v]
                plain[v] = plain[v] + term
                weighted[v] = mul_add(term, splat(weights[t]), weighted[v])
                waiting[v] = splat(0)
    for v in range(2):
        # A group's step is the other's size, so its square turns this sum into the group's mean.
        term = own[v] * own[v]
        store(constant + v * LANES, mul_add(plain[v], term, load(constant + v * LANES)))
        store(variance + v * LANES, mul_add(weighted[v], term, load(variance + v * LANES)))


cdef void walk_job(
    const double* steps, const int32_t[:, ::1] order, const int32_t[:, ::1] size, Py_ssize_t first,
    Py_ssize_t job, const double* weights, const int32_t* tied, double* constant, double* variance,
) noexcept nogil:
    cdef Py_ssize_t k, n = order.shape[1]
    for k in range(job * CENTRES, min((job + 1) * CENTRES, order.shape[0])):
        if tied[k]:  # a constant flag lets the compiler write a loop for each case
            walk_lanes(steps, first + k, &order[k, 0], &size[k, 0], weights, n, True, constant,
                       variance)
        else:
            walk_lanes(steps, first + k, &order[k, 0], &size[k, 0], weights, n, False, constant,
                       variance)


def two_sample_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, Py_ssize_t first,
    const double[:, :, ::1] steps, int threads,
):
    """These centres' part of (n_a n_b)^4 BD, as [weight, labelling]; a labelling to each lane."""
    cdef Py_ssize_t k, job, block, n = order.shape[1], blocks = steps.shape[0]
    cdef Py_ssize_t jobs = round_up(order.shape[0], CENTRES) // CENTRES
    cdef double[::1] weights = np.zeros(n)
    for k in range(1, n):
        weights[k - 1] = <double>n * n / (<double>k * (n - k))
    cdef int32_t[::1] tied = np.empty(order.shape[0], np.int32)
    partial = aligned_zeros((jobs, 2, blocks * WIDTH))
    cdef double[:, :, ::1] out = partial
    for k in range(order.shape[0]):
        tied[k] = has_ties(&size[k, 0], n)
    for k in prange(jobs * blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        block, job = k // jobs, k % jobs
        walk_job(&steps[block, 0, 0], order, size, first, job, &weights[0], &tied[0],
                 &out[job, 0, block * WIDTH], &out[job, 1, block * WIDTH])
    return np.add.reduce(partial)


# Where a group's count lies among the bit fields, which let one addition serve several groups.
cdef struct Field:
    int32_t word
    int32_t shift


# Up to LANES labellings, whose running counts advance together.
cdef struct Bundle:
    Py_ssize_t n
    Py_ssize_t groups
    Py_ssize_t words
    uint64_t mask
    const Field* field
    int32_t* start  # [lane, group]: where the group begins in `members`
    int32_t* members  # [lane, point]
    uint64_t* last_step  # [point]: where in `running` its ball is complete
    uint64_t* unit  # [word, point, lane]: 1 in the field of the point's group
    uint64_t* running  # [word, step, lane]
    uint64_t* picked  # [word, member]


cdef void enter_labelling(
    const Bundle* bundle, Py_ssize_t lane, const int32_t* labels
) noexcept nogil:
    cdef Py_ssize_t i, g, n = bundle.n
    cdef int32_t* start = bundle.start + lane * (bundle.groups + 2)
    cdef Field field
    for g in range(bundle.groups + 2):
        start[g] = 0
    for i in range(n):
        start[labels[i] + 2] += 1
    for g in range(bundle.groups):
        start[g + 2] += start[g + 1]
    for i in range(n):
        g = labels[i]
        bundle.members[lane * n + start[g + 1]] = i
        start[g + 1] += 1
        field = bundle.field[g]
        bundle.unit[(field.word * n + i) * LANES + lane] = <uint64_t>1 << field.shift


cdef inline void run_counts(
    const Bundle* bundle, const int32_t* order, const int32_t* size
) noexcept nogil:
    cdef Py_ssize_t word, t, n = bundle.n
    cdef const double* unit
    cdef double* running
    cdef uint64_t* last_step = bundle.last_step
    cdef vec counts
    for t in range(n):
        last_step[t] = (<uint64_t>size[t] - 1) * LANES
    for word in range(bundle.words):
        unit = <double*>bundle.unit + word * n * LANES
        running = <double*>bundle.running + word * n * LANES
        counts = splat(0)
        for t in range(n):
            counts = add_packed(counts, load(unit + <Py_ssize_t>order[t] * LANES))
            store(running + t * LANES, counts)


cdef inline void pick_balls(
    const Bundle* bundle, Py_ssize_t lane, Py_ssize_t g
) noexcept nogil:
    """Collect the counts of the balls that reach each member of group g."""
    cdef const int32_t* start = bundle.start + lane * (bundle.groups + 2)
    cdef const int32_t* member = bundle.members + lane * bundle.n + start[g]
    cdef Py_ssize_t word, k, count = start[g + 1] - start[g]
    cdef const uint64_t* running
    cdef const uint64_t* last_step = bundle.last_step
    cdef uint64_t* picked
    for word in range(bundle.words):
        running = bundle.running + word * bundle.n * LANES + lane
        picked = bundle.picked + word * (bundle.n + 2 * LANES)
        store(<double*>picked + count, splat(0))
        store(<double*>picked + count + LANES, splat(0))
        for k in range(count):
            picked[k] = running[last_step[member[k]]]


cdef inline void compare_groups(
    const Bundle* bundle, Py_ssize_t lane, Py_ssize_t g, double* out
) noexcept nogil:
    """Add to out[h] the sums of (n_h a - n_g b)^2, plain and over (a + b) (n_g + n_h - a - b)."""
    cdef const int32_t* start = bundle.start + lane * (bundle.groups + 2)
    cdef Py_ssize_t h, pair, k, at, n_g = start[g + 1] - start[g], n_h
    cdef Field own = bundle.field[g], other
    cdef const double* own_words = <double*>bundle.picked + own.word * (bundle.n + 2 * LANES)
    cdef const double* other_words
    cdef vec term[2]
    cdef vec spread[2]
    cdef vec a, b, plain, weighted
    for h in range(bundle.groups):
        n_h = start[h + 1] - start[h]
        if h == g or n_h == 0:
            continue
        other = bundle.field[h]
        other_words = <double*>bundle.picked + other.word * (bundle.n + 2 * LANES)
        plain = weighted = splat(0)
        for pair in range(round_up(n_g, 2 * LANES) // (2 * LANES)):  # two share a division
            for k in range(2):
                at = (2 * pair + k) * LANES
                a = unpack(load(own_words + at), own.shift, bundle.mask)
                b = unpack(load(other_words + at), other.shift, bundle.mask)
                term[k] = mul_add(a, splat(n_h), b * splat(-n_g))
                term[k] = term[k] * term[k]
                plain = plain + term[k]
                # A ball that holds both groups whole has a term of 0, so any divisor will do.
                a = a + b
                spread[k] = mul_add(a, splat(n_g + n_h) - a, splat(1e-30))
            weighted = weighted + (mul_add(term[0], spread[1], term[1] * spread[0])
                                   / (spread[0] * spread[1]))
        out[2 * h] += total(plain)
        out[2 * h + 1] += total(weighted)


cdef void compare_job(
    Bundle bundle, const int32_t[:, ::1] labels, const int32_t[:, ::1] order,
    const int32_t[:, ::1] size, Py_ssize_t first, Py_ssize_t start, Py_ssize_t stop,
    double[:, :, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t lane, k, g
    memset(bundle.unit, 0, bundle.words * bundle.n * LANES * sizeof(uint64_t))
    for lane in range(labels.shape[0]):
        enter_labelling(&bundle, lane, &labels[lane, 0])
    for k in range(start, min(stop, order.shape[0])):
        run_counts(&bundle, &order[k, 0], &size[k, 0])
        for lane in range(labels.shape[0]):
            g = labels[lane, first + k]
            pick_balls(&bundle, lane, g)
            compare_groups(&bundle, lane, g, &out[lane, g, 0])


def pairwise_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, Py_ssize_t first,
    const int32_t[:, ::1] labels, Py_ssize_t groups, largest, int threads,
):
    """[labelling, g, h, weight]: the sums of `compare_groups` over these centres in group g.

    Groups may be empty, and have at most `largest` points.
    """
    cdef Py_ssize_t k, row, part, me, n = order.shape[1], count = labels.shape[0]
    cdef Py_ssize_t bundles = round_up(count, LANES) // LANES
    # Few labellings make too few jobs, so then the centres are divided as well.
    cdef Py_ssize_t parts = min(order.shape[0] // 8, 64 // bundles, 65536 // (groups * groups)) or 1
    cdef Py_ssize_t step = round_up(order.shape[0], parts) // parts
    bits = int(largest).bit_length()
    word_of, place = np.divmod(np.arange(groups, dtype=np.int32), 52 // bits)
    cdef int32_t[:, ::1] fields = np.column_stack([word_of, place * bits])
    cdef Py_ssize_t words = fields[groups - 1, 0] + 1
    cdef uint64_t mask = 2**bits - 1
    cdef uint64_t[:, :, ::1] wide = aligned_zeros((threads, 4, words * (n + 2) * LANES), "u8")
    cdef int32_t[:, :, ::1] narrow = np.empty((threads, 2, (n + groups + 2) * LANES), np.int32)
    partial = np.zeros((parts, count, groups, 2 * groups))
    cdef double[:, :, :, ::1] out = partial
    for k in prange(bundles * parts, nogil=True, num_threads=threads, schedule="dynamic"):
        row, part, me = k // parts * LANES, k % parts, threadid()
        compare_job(Bundle(n, groups, words, mask, <const Field*>&fields[0, 0], &narrow[me, 0, 0],
                           &narrow[me, 1, 0], &wide[me, 0, 0], &wide[me, 1, 0], &wide[me, 2, 0],
                           &wide[me, 3, 0]),
                    labels[row:row + LANES], order, size, first, part * step, (part + 1) * step,
                    out[part, row:row + LANES])
    return partial.sum(axis=0).reshape(count, groups, groups, 2)
