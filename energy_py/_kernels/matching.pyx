"""The sum of the entries whose two points have the same label, for a batch of labellings.

A column of a tile has ROWS entries. The sums of all their subsets go into a table, from which each
labelling takes the one whose rows match the column's label. So eight pairs cost one look-up,
however many labels there are.
"""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, uint16_t

from energy_py._kernels.shapes cimport COLUMNS, ROWS
from energy_py._kernels.tiles cimport (
    TILE_VECTORS, Source, fill_lower_tile, packed_size, read_source, segments_before, strip_count,
    tile_width,
)
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, round_up, splat, store, vec

cdef enum:
    HALF = 1 << ROWS // 2  # subsets of half of the rows
    AT_ONCE = 512  # labellings that share a table
    TOGETHER = 4  # columns whose look-ups are added in one pass


def permuted(const uint16_t[::1] codes, const int32_t[:, ::1] permutations, int threads):
    """The labels under each permutation, as [block, point, labelling in the block]."""
    cdef Py_ssize_t part, i, k, count = permutations.shape[0], n = codes.shape[0]
    labels = aligned_zeros((round_up(count, AT_ONCE) // AT_ONCE, packed_size(n, 1), AT_ONCE), "u2")
    cdef uint16_t[:, :, ::1] out = labels
    for part in prange(round_up(count, 32) // 32, nogil=True, num_threads=threads):
        for i in range(n):
            for k in range(32 * part, min(32 * part + 32, count)):
                out[k // AT_ONCE, i, k % AT_ONCE] = codes[permutations[k, i]]
    return labels


cdef inline void fill_table(const double* column, double* table) noexcept nogil:
    cdef double low[HALF]
    cdef double high[HALF]
    cdef Py_ssize_t r, subset, k
    low[0] = high[0] = 0
    for r in range(ROWS // 2):
        for subset in range(1 << r):
            low[(1 << r) + subset] = low[subset] + column[r * COLUMNS]
            high[(1 << r) + subset] = high[subset] + column[(r + ROWS // 2) * COLUMNS]
    for subset in range(HALF):
        for k in range(HALF // LANES):
            store(table + subset * HALF + k * LANES, splat(high[subset]) + load(low + k * LANES))


cdef void add_columns(
    const double* tile, const uint16_t* row_labels, const uint16_t* column_labels, Py_ssize_t count,
    double* out,
) noexcept nogil:
    cdef double tables[TOGETHER][HALF * HALF]
    cdef uint16_t subsets[TOGETHER][AT_ONCE]
    cdef uint16_t subset, label
    cdef Py_ssize_t j, k, r
    cdef double found
    for j in range(TOGETHER):
        fill_table(tile + j, tables[j])
    for k in range(round_up(count, 32)):
        for j in range(TOGETHER):
            label = column_labels[j * AT_ONCE + k]
            subset = 0
            for r in range(ROWS):
                subset |= <uint16_t>(-(row_labels[r * AT_ONCE + k] == label) & (1 << r))
            subsets[j][k] = subset
    for k in range(count):
        found = tables[0][subsets[0][k]]
        for j in range(1, TOGETHER):
            found += tables[j][subsets[j][k]]
        out[k] += found


cdef void sum_segment(
    const Source* source, const uint16_t* labels, Py_ssize_t count, Py_ssize_t start,
    Py_ssize_t stop, Py_ssize_t first, double* out,
) noexcept nogil:
    cdef vec tile[TILE_VECTORS]
    cdef double recent[AT_ONCE]
    cdef Py_ssize_t strip, i, j, k, width
    for strip in range(strip_count(start, stop, first)):
        i = max(start, first) + strip * ROWS
        width = tile_width(i, stop, first)
        fill_lower_tile(source, i, stop, first, width, <double*>tile)
        for k in range(count):
            recent[k] = 0
        for j in range(width // TOGETHER):
            add_columns(<double*>tile + j * TOGETHER, labels + i * AT_ONCE,
                        labels + (first + j * TOGETHER) * AT_ONCE, count, recent)
        for k in range(count):
            out[k] += recent[k]


def sums(sample, const uint16_t[:, :, ::1] labels, Py_ssize_t count, int threads, span):
    """For the first `count` labellings, over the pairs j < i with i in `span`."""
    cdef Source source = read_source(sample)
    cdef Py_ssize_t job, block, start = span[0], stop = span[1], blocks = labels.shape[0]
    partial = aligned_zeros((segments_before(stop), count))
    cdef double[:, ::1] out = partial
    for job in prange(out.shape[0] * blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        block = job % blocks
        sum_segment(&source, &labels[block, 0, 0],
                    min(<Py_ssize_t>AT_ONCE, count - block * AT_ONCE), start, stop,
                    job // blocks * COLUMNS, &out[job // blocks, block * AT_ONCE])
    return partial.sum(axis=0)
