"""The test on polynomials of the ranks, for many features against one outcome.

A feature is replaced by its normal scores, less their fit to a basis Q. Those are ranked again, and
spread as u between -1 and 1. Then u, u^2 and u^3, with Q taken out, are made orthonormal. Each of
these f meets each of the outcome's residuals g in f'g, whose variance is the sum of f^2 v. The
p-values are combined by the Cauchy rule. A feature goes in each lane.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, M_PI, atan2, erfc, exp, fabs, log, log1p, sqrt, tan
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from energy_py._kernels.networks cimport BLOCK, sort_lanes
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport LANES, larger, mul_add, round_up, splat, vec

cdef enum:
    POWERS = 3
    MOST_STEPS = 100

# A feature is not moved by its fit if one value fills more than this share of the rows.
cdef double MOST_TIED = 0.2
# Residuals that differ by less than this tie, and a polynomial with less left has vanished.
cdef double ROUNDING = 1e-9
# Below this normal p-value, an outcome of yes or no gets a saddlepoint.
cdef double TAIL = 0.02
# The variance of a sum is at least this share of its squared terms.
cdef double LEAST_SHARE = 0.6
# The Cauchy rule would let one p-value near 1 cancel any other.
cdef double GREATEST_P = 0.9
cdef double LEAST_P = 1e-300


cdef struct Model:
    Py_ssize_t n, width, stages, outcomes
    const double* basis       # [column, row]: Q, and then the spare stages
    const double* probes      # the same, as they are for judging whether a feature follows them
    const Py_ssize_t* ends    # where Q ends, and then each spare stage
    const double* shares      # a feature follows a spare stage that explains more than this share
    const double* scores      # by twice the midrank, as is the next
    const double* places      # u
    const double* residuals   # [outcome, row]
    const double* variances
    const double* means       # the chances of yes, or NULL for a number
    const double* weights     # [outcome, power]
    double free


cdef inline double* lanes(vec* values) noexcept nogil:
    return <double*>values


cdef void rank_lanes(
    vec* values, Py_ssize_t n, double tolerance, vec* keys, double* ascending, double* most_tied
) noexcept nogil:
    """Replace the values by twice their midranks from 0, plus 1. `ascending` has room for 2 n."""
    cdef Py_ssize_t i, at, row, lane, start, padded = round_up(n, BLOCK)
    cdef uint64_t bits, mask = 1
    cdef double arriving
    cdef Py_ssize_t* rows = <Py_ssize_t*>(ascending + n)
    cdef uint64_t* key_bits = <uint64_t*>keys
    while mask < <uint64_t>n:
        mask = 2 * mask + 1
    # Each key carries its row in its last bits. A common offset would use up the leading ones.
    for i in range(n):
        keys[i] = values[i] * splat(0.25) - values[0] * splat(0.25)
        for lane in range(LANES):
            key_bits[i * LANES + lane] = key_bits[i * LANES + lane] & ~mask | i
    for i in range(n, padded):
        keys[i] = splat(INFINITY)
    sort_lanes(keys, padded)
    for lane in range(LANES):
        for i in range(n):
            memcpy(&bits, lanes(keys) + i * LANES + lane, 8)
            row = bits & mask
            arriving = lanes(values)[row * LANES + lane]
            at = i
            while at and ascending[at - 1] > arriving:  # what the last bits put out of order
                ascending[at] = ascending[at - 1]
                rows[at] = rows[at - 1]
                at -= 1
            ascending[at] = arriving
            rows[at] = row
        start = 0
        most_tied[lane] = 0
        for i in range(1, n + 1):
            if i == n or ascending[i] - ascending[i - 1] > tolerance:
                for at in range(start, i):
                    lanes(values)[rows[at] * LANES + lane] = start + i
                most_tied[lane] = max(most_tied[lane], i - start)
                start = i


cdef inline vec inner(const vec* a, const vec* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec even = splat(0), odd = splat(0)
    for i in range(n // 2):
        even = mul_add(a[2 * i], b[2 * i], even)
        odd = mul_add(a[2 * i + 1], b[2 * i + 1], odd)
    return mul_add(a[n - 1], b[n - 1], even + odd) if n % 2 else even + odd


cdef void project(
    const vec* values, const double* columns, Py_ssize_t n, Py_ssize_t count, vec* out
) noexcept nogil:
    """Write the inner products with `count` columns, four at a time. `out` has room to spare."""
    cdef Py_ssize_t four, k, i
    cdef const double* column[4]
    cdef vec sums[4]
    for four in range((count + 3) // 4):
        for k in range(4):
            column[k] = columns + min(4 * four + k, count - 1) * n
            sums[k] = splat(0)
        for i in range(n):
            for k in range(4):
                sums[k] = mul_add(values[i], splat(column[k][i]), sums[k])
        for k in range(4):
            out[4 * four + k] = sums[k]


cdef void subtract(
    vec* values, const double* columns, Py_ssize_t n, Py_ssize_t count, const vec* coefficients
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef vec fitted
    for i in range(n):
        fitted = splat(0)
        for k in range(count):
            fitted = mul_add(coefficients[k], splat(columns[k * n + i]), fitted)
        values[i] = values[i] - fitted


cdef void drop_followed(const Model* model, vec* f, vec* coefficients) noexcept nogil:
    """Take out of f, whose length is 1 or 0, each spare stage that it follows."""
    cdef Py_ssize_t stage, k, lane, count, n = model.n
    cdef const double* columns
    cdef vec explained, follows
    cdef bint any_follows
    for stage in range(model.stages):
        columns = model.basis + model.ends[stage] * n
        count = model.ends[stage + 1] - model.ends[stage]
        project(f, model.probes + model.ends[stage] * n, n, count, coefficients)
        explained = inner(coefficients, coefficients, count)
        any_follows = False
        for lane in range(LANES):
            lanes(&follows)[lane] = lanes(&explained)[lane] > model.shares[stage]
            any_follows |= lanes(&explained)[lane] > model.shares[stage]
        if any_follows:
            project(f, columns, n, count, coefficients)
            for k in range(count):
                coefficients[k] = coefficients[k] * follows
            subtract(f, columns, n, count, coefficients)


cdef void make_polynomials(
    const Model* model, vec* f, vec* keys, vec* coefficients, double* ascending
) noexcept nogil:
    """Turn the values, in the first n of f, into the three polynomials, one after another."""
    cdef Py_ssize_t i, k, lane, power, n = model.n, width = model.width
    cdef vec tied, moves, overlap, length
    cdef vec* own
    rank_lanes(f, n, 0, keys, ascending, lanes(&tied))
    if width > 1:
        for i in range(n * LANES):
            lanes(f)[i] = model.scores[<Py_ssize_t>lanes(f)[i]]
        for lane in range(LANES):
            lanes(&moves)[lane] = lanes(&tied)[lane] <= MOST_TIED * n
        project(f, model.basis, n, width, coefficients)
        for k in range(width):
            coefficients[k] = coefficients[k] * moves
        subtract(f, model.basis, n, width, coefficients)
        rank_lanes(f, n, ROUNDING, keys, ascending, lanes(&tied))
    for i in range(n * LANES):
        lanes(f)[i] = model.places[<Py_ssize_t>lanes(f)[i]]
    for i in range(n):
        f[n + i] = f[i] * f[i]
        f[2 * n + i] = f[n + i] * f[i]
    for power in range(POWERS):
        own = f + power * n
        project(own, model.basis, n, width, coefficients)
        subtract(own, model.basis, n, width, coefficients)
        for k in range(power):
            overlap = inner(own, f + k * n, n)
            for i in range(n):
                own[i] = own[i] - overlap * f[k * n + i]
        length = inner(own, own, n)
        for lane in range(LANES):
            lanes(&length)[lane] = (
                1 / sqrt(lanes(&length)[lane]) if lanes(&length)[lane] > ROUNDING else 0
            )
        for i in range(n):
            own[i] = own[i] * length
    for power in range(POWERS):
        drop_followed(model, f + power * n, coefficients)


cdef double correlation_tail(double square, double free) noexcept nogil:
    """Return the upper tail of Beta(1/2, (free - 1) / 2), by Hill's series for Student's t."""
    cdef double scale = free - 1.5
    cdef double z = sqrt(-scale * log1p(-min(square, 1 - 1e-16)))
    return erfc((z + (z * z + 3) * z / (48 * scale * scale)) / sqrt(2))


cdef double bernoulli_tail(
    const double* f, double sign, const double* means, Py_ssize_t n, double reach, double variance
) noexcept nogil:
    """Return the chance that sign f'(y - means) passes `reach`, by a saddlepoint.

    Newton's steps stay inside a bracket. Where they fail, Chernoff's bound takes over.
    """
    cdef Py_ssize_t i, _
    cdef double low = 0, high = INFINITY, t = reach / variance, most = 0, largest = 0
    cdef double weight, tilted, chance, slope, curvature, exponent, step, w
    for i in range(n):
        weight = sign * f[i * LANES]
        most += weight * ((weight > 0) - means[i])
        largest = max(largest, fabs(weight))
    if reach > most:
        return 0
    for _ in range(MOST_STEPS):
        t = min(t, 600 / largest)
        slope = -reach
        curvature = 0
        for i in range(n):
            weight = sign * f[i * LANES]
            tilted = means[i] * exp(t * weight)
            chance = tilted / (1 - means[i] + tilted)
            slope += weight * (chance - means[i])
            curvature += weight * weight * chance * (1 - chance)
        step = slope / curvature
        if fabs(step) < 1e-7 * t:
            break
        low, high = (low, t) if slope > 0 else (t, high)
        t = t - step if low < t - step < high else min((low + high) / 2, 2 * t)
    exponent = t * reach
    for i in range(n):
        weight = sign * f[i * LANES]
        exponent -= log(1 - means[i] + means[i] * exp(t * weight)) - t * weight * means[i]
    if not (exponent > 0 and curvature > 0):
        return exp(-max(exponent, 0))
    w = sqrt(2 * exponent)
    return min(erfc((w + log(t * sqrt(curvature) / w) / w) / sqrt(2)) / 2, exp(-exponent))


cdef double p_value_of(
    const Model* model, Py_ssize_t outcome, const double* f, double product, double variance
) noexcept nogil:
    if model.means == NULL:
        return correlation_tail(product * product / (variance * model.free), model.free)
    cdef double reach = fabs(product), p_value = erfc(reach / sqrt(2 * variance))
    cdef const double* means = model.means + outcome * model.n
    if p_value > TAIL:
        return p_value
    p_value = bernoulli_tail(f, 1, means, model.n, reach, variance)
    return p_value + bernoulli_tail(f, -1, means, model.n, reach, variance)


cdef void sum_products(
    const Model* model, Py_ssize_t outcome, const vec* f, vec* product, vec* variance
) noexcept nogil:
    """Write f'g and its variance.

    Where a few rows make up f'g, a number's model of the spread can be far off. So that variance is
    never much less than what the terms themselves show.
    """
    cdef Py_ssize_t i, n = model.n
    cdef vec term, terms = splat(0), squares = splat(0), modelled = splat(0)
    for i in range(n):
        term = f[i] * splat(model.residuals[outcome * n + i])
        terms = terms + term
        squares = mul_add(term, term, squares)
        modelled = mul_add(f[i] * f[i], splat(model.variances[outcome * n + i]), modelled)
    product[0] = terms
    variance[0] = larger(modelled, squares * splat(LEAST_SHARE if model.means == NULL else 0))


cdef void combine(const Model* model, vec* f, double* out) noexcept nogil:
    """Write each lane's p-value."""
    cdef Py_ssize_t outcome, power, lane, n = model.n
    cdef double weight, p_value
    cdef vec product, variance, length, sums = splat(0), weights = splat(0)
    cdef vec* own
    for power in range(POWERS):
        own = f + power * n
        length = inner(own, own, n)
        for outcome in range(model.outcomes):
            weight = model.weights[outcome * POWERS + power]
            if weight == 0:
                continue
            sum_products(model, outcome, own, &product, &variance)
            for lane in range(LANES):
                if lanes(&length)[lane] > ROUNDING and lanes(&variance)[lane] > 0:
                    p_value = p_value_of(model, outcome, lanes(own) + lane, lanes(&product)[lane],
                                         lanes(&variance)[lane])
                    p_value = max(min(p_value, GREATEST_P), LEAST_P)
                    lanes(&sums)[lane] += weight / tan(M_PI * p_value)
                    lanes(&weights)[lane] += weight
    for lane in range(LANES):
        weight = lanes(&weights)[lane]
        out[lane] = atan2(weight, lanes(&sums)[lane]) / M_PI if weight else 1


