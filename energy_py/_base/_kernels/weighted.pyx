"""Sampling with unequal probabilities. Every step is in R's order, which settles ties."""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memmove

from energy_py._base._kernels.twister cimport Twister, bits_for, index_below, next_uniform

import numpy as np


cdef inline void sift_down(
    double* mass, int64_t* item, Py_ssize_t place, Py_ssize_t size
) noexcept nogil:
    """In a heap with the least on top. Equals stay in place, and the left child is preferred."""
    cdef Py_ssize_t child = 2 * place + 1
    while child < size:
        child += child + 1 < size and mass[child + 1] < mass[child]
        if mass[place] <= mass[child]:
            break
        mass[place], mass[child] = mass[child], mass[place]
        item[place], item[child] = item[child], item[place]
        place, child = child, 2 * child + 1


def sort_largest_first(double[::1] mass):
    """Heap sort, in place; returns the items in their new order."""
    cdef Py_ssize_t k, n = mass.shape[0]
    result = np.arange(n, dtype=np.int64)
    cdef int64_t[::1] item = result
    with nogil:
        for k in range(n // 2 - 1, -1, -1):
            sift_down(&mass[0], &item[0], k, n)
        for k in range(n - 1, 0, -1):
            mass[0], mass[k] = mass[k], mass[0]
            item[0], item[k] = item[k], item[0]
            sift_down(&mass[0], &item[0], 0, k)
    return result


def take_by_mass(
    uint32_t[::1] state, int64_t[::1] out, double[::1] mass, int64_t[::1] item, double[::1] left,
    span,
):
    """Make these draws without replacement. `left[0]` is the mass that has not been drawn."""
    cdef Py_ssize_t k, j, last, start = span[0], stop = span[1]
    cdef double target, reached
    with nogil:
        for k in range(start, stop):
            target, last = left[0] * next_uniform(<Twister*>&state[0]), mass.shape[0] - k - 1
            j, reached = 0, mass[0]
            while j < last and reached < target:
                j += 1
                reached += mass[j]
            out[k] = item[j]
            left[0] -= mass[j]
            memmove(&mass[j], &mass[j] + 1, (last - j) * sizeof(double))
            memmove(&item[j], &item[j] + 1, (last - j) * sizeof(int64_t))


def find_aliases(double[::1] cutoff, const int64_t[::1] listed, Py_ssize_t below):
    """Walker (1977). `listed` has the `below` items whose cutoff is below 1, and then the rest."""
    cdef Py_ssize_t k, donor = below, n = cutoff.shape[0]
    result = np.arange(n, dtype=np.int64)
    cdef int64_t[::1] alias = result
    with nogil:
        for k in range(n - 1):
            if k >= donor or donor == n:
                break
            alias[listed[k]] = listed[donor]
            cutoff[listed[donor]] += cutoff[listed[k]] - 1
            donor += cutoff[listed[donor]] < 1
    return result


def take_by_alias(
    uint32_t[::1] state, int64_t[::1] out, const double[::1] cutoff, const int64_t[::1] alias,
    bint rounding, span,
):
    """Make these draws with replacement."""
    cdef Twister* stream = <Twister*>&state[0]
    cdef Py_ssize_t k, n = cutoff.shape[0], start = span[0], stop = span[1]
    cdef int bits = bits_for(n)
    cdef int64_t item
    cdef double u
    with nogil:
        for k in range(start, stop):
            if rounding:  # one uniform gives both
                u = n * next_uniform(stream)
                item = <int64_t>u
                u -= item
            else:
                item = index_below(stream, n, bits, False)
                u = next_uniform(stream)
            out[k] = item if u < cutoff[item] else alias[item]
