"""The two quadratic-time pieces of the coefficient I; `_dependence/mvi.py` joins them."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t

from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Points, Source, fill_lower_tile, fill_row, read_points, read_source,
    segments_before, strip_count, tile_width,
)
from energy_py._runtime.simd cimport (
    LANES, mul_add, larger, load, pick, reciprocal, root, round_up, splat, total, vec,
)

import numpy as np

cdef enum:
    CHAINS = 8  # vectors that are advanced together, to hide latency
    MOST_NODES = 512


cdef void transform_row(
    const Points* points, Py_ssize_t i, double first_node, Py_ssize_t nodes, double* out
) noexcept nogil:
    """out[2 k] = the sum over j of 1 - exp(-t d_ij^2), at t = first_node * 2^k.

    Doubling t turns u = 1 - exp(-t s) into u (2 - u), which loses no accuracy and needs no exp.
    """
    cdef double row[COLUMNS]
    cdef vec sums[MOST_NODES]
    cdef vec u[CHAINS]
    cdef vec across
    cdef Py_ssize_t segment, first, part, j, k, c
    for k in range(nodes):
        sums[k] = splat(0)
    for segment in range(segments_before(points.n)):
        first = segment * COLUMNS
        fill_row(points, i, first, min(<Py_ssize_t>COLUMNS, round_up(points.n - first, PANEL)), row)
        for j in range(points.n - first, COLUMNS):
            row[j] = 0
        for part in range(round_up(min(<Py_ssize_t>COLUMNS, points.n - first), CHAINS * LANES)
                          // (CHAINS * LANES)):
            for c in range(CHAINS):
                u[c] = load(row + (part * CHAINS + c) * LANES)
                u[c] = u[c] * u[c] * splat(first_node)
                u[c] = u[c] * mul_add(u[c], splat(-0.5), splat(1))
            for k in range(nodes):
                across = sums[k]
                for c in range(CHAINS):
                    across = across + u[c]
                    u[c] = u[c] * (splat(2) - u[c])
                sums[k] = across
    for k in range(nodes):
        out[2 * k] = total(sums[k])


def transforms(sample, double first_node, Py_ssize_t octaves, int threads, span):
    """For each point, its sums of 1 - exp(-t d^2) at t = first_node * 2^(k / 2)."""
    cdef Points points = read_points(sample)
    cdef Py_ssize_t i, start = span[0], stop = span[1]
    if octaves > MOST_NODES:
        raise ValueError(f"at most {MOST_NODES} octaves fit, not {octaves}")
    result = np.empty((stop - start, 2 * octaves))
    cdef double[:, ::1] out = result
    for i in prange(start, stop, nogil=True, num_threads=threads):
        transform_row(&points, i, first_node, octaves, &out[i - start, 0])
        transform_row(&points, i, first_node * 2**0.5, octaves, &out[i - start, 1])
    return result


cdef inline vec half_shortcut(vec a, vec b) noexcept nogil:
    """Half of a + b - sqrt(a^2 + b^2), in a form that does not cancel."""
    return a * b * reciprocal(larger(a + b + root(mul_add(a, a, b * b)), splat(1e-300)))


cdef double shortcut_segment(
    const Source* x, const Source* y, double x_factor, double y_factor, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first,
) noexcept nogil:
    cdef vec x_tile[TILE_VECTORS]
    cdef vec y_tile[TILE_VECTORS]
    cdef vec a, b, sums
    cdef Py_ssize_t strip, i, width, r, j
    cdef double result = 0
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(x, i, stop, first, width, <double*>x_tile)
        fill_lower_tile(y, i, stop, first, width, <double*>y_tile)
        sums = splat(0)
        for r in range(ROWS):
            for j in range(width // LANES):
                a = x_tile[r * COLUMNS // LANES + j] * splat(x_factor)
                b = y_tile[r * COLUMNS // LANES + j] * splat(y_factor)
                sums = sums + half_shortcut(a, b)
        result += 2 * total(sums)
    return result


def shortcuts(x, y, double x_factor, double y_factor, int threads, span):
    """The sum over j < i of a + b - sqrt(a^2 + b^2)."""
    cdef Source x_source = read_source(x), y_source = read_source(y)
    cdef Py_ssize_t segment, start = span[0], stop = span[1]
    partial = np.empty(segments_before(stop))
    cdef double[::1] out = partial
    for segment in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        out[segment] = shortcut_segment(&x_source, &y_source, x_factor, y_factor, start, stop,
                                        segment * COLUMNS)
    return partial.sum()


cdef double permuted_square(
    const double[:, ::1] fixed, const double[:, ::1] moving, const int32_t* permutation
) noexcept nogil:
    cdef size_t at[LANES]
    cdef vec sums = splat(0)
    cdef Py_ssize_t band, i, k, n = fixed.shape[0]
    for band in range(round_up(n - 1, LANES) // LANES):
        for k in range(LANES):
            at[k] = permutation[min(band * LANES + k, n - 1)]
        for i in range(band * LANES + 1, n):
            sums = sums + half_shortcut(pick(&moving[permutation[i], 0], at),
                                        load(&fixed[i, band * LANES]))
    return 2 * total(sums)


def permuted_shortcuts(
    const double[:, ::1] fixed, const double[:, ::1] moving, const int32_t[:, ::1] permutations,
    int threads,
):
    """`shortcuts` for each permutation, from the `squares` of permuted.pyx."""
    cdef Py_ssize_t k
    result = np.empty(permutations.shape[0])
    cdef double[::1] out = result
    for k in prange(out.shape[0], nogil=True, num_threads=threads):
        out[k] = permuted_square(fixed, moving, &permutations[k, 0])
    return result
