# Distances on demand: a tile of ROWS x COLUMNS, or a stretch of one row.
#
# Coordinates are packed in panels of PANEL points, each panel one column after another, so that a
# vector load takes one coordinate of neighbouring points. A spare panel of zeros follows the last.
# A parallel loop gives each thread a segment of COLUMNS columns of the lower triangle.
from energy_py._base._kernels.condensed cimport row_offset, stored_distance
from energy_py._kernels.power cimport raise_to
from energy_py._kernels.shapes cimport COLUMNS, PANEL, ROWS
from energy_py._runtime.simd cimport (
    LANES, any_less, load, magnitude, mul_add, prefetch, prefetch_stretch, root, round_up, smaller,
    splat, store, total, vec,
)

cdef enum:
    PANEL_VECTORS = PANEL // LANES
    TILE_VECTORS = ROWS * COLUMNS // LANES
    # Rows that share a pass of inner products: as many as there are registers for.
    PRODUCT_ROWS = 4 + 4 * (LANES // 8)
    STRETCH = 96  # coordinates of those rows that stay in the first-level cache


cdef struct Points:
    const double* values
    Py_ssize_t n
    Py_ssize_t p  # 0 when `values` are distances
    bint square  # whether those are a whole matrix, of which the lower triangle counts
    double index
    double cap  # the largest distance along one column: 1 for a factor
    const double* centred  # the points about a centre, packed alike; NULL with few columns
    const double* norms  # their squared lengths


# The entries main[i, j] - coefficient * minus[i, j] - offsets[i] - offsets[j].
cdef struct Source:
    Points main
    Points minus
    double coefficient
    const double* offsets


cdef inline const double* address(values) except? NULL:
    if values is None:
        return NULL
    cdef const double[::1] view = values
    return &view[0]


cdef inline Points read_points(sample) except *:
    return Points(address(sample.values), sample.n, sample.p, sample.square, sample.index,
                  sample.cap, address(sample.centred), address(sample.norms))


cdef inline Source read_source(sample) except *:
    """A view of a Python `Sample`, which the caller keeps alive."""
    cdef Source source
    source.main = source.minus = read_points(sample)
    source.coefficient = sample.coefficient
    if source.coefficient != 0:
        source.minus = read_points(sample.minus)
    source.offsets = address(sample.offsets)
    return source


cdef inline Py_ssize_t packed_size(Py_ssize_t n, Py_ssize_t p) noexcept nogil:
    return (round_up(n, PANEL) + PANEL) * p


cdef inline Py_ssize_t position(size_t i, Py_ssize_t p) noexcept nogil:
    """Where point i's first coordinate is; the others follow at steps of PANEL."""
    return (i // PANEL) * PANEL * p + i % PANEL


cdef inline Py_ssize_t segments_before(Py_ssize_t row) noexcept nogil:
    return (row + COLUMNS - 1) // COLUMNS


cdef inline Py_ssize_t strip_count(
    Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first_column
) noexcept nogil:
    """How many strips of ROWS rows, from max(start, first_column), reach `stop`."""
    return (stop - max(start, first_column) + ROWS - 1) // ROWS


cdef inline Py_ssize_t tile_width(
    Py_ssize_t first_row, Py_ssize_t stop, Py_ssize_t first_column
) noexcept nogil:
    """Whole panels, as far as the diagonal or the end of the segment."""
    return min(<Py_ssize_t>COLUMNS, round_up(min(first_row + ROWS, stop) - first_column, PANEL))


cdef inline void fill_row(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """Distances from point i to `width` points; `first` and `width` are whole panels."""
    cdef Py_ssize_t j, c, k, p = points.p
    cdef const double* centre = points.values + position(i, p)
    cdef const double* others
    cdef vec squares[PANEL_VECTORS]
    cdef vec gap, coordinate, cap = splat(points.cap)
    if points.square:
        k = min(max(i - first, 0), width) if i < points.n else 0  # those below the diagonal
        for j in range(k):
            out[j] = points.values[i * points.n + first + j]
        for j in range(k, width):
            out[j] = points.values[(first + j) * points.n + i] if i < first + j < points.n else 0
    elif p == 0:
        for j in range(width):
            out[j] = (stored_distance(points.values, points.n, i, first + j)
                      if max(i, first + j) < points.n else 0)
    elif p == 1:
        coordinate, others = splat(centre[0]), points.values + first
        for j in range(width // LANES):
            store(out + j * LANES, smaller(magnitude(load(others + j * LANES) - coordinate), cap))
        raise_to(out, width, points.index)
    else:
        for j in range(width // PANEL):
            others = points.values + (first + j * PANEL) * p
            for k in range(PANEL_VECTORS):
                squares[k] = splat(0)
            for c in range(p):
                for k in range(PANEL_VECTORS):
                    gap = load(others + c * PANEL + k * LANES) - splat(centre[c * PANEL])
                    squares[k] = mul_add(gap, gap, squares[k])
            for k in range(PANEL_VECTORS):
                store(out + j * PANEL + k * LANES, squares[k])
        raise_to(out, width, points.index / 2)


cdef inline void fill_four_rows(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """`fill_row` for several columns, with each load serving four rows."""
    cdef Py_ssize_t step, c, r, p = points.p
    cdef const double* centres[4]
    cdef const double* others
    cdef vec squares[8]
    cdef vec left, right, gap, coordinate
    cdef bint euclidean = points.index == 1
    for r in range(4):
        centres[r] = points.values + position(i + r, p)
    for step in range(width // (2 * LANES)):
        others = points.values + position(first + step * 2 * LANES, p)
        for r in range(8):
            squares[r] = splat(0)
        for c in range(p):
            left, right = load(others + c * PANEL), load(others + c * PANEL + LANES)
            for r in range(4):
                coordinate = splat(centres[r][c * PANEL])
                gap = left - coordinate
                squares[2 * r] = mul_add(gap, gap, squares[2 * r])
                gap = right - coordinate
                squares[2 * r + 1] = mul_add(gap, gap, squares[2 * r + 1])
        if euclidean:
            for r in range(8):
                squares[r] = root(squares[r])
        for r in range(4):
            store(out + r * COLUMNS + step * 2 * LANES, squares[2 * r])
            store(out + r * COLUMNS + step * 2 * LANES + LANES, squares[2 * r + 1])
    if not euclidean:
        for r in range(4):
            raise_to(out + r * COLUMNS, width, points.index / 2)


cdef inline void add_products(
    const double* rows, const double* others, Py_ssize_t count, bint afresh, double* out
) noexcept nogil:
    """`count` coordinates' part of the inner products of PRODUCT_ROWS points with 2 LANES."""
    cdef vec sums[2 * PRODUCT_ROWS]
    cdef vec left, right, coordinate
    cdef Py_ssize_t c, r
    for r in range(2 * PRODUCT_ROWS):
        sums[r] = splat(0)
    for c in range(count):
        left, right = load(others + c * PANEL), load(others + c * PANEL + LANES)
        for r in range(PRODUCT_ROWS):
            coordinate = splat(rows[c * PANEL + r])
            sums[2 * r] = mul_add(coordinate, left, sums[2 * r])
            sums[2 * r + 1] = mul_add(coordinate, right, sums[2 * r + 1])
    if not afresh:
        for r in range(2 * PRODUCT_ROWS):
            sums[r] = sums[r] + load(out + r // 2 * COLUMNS + r % 2 * LANES)
    for r in range(2 * PRODUCT_ROWS):
        store(out + r // 2 * COLUMNS + r % 2 * LANES, sums[r])


cdef inline void fill_by_products(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """A tile from |a|^2 + |b|^2 - 2 a.b, for i a multiple of ROWS.

    Wherever that cancels by more than four bits, four rows of a panel are made again directly.
    """
    cdef Py_ssize_t part, c, step, r, j, at, p = points.p, own = i - first
    cdef vec both, square
    cdef bint cancelled
    for part in range((p + STRETCH - 1) // STRETCH):
        c = part * STRETCH
        for step in range(width // (2 * LANES)):
            for r in range(ROWS // PRODUCT_ROWS):
                add_products(points.centred + position(i + r * PRODUCT_ROWS, p) + c * PANEL,
                             points.centred + position(first + step * 2 * LANES, p) + c * PANEL,
                             min(<Py_ssize_t>STRETCH, p - c), part == 0,
                             out + r * PRODUCT_ROWS * COLUMNS + step * 2 * LANES)
    # A point with itself would always cancel, so it is kept out of that test and set to 0 after.
    for r in range(ROWS if 0 <= own < width else 0):
        out[r * COLUMNS + own + r] = 0
    for part in range(ROWS // 4):
        for step in range(width // PANEL):
            cancelled = False
            for r in range(4 * part, 4 * part + 4):
                for j in range(PANEL_VECTORS):
                    at = step * PANEL + j * LANES
                    both = load(points.norms + first + at) + splat(points.norms[i + r])
                    square = mul_add(load(out + r * COLUMNS + at), splat(-2), both)
                    cancelled |= any_less(square, both * splat(0.0625))
                    store(out + r * COLUMNS + at, square)
            at = 4 * part * COLUMNS + step * PANEL
            if cancelled:
                fill_four_rows(points, i + 4 * part, first + step * PANEL, PANEL, out + at)
            else:
                for r in range(4):
                    raise_to(out + at + r * COLUMNS, PANEL, points.index / 2)
    for r in range(ROWS if 0 <= own < width else 0):
        out[r * COLUMNS + own + r] = 0


cdef inline void fill_stored_tile(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """Below the diagonal, a column's entries lie side by side in the condensed distances."""
    cdef Py_ssize_t j, r, below = min(width, i - first) if i + ROWS <= points.n else 0
    cdef const double* column
    for j in range(below):
        column = points.values + row_offset(points.n, first + j) + i
        prefetch(column + 2 * ROWS)
        for r in range(ROWS):
            out[r * COLUMNS + j] = column[r]
    below = max(below, 0)
    for r in range(ROWS):
        fill_row(points, i + r, first + below, width - below, out + r * COLUMNS + below)


cdef inline void fill_plain_tile(
    const Points* points, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    cdef Py_ssize_t r
    if points.square:
        for r in range(ROWS):
            prefetch_stretch(points.values + (i + r + ROWS) * points.n + first, width)
            fill_row(points, i + r, first, width, out + r * COLUMNS)
    elif points.p == 0:
        fill_stored_tile(points, i, first, width, out)
    elif points.norms and i % ROWS == 0:
        fill_by_products(points, i, first, width, out)
    elif points.p > 1:
        for r in range(ROWS // 4):
            fill_four_rows(points, i + 4 * r, first, width, out + 4 * r * COLUMNS)
    else:
        for r in range(ROWS):
            fill_row(points, i + r, first, width, out + r * COLUMNS)


cdef inline void subtract_multiple(
    double* values, double coefficient, const double* other, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(width // LANES):
        store(values + j * LANES,
              mul_add(splat(-coefficient), load(other + j * LANES), load(values + j * LANES)))


cdef inline void subtract_offsets(
    double* values, const double* offsets, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t j
    cdef vec own = splat(offsets[i])
    for j in range(width // LANES):
        store(values + j * LANES,
              load(values + j * LANES) - own - load(offsets + first + j * LANES))


cdef inline void fill_source_row(
    const Source* source, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """At most COLUMNS entries of row i."""
    cdef double other[COLUMNS]
    fill_row(&source.main, i, first, width, out)
    if source.coefficient != 0:
        fill_row(&source.minus, i, first, width, other)
        subtract_multiple(out, source.coefficient, other, width)
    if source.offsets:
        subtract_offsets(out, source.offsets, i, first, width)


cdef inline void fill_tile(
    const Source* source, Py_ssize_t i, Py_ssize_t first, Py_ssize_t width, double* out
) noexcept nogil:
    """ROWS rows from row i, COLUMNS apart in `out`. Entries past the last point are junk."""
    cdef vec other[TILE_VECTORS]
    cdef Py_ssize_t r
    fill_plain_tile(&source.main, i, first, width, out)
    if source.coefficient != 0:
        fill_plain_tile(&source.minus, i, first, width, <double*>other)
        for r in range(ROWS):
            subtract_multiple(out + r * COLUMNS, source.coefficient, <double*>other + r * COLUMNS,
                              width)
    if source.offsets:
        for r in range(ROWS):
            subtract_offsets(out + r * COLUMNS, source.offsets, i + r, first, width)


cdef inline void keep_lower(
    double* tile, Py_ssize_t i, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t width
) noexcept nogil:
    """Put 0 on and above the diagonal, and in the rows from `stop` on."""
    cdef Py_ssize_t r, j
    if i < first + width or i + ROWS > stop:
        for r in range(ROWS):
            for j in range(i + r - first if i + r < stop else 0, width):
                tile[r * COLUMNS + j] = 0


cdef inline void fill_lower_tile(
    const Source* source, Py_ssize_t i, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t width,
    double* out,
) noexcept nogil:
    fill_tile(source, i, first, width, out)
    keep_lower(out, i, stop, first, width)


cdef inline double tile_product(const double* a, const double* b, Py_ssize_t width) noexcept nogil:
    cdef vec sums[ROWS]
    cdef Py_ssize_t r, j, at
    for r in range(ROWS):
        sums[r] = splat(0)
    for j in range(width // LANES):
        for r in range(ROWS):
            at = r * COLUMNS + j * LANES
            sums[r] = mul_add(load(a + at), load(b + at), sums[r])
    for r in range(1, ROWS):
        sums[0] = sums[0] + sums[r]
    return total(sums[0])
