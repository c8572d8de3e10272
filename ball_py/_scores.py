"""A score for every column against one response, with the columns in parallel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import _kernels
from ._balls import Balls, rank_rows, without_overflow
from ._covariance_sums import WALK_CYCLES, correlations, covariances, own_covariances

# A block has at least this many columns to share among threads, however long they are.
_FEWEST_COLUMNS = 16
# Up to this many rows a ball's size fits in a byte, and 64 columns go through a vector at once.
MOST_SHORT_ROWS = 255
_SHORT_BLOCK_COLUMNS = 1024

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
        self._short = response.n <= MOST_SHORT_ROWS
        self._own = own_covariances(self._balls)

    def of(self, x: np.ndarray, categorical: np.ndarray | None = None) -> np.ndarray:
        """[column, weight]."""
        categorical = np.zeros(x.shape[1], bool) if categorical is None else categorical
        columns = tasks.TASK_CYCLES / (WALK_CYCLES * len(x) ** 2)
        return _by_blocks(
            self._score, x, categorical, _SHORT_BLOCK_COLUMNS if self._short else columns
        )

    def _score(self, block: Block) -> np.ndarray:
        columns, categorical = block
        (points, ranks), n = rank_rows(columns), self._balls.n
        columns, flags = without_overflow(columns), categorical.view(np.uint8)
        if categorical.any():
            columns = np.where(categorical[:, None], ranks, columns)
        threads = min(thread_count(WALK_CYCLES * columns.size * n), len(columns))
        if self._short:
            y_rows = self._balls.rows((0, n))
            sums = _kernels.short_columns.column_sums(columns, points, flags, *y_rows, threads)
        else:
            lines = np.take_along_axis(columns, points, axis=1)

            def add_centres(span: tasks.Span) -> np.ndarray:
                sizes = self._balls.sizes(span)
                return _kernels.covariance.column_sums(
                    lines, points, flags, sizes, span[0], threads
                )

            spans = self._balls.spans(WALK_CYCLES * len(columns) / 2)
            sums = tasks.sum_spans(add_centres, spans, "balls", local=True)
        both = covariances(sums, n)
        return correlations(both[:, 0], both[:, 1], self._own)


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
