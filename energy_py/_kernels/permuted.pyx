"""The sum over pairs of fixed[i, j] * moving[p[i], p[j]], for a batch of permutations p."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, uint16_t

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_lower_tile, fill_source_row, fill_tile, read_source, segments_before,
    strip_count, tile_product, tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, NEARBY, gathered_dot, load, mul_add, pick, pick_nearby, prefetch, round_up, splat, total,
    vec,
)

import numpy as np

# Narrow indices halve the memory traffic.
ctypedef fused index_t:
    uint16_t
    int32_t

cdef enum:
    GROUP = 32  # replicates that share one fixed tile
    POINTS = 16  # moving rows that are held at once
    BANDS = 32  # of stored rows


cdef void recompute_segment(
    const Source* fixed, Source moving, const double[:, ::1] points,
    const double[:, ::1] minus_points, const double[:, ::1] offsets, Py_ssize_t group,
    Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec fixed_tile[TILE_VECTORS]
    cdef vec moving_tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, k
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(fixed, i, stop, first, width, <double*>fixed_tile)
        for k in range(group * GROUP, min((group + 1) * GROUP, points.shape[0])):
            moving.main.values = &points[k, 0]
            moving.main.norms = moving.minus.norms = NULL
            if moving.coefficient != 0:
                moving.minus.values = &minus_points[k, 0]
            if moving.offsets:
                moving.offsets = &offsets[k, 0]
            fill_tile(&moving, i, first, width, <double*>moving_tile)
            out[k] += tile_product(<double*>fixed_tile, <double*>moving_tile, width)


def recomputed(
    fixed, moving, const double[:, ::1] points, const double[:, ::1] minus_points,
    const double[:, ::1] offsets, int threads, span,
):
    """From copies of `moving`'s points and offsets, one row of copies a permutation."""
    cdef Source fixed_source = read_source(fixed), moving_source = read_source(moving)
    cdef Py_ssize_t job, start = span[0], stop = span[1]
    cdef Py_ssize_t groups = round_up(points.shape[0], GROUP) // GROUP
    partial = np.zeros((segments_before(stop), points.shape[0]))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0] * groups, nogil=True, num_threads=threads, schedule="dynamic"):
        recompute_segment(&fixed_source, moving_source, points, minus_points, offsets,
                          job % groups, start, stop, job // groups * COLUMNS,
                          &out[job // groups, 0])
    return partial.sum(axis=0)


cdef square_of(sample, bint lower):
    """All the entries, in rows that are padded to whole panels; if `lower`, 0 from the diagonal."""
    cdef Source source = read_source(sample)
    cdef Py_ssize_t i, j, first, n = source.main.n, stride = round_up(max(n, NEARBY), PANEL)
    square = aligned_zeros((n, stride))
    cdef double[:, ::1] out = square
    with nogil:
        for i in range(n):
            for j in range(segments_before(i if lower else n)):
                first = j * COLUMNS
                fill_source_row(&source, i, first,
                                min(<Py_ssize_t>COLUMNS, round_up(n - first, PANEL)),
                                &out[i, first])
            for j in range(i if lower else stride, stride):
                out[i, j] = 0
    return square


def squares(fixed, moving):
    """Both sides stored whole, for `from_squares`."""
    return square_of(fixed, True), square_of(moving, False)


cdef double permuted_square(
    const double* fixed, const double* moving, Py_ssize_t n, Py_ssize_t stride,
    const int32_t* permutation,
) noexcept nogil:
    """Down bands of LANES columns, whose places stay in registers, through a few rows at a time."""
    cdef const double* rows[POINTS]
    cdef size_t at[LANES]
    cdef vec sums, result = splat(0)
    cdef Py_ssize_t part, top, count, band, r, k, first
    for part in range(round_up(n, POINTS) // POINTS):
        top = part * POINTS
        count = min(<Py_ssize_t>POINTS, n - top)
        for r in range(count):
            rows[r] = moving + permutation[top + r] * stride
        for band in range(round_up(top + count - 1, LANES) // LANES):
            first, sums = band * LANES, splat(0)
            for k in range(LANES):
                at[k] = permutation[min(first + k, n - 1)]
            for r in range(max(first + 1 - top, 0), count):
                sums = mul_add(pick(rows[r], at), load(fixed + (top + r) * stride + first), sums)
            result = result + sums
    return total(result)


cdef double permuted_short_rows(
    const double* fixed, const double* moving, Py_ssize_t n, const int32_t* permutation
) noexcept nogil:
    """Do the same for rows of NEARBY entries, each band of columns in one sweep."""
    cdef size_t at[NEARBY + LANES]
    cdef vec entries, sums, result = splat(0)
    cdef Py_ssize_t band, first, r
    for r in range(n):
        at[r] = permutation[r]
    for r in range(LANES):
        at[n + r] = 0
    for band in range(round_up(n - 1, LANES) // LANES):
        first = band * LANES
        sums = splat(0)
        for r in range(first + 1, n):
            entries = pick_nearby(moving + at[r] * NEARBY, at + first)
            sums = mul_add(entries, load(fixed + r * NEARBY + first), sums)
        result = result + sums
    return total(result)


def from_squares(
    const double[:, ::1] fixed, const double[:, ::1] moving, const int32_t[:, ::1] permutations,
    int threads,
):
    """For samples so small that both matrices stay in cache."""
    cdef Py_ssize_t k, n = fixed.shape[0]
    result = np.empty(permutations.shape[0])
    cdef double[::1] out = result
    for k in prange(out.shape[0], nogil=True, num_threads=threads):
        if n <= NEARBY:
            out[k] = permuted_short_rows(&fixed[0, 0], &moving[0, 0], n, &permutations[k, 0])
        else:
            out[k] = permuted_square(&fixed[0, 0], &moving[0, 0], n, fixed.shape[1],
                                     &permutations[k, 0])
    return result


# One row of `stored` against one of the moving rows in hand, under one permutation.
cdef struct Visit:
    int32_t i
    uint16_t point
    uint16_t replicate


cdef void plan_visits(const int32_t[:, ::1] inverses, Py_ssize_t n, Visit* visits) noexcept nogil:
    """In bands of stored rows, so that a band stays in cache while all the points use it."""
    cdef Py_ssize_t starts[BANDS + 1]
    cdef Py_ssize_t point, k, band
    cdef int shift = 0
    while n >> shift >= BANDS:
        shift += 1
    for band in range(BANDS + 1):
        starts[band] = 0
    for point in range(inverses.shape[0]):
        for k in range(inverses.shape[1]):
            starts[(inverses[point, k] >> shift) + 1] += 1
    for band in range(BANDS):
        starts[band + 1] += starts[band]
    for point in range(inverses.shape[0]):
        for k in range(inverses.shape[1]):
            band = inverses[point, k] >> shift
            visits[starts[band]] = Visit(inverses[point, k], point, k)
            starts[band] += 1


cdef void gather_points(
    const double* stored, const Source* moving, const index_t[:, ::1] permutations,
    const int32_t[:, ::1] inverses, Py_ssize_t first_point, double[:, ::1] rows, Visit* visits,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t point, segment, first, v, i, j, n = moving.main.n
    cdef Py_ssize_t count = inverses.shape[0] * inverses.shape[1]
    cdef const double* entries
    cdef const double* row
    cdef const index_t* at
    cdef Visit following
    for point in range(inverses.shape[0]):
        for segment in range(segments_before(n)):
            first = segment * COLUMNS
            fill_source_row(moving, first_point + point, first,
                            min(<Py_ssize_t>COLUMNS, round_up(n - first, PANEL)),
                            &rows[point, first])
        rows[point, n] = 0
    plan_visits(inverses, n, visits)
    for v in range(count):
        i, following = visits[v].i, visits[min(v + 1, count - 1)]
        entries, row = stored + row_offset(n, i), &rows[visits[v].point, 0]
        at = &permutations[visits[v].replicate, 0]
        prefetch(&permutations[following.replicate, following.i + 1])
        if index_t is uint16_t:
            if i < n - 8:  # so that a last block may run on into the next rows, times row[n]
                out[visits[v].replicate] += gathered_dot(
                    entries + i + 1, row, at + i + 1, (n - i + 6) // 8,
                    stored + row_offset(n, following.i) + following.i + 1)
                continue
        for j in range(i + 1, n):
            out[visits[v].replicate] += entries[j] * row[at[j]]


def gathered(
    const double[::1] stored, moving, const index_t[:, ::1] permutations,
    const int32_t[:, ::1] inverses, int threads, span,
):
    """From the fixed side's condensed entries; `span` counts the rows of `moving`.

    Each permutation is followed by eight entries of n. `inverses` is [point, permutation].
    """
    cdef Source source = read_source(moving)
    cdef Py_ssize_t job, first, last, start = span[0], stop = span[1], count = inverses.shape[1]
    cdef double[:, :, ::1] rows = np.empty((threads, POINTS, round_up(source.main.n + 1, PANEL)))
    cdef int32_t[:, ::1] visits = np.empty((threads, 2 * POINTS * count), np.int32)
    partial = np.zeros((round_up(stop - start, POINTS) // POINTS, count))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        first = start + job * POINTS
        last = min(first + POINTS, stop)
        gather_points(&stored[0], &source, permutations, inverses[first:last], first,
                      rows[threadid()], <Visit*>&visits[threadid(), 0], &out[job, 0])
    return partial.sum(axis=0)
