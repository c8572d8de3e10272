"""Products of a centred distance matrix with vectors, from which its spectrum is found."""

from cython.parallel cimport prange

from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport TILE_VECTORS, Source, fill_tile, read_source, segments_before
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, mul_add, round_up, splat, store, total, vec

import numpy as np

cdef enum:
    ABREAST = 1 + LANES // 8  # vectors of a row at once: as many as there are registers for


cdef double add_tile_products(
    const double* tile, Py_ssize_t width, const double* vectors, Py_ssize_t count, double* out
) noexcept nogil:
    """out[c, j] += sum over r of vectors[r, c] tile[r, j]. Returns the sum of the tile's cubes."""
    cdef vec entries[ABREAST * ROWS]
    cdef vec sums[ABREAST]
    cdef vec cubes = splat(0)
    cdef Py_ssize_t step, j, k, r, c
    for step in range(width // (ABREAST * LANES)):
        j = step * ABREAST
        for k in range(ABREAST * ROWS):
            entries[k] = load(tile + k % ROWS * COLUMNS + (j + k // ROWS) * LANES)
            cubes = mul_add(entries[k] * entries[k], entries[k], cubes)
        for c in range(count):
            for k in range(ABREAST):
                sums[k] = load(out + ((j + k) * count + c) * LANES)
            for r in range(ROWS):
                for k in range(ABREAST):
                    sums[k] = mul_add(splat(vectors[r * count + c]), entries[k * ROWS + r], sums[k])
            for k in range(ABREAST):
                store(out + ((j + k) * count + c) * LANES, sums[k])
    return total(cubes)


cdef double multiply_segment(
    const Source* source, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first,
    const double* vectors, Py_ssize_t count, double* out,
) noexcept nogil:
    cdef vec storage[TILE_VECTORS]
    cdef double* tile = <double*>storage
    cdef Py_ssize_t strip, i, r, j, real = min(<Py_ssize_t>COLUMNS, source.main.n - first)
    cdef Py_ssize_t width = round_up(real, PANEL)
    cdef double cubes = 0
    for strip in range(start, stop):
        i = strip * ROWS
        fill_tile(source, i, first, width, tile)
        for r in range(ROWS):
            for j in range(real if i + r < source.main.n else 0, width):
                tile[r * COLUMNS + j] = 0
            if first <= i + r < first + width:
                tile[r * COLUMNS + i + r - first] = 0
        cubes += add_tile_products(tile, width, vectors + i * count, count, out)
    return cubes


def multiply(sample, const double[:, ::1] vectors, int threads, span):
    """These strips' share of the product of the sample's entries, off the diagonal, and `vectors`.

    A strip is ROWS rows, and `vectors` has whole strips. A last row follows the product, and
    starts with the share of the sum of the entries' cubes.
    """
    cdef Source source = read_source(sample)
    cdef Py_ssize_t segment, start = span[0], stop = span[1], count = vectors.shape[1]
    cdef Py_ssize_t segments = segments_before(source.main.n)
    product = aligned_zeros((segments, COLUMNS * count))
    cdef double[:, ::1] out = product
    cdef double[::1] cubes = np.empty(segments)
    for segment in prange(segments, nogil=True, num_threads=threads, schedule="dynamic"):
        cubes[segment] = multiply_segment(&source, start, stop, segment * COLUMNS, &vectors[0, 0],
                                          count, &out[segment, 0])
    result = np.zeros((source.main.n + 1, count))
    by_rows = product.reshape(-1, count, LANES).transpose(0, 2, 1).reshape(-1, count)
    result[:source.main.n], result[source.main.n, 0] = by_rows[:source.main.n], np.sum(cubes)
    return result
