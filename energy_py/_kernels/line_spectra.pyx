"""The spectra of single columns, laid out as in tails.pyx, a column to each vector lane.

A column is rounded to at most ATOMS values, and its U-centred distances then have two kinds of
eigenvector. Contrasts within an atom have known eigenvalues. Those that are constant on each atom
come from a small matrix, which Householder's reflections make tridiagonal for the QL iteration.
"""

from cython.parallel cimport prange, threadid
from libc.float cimport DBL_MIN
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from energy_py._kernels.shapes cimport LEADING
from energy_py._runtime.aligned cimport aligned_zeros
from energy_py._runtime.simd cimport (
    LANES, any_less, exact_root, larger, load, magnitude, mul_add, round_up, splat, store, vec,
    where_equal,
)

import numpy as np

cdef enum:
    ATOMS = 48  # rounding to this many values moves a p-value of 1e-5 by about 1%
    MOST_SWEEPS = 60


# Each is [atom, lane]. Lanes with fewer atoms have counts of 0 after their last.
cdef struct Atoms:
    double counts[ATOMS * LANES]
    double means[ATOMS * LANES]


cdef Py_ssize_t find_atoms(
    const double* table, Py_ssize_t n, double* reach, double* counts, double* means
) noexcept nogil:
    """Each atom takes an equal share of the sum of the roots of the gaps between neighbours.

    That puts atoms where the eigenvectors bend, and gives a far point one of its own.
    """
    cdef double span = max(table[2 * n - 2] - table[0], DBL_MIN), factor, x, last = table[0] / span
    cdef double running = 0
    cdef Py_ssize_t t, place, previous = 0, atom = 0
    for t in range(n):
        if table[2 * t] != table[2 * max(t - 1, 0)]:
            x = table[2 * t] / span
            running, last = running + sqrt(x - last), x
        reach[t] = running
    factor, running, x = (ATOMS - 0.5) / max(running, 1.0), 0, 0
    for t in range(n):
        place = <Py_ssize_t>(reach[t] * factor)
        if place != previous:
            counts[atom * LANES], means[atom * LANES] = x, running / span / x
            atom, previous, running, x = atom + 1, place, 0, 0
        running, x = running + table[2 * t], x + 1
    counts[atom * LANES], means[atom * LANES] = x, running / span / x
    return atom + 1


cdef inline vec* row_of(vec* lower, Py_ssize_t i) noexcept nogil:
    return lower + i * (i + 1) // 2


cdef inline vec with_sign_of(vec size, vec other) noexcept nogil:
    """0 counts as positive."""
    return where_equal(magnitude(other), other, size + size) - size


cdef void fill_matrix(
    const Atoms* atoms, Py_ssize_t size, double n, vec* lower, vec* squares, vec* cubes,
    vec* entry_cubes,
) noexcept nogil:
    """Also the squares and cubes of the contrasts' eigenvalues, and the cubes of all entries."""
    cdef vec counts[ATOMS]
    cdef vec means[ATOMS]
    cdef vec roots[ATOMS]
    cdef vec offsets[ATOMS]
    cdef vec entry, within, copies, row_cubes, whole = splat(0)
    cdef Py_ssize_t i, j
    for i in range(size):
        counts[i], means[i] = load(atoms.counts + i * LANES), load(atoms.means + i * LANES)
        roots[i] = exact_root(counts[i])
    for i in range(size):
        offsets[i] = splat(0)
        for j in range(size):
            offsets[i] = mul_add(magnitude(means[i] - means[j]), counts[j], offsets[i])
        whole = mul_add(counts[i], offsets[i], whole)
    squares[0] = cubes[0] = entry_cubes[0] = splat(0)
    for i in range(size):
        offsets[i] = (offsets[i] - whole / splat(2 * (n - 1))) / splat(n - 2)
        row_cubes = splat(0)
        for j in range(i):
            entry = magnitude(means[i] - means[j]) - offsets[i] - offsets[j]
            row_of(lower, i)[j] = entry * roots[i] * roots[j]
            row_cubes = mul_add(entry * entry * entry, counts[j], row_cubes)
        # Within an atom the entries are -2 offset, but a point is not paired with itself.
        within, copies = offsets[i] + offsets[i], larger(counts[i] - splat(1), splat(0))
        row_of(lower, i)[i] = splat(0) - within * copies
        squares[0] = mul_add(copies, within * within, squares[0])
        within = copies * within * within * within
        cubes[0] = cubes[0] + within
        entry_cubes[0] = mul_add(counts[i], row_cubes + row_cubes - within, entry_cubes[0])


cdef void make_tridiagonal(vec* lower, Py_ssize_t size, vec* diagonal, vec* below) noexcept nogil:
    """`below` gets the squares of the entries under the diagonal."""
    cdef vec image[ATOMS]
    cdef vec* normal
    cdef vec* row
    cdef vec length, scale, along, own, own_image
    cdef Py_ssize_t last, i, j
    for last in range(size - 1, 0, -1):
        normal, length = row_of(lower, last), splat(0)
        for j in range(last):
            length = mul_add(normal[j], normal[j], length)
        diagonal[last], below[last - 1] = normal[last], length
        along = with_sign_of(exact_root(length), normal[last - 1])
        scale = splat(1) / larger(mul_add(along, normal[last - 1], length), splat(1e-200))
        normal[last - 1] = normal[last - 1] + along
        for i in range(last):
            row, own = row_of(lower, i), normal[i]
            along = row[i] * own
            for j in range(i):
                along, image[j] = mul_add(row[j], normal[j], along), mul_add(row[j], own, image[j])
            image[i] = along
        along = splat(0)
        for i in range(last):
            image[i] = image[i] * scale
            along = mul_add(image[i], normal[i], along)
        along = along * scale * splat(0.5)
        for i in range(last):
            image[i] = mul_add(along, normal[i], splat(0) - image[i])
        for i in range(last):
            row, own, own_image = row_of(lower, i), normal[i], image[i]
            for j in range(i + 1):
                row[j] = mul_add(own, image[j], mul_add(own_image, normal[j], row[j]))
    diagonal[0] = lower[0]


