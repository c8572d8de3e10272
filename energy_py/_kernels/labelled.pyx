"""A batch of labellings against tiles of the distances, with a labelling or contrast to each lane.

Each tile is made once and serves the whole batch. Tables by group are first spread over the points,
as [block, point, lane].
"""

from cython.parallel cimport prange
from libc.stdint cimport int32_t

from energy_py._kernels.contrasts cimport WIDTH, add_four_rows
from energy_py._kernels.shapes cimport COLUMNS, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_lower_tile, packed_size, read_source, segments_before, strip_count,
    tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, add_where_equal, larger, load, mul_add, reciprocal, round_up, splat, store, vec,
)

cdef enum:
    BLOCKS_A_JOB = 256 // WIDTH  # whose values for one segment stay in the second-level cache


cdef void spread_block(
    const int32_t[:, ::1] labels, const double[:, :, ::1] tables, Py_ssize_t first_lane,
    double* out,
) noexcept nogil:
    cdef const int32_t* label[WIDTH]
    cdef const double* column[WIDTH]
    cdef Py_ssize_t i, lane, per_labelling = tables.shape[1]
    cdef Py_ssize_t labelling = first_lane // per_labelling, row = first_lane % per_labelling
    for lane in range(WIDTH):  # spare lanes repeat the last labelling
        label[lane] = &labels[min(labelling, labels.shape[0] - 1), 0]
        column[lane] = &tables[min(labelling, tables.shape[0] - 1), row, 0]
        row += 1
        if row == per_labelling:
            row = 0
            labelling += 1
    for i in range(labels.shape[1]):
        for lane in range(WIDTH):
            out[i * WIDTH + lane] = column[lane][label[lane][i]]


def spread(const int32_t[:, ::1] labels, const double[:, :, ::1] tables, int threads):
    """A lane for each labelling and row of its table, holding the entry for each point's group.

    There is a table for each labelling, or one that serves them all.
    """
    cdef Py_ssize_t block, blocks = round_up(labels.shape[0] * tables.shape[1], WIDTH) // WIDTH
    result = aligned_zeros((blocks, packed_size(labels.shape[1], 1), WIDTH))
    cdef double[:, :, ::1] out = result
    for block in prange(blocks, nogil=True, num_threads=threads):
        spread_block(labels, tables, block * WIDTH, &out[block, 0, 0])
    return result


