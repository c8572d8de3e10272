# Walking outwards from a centre.
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy


cdef inline bint has_ties(const int32_t* size, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j, sizes = 0
    for j in range(n):
        sizes += size[j]
    return sizes != n * (n + 1) // 2


cdef inline int64_t bits_of(double distance) noexcept nogil:
    """Orders non-negative doubles, and compares faster than they do."""
    cdef int64_t bits
    memcpy(&bits, &distance, 8)
    return bits & 0x7fffffffffffffffLL


cdef inline void walk_outwards(
    const double* line, Py_ssize_t n, Py_ssize_t centre, int64_t* scratch, int32_t* visited,
    int32_t* size,
) noexcept nogil:
    """Positions in the sorted `line` from nearest to farthest, and the size of each one's ball.

    `scratch` has room for 2 n + 2. This is a merge of the two sides, done from both ends at once
    to halve the wait on each load.
    """
    cdef int64_t* gap = scratch + 1
    cdef int64_t* reached = gap + n + 1
    cdef Py_ssize_t t, left = centre - 1, right = centre, low = 0, high = n - 1
    cdef Py_ssize_t last = n - 1
    cdef int64_t a, b
    cdef bint step
    for t in range(n):
        gap[t] = bits_of(line[t] - line[centre])
    scratch[0] = gap[n] = 0x7fffffffffffffffLL
    # Neither end can run past the other, and the centre's own 0 stops the ends that move in.
    for t in range((n + 1) // 2):
        a, b = gap[left], gap[right]
        step = a < b
        visited[t], reached[t] = (left if step else right), (a if step else b)
        left, right = left - step, right + 1 - step
        a, b = gap[low], gap[high]
        step = (a >= b) & (low < centre)
        visited[last - t], reached[last - t] = (low if step else high), (a if step else b)
        low, high = low + step, high - 1 + step
    cdef int32_t tied_until = n
    size[last] = n
    for t in range(last - 1, -1, -1):
        tied_until = tied_until if reached[t] == reached[t + 1] else t + 1
        size[t] = tied_until
