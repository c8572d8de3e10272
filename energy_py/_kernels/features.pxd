# Features side by side, one to a lane, as arrays with a vector for each row.
# A basis is given as [column, row].
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from energy_py._kernels.networks cimport BLOCK
from energy_py._runtime.simd cimport (
    LANES, add_bits, keep_bits, mul_add, prefetch, round_up, splat, vec,
)

cdef enum:
    AHEAD = 16  # how many rows ahead to fetch


cdef inline double* lanes(vec* values) noexcept nogil:
    return <double*>values


cdef inline void copy_row(
    const double[:, :] values, Py_ssize_t row, Py_ssize_t upcoming, Py_ssize_t first, vec* out
) noexcept nogil:
    """Copy a row's features from the `first` on. Spare lanes repeat the last."""
    cdef Py_ssize_t lane, last = values.shape[1] - 1
    prefetch(&values[upcoming, first])
    prefetch(&values[upcoming, min(first + LANES - 1, last)])
    for lane in range(LANES):
        lanes(out)[lane] = values[row, min(first + lane, last)]


cdef inline uint64_t row_mask(Py_ssize_t n) noexcept nogil:
    """Return the last bits of a key, which are enough for the number of any row."""
    cdef uint64_t mask = 1
    while mask < <uint64_t>n:
        mask = 2 * mask + 1
    return mask


cdef inline void make_keys(const vec* values, Py_ssize_t n, vec* keys) noexcept nogil:
    """Put each value's row in its last bits, and fill up the last block."""
    cdef Py_ssize_t i
    cdef uint64_t leading = ~row_mask(n)
    for i in range(n):
        keys[i] = add_bits(keep_bits(values[i], leading), i)
    for i in range(n, round_up(n, BLOCK)):
        keys[i] = splat(INFINITY)


cdef inline vec inner(const vec* a, const vec* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec even = splat(0), odd = splat(0)
    for i in range(n // 2):
        even = mul_add(a[2 * i], b[2 * i], even)
        odd = mul_add(a[2 * i + 1], b[2 * i + 1], odd)
    return mul_add(a[n - 1], b[n - 1], even + odd) if n % 2 else even + odd


cdef inline void four_columns(
    const double* columns, Py_ssize_t n, Py_ssize_t count, Py_ssize_t first, const double** out
) noexcept nogil:
    """Point to four columns from the `first` on. Spare ones repeat the last."""
    cdef Py_ssize_t k
    for k in range(4):
        out[k] = columns + min(first + k, count - 1) * n


cdef inline void project(
    const vec* values, const double* columns, Py_ssize_t n, Py_ssize_t count, vec* out
) noexcept nogil:
    """Write the inner products with `count` columns. `out` has room for three more."""
    cdef Py_ssize_t four, k, i
    cdef const double* column[4]
    cdef vec sums[4]
    for four in range((count + 3) // 4):
        four_columns(columns, n, count, 4 * four, column)
        for k in range(4):
            sums[k] = splat(0)
        for i in range(n):
            for k in range(4):
                sums[k] = mul_add(values[i], splat(column[k][i]), sums[k])
        for k in range(4):
            out[4 * four + k] = sums[k]


cdef inline void subtract(
    vec* values, const double* columns, Py_ssize_t n, Py_ssize_t count, const vec* coefficients
) noexcept nogil:
    """Take so much of each of `count` columns from the values."""
    cdef Py_ssize_t four, k, i
    cdef const double* column[4]
    cdef vec factors[4]
    cdef vec left
    for four in range((count + 3) // 4):
        four_columns(columns, n, count, 4 * four, column)
        for k in range(4):
            factors[k] = splat(0) - coefficients[4 * four + k] if 4 * four + k < count else splat(0)
        for i in range(n):
            left = values[i]
            for k in range(4):
                left = mul_add(factors[k], splat(column[k][i]), left)
            values[i] = left
