"""A score for every column against one response, with the columns in parallel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ball_py import _kernels
from ball_py._balls.covariance_sums import WALK_CYCLES, lane_cycles, own_covariances
from ball_py._balls.ranked import Balls, rank_rows, without_overflow
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

# A block has at least this many columns to share among threads, however long they are.
_FEWEST_COLUMNS = 16
# The same where columns share a vector, and the most there.
_FEWEST_IN_LANES = 256
_MOST_IN_LANES = 1024
# For one ball: the tree of counters, and the walk along the column that feeds it.
COLUMN_CYCLES = 28

Block = tuple[np.ndarray, np.ndarray]


def _by_blocks(
    score: Callable[[Block], np.ndarray], x: np.ndarray, categorical: np.ndarray, width: float
) -> np.ndarray:
    spans = tasks.spans(x.shape[1], 0, max(width, _FEWEST_COLUMNS))
    blocks = ((np.ascontiguousarray(x[:, a:b].T), categorical[a:b]) for a, b in spans)
    return np.concatenate(list(tasks.run(score, blocks, len(spans), "columns")))


class BallCorrelations:
    """Ball correlations with a response that is ranked once."""

    def __init__(self, response: Variable) -> None:
        self._balls = Balls(response)
        self._balls.keep_sizes()
        self._own = own_covariances(self._balls)[0]

    def of(self, x: np.ndarray, categorical: np.ndarray | None = None) -> np.ndarray:
        """The scores, with a row for each column and an entry for each weight."""
        n, p = x.shape
        lanes = _kernels.short_permutations.LANE_COUNT
        categorical = np.zeros(p, bool) if categorical is None else categorical
        # Idle lanes cost as much as busy ones.
        cycles = lane_cycles(n) * max(1, lanes / 2 / p)
        by_lanes = n <= _kernels.short_columns.MOST_ROWS and cycles < COLUMN_CYCLES
        columns = tasks.TASK_CYCLES / (WALK_CYCLES * n * n)
        if by_lanes:
            columns = min(max(columns // 64 * 64, _FEWEST_IN_LANES), _MOST_IN_LANES)
            self._balls.keep_rows()
        return _by_blocks(partial(self._score, by_lanes), x, categorical, columns)

    def _score(self, by_lanes: bool, block: Block) -> np.ndarray:
        columns, categorical = block
        points, ranks = rank_rows(columns)
        n = self._balls.n
        columns = without_overflow(columns)
        flags = categorical.view(np.uint8)
        if categorical.any():
            columns = np.where(categorical[:, None], ranks, columns)
        lines = columns if by_lanes else np.take_along_axis(columns, points, axis=1)

        def add_centres(span: tasks.Span) -> np.ndarray:
            threads = min(thread_count(WALK_CYCLES * columns.size * n), len(columns))
            if by_lanes:
                y_rows = self._balls.rows(span)
                kernel = _kernels.short_columns.column_sums
                return kernel(columns, points, flags, *y_rows, span[0], threads)
            sizes = self._balls.sizes(span)
            return _kernels.covariance.column_sums(lines, points, flags, sizes, span[0], threads)

        spans = self._balls.spans(
            (lane_cycles(n) / 2 if by_lanes else WALK_CYCLES / 2) * len(columns)
        )
        sums = tasks.sum_spans(add_centres, spans, "balls", local=True)
        both = _kernels.covariance.covariances(np.ascontiguousarray(sums).reshape(-1, 4), n)
        return _kernels.covariance.correlations(both[::2], both[1::2], self._own)


def survival_scores(x: np.ndarray, time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """[column, 1]: dependence on a censored time, weighted by the chance of being uncensored."""
    n = len(time)
    _, moment, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = n - np.cumsum(leaving) + leaving
    uncensored = np.cumprod(1 - np.bincount(moment, 1 - event) / at_risk)[moment]
    weights = np.divide(1, uncensored**3, out=np.zeros(n), where=event == 1)
    no_later = np.cumsum(leaving, dtype=np.int32)[moment]
    score = partial(_survival_block, no_later, weights)
    return _by_blocks(score, x, np.zeros(x.shape[1], bool), tasks.TASK_CYCLES / (200 * n))


def _survival_block(no_later: np.ndarray, weights: np.ndarray, block: Block) -> np.ndarray:
    order, no_larger = rank_rows(block[0])
    n = float(len(no_later))
    joint = _kernels.covariance.joint_counts(
        order, no_larger, no_later, thread_count(20 * order.size)
    )
    # J - X T is the same for "no larger" as for "strictly larger".
    gaps = (joint * n - no_larger * no_later.astype(float)) / n**2
    return (gaps**2 * weights).sum(axis=1, keepdims=True) / n
