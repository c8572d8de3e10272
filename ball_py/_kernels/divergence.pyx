"""Ball divergence for a batch of labellings, with the constant and the variance weight.

Both kernels walk outwards from each centre with running counts of the groups, which is O(n^2) a
labelling. `order` and `size` hold the rows of the consecutive centres from `first`.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint64_t

from energy_py._runtime.simd cimport (
    LANES, fused, larger, load, load_counts, reciprocal, round_up, splat, store, total, vec,
    where_equal,
)

import numpy as np

from energy_py._runtime.memory import aligned_zeros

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
    with nogil:
        for k in range(labels.shape[0]):
            for i in range(n):
                steps[k // WIDTH, i, k % WIDTH] = n_b - labels[k, i] * (n_a + n_b)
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
                weighted[v] = fused(term, splat(weights[t]), weighted[v])
        if tied and size[order[t]] == t + 1:
            for v in range(2):
                term = waiting[v] * gap[v] * gap[v]
                plain[v] = plain[v] + term
                weighted[v] = fused(term, splat(weights[t]), weighted[v])
                waiting[v] = splat(0)
    for v in range(2):
        # A group's step is the other's size, so its square turns this sum into the group's mean.
        term = own[v] * own[v]
        store(constant + v * LANES, fused(plain[v], term, load(constant + v * LANES)))
        store(variance + v * LANES, fused(weighted[v], term, load(variance + v * LANES)))


cdef bint has_ties(const int32_t* size, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j, sizes = 0
    for j in range(n):
        sizes += size[j]
    return sizes != n * (n + 1) // 2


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
    inside = np.arange(1.0, n)
    cdef double[::1] weights = np.append(float(n) * n / (inside * (n - inside)), 0)
    cdef int32_t[::1] tied = np.empty(order.shape[0], np.int32)
    partial = aligned_zeros((jobs, 2, blocks * WIDTH))
    cdef double[:, :, ::1] out = partial
    for k in prange(order.shape[0], nogil=True, num_threads=threads):
        tied[k] = has_ties(&size[k, 0], n)
    for k in prange(jobs * blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        block, job = k // jobs, k % jobs
        walk_job(&steps[block, 0, 0], order, size, first, job, &weights[0], &tied[0],
                 &out[job, 0, block * WIDTH], &out[job, 1, block * WIDTH])
    return partial.sum(axis=0)


# One labelling, with the groups' counts packed as bit fields so that one addition serves several.
cdef struct Groups:
    Py_ssize_t n
    Py_ssize_t count
    int bits
    int per_word
    int32_t* start  # where each group begins in `members`
    int32_t* members
    uint64_t* unit  # [word, point]: 1 in the field of the point's group


cdef inline int bits_for(Py_ssize_t largest) noexcept nogil:
    cdef int bits = 1
    while largest >> bits:
        bits += 1
    return bits


cdef void sort_groups(Groups* groups, const int32_t* labels) noexcept nogil:
    cdef Py_ssize_t i, g, n = groups.n
    cdef int32_t* start = groups.start
    for g in range(groups.count + 2):
        start[g] = 0
    for i in range(n):
        start[labels[i] + 2] += 1
    for g in range(groups.count):
        start[g + 2] += start[g + 1]
    for i in range(n):
        groups.members[start[labels[i] + 1]] = i
        start[labels[i] + 1] += 1
    for i in range(round_up(groups.count, groups.per_word) // groups.per_word * n):
        groups.unit[i] = 0
    cdef uint64_t* unit
    cdef uint64_t one
    for g in range(groups.count):
        unit = groups.unit + g // groups.per_word * n
        one = <uint64_t>1 << (g % groups.per_word * groups.bits)
        for i in range(start[g], start[g + 1]):
            unit[groups.members[i]] = one


cdef inline void read_field(
    const Groups* groups, const uint64_t* picked, Py_ssize_t g, Py_ssize_t count, int32_t* out
) noexcept nogil:
    cdef const uint64_t* words = picked + g // groups.per_word * groups.n
    cdef int shift = g % groups.per_word * groups.bits
    cdef uint64_t mask = (<uint64_t>1 << groups.bits) - 1
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = words[k] >> shift & mask
    for k in range(LANES):
        out[count + k] = 0


cdef void compare_around(
    const Groups* groups, Py_ssize_t g, const int32_t* order, const int32_t* size,
    uint64_t* running, int32_t* own, double* out,
) noexcept nogil:
    """out[2 h], out[2 h + 1] get the terms of group g against h, for one centre in g."""
    cdef Py_ssize_t word, t, k, h, n = groups.n, members = groups.start[g + 1] - groups.start[g]
    cdef const int32_t* member = groups.members + groups.start[g]
    cdef const uint64_t* unit
    cdef uint64_t* picked = running + n
    cdef int32_t* other = own + n + LANES
    cdef uint64_t counts
    cdef double n_g = members, n_h, scale
    cdef vec a, b, term, plain, weighted
    for word in range(round_up(groups.count, groups.per_word) // groups.per_word):
        counts, unit = 0, groups.unit + word * n
        for t in range(n):
            counts += unit[order[t]]
            running[t] = counts
        for k in range(members):
            picked[word * n + k] = running[size[member[k]] - 1]
    read_field(groups, picked, g, members, own)
    for h in range(groups.count):
        n_h = groups.start[h + 1] - groups.start[h]
        if h == g or n_h == 0:
            continue
        read_field(groups, picked, h, members, other)
        plain = weighted = splat(0)
        for k in range(round_up(members, LANES) // LANES):
            a, b = load_counts(own + k * LANES), load_counts(other + k * LANES)
            term = fused(a, splat(n_h), b * splat(-n_g))
            term = term * term
            a = a + b
            plain = plain + term
            # A ball that holds both groups whole has a term of 0 already.
            weighted = fused(term, reciprocal(larger(a * (splat(n_g + n_h) - a), splat(1))),
                             weighted)
        scale = 1 / ((n_g * n_g * n_h) * (n_g * n_g * n_h))
        out[2 * h] = total(plain) * scale
        out[2 * h + 1] = total(weighted) * scale * (n_g + n_h) * (n_g + n_h)


cdef void compare_job(
    Groups groups, const int32_t* labels, const int32_t[:, ::1] order, const int32_t[:, ::1] size,
    Py_ssize_t first, Py_ssize_t job, uint64_t* running, int32_t* own, double* out,
) noexcept nogil:
    cdef Py_ssize_t k
    sort_groups(&groups, labels)
    for k in range(job * CENTRES, min((job + 1) * CENTRES, order.shape[0])):
        compare_around(&groups, labels[first + k], &order[k, 0], &size[k, 0], running, own,
                       out + 2 * groups.count * k)


def pairwise_sums(
    const int32_t[:, ::1] order, const int32_t[:, ::1] size, Py_ssize_t first,
    const int32_t[:, ::1] labels, Py_ssize_t count, Py_ssize_t largest, int threads,
):
    """[labelling, g, h, weight]: what these centres, when in group g, add to BD(g, h).

    There are `count` groups, some perhaps empty, of at most `largest` points.
    """
    cdef Py_ssize_t k, row, job, h, me, n = order.shape[1], centres = order.shape[0]
    cdef Py_ssize_t jobs = round_up(centres, CENTRES) // CENTRES
    cdef int bits = bits_for(largest)
    cdef int per_word = 64 // bits
    cdef Py_ssize_t words = round_up(count, per_word) // per_word
    cdef uint64_t[:, ::1] wide = np.empty((threads, (2 * words + 1) * n + 8), np.uint64)
    cdef int32_t[:, ::1] narrow = np.empty((threads, 3 * n + count + 64), np.int32)
    cdef double[:, :, ::1] by_centre = np.zeros((labels.shape[0], centres, 2 * count))
    result = np.zeros((labels.shape[0], count, 2 * count))
    cdef double[:, :, ::1] out = result
    for k in prange(labels.shape[0] * jobs, nogil=True, num_threads=threads, schedule="dynamic"):
        row, job, me = k // jobs, k % jobs, threadid()
        compare_job(Groups(n, count, bits, per_word, &narrow[me, n], &narrow[me, 0], &wide[me, 0]),
                    &labels[row, 0], order, size, first, job, &wide[me, words * n],
                    &narrow[me, n + count + 2], &by_centre[row, 0, 0])
    with nogil:
        for row in range(labels.shape[0]):
            for k in range(centres):
                for h in range(2 * count):
                    out[row, labels[row, first + k], h] += by_centre[row, k, h]
    return result.reshape(labels.shape[0], count, count, 2)
