# Distances stored once each, in SciPy's order: (0, 1), (0, 2), ..., (1, 2), ...

cdef inline Py_ssize_t row_offset(Py_ssize_t n, Py_ssize_t i) noexcept nogil:
    """The pair (i, j), for j > i, is stored at row_offset(n, i) + j."""
    return i * n - i * (i + 3) // 2 - 1


cdef inline double stored_distance(
    const double* values, Py_ssize_t n, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    return 0 if i == j else values[row_offset(n, min(i, j)) + max(i, j)]
