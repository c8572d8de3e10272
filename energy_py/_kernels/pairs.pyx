"""One pass over all pairs of points: row sums, and sums of products, of up to three samples."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, frexp, ldexp
from libc.stdint cimport int32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, address, fill_lower_tile, fill_source_row, packed_size, position,
    read_source, segments_before, strip_count, tile_product, tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, mul_add, load, round_up, splat, store, total, vec

import numpy as np

cdef enum:
    MOST = 3  # samples
    PRODUCTS = MOST * MOST

cdef object zeros = np.zeros


def pack(const double[:, :] data):
    """The points in panels, divided by 2^shift so that the widest column spans about 1; shift."""
    cdef Py_ssize_t i, c, n = data.shape[0], p = data.shape[1]
    packed = aligned_zeros((packed_size(n, p),)) if n > COLUMNS else zeros(packed_size(n, p))
    cdef double[::1] out = packed
    cdef double* low = <double*>calloc(2 * p, sizeof(double))
    if low == NULL:
        raise MemoryError()
    cdef double* high = low + p
    cdef double widest = 0, first_factor, second_factor
    cdef int shift
    with nogil:
        for c in range(p):
            low[c] = high[c] = data[0, c]
        for i in range(n):
            for c in range(p):
                low[c], high[c] = min(low[c], data[i, c]), max(high[c], data[i, c])
        for c in range(p):
            widest = max(widest, high[c] - low[c])
        frexp(widest, &shift)
        if widest == INFINITY:
            shift = 1025
        # In two steps, because 2^-shift itself may not be a double.
        first_factor, second_factor = ldexp(1, -(shift // 2)), ldexp(1, shift // 2 - shift)
        for i in range(n):
            for c in range(p):
                if high[c] > low[c]:  # a constant column adds nothing, and could overflow
                    out[position(i, p) + c * PANEL] = data[i, c] * first_factor * second_factor
        free(low)
    return packed, shift


def centre(values, Py_ssize_t n, Py_ssize_t p):
    """Packed points about their mean, and their squared lengths.

    Points that already lie about the origin are not copied.
    """
    cdef const double[::1] given = values
    cdef double[::1] mean = zeros(p), moved
    cdef Py_ssize_t i, c, at
    cdef double offset = 0, spread = 0, gap
    with nogil:
        for i in range(n):
            for c in range(p):
                mean[c] += given[position(i, p) + c * PANEL] / n
        for i in range(min(n, 64)):
            for c in range(p):
                gap = given[position(i * n // min(n, 64), p) + c * PANEL] - mean[c]
                offset, spread = offset + mean[c] * mean[c], spread + gap * gap
    if offset > spread:
        moved = values = aligned_zeros((given.shape[0],))
        with nogil:
            for i in range(n):
                for c in range(p):
                    at = position(i, p) + c * PANEL
                    moved[at] = given[at] - mean[c]
    panels = values.reshape(-1, p, PANEL)
    return values, np.einsum("kci,kci->ki", panels, panels).ravel()


def take_points(const double[::1] values, Py_ssize_t p, const int32_t[:, ::1] rows, int threads):
    """For each row of `rows`, those points, packed."""
    cdef Py_ssize_t k, i, c
    taken = aligned_zeros((rows.shape[0], packed_size(rows.shape[1], p)))
    cdef double[:, ::1] out = taken
    for k in prange(rows.shape[0], nogil=True, num_threads=threads):
        for i in range(rows.shape[1]):
            for c in range(p):
                out[k, position(i, p) + c * PANEL] = values[position(rows[k, i], p) + c * PANEL]
    return taken


cdef inline double add_margins(
    const double* tile, Py_ssize_t width, Py_ssize_t rows, double* row_sums, double* column_sums
) noexcept nogil:
    """Add a tile to the sums of its rows and columns; return the sum of its squares."""
    cdef vec across[ROWS]
    cdef vec squares[ROWS]
    cdef vec down, entry
    cdef Py_ssize_t r, j
    for r in range(ROWS):
        across[r] = squares[r] = splat(0)
    for j in range(width // LANES):
        down = splat(0)
        for r in range(ROWS):
            entry = load(tile + r * COLUMNS + j * LANES)
            across[r] = across[r] + entry
            squares[r] = mul_add(entry, entry, squares[r])
            down = down + entry
        store(column_sums + j * LANES, load(column_sums + j * LANES) + down)
    for r in range(ROWS):
        if r < rows:
            row_sums[r] = total(across[r])
    for r in range(1, ROWS):
        squares[0] = squares[0] + squares[r]
    return total(squares[0])


cdef inline void weigh(
    const double* tile, Py_ssize_t width, const double* row_weights, const double* column_weights,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t r, j, at
    for r in range(ROWS):
        for j in range(width // LANES):
            at = r * COLUMNS + j * LANES
            store(out + at,
                  load(tile + at) * load(column_weights + j * LANES) * splat(row_weights[r]))


cdef void sum_segment(
    const Source* sources, Py_ssize_t m, const double* weights, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t first, double* column_sums, double* partial,
) noexcept nogil:
    """`partial` gets the products, then each sample's sums along the rows from `start`."""
    cdef vec storage[(MOST + 1) * TILE_VECTORS]
    cdef double* tiles = <double*>storage
    cdef double* tile
    cdef Sum products[PRODUCTS]
    cdef Py_ssize_t strip, i, width, k, other, size = ROWS * COLUMNS
    cdef Py_ssize_t stride = packed_size(sources[0].main.n, 1)
    cdef double product
    memset(partial, 0, (PRODUCTS + m * (stop - start)) * sizeof(double))
    for k in range(PRODUCTS):
        products[k] = zero_sum()
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        for k in range(m):
            tile = tiles + k * size
            fill_lower_tile(&sources[k], i, stop, first, width, tile)
            if weights:
                weigh(tile, width, weights + i, weights + first, tiles + MOST * size)
                tile = tiles + MOST * size
            product = add_margins(tile, width, stop - i,
                                  partial + PRODUCTS + k * (stop - start) + i - start,
                                  column_sums + k * stride + first)
            if weights:
                product = tile_product(tile, tiles + k * size, width)
            add(&products[k * MOST + k], product, strip)
            for other in range(k):
                product = tile_product(tile, tiles + other * size, width)
                add(&products[k * MOST + other], product, strip)
    for k in range(PRODUCTS):
        partial[k] = value(&products[k])


