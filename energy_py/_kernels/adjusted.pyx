"""Distances that are centred on a basis, with the pairs inside each cluster left out.

Entry (i, j) of such a matrix is d_ij + left_i . right_j, or 0 if rows i and j are in one cluster.
`left` and `right` have few columns, and are packed as coordinates are. So the matrix can be made a
tile at a time, like the distances themselves. Every span starts at a multiple of ROWS.
"""

from cython.parallel cimport prange
from libc.string cimport memcpy

from energy_py._kernels.contrasts cimport WIDTH, add_four_rows, multiply_four_rows
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    PRODUCT_ROWS, TILE_VECTORS, Source, add_products, address, fill_tile, keep_lower, packed_size,
    position, read_source, segments_before, strip_count, tile_product, tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, round_up, splat, store, vec, where_equal

cdef enum:
    BAND = 4 * ROWS  # rows that a thread takes at a time, where it goes along whole rows


cdef struct Matrix:
    Source distances
    const double* left
    const double* right
    Py_ssize_t rank
    const double* clusters


cdef Matrix read_matrix(matrix) except *:
    """A view of a Python `PairMatrix`, which the caller keeps alive."""
    cdef Matrix view
    view.distances = read_source(matrix.sample)
    view.rank = matrix.rank
    view.left = address(matrix.packed_left if view.rank else None)
    view.right = address(matrix.packed_right if view.rank else None)
    view.clusters = address(matrix.packed_clusters)
    return view


cdef void fill_entries(
    const Matrix* matrix, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    cdef Py_ssize_t step, part, r, j, rank = matrix.rank
    cdef vec own, entry
    cdef double* at
    fill_tile(&matrix.distances, i, first, width, out)
    for step in range(width // WIDTH if rank else 0):
        j = step * WIDTH
        for part in range(ROWS // PRODUCT_ROWS):
            r = part * PRODUCT_ROWS
            add_products(matrix.left + position(i + r, rank),
                         matrix.right + position(first + j, rank), rank, False,
                         out + r * COLUMNS + j)
    for r in range(ROWS):
        own = splat(matrix.clusters[i + r])
        for step in range(width // LANES):
            j = step * LANES
            at = out + r * COLUMNS + j
            entry = load(at)
            store(at, entry - where_equal(own, load(matrix.clusters + first + j), entry))


def in_lanes(vectors):
    """The rows of `vectors`, laid out as [block, point, lane]."""
    count, n = vectors.shape
    lanes = aligned_zeros((round_up(count, WIDTH) // WIDTH, packed_size(n, 1), WIDTH))
    for block, target in enumerate(lanes):
        some = vectors[block * WIDTH:(block + 1) * WIDTH]
        target[:n, :len(some)] = some.T
    return lanes


cdef void multiply_band(
    const Matrix* matrix, const double[:, :, ::1] z, Py_ssize_t top, Py_ssize_t bottom, double* out
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef vec sums[8]
    cdef Py_ssize_t n = matrix.distances.main.n, stride = z.shape[0] * WIDTH
    cdef Py_ssize_t segment, strip, first, width, block, r, k
    cdef double* at
    for segment in range(segments_before(n)):
        first = segment * COLUMNS
        width = min(<Py_ssize_t>COLUMNS, round_up(n - first, PANEL))
        for strip in range(strip_count(top, bottom, 0)):
            fill_entries(matrix, top + strip * ROWS, first, width, <double*>tile)
            for block in range(z.shape[0]):
                for r in range(0, ROWS, 4):
                    multiply_four_rows(<double*>tile + r * COLUMNS, width, &z[block, first, 0],
                                       sums)
                    for k in range(8):
                        at = out + (strip * ROWS + r + k // 2) * stride + block * WIDTH
                        store(at + k % 2 * LANES, load(at + k % 2 * LANES) + sums[k])


def times(matrix, const double[:, :, ::1] z, int threads, span):
    """The rows in `span` of the matrix times the vectors in `z`, and spare columns after those."""
    cdef Matrix view = read_matrix(matrix)
    cdef Py_ssize_t band, top, start = span[0], stop = span[1]
    result = aligned_zeros((round_up(stop - start, BAND), z.shape[0] * WIDTH))
    cdef double[:, ::1] out = result
    for band in prange(out.shape[0] // BAND, nogil=True, num_threads=threads, schedule="dynamic"):
        top = start + band * BAND
        multiply_band(&view, z, top, min(top + BAND, stop), &out[band * BAND, 0])
    return result[:stop - start]


cdef void copy_strip(const Matrix* matrix, Py_ssize_t i, double* out) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t segment, first, width, r, n = matrix.distances.main.n
    for segment in range(segments_before(n)):
        first = segment * COLUMNS
        width = min(<Py_ssize_t>COLUMNS, n - first)
        fill_entries(matrix, i, first, round_up(width, PANEL), <double*>tile)
        for r in range(ROWS):
            memcpy(out + r * n + first, <double*>tile + r * COLUMNS, width * sizeof(double))


def rows(matrix, int threads, span):
    """The rows in `span`, written out."""
    cdef Matrix view = read_matrix(matrix)
    cdef Py_ssize_t strip, start = span[0], stop = span[1]
    result = aligned_zeros((round_up(stop - start, ROWS), view.distances.main.n))
    cdef double[:, ::1] out = result
    for strip in prange(out.shape[0] // ROWS, nogil=True, num_threads=threads):
        copy_strip(&view, start + strip * ROWS, &out[strip * ROWS, 0])
    return result[:stop - start]


cdef void sum_segment(
    const Matrix* a, const Matrix* b, const double[:, :, ::1] z, bint squared, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec a_tile[TILE_VECTORS]
    cdef vec b_tile[TILE_VECTORS]
    cdef vec product
    cdef double* a_entries = <double*>a_tile
    cdef double* b_entries = <double*>b_tile
    cdef double* plain = out + z.shape[0] * WIDTH
    cdef Py_ssize_t strip, i, width, block, r, j, at
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_entries(a, i, first, width, a_entries)
        fill_entries(b, i, first, width, b_entries)
        keep_lower(a_entries, i, stop, first, width)
        keep_lower(b_entries, i, stop, first, width)
        plain[0] += tile_product(a_entries, b_entries, width)
        plain[1] += tile_product(a_entries, a_entries, width)
        plain[2] += tile_product(b_entries, b_entries, width)
        for r in range(ROWS):
            for j in range(width // LANES):
                at = r * COLUMNS // LANES + j
                product = a_tile[at] * b_tile[at]
                a_tile[at] = product * product if squared else product
        for block in range(z.shape[0]):
            for r in range(0, ROWS, 4):
                add_four_rows(a_entries + r * COLUMNS, width, &z[block, i + r, 0],
                              &z[block, first, 0], out + block * WIDTH)


def products(a, b, const double[:, :, ::1] z, bint squared, int threads, span):
    """Sums over the pairs j < i with i in `span`.

    First come those of z_i a_ij b_ij z_j for each lane, in which a b may be `squared`. The last
    three are of a b, a a and b b.
    """
    cdef Matrix a_view = read_matrix(a), b_view = read_matrix(b)
    cdef Py_ssize_t segment, start = span[0], stop = span[1]
    partial = aligned_zeros((segments_before(stop), z.shape[0] * WIDTH + 3))
    cdef double[:, ::1] out = partial
    for segment in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        sum_segment(&a_view, &b_view, z, squared, start, stop, segment * COLUMNS, &out[segment, 0])
    return partial.sum(axis=0)
