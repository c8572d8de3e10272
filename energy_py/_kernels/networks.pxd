# Bitonic sorting networks. Their comparisons are the same whatever the values, so every lane of
# the vectors is sorted at once. Lengths are multiples of BLOCK, which is sorted in registers.
from energy_py._runtime.simd cimport larger, smaller, vec

cdef enum:
    BLOCK = 8


cdef inline void order(vec* values, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    cdef vec least = smaller(values[low], values[high])
    values[high] = larger(values[low], values[high])
    values[low] = least


cdef inline void halve_block(vec* block, int first_step) noexcept nogil:
    cdef int k
    if first_step >= 4:
        for k in range(4):
            order(block, k, k + 4)
    if first_step >= 2:
        for k in range(4):
            order(block, k + (k & 2), k + (k & 2) + 2)
    for k in range(4):
        order(block, 2 * k, 2 * k + 1)


cdef inline void finish_blocks(vec* values, Py_ssize_t n, bint from_scratch) noexcept nogil:
    """Sort each block, which is a valley or a peak unless `from_scratch`."""
    cdef vec block[BLOCK]
    cdef Py_ssize_t number
    cdef int k
    for number in range(n // BLOCK):
        for k in range(BLOCK):
            block[k] = values[number * BLOCK + k]
        if from_scratch:
            halve_block(block, 1)
            for k in range(2):
                order(block, k, 3 - k)
                order(block, 4 + k, 7 - k)
            halve_block(block, 1)
            for k in range(4):
                order(block, k, 7 - k)
        halve_block(block, 2 if from_scratch else 4)
        for k in range(BLOCK):
            values[number * BLOCK + k] = block[k]


cdef inline void halve(vec* values, Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    """Order the values that lie `step` apart, then half as far, and so on down to neighbours."""
    cdef Py_ssize_t i, k
    while step >= BLOCK:
        i = 0
        while i + step < n:
            for k in range(BLOCK):
                order(values + i, k, k + step)
            i += BLOCK
            i += i & step
        step //= 2
    finish_blocks(values, n, False)


cdef inline void sort_valley(vec* values, Py_ssize_t n) noexcept nogil:
    """For values that fall and then rise."""
    cdef Py_ssize_t step = 1
    while 2 * step < n:
        step *= 2
    halve(values, n, step)


cdef inline void merge_runs(vec* values, Py_ssize_t n, Py_ssize_t run) noexcept nogil:
    """Merge each two sorted runs. Folding them about their middle parts the low from the high."""
    cdef Py_ssize_t k, middle = run
    while middle < n:
        for k in range(min(run, n - middle)):
            order(values + middle, -1 - k, k)
        middle += 2 * run
    halve(values, n, run // 2)


cdef inline void sort_lanes(vec* values, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t run = BLOCK
    finish_blocks(values, n, True)
    while run < n:
        merge_runs(values, n, run)
        run *= 2