cdef inline void add_larger(
    const double* tile, Py_ssize_t width, const double* z_rows, const double* z_columns,
    double* out,
) noexcept nogil:
    """As `add_four_rows`, with the larger of the two z in the place of their product."""
    cdef vec sums[8]
    cdef vec own, other, entry
    cdef Py_ssize_t k, j
    for k in range(8):
        sums[k] = splat(0)
    for j in range(width):
        for k in range(8):
            entry = splat(tile[k // 2 * COLUMNS + j])
            own = load(z_rows + k * LANES)
            other = load(z_columns + j * WIDTH + k % 2 * LANES)
            sums[k] = mul_add(entry, larger(other, own), sums[k])
    store(out, load(out) + ((sums[0] + sums[2]) + (sums[4] + sums[6])))
    store(out + LANES, load(out + LANES) + ((sums[1] + sums[3]) + (sums[5] + sums[7])))


cdef void multiply_segment(
    const Source* source, const double[:, :, ::1] z, bint by_larger, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first, Py_ssize_t share, double* out,
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, below, block, r
    cdef const double* rows
    cdef const double* own
    cdef const double* others
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for block in range(share * BLOCKS_A_JOB, min((share + 1) * BLOCKS_A_JOB, z.shape[0])):
            for r in range(0, ROWS, 4):
                rows = <double*>tile + r * COLUMNS
                own = &z[block, i + r, 0]
                others = &z[block, first, 0]
                below = min(width, i + r + 3 - first)  # the rest of these rows is 0
                if by_larger:
                    add_larger(rows, below, own, others, out + block * WIDTH)
                else:
                    add_four_rows(rows, below, own, others, out + block * WIDTH)


def forms(sample, const double[:, :, ::1] z, bint by_larger, int threads, span):
    """For each lane, the sum of z_i d_ij z_j over the pairs j < i with i in `span`.

    With `by_larger`, the larger of z_i and z_j takes the place of their product.
    """
    cdef Source source = read_source(sample)
    cdef Py_ssize_t job, start = span[0], stop = span[1]
    cdef Py_ssize_t shares = round_up(z.shape[0], BLOCKS_A_JOB) // BLOCKS_A_JOB
    partial = aligned_zeros((segments_before(stop), z.shape[0] * WIDTH))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0] * shares, nogil=True, num_threads=threads, schedule="dynamic"):
        multiply_segment(&source, z, by_larger, start, stop, job // shares * COLUMNS, job % shares,
                         &out[job // shares, 0])
    return partial[0] if out.shape[0] == 1 else partial.sum(axis=0)


cdef inline void add_within(
    const double* tile, Py_ssize_t width, const double* row_groups, const double* column_groups,
    const double* row_weights, double* out,
) noexcept nogil:
    """out += the sum of row_weights[r] * tile[r, j], where r and j are in the same group."""
    cdef vec sums[ROWS]
    cdef vec own[ROWS]
    cdef vec other, result = load(out)
    cdef Py_ssize_t r, j
    for r in range(ROWS):
        sums[r], own[r] = splat(0), load(row_groups + r * WIDTH)
    for j in range(width):
        other = load(column_groups + j * WIDTH)
        for r in range(ROWS):
            sums[r] = add_where_equal(sums[r], own[r], other, splat(tile[r * COLUMNS + j]))
    for r in range(ROWS):
        result = mul_add(sums[r], load(row_weights + r * WIDTH), result)
    store(out, result)


cdef inline void add_across(
    const double* tile, Py_ssize_t width, const double* row_shares, const double* column_shares,
    double* out,
) noexcept nogil:
    """out += the sum of tile[r, j] / (row_shares[r] + column_shares[j]).

    A column's ROWS fractions are put over one denominator, so that they share a division.
    """
    cdef vec own[ROWS]
    cdef vec other, above, below, next_below, result = splat(0)
    cdef Py_ssize_t r, j
    for r in range(ROWS):
        own[r] = load(row_shares + r * WIDTH) + splat(1e-30)  # past the last point, shares are 0
    for j in range(width):
        other = load(column_shares + j * WIDTH)
        above, below = splat(tile[j]), own[0] + other
        for r in range(1, ROWS):
            next_below = own[r] + other
            above = mul_add(splat(tile[r * COLUMNS + j]), below, above * next_below)
            below = below * next_below
        result = mul_add(above, reciprocal(below), result)
    store(out, load(out) + result)


cdef void weigh_segment(
    const Source* source, const double[:, :, ::1] groups, const double[:, :, ::1] weights,
    const double[:, :, ::1] shares, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first,
    double* out,
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef Py_ssize_t strip, i, width, block, half, at
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for block in range(groups.shape[0]):
            for half in range(2):
                at = half * LANES
                add_within(<double*>tile, width, &groups[block, i, at], &groups[block, first, at],
                           &weights[block, i, at], out + block * WIDTH + at)
                if shares is not None:
                    add_across(<double*>tile, width, &shares[block, i, at],
                               &shares[block, first, at], out + block * WIDTH + at)


def weighted_sums(
    sample, const double[:, :, ::1] groups, const double[:, :, ::1] weights,
    const double[:, :, ::1] shares, int threads, span,
):
    """For each lane, a sum over the pairs j < i with i in `span`, whatever the number of groups.

    d_ij counts `weights[i]` times if the groups are equal, and 1 / (shares[i] + shares[j]) times if
    there are shares.
    """
    cdef Source source = read_source(sample)
    cdef Py_ssize_t segment, start = span[0], stop = span[1]
    partial = aligned_zeros((segments_before(stop), groups.shape[0] * WIDTH))
    cdef double[:, ::1] out = partial
    for segment in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        weigh_segment(&source, groups, weights, shares, start, stop, segment * COLUMNS,
                      &out[segment, 0])
    return partial.sum(axis=0)
