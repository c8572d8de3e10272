"""W with R's very rounding, to choose among k-groups starts as R does.

Starts often reach the same clusters under different labels. R keeps whichever has the least W as
computed, so its labels can be matched only by repeating its order of operations along each start's
moves. That order was found by comparing outputs bit for bit.
"""

import math

import numpy as np

from energy_py import _kernels
from energy_py._base.exact import ExactRows
from energy_py._runtime import memory, tasks

Moves = list[tuple[np.ndarray, np.ndarray]]


def rounded_dispersion(distances: ExactRows, start: np.ndarray, moves: Moves, k: int) -> float:
    """`moves` has, for each pass, the points that moved and the clusters that they joined."""
    n = len(start)
    labels = start.copy()
    cycles = n * (10 + distances.cycles)
    most = memory.items_per_batch(800 * n, n)
    within = np.zeros(k)
    sizes = np.bincount(labels, minlength=k).astype(float)
    for first, stop in tasks.spans(n, cycles, most):
        rows = distances.rows(np.arange(first, stop, dtype=np.int32))
        _kernels.kgroups.add_earlier(rows, first, labels, within)
    within /= np.maximum(sizes, 1)
    for points, targets in moves:
        for span in tasks.spans(len(points), cycles, most):
            part = slice(*span)
            rows = distances.rows(points[part])
            _kernels.kgroups.repeat_moves(rows, points[part], targets[part], labels, within, sizes)
    return math.fsum(within)
