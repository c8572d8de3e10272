"""The test on polynomials of the ranks, for many features against one outcome.

A feature is replaced by its normal scores, less their fit to a basis Q. Those are ranked again, and
spread as u between -1 and 1. Then u, u^2 and u^3, with Q taken out, are made orthonormal. Each of
these f meets each of the outcome's residuals g in f'g, whose variance is the sum of f^2 v. The
p-values are combined by the Cauchy rule. A feature goes in each lane.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, M_PI, atan2, erfc, exp, fabs, log, log1p, sqrt, tan
from libc.string cimport memset

from energy_py._kernels.features cimport (
    AHEAD, copy_row, four_columns, inner, lanes, project, subtract,
)
from energy_py._kernels.midranks cimport Room, score_by_rank
from energy_py._kernels.networks cimport BLOCK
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
    Py_ssize_t n, width, columns, stages, outcomes
    const double* basis       # [column, row]: Q, the spare stages, and the outcome's directions
    const double* probes      # [spare column, column after Q]: what shows that a feature follows it
    const Py_ssize_t* ends    # where Q ends, and then each spare stage
    const double* shares      # [stage, 2]: what its probes, or else its columns, must explain
    const double* scores      # by twice the midrank, as is the next
    const double* places      # u
    const double* residuals   # [outcome, row]
    const double* variances
    const double* means       # the chances of yes, or NULL for a number
    const double* weights     # [outcome, power]
    double free


cdef void project_all(
    const vec* f, const double* columns, Py_ssize_t n, Py_ssize_t count, vec* out
) noexcept nogil:
    """Do as `project` does, for the three polynomials at once. Each has `count` + 3 of `out`."""
    cdef Py_ssize_t four, power, k, i
    cdef const double* column[4]
    cdef vec sums[POWERS][4]
    for four in range((count + 3) // 4):
        four_columns(columns, n, count, 4 * four, column)
        for power in range(POWERS):
            for k in range(4):
                sums[power][k] = splat(0)
        for i in range(n):
            for k in range(4):
                for power in range(POWERS):
                    sums[power][k] = mul_add(f[power * n + i], splat(column[k][i]), sums[power][k])
        for power in range(POWERS):
            for k in range(4):
                out[power * (count + 3) + 4 * four + k] = sums[power][k]


cdef void subtract_from_lane(
    double* values, const double* columns, Py_ssize_t n, Py_ssize_t count,
    const double* coefficients, double* fitted,
) noexcept nogil:
    """Do as `subtract` does, in one lane. `fitted` is room for n numbers."""
    cdef Py_ssize_t i, k
    cdef double coefficient
    memset(fitted, 0, n * sizeof(double))
    for k in range(count):
        coefficient = coefficients[k * LANES]
        for i in range(n):
            fitted[i] += coefficient * columns[k * n + i]
    for i in range(n):
        values[i * LANES] -= fitted[i]


cdef void drop_followed(
    const Model* model, vec* f, const vec* probed, vec* coefficients, double* room
) noexcept nogil:
    """Take out of f, whose length is 1 or 0, each spare stage that it follows.

    `probed` and `coefficients` are its products with those stages' probes and columns.
    """
    cdef Py_ssize_t stage, lane, count, n = model.n
    cdef const double* columns
    cdef vec by_probes, by_columns
    for stage in range(model.stages):
        columns = model.basis + model.ends[stage] * n
        count = model.ends[stage + 1] - model.ends[stage]
        by_probes = inner(probed, probed, count) - splat(model.shares[2 * stage])
        by_columns = inner(coefficients, coefficients, count) - splat(model.shares[2 * stage + 1])
        for lane in range(LANES):
            if lanes(&by_probes)[lane] > 0 or lanes(&by_columns)[lane] > 0:
                subtract_from_lane(lanes(f) + lane, columns, n, count, lanes(coefficients) + lane,
                                   room)
        probed += count
        coefficients += count


cdef void allow_for_spares(const Model* model, vec* f, vec* products, double* room) noexcept nogil:
    cdef Py_ssize_t power, n = model.n, count = model.columns - model.width
    cdef vec* probed = products + POWERS * (count + 3)
    cdef vec* own
    project_all(f, model.basis + model.width * n, n, count, products)
    for power in range(POWERS):
        own = products + power * (count + 3)
        project(own, model.probes, count, model.ends[model.stages] - model.width, probed)
        drop_followed(model, f + power * n, probed, own, room)


cdef void place_by_rank(
    const Model* model, vec* f, vec* coefficients, const Room* room
) noexcept nogil:
    """Turn the values into u."""
    cdef Py_ssize_t k, lane, n = model.n, width = model.width
    cdef vec tied, moves
    if width == 1:
        score_by_rank(f, n, 0, model.places, room)
        return
    tied = score_by_rank(f, n, 0, model.scores, room)
    for lane in range(LANES):
        lanes(&moves)[lane] = lanes(&tied)[lane] <= MOST_TIED * n
    project(f, model.basis, n, width, coefficients)
    for k in range(width):
        coefficients[k] = coefficients[k] * moves
    subtract(f, model.basis, n, width, coefficients)
    score_by_rank(f, n, ROUNDING, model.places, room)


cdef void make_polynomials(const Model* model, vec* f, vec* coefficients) noexcept nogil:
    """Turn u, in the first n of f, into the three polynomials, one after another."""
    cdef Py_ssize_t i, k, lane, power, n = model.n, width = model.width
    cdef vec overlap, length
    cdef vec* own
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
    cdef Py_ssize_t i, n = model.n
    cdef vec* f = <vec*>scratch
    cdef vec* coefficients = f + POWERS * n + BLOCK
    cdef double* ascending = lanes(coefficients + (POWERS + 1) * (model.columns + 3))
    # The keys are done with before the later polynomials are made.
    cdef Room room = Room(f + n, ascending, <Py_ssize_t*>(ascending + n))
    for i in range(n):
        copy_row(values, i, min(i + AHEAD, n - 1), first, f + i)
    place_by_rank(model, f, coefficients, &room)
    make_polynomials(model, f, coefficients)
    allow_for_spares(model, f, coefficients, ascending)
    combine(model, f, out)


def p_values(const double[:, :] values, fitted, int threads):
    """Return the p-value of each column of `values`, against a Python `RankModel`."""
    cdef const double[:, ::1] basis = fitted.basis_rows, weights = fitted.weights
    cdef const double[:, ::1] residuals = fitted.residuals, variances = fitted.variances
    cdef const double[:, ::1] means = variances if fitted.means is None else fitted.means
    cdef const double[:, ::1] probes = fitted.probes, shares = fitted.shares
    cdef const double[::1] scores = fitted.scores, places = fitted.places
    cdef const Py_ssize_t[::1] ends = fitted.ends
    cdef Py_ssize_t group, n = values.shape[0], groups = round_up(values.shape[1], LANES) // LANES
    cdef Model model = Model(
        n, ends[0], basis.shape[0], ends.shape[0] - 1, residuals.shape[0], &basis[0, 0], NULL,
        &ends[0], &shares[0, 0], &scores[0], &places[0], &residuals[0, 0], &variances[0, 0],
        &means[0, 0], &weights[0, 0], n - ends[0],
    )
    if model.stages:
        model.probes = &probes[0, 0]
    if fitted.means is None:
        model.means = NULL
    size = LANES * (POWERS * n + BLOCK + (POWERS + 1) * (basis.shape[0] + 3)) + 2 * n
    cdef double[:, ::1] scratch = aligned_zeros((threads, round_up(size, 8)))
    result = aligned_zeros((groups * LANES,))
    cdef double[::1] out = result
    for group in prange(groups, nogil=True, num_threads=threads, schedule="guided"):
        test_lanes(&model, values, group * LANES, &scratch[threadid(), 0], &out[group * LANES])
    return result[:values.shape[1]]