cdef inline vec nonzero(vec v, vec tiny) noexcept nogil:
    return with_sign_of(larger(magnitude(v), tiny), v)


cdef void diagonalise(vec* diagonal, vec* below, Py_ssize_t size, vec norm) noexcept nogil:
    """The QL iteration without square roots, with Wilkinson's shift, until every lane is done."""
    cdef vec tiny = larger(norm, splat(1e-50)) * splat(1e-18)
    cdef vec negligible = tiny * tiny * splat(1e8)
    cdef vec half, shift, pivot, previous, square, length, cosine, sine
    cdef Py_ssize_t top, i, _
    for top in range(size - 1):
        for _ in range(MOST_SWEEPS):
            if not any_less(negligible, below[top]):
                break
            half = (diagonal[top + 1] - diagonal[top]) * splat(0.5)
            length = with_sign_of(exact_root(mul_add(half, half, below[top])), half)
            shift = diagonal[top] - below[top] / nonzero(half + length, tiny)
            pivot, sine = nonzero(diagonal[size - 1] - shift, tiny), splat(0)
            square = pivot * pivot
            # `cosine` and `sine` are the squares of those of each rotation.
            for i in range(size - 2, top - 1, -1):
                length = square + below[i]
                below[i + 1] = sine * length
                cosine, sine, previous = square / length, below[i] / length, pivot
                pivot = nonzero(cosine * (diagonal[i] - shift) - sine * previous, tiny * cosine)
                diagonal[i + 1] = previous + (diagonal[i] - pivot)
                square = pivot * pivot / cosine
            below[top], diagonal[top] = sine * square, pivot + shift


cdef void finish(
    double* values, Py_ssize_t size, double squares, double cubes, double entry_cubes, double* out
) noexcept nogil:
    """Sort one lane's eigenvalues by size, and scale everything to a norm of 1."""
    cdef Py_ssize_t i, at
    cdef double arriving, scale
    for i in range(size):
        arriving, at = values[i * LANES], i
        squares, cubes = squares + arriving * arriving, cubes + arriving * arriving * arriving
        while at and fabs(values[(at - 1) * LANES]) < fabs(arriving):
            values[at * LANES] = values[(at - 1) * LANES]
            at -= 1
        values[at * LANES] = arriving
    scale = 1 / sqrt(squares) if squares > 0 else 0
    for i in range(min(size, <Py_ssize_t>LEADING)):
        out[i] = values[i * LANES] * scale
    out[LEADING], out[LEADING + 1] = cubes * scale**3, entry_cubes * scale**3


cdef void find_spectra(
    const double[:, :, ::1] table, Py_ssize_t first, Py_ssize_t count, double* scratch,
    double* out,
) noexcept nogil:
    cdef Atoms atoms
    cdef vec diagonal[ATOMS]
    cdef vec below[ATOMS]
    cdef vec sums[3]
    cdef vec norm = splat(0)
    cdef vec* lower = <vec*>scratch
    cdef double* reach = scratch + ATOMS * ATOMS * LANES
    cdef Py_ssize_t lane, i, size = 1, n = table.shape[1]
    memset(&atoms, 0, sizeof(Atoms))
    for lane in range(count):
        size = max(size, find_atoms(&table[first + lane, 0, 0], n, reach, atoms.counts + lane,
                                    atoms.means + lane))
    fill_matrix(&atoms, size, n, lower, &sums[0], &sums[1], &sums[2])
    for i in range(size * (size + 1) // 2):
        norm = larger(norm, magnitude(lower[i]))
    make_tridiagonal(lower, size, diagonal, below)
    diagonalise(diagonal, below, size, norm)
    for i in range(size):  # what the guards against 0 added to a matrix of zeros goes again
        store(atoms.means + i * LANES, diagonal[i] - where_equal(norm, splat(0), diagonal[i]))
    for i in range(3):
        store(atoms.counts + i * LANES, sums[i])
    for lane in range(count):
        finish(atoms.means + lane, size, atoms.counts[lane], atoms.counts[LANES + lane],
               atoms.counts[2 * LANES + lane], out + lane * (LEADING + 2))


def of_columns(const double[:, :, ::1] table, int threads, span):
    """For these columns, which are sorted as in line.pyx."""
    cdef Py_ssize_t group, first, start = span[0], stop = span[1]
    cdef double[:, ::1] scratch = aligned_zeros(
        (threads, ATOMS * ATOMS * LANES + round_up(table.shape[1], 8))
    )
    result = np.zeros((stop - start, LEADING + 2))
    cdef double[:, ::1] out = result
    for group in prange(round_up(stop - start, LANES) // LANES, nogil=True, num_threads=threads,
                        schedule="dynamic"):
        first = start + group * LANES
        find_spectra(table, first, min(<Py_ssize_t>LANES, stop - first), &scratch[threadid(), 0],
                     &out[first - start, 0])
    return result
