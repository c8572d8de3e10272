# Scores by midrank, for a feature in each lane. Lanes are sorted together, and only where some have
# ties are they then walked one by one.
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from energy_py._kernels.features cimport lanes, make_keys, row_mask
from energy_py._kernels.networks cimport BLOCK, sort_lanes
from energy_py._runtime.simd cimport (
    LANES, any_less, magnitude, mul_add, round_up, smaller, splat, vec,
)


# Each thread's room for sorting: keys for all the lanes, and one lane's values and rows in order.
cdef struct Room:
    vec* keys
    double* ascending
    Py_ssize_t* rows


cdef inline vec least_gaps(const vec* keys, Py_ssize_t n) noexcept nogil:
    """Return no more than the least gap between the values of sorted keys."""
    cdef Py_ssize_t i
    cdef vec blur, least = splat(INFINITY), share = splat(4 * DBL_EPSILON * (row_mask(n) + 1))
    for i in range(1, n):
        blur = mul_add(magnitude(keys[i]) + magnitude(keys[i - 1]), share, splat(DBL_MIN))
        least = smaller(least, keys[i] - keys[i - 1] - blur)
    return least


cdef inline Py_ssize_t score_with_ties(
    double* values, const uint64_t* keys, Py_ssize_t n, double tolerance, const double* table,
    const Room* room,
) noexcept nogil:
    """Do for one lane what `score_by_rank` does, and return the most rows that tie."""
    cdef Py_ssize_t i, at, row, start = 0, most_tied = 0
    cdef uint64_t mask = row_mask(n)
    cdef double arriving
    cdef double* ascending = room.ascending
    cdef Py_ssize_t* rows = room.rows
    for i in range(n):
        row = keys[i * LANES] & mask
        arriving = values[row * LANES]
        at = i
        while at and ascending[at - 1] > arriving:  # what the last bits put out of order
            ascending[at] = ascending[at - 1]
            rows[at] = rows[at - 1]
            at -= 1
        ascending[at] = arriving
        rows[at] = row
    for i in range(1, n + 1):
        if i == n or ascending[i] - ascending[i - 1] > tolerance:
            for at in range(start, i):
                values[rows[at] * LANES] = table[start + i]
            most_tied = max(most_tied, i - start)
            start = i
    return most_tied


cdef inline vec score_by_rank(
    vec* values, Py_ssize_t n, double tolerance, const double* table, const Room* room
) noexcept nogil:
    """Replace each value by the `table`'s entry for its midrank. Return the most rows that tie."""
    cdef Py_ssize_t i, lane
    cdef uint64_t mask = row_mask(n)
    cdef const uint64_t* keys = <const uint64_t*>room.keys
    cdef vec gaps, most_tied = splat(1)
    # A common offset would use up the leading bits.
    for i in range(n):
        room.keys[i] = values[i] * splat(0.25) - values[0] * splat(0.25)
    make_keys(room.keys, n, room.keys)
    sort_lanes(room.keys, round_up(n, BLOCK))
    gaps = least_gaps(room.keys, n)
    if not any_less(gaps, splat(tolerance + DBL_MIN)):
        for i in range(n):
            for lane in range(LANES):
                lanes(values + (keys[i * LANES + lane] & mask))[lane] = table[2 * i + 1]
        return most_tied
    for lane in range(LANES):
        lanes(&most_tied)[lane] = score_with_ties(
            lanes(values) + lane, keys + lane, n, tolerance, table, room
        )
    return most_tied
