"""Ball divergences for batches of labellings."""

from __future__ import annotations

from functools import partial

import numpy as np

from ball_py import _kernels
from energy_py._base.inference import resampling
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from .ranked import Balls

# With fewer labellings than this, giving each a vector lane would leave most lanes idle.
FEWEST_FOR_LANES = 4


def batch_size(n: int, groups: int) -> int:
    memory.require(48 * groups**2, f"comparing {groups} groups")
    return resampling.batch_size(16 * n + 48 * groups**2, most=256)


def pairwise_divergences(balls: Balls, sizes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """[labelling, g, h, weight] is BD(g, h). `sizes` is one row, or a row for each labelling."""
    groups = sizes.shape[-1]
    cycles = len(labels) * (2 + groups / 8) + 4
    work = partial(_pairwise_block, balls, labels, groups, sizes.max(), cycles)
    halves = tasks.sum_spans(work, balls.spans(cycles), "balls")
    counts = np.maximum(sizes, 1.0)
    own = counts[..., :, None]
    other = counts[..., None, :]
    halves[..., 1] *= (own + other) ** 2
    halves /= ((own * own * other) ** 2)[..., None]
    return halves + halves.transpose(0, 2, 1, 3)


def _pairwise_block(
    balls: Balls, labels: np.ndarray, groups: int, largest: int, cycles: float, span: tasks.Span
) -> np.ndarray:
    order, size = balls.rows(span)
    threads = thread_count(order.size * cycles)
    return _kernels.divergence.pairwise_sums(order, size, span[0], labels, groups, largest, threads)


def two_sample_divergences(balls: Balls, sizes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A row for each labelling and a column for each weight. All must have these two sizes."""
    if len(labels) < FEWEST_FOR_LANES:
        return pairwise_divergences(balls, sizes, labels)[:, 0, 1]
    n_a, n_b = sizes.tolist()
    steps = _kernels.divergence.two_sample_steps(labels, n_a, n_b)
    cycles = steps.size / balls.n / 2
    sums = tasks.sum_spans(
        partial(_lanes_block, balls, steps, cycles), balls.spans(cycles), "balls"
    )
    return sums.T[: len(labels)] / float(n_a * n_b) ** 4


def _lanes_block(balls: Balls, steps: np.ndarray, cycles: float, span: tasks.Span) -> np.ndarray:
    order, size = balls.rows(span)
    threads = thread_count(order.size * cycles)
    return _kernels.divergence.two_sample_sums(order, size, span[0], steps, threads)
