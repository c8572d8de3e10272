"""The inner products among a few rows of very many columns, a block of columns at a time.

A block is moved to the rows' centre and packed while it is in the cache, so the data are read once.
"""

from cython.parallel cimport prange, threadid

from energy_py._kernels.shapes cimport COLUMNS, PANEL
from energy_py._kernels.tiles cimport (
    PRODUCT_ROWS, STRETCH, add_products, packed_size, position, segments_before,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, prefetch_stretch, round_up

cdef enum:
    PARTS = 8  # of the columns, each with products of its own, whatever the number of threads


cdef void pack_block(
    const double[:, :] data, Py_ssize_t first, Py_ssize_t count, double* out
) noexcept nogil:
    """About the median of three rows, which no single outlier can move."""
    cdef double centre[STRETCH]
    cdef Py_ssize_t i, c, n = data.shape[0], step = data.strides[1] // <Py_ssize_t>sizeof(double)
    cdef const double* row
    cdef double* target
    cdef double a, b
    for c in range(count):
        a = data[0, first + c]
        b = data[n - 1, first + c]
        centre[c] = max(min(a, b), min(max(a, b), data[n // 2, first + c]))
    for i in range(n):
        row = &data[i, first]
        target = out + position(i, count)
        for c in range(count):
            target[c * PANEL] = row[c * step] - centre[c]


cdef void add_block(
    const double* packed, Py_ssize_t count, const double[:, :] data, Py_ssize_t upcoming,
    double[:, :, ::1] out,
) noexcept nogil:
    """Meanwhile the block from column `upcoming` is fetched, a row at a time."""
    cdef Py_ssize_t step, band, i, j, fetched = 0, n = data.shape[0]
    for step in range(round_up(n, 2 * LANES) // (2 * LANES)):
        j = step * 2 * LANES
        for band in range(j // PRODUCT_ROWS, round_up(n, PRODUCT_ROWS) // PRODUCT_ROWS):
            i = band * PRODUCT_ROWS
            if fetched < n and band % 2 and upcoming + STRETCH < data.shape[1]:
                prefetch_stretch(&data[fetched, upcoming], STRETCH)
                fetched += 1
            add_products(packed + position(i, count), packed + position(j, count), count, False,
                         &out[j // COLUMNS, i, j % COLUMNS])


cdef void add_part(
    const double[:, :] data, Py_ssize_t start, Py_ssize_t stop, double* packed,
    double[:, :, ::1] out,
) noexcept nogil:
    cdef Py_ssize_t block, first, count
    for block in range(round_up(stop - start, STRETCH) // STRETCH):
        first = start + block * STRETCH
        count = min(<Py_ssize_t>STRETCH, stop - first)
        pack_block(data, first, count, packed)
        add_block(packed, count, data, first + count, out)


def inner_products(const double[:, :] data, int threads, span):
    """Over the columns in `span`. Only the lower triangle and the diagonal are right."""
    cdef Py_ssize_t part, n = data.shape[0], start = span[0], width = span[1] - span[0]
    cdef double[:, ::1] packed = aligned_zeros((threads, packed_size(n, STRETCH)))
    parts = aligned_zeros((PARTS, segments_before(n), round_up(n, PANEL), COLUMNS))
    cdef double[:, :, :, ::1] out = parts
    for part in prange(PARTS, nogil=True, num_threads=threads, schedule="dynamic"):
        add_part(data, start + width * part // PARTS, start + width * (part + 1) // PARTS,
                 &packed[threadid(), 0], out[part])
    by_rows = parts.sum(axis=0).transpose(1, 0, 2)
    return by_rows[:n].reshape(n, -1)[:, :n]
