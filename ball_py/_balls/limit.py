"""P-values from the limit law of a Ball statistic, a weighted sum of chi-squares."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ball_py import _kernels
from energy_py._base import condensed
from energy_py._base.arrays import group_labels
from energy_py._runtime import memory, tasks
from energy_py._runtime.blas import serial_blas
from energy_py._runtime.threads import thread_count

from .ranked import Balls


def _centred_kernel(balls: Balls, sizes: np.ndarray) -> np.ndarray:
    n = balls.n
    labels = group_labels(sizes)
    counts = np.empty((n, n), np.int32)
    kernel = np.empty((n, n))
    for span in balls.spans(10):
        _kernels.limit.fill_counts(balls.sizes(span), span[0], labels, counts)
    work = partial(_kernels.limit.fill_overlaps, counts, kernel, thread_count(n**3 / 8))
    tasks.fill_spans(work, tasks.triangle_spans(0, n, n / 2), "limit law")
    means = np.concatenate([block.mean(axis=1) for block in condensed.blocks(kernel)])
    offsets = means - means.mean() / 2
    divisor = float((sizes**2).sum())
    for start, stop in tasks.spans(n, 20 * n):
        kernel[start:stop] = (kernel[start:stop] - offsets[start:stop, None] - offsets) / divisor
    return kernel


def _upper_tail(statistic: float, matrix: np.ndarray, factor: float) -> float:
    """Hall, Buckley and Eagleson's chi-square with three cumulants from `factor * matrix`."""
    from scipy.special import chdtrc

    squares = cubes = 0.0
    for start, stop in tasks.spans(len(matrix), len(matrix) ** 2 / 32):
        block = matrix[start:stop]
        squares += (block * block).sum()
        with serial_blas():
            cubes += (block @ matrix * block).sum()
    k1 = factor * matrix.trace()
    k2 = 2 * factor**2 * squares
    k3 = 8 * factor**3 * cubes
    if k3 <= 0:  # a constant variable: the statistic is always 0
        return 1.0
    df = 8 * k2**3 / k3**2
    return float(chdtrc(df, max(math.sqrt(2 * df / k2) * (statistic - k1) + df, 0)))


def require_room(n: int, matrices: int) -> None:
    memory.require((4 + 8 * matrices) * n * n, f'method="limit" on {n} rows')


def divergence_p_value(balls: Balls, sizes: np.ndarray, divergence: float) -> float:
    scaled = float(sizes.prod()) * divergence / balls.n
    return _upper_tail(scaled, _centred_kernel(balls, sizes), 2 / balls.n)


def covariance_p_value(variables: list[Balls], covariance: float) -> float:
    x, y = variables
    everyone = np.array([x.n])
    product = _centred_kernel(x, everyone)
    product *= _centred_kernel(y, everyone)
    return _upper_tail(x.n * covariance, product, 1 / x.n)
