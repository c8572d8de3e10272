"""Seeding, random indices and the three ways in which R's packages permute."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from energy_py._base._kernels.twister cimport (
    UNIFORM_STEP, WORDS, Twister, bits_for, index_below, next_bits, refill, to_uniform,
)

import numpy as np


def seeded_state(uint32_t seed):
    """The stream as R's set.seed leaves it."""
    state = np.zeros(2 * WORDS + 1, np.uint32)
    cdef uint32_t[::1] words = state
    cdef int step
    for step in range(-51, WORDS):
        seed = 69069U * seed + 1U
        if step >= 0:
            words[step] = seed
    words[2 * WORDS] = WORDS
    return state


def indices(uint32_t[::1] state, int64_t[::1] out, int64_t bound, bint rounding, span):
    """Make these independent draws from range(bound)."""
    cdef Py_ssize_t k, start = span[0], stop = span[1]
    cdef int bits = bits_for(bound)
    with nogil:
        for k in range(start, stop):
            out[k] = index_below(<Twister*>&state[0], bound, bits, rounding)


cdef void take_from_pool(
    Twister* stream, int32_t* pool, Py_ssize_t size, int32_t* out, Py_ssize_t count, bint rounding
) noexcept nogil:
    cdef Py_ssize_t chosen, same_bits, k = 0
    cdef int bits
    while k < count:
        if rounding:
            out[k] = index_below(stream, size - k, 0, True)
            k += 1
            continue
        # `index_below` with the retry as arithmetic, as that branch cannot be predicted.
        bits = bits_for(size - k)
        same_bits = min(count, size - (<Py_ssize_t>1 << bits) // 2)
        while k < same_bits:
            chosen = next_bits(stream, bits)
            out[k] = chosen
            k += chosen < size - k
    for k in range(count):
        chosen = out[k]
        out[k] = pool[chosen]
        pool[chosen] = pool[size - k - 1]


def without_replacement(uint32_t[::1] state, int32_t[::1] out, int32_t[::1] pool, bint rounding):
    """Fill `out` from `pool`, whose first len(pool) - len(out) entries are then the rest."""
    with nogil:
        take_from_pool(<Twister*>&state[0], &pool[0], pool.shape[0], &out[0], out.shape[0],
                       rounding)


def fresh_permutations(
    uint32_t[::1] state, int32_t[:, ::1] out, const int32_t[::1] bounds, bint rounding
):
    """Each row is R's sample(), drawn separately between each pair of bounds, if there are any."""
    cdef Py_ssize_t row, block, k, size, blocks = 1 if bounds is None else bounds.shape[0] - 1
    cdef int32_t[2] whole = [0, out.shape[1]]
    cdef const int32_t* bound = &whole[0] if bounds is None else <int32_t*>&bounds[0]
    cdef int32_t[::1] pool = np.empty(out.shape[1], np.int32)
    with nogil:
        for row in range(out.shape[0]):
            for block in range(blocks):
                size = bound[block + 1] - bound[block]
                for k in range(size):
                    pool[k] = bound[block] + k
                take_from_pool(<Twister*>&state[0], &pool[0], size, &out[row, bound[block]], size,
                               rounding)


cdef void shuffle(Twister* stream, int32_t* items, uint32_t size, bint ball) noexcept nogil:
    """Fisher-Yates from the far end. The two packages choose the partner differently."""
    cdef uint32_t partners[WORDS]
    cdef uint32_t k, count, padded
    cdef int32_t drawn, left
    cdef const uint32_t* words
    cdef int32_t* last
    while size > 1:
        if stream.used == WORDS:
            refill(stream)
        count = min(size - 1, WORDS - stream.used)
        # Spare partners, which go unused, fill the last vector.
        padded = min((count + 15) // 16 * 16, WORDS - stream.used)
        words = &stream.output[stream.used]
        if ball:
            for k in range(padded):
                # The remainder by way of doubles, which is exact and, unlike %, vectorises.
                drawn = <int32_t>(2147483647.0 * (words[k] * UNIFORM_STEP) + 0.5)
                left = max(<int32_t>(size - k), 1)
                partners[k] = drawn - left * <int32_t>(<double>drawn / left)
        elif size <= 1 << 21:  # floor(m u) in integers, while a double holds m u exactly
            for k in range(padded):
                partners[k] = (<uint64_t>(size - k) * words[k]) >> 32
        else:
            for k in range(count):
                partners[k] = <uint32_t>((size - k) * to_uniform(words[k]))
        last = items + size
        for k in range(count):
            last -= 1
            last[0], items[partners[k]] = items[partners[k]], last[0]
        stream.used += count
        size -= count


def running_permutations(
    uint32_t[::1] state, int32_t[:, ::1] out, const int32_t[::1] bounds, int32_t[:, ::1] running,
    bint ball,
):
    """Shuffle the rows of `running` in turn, between each pair of bounds, and record each."""
    cdef Py_ssize_t row, block, turn, blocks = 1 if bounds is None else bounds.shape[0] - 1
    cdef int32_t[2] whole = [0, out.shape[1]]
    cdef const int32_t* bound = &whole[0] if bounds is None else <int32_t*>&bounds[0]
    with nogil:
        for row in range(out.shape[0]):
            turn = row % running.shape[0]
            for block in range(blocks):
                shuffle(<Twister*>&state[0], &running[turn, bound[block]],
                        bound[block + 1] - bound[block], ball)
            memcpy(&out[row, 0], &running[turn, 0], out.shape[1] * sizeof(int32_t))


cdef inline void relabel_row(
    const int32_t* labels, const int32_t* permutation, Py_ssize_t n, bint inverse, int32_t* out
) noexcept nogil:
    cdef Py_ssize_t k
    if inverse:
        for k in range(n):
            out[permutation[k]] = labels[k]
    else:
        for k in range(n):
            out[k] = labels[permutation[k]]


def relabel(
    const int32_t[::1] labels, const int32_t[:, ::1] permutations, bint inverse, int threads
):
    """labels[p] for each permutation p or, if `inverse`, the row that has labels[k] at p[k]."""
    cdef Py_ssize_t row, n = labels.shape[0]
    result = np.empty((permutations.shape[0], n), np.int32)
    cdef int32_t[:, ::1] out = result
    if threads == 1:  # starting even a team of one shows in the smallest calls
        with nogil:
            for row in range(out.shape[0]):
                relabel_row(&labels[0], &permutations[row, 0], n, inverse, &out[row, 0])
    else:
        for row in prange(out.shape[0], nogil=True, num_threads=threads):
            relabel_row(&labels[0], &permutations[row, 0], n, inverse, &out[row, 0])
    return result
