"""Sums of distances over consecutive groups: as they stand, or gathered by a labelling."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from energy_py._base._kernels.condensed cimport row_offset
from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Points, Source, address, fill_lower_tile, fill_plain_tile, fill_row, packed_size,
    position, read_points, read_source, segments_before, strip_count, subtract_multiple, tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, mul_add, round_up, splat, total, vec

import numpy as np


cdef void sum_segment(
    const Source* source, const int32_t* labels, const double* weights, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first, double[:, ::1] out,
) noexcept nogil:
    """Column h + segment of `out` is for group h, so that no two segments share one."""
    cdef vec tile[TILE_VECTORS]
    cdef double down[COLUMNS]
    cdef Py_ssize_t strip, i, r, j, width
    cdef double* row
    memset(down, 0, sizeof(down))
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for r in range(i, min(i + ROWS, stop)):
            subtract_multiple(down, -weights[r] if weights else -1,
                              <double*>tile + (r - i) * COLUMNS, width)
            if r + 1 == stop or labels[r + 1] != labels[r]:
                row = &out[labels[r] - labels[start], first // COLUMNS]
                for j in range(min(<Py_ssize_t>COLUMNS, r - first)):
                    row[labels[first + j]] += down[j] * (weights[first + j] if weights else 1)
                    down[j] = 0


def block_sums(sample, const int32_t[::1] labels, weights, int threads, span):
    """[g, h]: the weighted sum over j < i, with i in `span` and group g, and j in group h.

    Its first row is for the span's first group.
    """
    cdef Source source = read_source(sample)
    cdef const double* weight = address(weights)
    cdef Py_ssize_t segment, g, h, start = span[0], stop = span[1], segments = segments_before(stop)
    cdef Py_ssize_t rows = labels[stop - 1] - labels[start] + 1, groups = labels[stop - 1] + 1
    cdef double[:, ::1] partial = np.zeros((rows, groups + segments))
    result = np.zeros((rows, labels[labels.shape[0] - 1] + 1))
    cdef double[:, ::1] out = result
    with nogil:
        if threads == 1:  # starting even a team of one shows in the smallest calls
            for segment in range(segments):
                sum_segment(&source, &labels[0], weight, start, stop, segment * COLUMNS, partial)
        else:
            for segment in prange(segments, num_threads=threads, schedule="dynamic"):
                sum_segment(&source, &labels[0], weight, start, stop, segment * COLUMNS, partial)
        for g in range(rows):
            for segment in range(segments):
                for h in range(labels[segment * COLUMNS],
                               labels[min((segment + 1) * COLUMNS, stop) - 1] + 1):
                    out[g, h] += partial[g, h + segment]
    return result


def energy_distances(const double[:, ::1] sums, const double[::1] masses, double rounding):
    """2 A - B - C for each pair of groups, condensed, from the lower triangle of their sums.

    A value within `rounding` of A is 0.
    """
    cdef Py_ssize_t g, h, count = masses.shape[0]
    cdef double across, gap
    result = np.empty(count * (count - 1) // 2)
    cdef double[::1] out = result
    with nogil:
        for g in range(count):
            for h in range(g):
                across = sums[g, h] / (masses[g] * masses[h])
                gap = 2 * (across - (sums[g, g] / (masses[g] * masses[g])
                                     + sums[h, h] / (masses[h] * masses[h])))
                out[row_offset(count, h) + g] = gap if abs(gap) > rounding * across else 0
    return result


# Which pairs count: point i with those from first[i] up to it. They are weighted by row kinds[i]
# of a table of `stride` columns.
cdef struct Pattern:
    const int32_t* first
    const int32_t* kinds
    const double* table
    Py_ssize_t stride


cdef void sum_strip(
    const Points* points, const Pattern* pattern, Py_ssize_t i, Py_ssize_t stop, double* out
) noexcept nogil:
    """The sums of up to ROWS points from i."""
    cdef vec storage[TILE_VECTORS]
    cdef double* tile = <double*>storage
    cdef const double* weights
    cdef Py_ssize_t r, j, width, rows = min(<Py_ssize_t>ROWS, stop - i)
    cdef Py_ssize_t first = pattern.first[i] // PANEL * PANEL
    cdef vec sums
    memset(out, 0, rows * sizeof(double))
    while first < i + rows - 1:
        width = tile_width(i, stop, first)
        fill_plain_tile(points, i, first, width, tile)
        for r in range(rows):
            for j in range(min(pattern.first[i + r] - first, width)):
                tile[r * COLUMNS + j] = 0
            for j in range(max(i + r - first, 0), width):
                tile[r * COLUMNS + j] = 0
            weights, sums = pattern.table + pattern.kinds[i + r] * pattern.stride + first, splat(0)
            for j in range(width // LANES):
                sums = mul_add(load(tile + r * COLUMNS + j * LANES), load(weights + j * LANES),
                               sums)
            out[r] += total(sums)
        first += COLUMNS


def within_sums(sample, const int32_t[::1] first, int threads, span):
    """Each point's summed distance to those from first[i] up to it."""
    cdef Points points = read_points(sample)
    cdef Py_ssize_t strip, start = span[0], stop = span[1]
    cdef const double[::1] ones = np.ones(packed_size(stop, 1))
    cdef const int32_t[::1] kinds = np.zeros(stop, np.int32)
    cdef Pattern pattern = Pattern(&first[0], &kinds[0], &ones[0], 0)
    result = np.empty(stop - start)
    cdef double[::1] out = result
    for strip in prange(strip_count(start, stop, 0), nogil=True, num_threads=threads,
                        schedule="dynamic", chunksize=8):
        sum_strip(&points, &pattern, start + strip * ROWS, stop, &out[strip * ROWS])
    return result


