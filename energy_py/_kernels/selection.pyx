"""The loops behind the choice of a basis: what each block of columns would add to a fit.

The fit has the orthonormal basis Q and the residuals R. A block has orthonormal columns U. With
S = U'Q and C = U'R, the block would explain trace(C' (I - SS')^+ C). That also equals
trace(C'C + C'S (I - S'S)^+ S'C), which is quicker when the block is wider than the basis.
"""

from libc.math cimport sqrt

from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, load, mul_add, splat, total, vec

# A direction with less than this share of its sum of squares outside the basis is already in it.
cdef double ALIASED = 1e-6
cdef double SAFELY_APART = 1e-2


cdef double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k, whole = count // LANES
    cdef vec sums = splat(0)
    for k in range(whole):
        sums = mul_add(load(a + k * LANES), load(b + k * LANES), sums)
    cdef double result = total(sums)
    for k in range(whole * LANES, count):
        result += a[k] * b[k]
    return result


def orthonormalise(double[:, ::1] vectors):
    """Make the rows orthonormal by Gram and Schmidt's method, and say whether that was safe."""
    cdef Py_ssize_t row, earlier, i, n = vectors.shape[1]
    cdef double before, after, factor
    cdef double* own
    for row in range(vectors.shape[0]):
        own = &vectors[row, 0]
        before = dot(own, own, n)
        for earlier in range(row):
            factor = dot(own, &vectors[earlier, 0], n)
            for i in range(n):
                own[i] -= factor * vectors[earlier, i]
        after = dot(own, own, n)
        if after <= SAFELY_APART * before:
            return False
        factor = 1 / sqrt(after)
        for i in range(n):
            own[i] *= factor
    return True


cdef void fill_system(
    const double[:, :] s, const double[:, :] c, double[:, ::1] system
) noexcept nogil:
    """Write I - SS' and then C, side by side. The rows of S are contiguous."""
    cdef Py_ssize_t i, j, size = s.shape[0]
    for i in range(size):
        for j in range(i + 1):
            system[i, j] = (i == j) - dot(&s[i, 0], &s[j, 0], s.shape[1])
            system[j, i] = system[i, j]
        for j in range(c.shape[1]):
            system[i, size + j] = c[i, j]


cdef Py_ssize_t eliminate(
    double[:, ::1] system, Py_ssize_t size, Py_ssize_t sides, double* explained
) noexcept nogil:
    """Add the quadratic forms to `explained`, by pivoted elimination, and return the rank."""
    cdef Py_ssize_t rank, pivot, i, k
    cdef double largest, factor
    for rank in range(size):
        pivot = 0
        for i in range(size):
            if system[i, i] > system[pivot, pivot]:
                pivot = i
        largest = system[pivot, pivot]
        if largest <= ALIASED:
            return rank
        explained[0] += dot(&system[pivot, size], &system[pivot, size], sides) / largest
        system[pivot, pivot] = 0
        for i in range(size):
            if system[i, i] > 0:
                factor = system[i, pivot] / largest
                for k in range(size + sides):
                    system[i, k] -= factor * system[pivot, k]
    return size


def block_fits(
    overlaps, const Py_ssize_t[::1] bounds, Py_ssize_t width, Py_ssize_t start, Py_ssize_t stop
):
    """Return each block's new degrees of freedom, and then the sum of squares that it explains.

    The rows of block b go from bounds[b] to bounds[b + 1] in `overlaps`, which is C-ordered. Its
    first `width` columns are S, and those from `start` to `stop` are C.
    """
    cdef Py_ssize_t block, first, last, size, count = bounds.shape[0] - 1, room = 1
    for block in range(count):
        room = max(room, min(bounds[block + 1] - bounds[block], width))
    result = aligned_zeros((2, count))
    cdef const double[:, ::1] table = overlaps
    cdef double[:, ::1] out = result
    cdef double[:, ::1] system = aligned_zeros((room, room + stop - start))
    for block in range(count):
        first = bounds[block]
        last = bounds[block + 1]
        size = min(last - first, width)
        if size < last - first:
            s = overlaps[first:last, :width].T.copy()
            c = overlaps[first:last, start:stop]
            out[0, block] = last - first - size
            out[1, block] = (c * c).sum()
            fill_system(s, s @ c, system)
        else:
            fill_system(table[first:last, :width], table[first:last, start:stop], system)
        out[0, block] += eliminate(system, size, stop - start, &out[1, block])
    return result


cdef void add_row(
    const double* multipliers, const double* residuals, double[:, ::1] sums
) noexcept nogil:
    """The last row of `sums` is for the multipliers' squares."""
    cdef Py_ssize_t m, k, sides = sums.shape[0] - 1, width = sums.shape[1]
    cdef double* own
    for k in range(sides):
        own = &sums[k, 0]
        for m in range(width):
            own[m] += multipliers[m] * residuals[k]
    own = &sums[sides, 0]
    for m in range(width):
        own[m] += multipliers[m] * multipliers[m]


def break_scores(
    const Py_ssize_t[::1] order, const Py_ssize_t[::1] cuts, const double[:, ::1] multipliers,
    const double[:, ::1] residuals,
):
    """Return how well a change in each multiplier's slope would fit, as [cut, multiplier].

    A cut comes after so many rows, in their `order`. Its score is the squared sum of the residuals
    times the multiplier up to there, over the variance of that sum.
    """
    cdef Py_ssize_t i, cut, m, k, width = multipliers.shape[1], sides = residuals.shape[1]
    cdef double deviation
    result = aligned_zeros((cuts.shape[0], width))
    cdef double[:, ::1] out = result
    cdef double[:, ::1] whole = aligned_zeros((sides + 1, width))
    cdef double[:, ::1] sums = aligned_zeros((sides + 1, width))
    cdef double[::1] share = aligned_zeros((width,))
    for i in range(order.shape[0]):
        add_row(&multipliers[i, 0], &residuals[i, 0], whole)
    for cut in range(cuts.shape[0]):
        for i in range(cuts[cut - 1] if cut else 0, cuts[cut]):
            add_row(&multipliers[order[i], 0], &residuals[order[i], 0], sums)
        for m in range(width):
            share[m] = sums[sides, m] / whole[sides, m]
        for k in range(sides):
            for m in range(width):
                deviation = sums[k, m] - share[m] * whole[k, m]
                out[cut, m] += deviation * deviation
        for m in range(width):
            out[cut, m] /= whole[sides, m] * (share[m] * (1 - share[m]) + ALIASED)
    return result
