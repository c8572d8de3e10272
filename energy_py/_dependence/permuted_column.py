"""Replicates against one column or a factor, with a permutation to each lane.

Every row of a centred matrix A adds up to 0. So in its product with distances, whatever depends on
one row alone drops out, and a simpler k can stand for them:

- For a column, ``|y[i] - y[j]|`` is twice the larger of the two, less ``y[i] + y[j]``.
- For 0s and 1s, it is ``y[i] + y[j]`` less twice their product.
- For a factor, the distance is a step, less that step where the levels are equal.

Nothing is gathered and no root is taken. The kernels sum below the diagonal, and A's own diagonal,
which a V-statistic has, is added here.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import pair_count
from energy_py._sums.labelled_sums import lane_sums, lanes_at_once
from energy_py._sums.sample import Sample

# The kernel for factors holds labels in 16 bits.
_MOST_LEVELS = 2**16
_LABELLINGS_AT_ONCE = 1024


def is_column(sample: Sample) -> bool:
    return sample.on_line or (sample.is_factor and sample.line.max() < _MOST_LEVELS * sample.cap)


class PermutedColumn:
    """`centred` meets the permuted `column`; if `inverse`, it is `centred` that is permuted."""

    def __init__(self, centred: Sample, column: Sample, unbiased: bool, inverse: bool) -> None:
        assert centred.offsets is not None
        n = column.n
        diagonal = np.zeros(n) if unbiased else -2 * centred.offsets[:n]
        self._sums = (_Factor if column.is_factor else _Numbers)(centred, diagonal, column)
        self._divisor = pair_count(n, unbiased)
        self._inverse = inverse
        self.batch = self._sums.batch

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        if self._inverse:
            permutations = _kernels.sorting.invert(permutations)
        return np.asarray(self._sums(permutations) / self._divisor)


class _Numbers:
    def __init__(self, centred: Sample, diagonal: np.ndarray, column: Sample) -> None:
        self._centred = centred
        self._diagonal = diagonal
        self.batch = lanes_at_once(column.n, 16)
        line = column.line
        ascending = np.sort(line)
        is_high = line == ascending[-1]
        self._by_larger = not (is_high | (line == ascending[0])).all()
        if self._by_larger:
            self._values = line - ascending[len(line) // 2]
            self._factor = 2.0
        else:
            self._values = 1.0 * is_high
            self._factor = -2 * float(ascending[-1] - ascending[0])

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        table = self._values[None, None]
        below, in_lanes = lane_sums(self._centred, permutations, table, self._by_larger)
        # A value with itself is that value: as the larger, and as a product of 0s and 1s.
        on_diagonal = np.einsum("bil,i->bl", in_lanes[:, : len(self._diagonal)], self._diagonal)
        return np.asarray(self._factor * (2 * below + on_diagonal.ravel()[: len(below)]))


class _Factor:
    def __init__(self, centred: Sample, diagonal: np.ndarray, column: Sample) -> None:
        self._centred = centred
        self._trace = float(diagonal.sum())
        self._step = column.cap
        self._codes = (column.line / column.cap).astype(np.uint16)
        self.batch = memory.items_per_batch(12 * column.n, _LABELLINGS_AT_ONCE)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        count, n = permutations.shape
        cycles = self._centred.cycles + count * tuning.WITHIN_CYCLES
        threads = thread_count(n * n * cycles / 2)
        labels = _kernels.matching.permuted(self._codes, permutations, threads)
        work = partial(_kernels.matching.sums, self._centred, labels, count, threads)
        below = tasks.sum_spans(work, tasks.triangle_spans(0, n, cycles), "pairs", local=True)
        return np.asarray(-self._step * (2 * below + self._trace))