cdef void add_segments(
    double* partial, Py_ssize_t segments, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Add these entries of every segment's sums to the first's, in order."""
    cdef Py_ssize_t segment, i
    for segment in range(1, segments):
        for i in range(start, stop):
            partial[i] += partial[segment * size + i]


def sum_pairs(samples, weights, int threads, span):
    """Sums over the pairs j < i with i in `span`, each pair counted as w_i w_j if weighted.

    Row k of the result has sample k's sums by point. Its last MOST entries are the sums of products
    with each sample.
    """
    cdef Py_ssize_t start = span[0], stop = span[1], m = len(samples), segment, k, other, i
    cdef Source sources[MOST]
    for k in range(m):
        sources[k] = read_source(samples[k])
    cdef const double* weight = address(weights)
    cdef Py_ssize_t stride = packed_size(sources[0].main.n, 1), segments = segments_before(stop)
    cdef Py_ssize_t size = PRODUCTS + m * (stop - start)
    result = zeros((m, stride))
    cdef double[:, ::1] out = result
    cdef double* partial = <double*>malloc(segments * size * sizeof(double))
    if partial == NULL:
        raise MemoryError()
    with nogil:
        if threads == 1:  # starting even a team of one shows in the smallest calls
            for segment in range(segments):
                sum_segment(sources, m, weight, start, stop, segment * COLUMNS, &out[0, 0],
                            partial + segment * size)
            add_segments(partial, segments, size, 0, size)
        else:
            for segment in prange(segments, num_threads=threads, schedule="dynamic"):
                sum_segment(sources, m, weight, start, stop, segment * COLUMNS, &out[0, 0],
                            partial + segment * size)
            for k in prange(threads, num_threads=threads):
                add_segments(partial, segments, size, size * k // threads,
                             size * (k + 1) // threads)
        for k in range(m):
            for other in range(m):
                out[k, stride - MOST + other] = partial[max(k, other) * MOST + min(k, other)]
            for i in range(stop - start):
                out[k, start + i] += partial[PRODUCTS + k * (stop - start) + i]
        free(partial)
    return result


def finish_sums(const double[:, ::1] sums, Py_ssize_t n, weights):
    """From the result of `sum_pairs`: totals, products and row products over all (i, j)."""
    cdef Py_ssize_t k, other, i, m = sums.shape[0]
    cdef const double* weight = address(weights)
    cdef Sum running
    totals, products, row_products = [], {}, {}
    for k in range(m):
        running = zero_sum()
        for i in range(n):
            add(&running, sums[k, i], i)
        totals.append(value(&running))
        for other in range(k + 1):
            running = zero_sum()
            for i in range(n):
                if weight == NULL:
                    add(&running, sums[k, i] * sums[other, i], i)
                elif weight[i] != 0:  # each row sum already carries its own point's weight
                    add(&running, sums[k, i] / weight[i] * sums[other, i], i)
            row_products[other, k] = value(&running)
            products[other, k] = 2 * sums[k, sums.shape[1] - MOST + other]
    return totals, products, row_products


cdef void store_row(const Source* source, Py_ssize_t i, double* out) noexcept nogil:
    cdef double entries[COLUMNS]
    cdef Py_ssize_t segment, first, j, n = source.main.n
    for segment in range(i // COLUMNS, segments_before(n)):
        first = segment * COLUMNS
        fill_source_row(source, i, first, min(<Py_ssize_t>COLUMNS, round_up(n - first, PANEL)),
                        entries)
        for j in range(max(first, i + 1), min(first + COLUMNS, n)):
            out[row_offset(n, i) + j] = entries[j - first]


def fill_condensed(sample, double[::1] out, int threads, span):
    """Store these rows of the sample's entries."""
    cdef Source source = read_source(sample)
    cdef Py_ssize_t i, start = span[0], stop = span[1]
    for i in prange(start, stop, nogil=True, num_threads=threads, schedule="dynamic", chunksize=8):
        store_row(&source, i, &out[0])
