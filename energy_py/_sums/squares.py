"""Replicates from two small matrices that are kept whole: one fixed, and one permuted."""

from __future__ import annotations

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import resampling
from energy_py._runtime.threads import thread_count


class Squares:
    """This route gives the sum over j < i of ``fixed[i, j] * moving[p[i], p[j]]``, over `divisor`.

    The two matrices are laid out as permuted.pyx has them.
    """

    def __init__(self, fixed: np.ndarray, moving: np.ndarray, divisor: float = 1.0) -> None:
        n = len(fixed)
        self._squares = fixed, moving
        self._divisor = divisor
        self._cycles = n * (n + 8) / 2
        self.batch = resampling.batch_size(4 * n, self._cycles, most=1024)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        threads = thread_count(len(permutations) * self._cycles)
        return _kernels.permuted.from_squares(*self._squares, permutations, threads) / self._divisor