cdef void reach_strip(
    const Points* points, const double* weights, Py_ssize_t i, Py_ssize_t rows, Py_ssize_t start,
    Py_ssize_t stop, double* out,
) noexcept nogil:
    """`reaches` for up to ROWS points from i."""
    cdef vec storage[TILE_VECTORS]
    cdef double* tile = <double*>storage
    cdef Py_ssize_t r, j, width, first = start // PANEL * PANEL
    cdef vec sums, own
    while first < stop:
        width = min(<Py_ssize_t>COLUMNS, round_up(stop - first, PANEL))
        if rows == ROWS:
            fill_plain_tile(points, i, first, width, tile)
        for r in range(rows):
            if rows < ROWS:
                fill_row(points, i + r, first, width, tile + r * COLUMNS)
            for j in range(start - first):
                tile[r * COLUMNS + j] = 0
            for j in range(stop - first, width):
                tile[r * COLUMNS + j] = 0
            sums, own = splat(0), splat(weights[i + r])
            for j in range(width // LANES):
                sums = mul_add(load(tile + r * COLUMNS + j * LANES),
                               load(weights + first + j * LANES) + own, sums)
            out[r] += total(sums)
        first += COLUMNS


def reaches(sample, const double[::1] weights, others, int threads, span):
    """For each point i of `span`, the sum of (w_i + w_j) d_ij over the points j of `others`.

    That is a span too. `weights` is padded.
    """
    cdef Points points = read_points(sample)
    cdef Py_ssize_t strip, i, start = span[0], stop = span[1], low = others[0], high = others[1]
    result = np.zeros(stop - start)
    cdef double[::1] out = result
    for strip in prange(strip_count(start, stop, 0), nogil=True, num_threads=threads,
                        schedule="static"):
        i = start + strip * ROWS
        reach_strip(&points, &weights[0], i, min(<Py_ssize_t>ROWS, stop - i), low, high,
                    &out[strip * ROWS])
    return result


cdef void list_members(
    const int32_t* labels, Py_ssize_t n, const int32_t[::1] places, int32_t left_out,
    int32_t* next_place, int32_t* members,
) noexcept nogil:
    """Each group's points, in order, from its place on."""
    cdef Py_ssize_t i
    memcpy(next_place, &places[0], places.shape[0] * sizeof(int32_t))
    for i in range(n):
        if labels[i] != left_out:
            members[next_place[labels[i]]] = i
            next_place[labels[i]] += 1


cdef double sum_stored_row(
    const Points* points, const Pattern* pattern, const int32_t* members, Py_ssize_t i
) noexcept nogil:
    cdef const double* weights = pattern.table + pattern.kinds[i] * pattern.stride
    cdef Py_ssize_t j, low, high
    cdef double result = 0
    for j in range(pattern.first[i], i):
        low, high = min(members[i], members[j]), max(members[i], members[j])
        result += weights[j] * points.values[row_offset(points.n, low) + high]
    return result


cdef double sum_members(
    Points points, const double* by_rows, const Pattern* pattern, const int32_t* members,
    const double* factors, Py_ssize_t start, Py_ssize_t stop, double* packed,
) noexcept nogil:
    cdef double sums[ROWS]
    cdef Py_ssize_t i, c, r, strip, p = points.p
    cdef Sum result = zero_sum()
    cdef double* norms = packed + packed_size(stop, p)
    cdef double* target
    cdef const double* source
    # Inner products serve only if the points needed no centring.
    cdef bint by_products = points.centred == points.values
    if p:
        for i in range(pattern.first[start], stop):
            source, target = by_rows + members[i] * p, packed + position(i, p)
            for c in range(p):
                target[c * PANEL] = source[c]
            norms[i] = points.norms[members[i]] if by_products else 0
        points.values = points.centred = packed
        points.norms = norms if by_products else NULL
    for strip in range(strip_count(start, stop, 0)):
        i = start + strip * ROWS
        if p:
            sum_strip(&points, pattern, i, stop, sums)
        for r in range(min(<Py_ssize_t>ROWS, stop - i)):
            if not p:
                sums[r] = sum_stored_row(&points, pattern, members, i + r)
            add(&result, factors[i + r] * sums[r], i + r)
    return value(&result)


cdef double sum_slopes(
    const double* slopes, const double* row_sums, const int32_t* members, Py_ssize_t start,
    Py_ssize_t stop,
) noexcept nogil:
    cdef Sum result = zero_sum()
    cdef Py_ssize_t i
    for i in range(start, stop):
        add(&result, slopes[i] * row_sums[members[i]], i)
    return value(&result)


def gathered_sums(
    sample, const double[:, ::1] by_rows, plan, const double[::1] row_sums,
    const int32_t[:, ::1] labels, int threads, span,
):
    """For each labelling, line up the groups' members, and sum the pairs that `plan` weighs.

    `span` counts places in that line. `by_rows` has the coordinates, a point to a row.
    """
    cdef Points points = read_points(sample)
    cdef const int32_t[::1] places = plan.places, first = plan.first, kinds = plan.kinds
    cdef const double[::1] factors = plan.factors, slopes = plan.slopes
    cdef const double[:, ::1] table = plan.table
    cdef Pattern pattern = Pattern(&first[0], &kinds[0], &table[0, 0], table.shape[1])
    cdef const double* coordinates = <double*>&by_rows[0, 0] if points.p else NULL
    cdef int32_t left_out = plan.left_out
    cdef Py_ssize_t k, me, start = span[0], stop = span[1]
    cdef int32_t[:, :, ::1] lists = np.empty((threads, 2, points.n + 16), np.int32)
    cdef double[:, ::1] packed = aligned_zeros((threads, packed_size(stop, points.p + 1)))
    result = np.empty(labels.shape[0])
    cdef double[::1] out = result
    for k in prange(labels.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        me = threadid()
        list_members(&labels[k, 0], points.n, places, left_out, &lists[me, 0, 0], &lists[me, 1, 0])
        out[k] = sum_members(points, coordinates, &pattern, &lists[me, 1, 0], &factors[0], start,
                             stop, &packed[me, 0])
        if row_sums is not None:
            out[k] += sum_slopes(&slopes[0], &row_sums[0], &lists[me, 1, 0], start, stop)
    return result
