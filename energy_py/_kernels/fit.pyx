"""Goodness-of-fit sums for the normal and Poisson laws."""

from cython.parallel cimport prange, threadid
from libc.math cimport ceil, floor, sqrt

from energy_py._kernels.compensated cimport Sum, add, value, zero_sum
from energy_py._runtime.simd cimport LANES, load, total

import numpy as np


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef Sum result = zero_sum()
    cdef Py_ssize_t i
    for i in range(n // LANES):
        add(&result, total(load(x + i * LANES) * load(y + i * LANES)), i)
    for i in range(n - n % LANES, n):
        add(&result, x[i] * y[i], 0)
    return value(&result)


cdef double whiten_column(double* sample, Py_ssize_t c, Py_ssize_t n) noexcept nogil:
    cdef double* column = sample + c * n
    cdef Sum running = zero_sum()
    cdef Py_ssize_t i, earlier
    cdef double shift, before, after
    for i in range(n):
        add(&running, column[i], i)
    shift = value(&running) / n
    for i in range(n):
        column[i] -= shift
    before = dot(column, column, n)
    for earlier in range(c):
        shift = dot(column, sample + earlier * n, n) / (n - 1)
        for i in range(n):
            column[i] -= shift * sample[earlier * n + i]
    after = dot(column, column, n)
    shift = sqrt((n - 1) / after) if after else 0
    for i in range(n):
        column[i] *= shift
    return sqrt(after / before) if before else 0


def whiten(double[:, :, ::1] samples, double[:, ::1] own_shares, int threads, span):
    """Give these columns of each [sample, column, row] zero mean and unit covariance, in place.

    The statistic ignores rotations, so Gram-Schmidt serves as well as a symmetric root, and it
    never squares the condition number. `own_shares` gets how much of each column was its own.
    """
    cdef Py_ssize_t k, c, start = span[0], stop = span[1]
    for k in prange(samples.shape[0], nogil=True, num_threads=threads):
        for c in range(start, stop):
            own_shares[k, c] = whiten_column(&samples[k, 0, 0], c, samples.shape[2])


cdef double mixed_chi_mean(double mean, const double* chi_means) noexcept nogil:
    """The mean of chi_means[K] for K ~ Poisson(mean), summed outwards from the mode."""
    cdef Py_ssize_t mode = <Py_ssize_t>mean, k = mode
    cdef double weight = 1, weights = 1, result = chi_means[mode]
    while weight > 1e-17:
        k += 1
        weight *= mean / k
        weights += weight
        result += weight * chi_means[k]
    k, weight = mode, 1
    while k and weight > 1e-17:
        weight *= k / mean
        k -= 1
        weights += weight
        result += weight * chi_means[k]
    return result / weights


def normal_distances(const double[:, ::1] squared_norms, const double[::1] chi_means, int threads):
    """E|y - Z|, the mean of a noncentral chi. chi_means[k] has d + 2 k degrees of freedom."""
    cdef Py_ssize_t k, i
    result = np.empty((squared_norms.shape[0], squared_norms.shape[1]))
    cdef double[:, ::1] out = result
    for k in prange(out.shape[0], nogil=True, num_threads=threads):
        for i in range(out.shape[1]):
            out[k, i] = mixed_chi_mean(squared_norms[k, i] / 2, &chi_means[0])
    return result


# The Poisson law where it is not negligible: counts from `low`, `size` of them.
cdef struct Law:
    double mean
    Py_ssize_t low
    Py_ssize_t size
    double* mass
    double* above  # P(X > count)


cdef inline Py_ssize_t law_reach(double mean) noexcept nogil:
    return <Py_ssize_t>ceil(12 * sqrt(mean)) + 40


cdef Law poisson_law(double mean, double* scratch) noexcept nogil:
    cdef Py_ssize_t k, mode = <Py_ssize_t>floor(mean), low = max(0, mode - law_reach(mean))
    cdef Py_ssize_t size = mode + law_reach(mean) - low
    cdef Law law = Law(mean, low, size, scratch, scratch + size)
    cdef double tail = 0
    law.mass[mode - low] = 1
    for k in range(mode - low + 1, size):
        law.mass[k] = law.mass[k - 1] * mean / (low + k)
    for k in range(mode - low, 0, -1):
        law.mass[k - 1] = law.mass[k] * (low + k) / mean
    for k in range(size - 1, -1, -1):
        law.above[k] = tail
        tail += law.mass[k]
    for k in range(size):
        law.mass[k] /= tail
        law.above[k] /= tail
    return law


cdef double poisson_energy(const double* x, Py_ssize_t n, const Law* law) noexcept nogil:
    """2 n times the sum over all counts of the squared gap between the two cdfs."""
    cdef Py_ssize_t i, k, below = 0
    cdef double gap, result = 0, low = law.low, high = law.low + law.size
    for k in range(law.size):
        while below < n and x[below] <= law.low + k:
            below += 1
        gap = law.above[k] - (n - below) / <double>n
        result += gap * gap
    # Beyond the law's reach its cdf is 0 or 1, and the sample's is flat between observations.
    for i in range(n):
        gap = (2.0 * i + 1) / n / n
        result += gap * (max(low - x[i], 0.0) + max(x[n - 1 - i] - high, 0.0))
    return 2 * n * result


cdef void mean_distance_sums(
    const double* x, Py_ssize_t n, const Law* law, double* out
) noexcept nogil:
    """The Cramer-von Mises and Anderson-Darling sums.

    The estimated cdf M follows M += (mean (k - x)+ + M (mean - k)) / k: the usual recurrence,
    rearranged so that M is exactly 0 below the sample, where it would amplify any rounding.
    """
    cdef Py_ssize_t below = 0, count = min(<Py_ssize_t>x[0], law.low), k = count
    cdef double shortfall = 0, estimate = 0, cdf = 0, mass = 0, above = 1, gap
    cdef double ratio = 1, term = 1  # ratio is cdf / mass, which survives when both underflow
    while k and term > 1e-17:
        term *= k / law.mean
        ratio += term
        k -= 1
    out[0] = out[1] = 0
    while above > 1e-10:
        while below < n and x[below] <= count:
            below += 1
        shortfall += below
        if count >= law.low:
            mass, above = law.mass[count - law.low], law.above[count - law.low]
            cdf += mass
        count += 1
        estimate += max(0.0, (shortfall / n + estimate * (law.mean - count)) / count)
        estimate = min(estimate, 1.0)
        gap = estimate - cdf if cdf < 0.5 else above - (1 - estimate)
        out[0] += n * gap * gap * mass
        if above > 0:
            out[1] += n * gap * gap / (ratio * above)
        ratio = 1 + ratio * count / law.mean


cdef void poisson_row(
    const double* x, Py_ssize_t n, double mean, bint with_m, double* scratch, double* out
) noexcept nogil:
    cdef Law law = poisson_law(mean, scratch)
    if with_m:
        mean_distance_sums(x, n, &law, out)
    out[2] = poisson_energy(x, n, &law)


def poisson_statistics(const double[:, ::1] samples, bint with_m, int threads):
    """M-CvM, M-AD (0 unless `with_m`) and E for each row of sorted counts."""
    cdef Py_ssize_t k, i
    cdef double[::1] means = np.zeros(samples.shape[0])
    cdef double largest = 0
    with nogil:
        for k in range(samples.shape[0]):
            for i in range(samples.shape[1]):
                means[k] += samples[k, i]
            means[k] /= samples.shape[1]
            largest = max(largest, means[k])
    cdef double[:, ::1] scratch = np.empty((threads, 4 * law_reach(largest)))
    result = np.zeros((samples.shape[0], 3))
    cdef double[:, ::1] out = result
    for k in prange(samples.shape[0], nogil=True, num_threads=threads):
        poisson_row(&samples[k, 0], samples.shape[1], means[k], with_m, &scratch[threadid(), 0],
                    &out[k, 0])
    return result
