"""The pruned search of e.cp3o: one sweep over the ends t, in O(n^2 K) time and O(n K) memory.

Let W(a, b) be the sum of the distances among rows [a, b). The score of two neighbouring stretches
[u, s) and [s, t) needs only W(u, s), W(s, t) and W(u, t). The sweep keeps W(a, t) for every a, and
each best fit keeps the W of its last segment.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from energy_py._kernels.shapes cimport COLUMNS, PANEL
from energy_py._kernels.tiles cimport Source, fill_source_row, read_source, segments_before
from energy_py._runtime.simd cimport round_up

import numpy as np


cdef class Search:
    """`fits[k, t]` is the best fit of the first t rows with k changes, and `starts` its last one.

    Fits that differ by no more than `tolerance` times the mean distance tie.
    """

    cdef Source source
    cdef object sample
    cdef Py_ssize_t least
    cdef double tolerance
    cdef readonly double[:, ::1] fits
    cdef readonly int32_t[:, ::1] starts
    cdef double[:, ::1] last_sums  # W of the last segment of each fit
    cdef double[::1] sums, distances, scores
    cdef int32_t[::1] candidates

    def __init__(self, sample, Py_ssize_t changes, Py_ssize_t least, double tolerance):
        n = sample.n
        self.sample = sample
        self.source = read_source(sample)
        self.least = least
        self.tolerance = tolerance
        self.fits = np.full((changes + 1, n + 1), -np.inf)
        self.starts = np.zeros((changes + 1, n + 1), np.int32)
        self.last_sums = np.zeros((changes + 1, n + 1))
        self.sums = np.zeros(n + 1)
        self.distances = np.zeros(n + COLUMNS)
        self.scores = np.zeros(n + 1)
        self.candidates = np.zeros(n + 1, np.int32)

    cdef void add_row(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t segment, first, a
        cdef double running = 0
        for segment in range(segments_before(row)):
            first = segment * COLUMNS
            fill_source_row(&self.source, row, first,
                            min(<Py_ssize_t>COLUMNS, round_up(row - first, PANEL)),
                            &self.distances[first])
        for a in range(row - 1, -1, -1):
            running += self.distances[a]
            self.sums[a] += running

    cdef void score(self, Py_ssize_t k, Py_ssize_t t, Py_ssize_t count) noexcept nogil:
        """Each candidate s as the next change, after the best fit of s rows with k changes."""
        cdef Py_ssize_t c, s, u
        cdef double p, q, before, after, between, gain
        for c in range(count):
            s = self.candidates[c]
            u = self.starts[k, s]
            p = s - u
            q = t - s
            before = self.last_sums[k, s]
            after = self.sums[s]
            between = self.sums[u] - before - after
            gain = (between * (p - 1) - before * q) * (q - 1) - after * p * (p - 1)
            gain = 2 * gain / ((p - 1) * (q - 1) * (p + q) * (p + q))
            self.scores[c] = gain + self.fits[k, s] if u else gain

    cdef Py_ssize_t prune(self, Py_ssize_t k, Py_ssize_t count, double slack) noexcept nogil:
        """Keep the candidates that score as well as the last. One without a fit scores nothing."""
        cdef Py_ssize_t c, kept = 0
        if self.starts[k, self.candidates[count - 1]] == 0:
            return count
        cdef double bar = self.scores[count - 1] - slack
        for c in range(count):
            if self.starts[k, self.candidates[c]] and self.scores[c] >= bar:
                self.candidates[kept] = self.candidates[c]
                self.scores[kept] = self.scores[c]
                kept += 1
        return kept

    cdef void fit_end(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k, c, count = t - 2 * self.least + 1
        cdef double best, slack = self.tolerance * 2 * self.sums[0] / (<double>t * t)
        for k in range(self.fits.shape[0]):
            self.last_sums[k, t] = self.sums[0]
        if count < 1:
            return
        for c in range(count):
            self.candidates[c] = self.least + c
        for k in range(1, self.fits.shape[0]):
            self.score(k - 1, t, count)
            if k > 1:
                count = self.prune(k - 1, count, slack)
            best = -INFINITY
            for c in range(count):
                best = max(best, self.scores[c])
            c = 0
            while self.scores[c] < best - slack:
                c += 1
            self.fits[k, t] = best
            self.starts[k, t] = self.candidates[c]
            self.last_sums[k, t] = self.sums[self.candidates[c]]

    def advance(self, span):
        """Take in these rows. The spans must come in order."""
        cdef Py_ssize_t row, start = span[0], stop = span[1]
        with nogil:
            for row in range(start, stop):
                self.add_row(row)
                self.fit_end(row + 1)
