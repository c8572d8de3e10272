"""Ball covariances, with all three weights, for batches of permutations."""

from __future__ import annotations

from functools import partial

import numpy as np

from ball_py import _kernels
from energy_py._base.inference import resampling
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from .ranked import Balls

WALK_CYCLES = 20
# What the tree of counters takes of that, where lanes are the alternative.
TREE_CYCLES = 15
# With fewer permutations than this, most lanes would be idle.
FEWEST_FOR_LANES = 15


def own_covariances(balls: Balls) -> np.ndarray:
    """The Ball covariance of a variable with itself, as one row with an entry for each weight."""
    sums = tasks.sum_spans(partial(_own_block, balls), balls.spans(2), "balls")
    return _kernels.covariance.covariances(sums, balls.n)


def _own_block(balls: Balls, span: tasks.Span) -> np.ndarray:
    return _kernels.covariance.own_sums(balls.sizes(span))


def correlations(x: Balls, y: Balls) -> np.ndarray:
    """The Ball correlation, as one row with an entry for each weight. Each is ranked only once."""
    spans = x.spans(WALK_CYCLES + y.cycles, copies=1 if y.kept_sizes is not None else 2)
    sums = tasks.sum_spans(partial(_correlation_block, x, y), spans, "balls")
    found = _kernels.covariance.covariances(sums, x.n)
    return _kernels.covariance.correlations(found[:1], found[1:2], found[2])


def _correlation_block(x: Balls, y: Balls, span: tasks.Span) -> np.ndarray:
    order, size = x.rows(span)
    threads = thread_count(order.size * WALK_CYCLES)
    return _kernels.covariance.correlation_sums(order, size, y.sizes(span), threads)


def lane_cycles(n: int) -> float:
    """What lanes.pxd spends on one ball: from the ends of a short walk, or from checkpoints."""
    lanes = _kernels.short_permutations.LANE_COUNT
    return 6 + min(n / 3 / lanes, 8 + 80 / lanes + n / 250)


class TwoVariables:
    """Evaluates the covariances of fixed[i] with moving[p[i]]."""

    def __init__(self, fixed: Balls, moving: Balls, count: int) -> None:
        self._fixed = fixed
        self._moving = moving
        n = fixed.n
        self._by_lanes = count >= FEWEST_FOR_LANES and lane_cycles(n) < TREE_CYCLES
        most = 256 if self._by_lanes else 64
        self.batch = resampling.batch_size(16 * n, 4 * n * WALK_CYCLES, most)
        if count:
            moving.keep_sizes()
            if count >= self.batch:
                fixed.keep_rows()

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        copies = len(permutations) if self._moving.kept_sizes is None else 1
        spans = self._fixed.spans(len(permutations) * WALK_CYCLES, copies)
        sums = tasks.sum_spans(partial(self._walk_block, permutations), spans, "balls")
        return _kernels.covariance.covariances(sums, self._fixed.n)

    def _walk_block(self, permutations: np.ndarray, span: tasks.Span) -> np.ndarray:
        order, size = self._fixed.rows(span)
        table, rows = self._moving.sizes_for(permutations[:, slice(*span)].T)
        threads = thread_count(order.size * len(permutations) * WALK_CYCLES)
        kernel = _kernels.short_permutations if self._by_lanes else _kernels.covariance
        return kernel.permuted_sums(order, size, table, rows, permutations, threads)


class ManyVariables:
    """Evaluates the mutual covariances, with a permutation for each variable in turn."""

    def __init__(self, variables: list[Balls], count: int) -> None:
        self._variables = variables
        n = variables[0].n
        self._cycles = len(variables) * (6 + n / 40)
        self.batch = resampling.batch_size(16 * n * len(variables), n * self._cycles, most=64)
        for balls in variables if count else ():
            balls.keep_sizes(sharing=len(variables))

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        first = self._variables[0]
        permutations = permutations.reshape(-1, len(self._variables), first.n)
        copies = len(permutations) * len(self._variables) if first.kept_sizes is None else 1
        spans = first.spans(len(permutations) * self._cycles, copies)
        sums = tasks.sum_spans(partial(self._block, permutations), spans, "balls")
        return _kernels.covariance.covariances(sums, first.n)

    def _block(self, permutations: np.ndarray, span: tasks.Span) -> np.ndarray:
        centres = permutations[:, :, slice(*span)]
        found = [balls.sizes_for(centres[:, v]) for v, balls in enumerate(self._variables)]
        tables, rows = zip(*found, strict=True)
        threads = thread_count(centres.size * permutations.shape[2] * 6)
        return _kernels.mutual.mutual_sums(tables, np.stack(rows, axis=1), permutations, threads)
