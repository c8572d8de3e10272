# A tile times vectors that lie side by side, as [block, point, lane], with WIDTH lanes in a block.
from energy_py._kernels.shapes cimport COLUMNS
from energy_py._runtime.simd cimport LANES, load, mul_add, splat, store, vec

cdef enum:
    WIDTH = 2 * LANES


cdef inline void multiply_four_rows(
    const double* tile, Py_ssize_t width, const double* z_columns, vec* sums
) noexcept nogil:
    """Two vectors of `sums` for each row r: the sum over j of tile[r, j] * z_columns[j]."""
    cdef vec left, right, entry
    cdef Py_ssize_t r, j
    for r in range(8):
        sums[r] = splat(0)
    for j in range(width):
        left = load(z_columns + j * WIDTH)
        right = load(z_columns + j * WIDTH + LANES)
        for r in range(4):
            entry = splat(tile[r * COLUMNS + j])
            sums[2 * r] = mul_add(entry, left, sums[2 * r])
            sums[2 * r + 1] = mul_add(entry, right, sums[2 * r + 1])


cdef inline void add_four_rows(
    const double* tile, Py_ssize_t width, const double* z_rows, const double* z_columns,
    double* out,
) noexcept nogil:
    """out += the sum over r and j of z_rows[r] * tile[r, j] * z_columns[j]."""
    cdef vec sums[8]
    cdef vec left, right
    cdef Py_ssize_t r
    multiply_four_rows(tile, width, z_columns, sums)
    left = load(out)
    right = load(out + LANES)
    for r in range(4):
        left = mul_add(sums[2 * r], load(z_rows + r * WIDTH), left)
        right = mul_add(sums[2 * r + 1], load(z_rows + r * WIDTH + LANES), right)
    store(out, left)
    store(out + LANES, right)