cdef void test_lanes(
    const Model* model, const double[:, :] values, Py_ssize_t first, double* scratch, double* out
) noexcept nogil:
    cdef Py_ssize_t i, lane, n = model.n, last = values.shape[1] - 1
    cdef vec* f = <vec*>scratch
    cdef vec* keys = f + POWERS * n
    cdef vec* coefficients = keys + n + BLOCK
    cdef double* ascending = lanes(coefficients + model.ends[model.stages] + 4)
    for i in range(n):
        for lane in range(LANES):
            lanes(f)[i * LANES + lane] = values[i, min(first + lane, last)]
    make_polynomials(model, f, keys, coefficients, ascending)
    combine(model, f, out)


def p_values(const double[:, :] values, fitted, int threads):
    """Return the p-value of each column of `values`, against a Python `RankModel`."""
    cdef const double[:, ::1] basis = fitted.basis_rows, weights = fitted.weights
    cdef const double[:, ::1] residuals = fitted.residuals, variances = fitted.variances
    cdef const double[:, ::1] means = variances if fitted.means is None else fitted.means
    cdef const double[:, ::1] probes = fitted.probe_rows
    cdef const double[::1] shares = fitted.shares, scores = fitted.scores, places = fitted.places
    cdef const Py_ssize_t[::1] ends = fitted.ends
    cdef Py_ssize_t group, n = values.shape[0], groups = round_up(values.shape[1], LANES) // LANES
    cdef Model model = Model(
        n, ends[0], ends.shape[0] - 1, residuals.shape[0], &basis[0, 0], &probes[0, 0], &ends[0],
        &shares[0], &scores[0], &places[0], &residuals[0, 0], &variances[0, 0], &means[0, 0],
        &weights[0, 0], n - ends[0],
    )
    if fitted.means is None:
        model.means = NULL
    room = LANES * ((POWERS + 1) * n + BLOCK + basis.shape[0] + 4) + 2 * n
    cdef double[:, ::1] scratch = aligned_zeros((threads, round_up(room, 8)))
    result = aligned_zeros((groups * LANES,))
    cdef double[::1] out = result
    for group in prange(groups, nogil=True, num_threads=threads, schedule="dynamic"):
        test_lanes(&model, values, group * LANES, &scratch[threadid(), 0], &out[group * LANES])
    return result[:values.shape[1]]
