"""Permutation p-values of many pairs of columns, which all see the same permutations.

Each test draws from its own copy of the plan's stream, so that none needs to keep permutations.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.resampling import Batched, Route
from energy_py._base.reading.variable import Variable
from energy_py._dependence.covariance_tests import covariance_statistic
from energy_py._runtime import tasks
from energy_py._sums import tuning
from energy_py._sums.inner_products import InnerProducts

from .columns import Columns
from .responses import Response


class Tested(NamedTuple):
    """`drawn` permutations were needed for these p-values."""

    p_values: np.ndarray
    drawn: int


def _shuffled_rows(n: int) -> Pairing:
    """The null of `dcov_test`, for any columns of n rows."""
    return Pairing([Variable("x", np.empty((n, 0)))], "energy")


def _evaluate(
    response: Response, x: Columns, chosen: np.ndarray, inverse: bool, permutations: np.ndarray
) -> np.ndarray:
    moves = _kernels.sorting.invert(permutations) if inverse else permutations
    return response.correlations(x, chosen, moves)


def against_response(
    plan: Plan,
    x: Columns,
    chosen: np.ndarray,
    response: Response,
    observed: np.ndarray,
    inverse: bool = False,
) -> Tested:
    """The response is permuted against the chosen columns or, if `inverse`, they against it."""

    def route_for(running: np.ndarray) -> Route:
        # The evaluation cuts its own work into tasks, but the permutations must be drawn.
        size = 24 * len(running) + 24 * x.n
        cycles = max(10 * x.n, response.cycles(1))
        batch = resampling.batch_size(size, cycles, tuning.MOST_COLUMNS_A_BLOCK)
        return Batched(partial(_evaluate, response, x, chosen[running], inverse), batch)

    own = plan.on_copy()
    magnitudes = np.maximum(x.inflations[chosen], response.inflation)
    p_values = own.p_values(_shuffled_rows(x.n), observed, magnitudes, route_for)
    return Tested(p_values, own.drawn)


def one_pair(plan: Plan, variables: list[Variable], unbiased: bool) -> float:
    """Test one pair as `dcov_test` would, drawing from the plan's own stream."""
    statistic = covariance_statistic(InnerProducts(variables, unbiased))
    return plan.lone_p_value(Pairing(variables, "energy"), statistic)


def move_past(plan: Plan, drawn: int, n: int) -> None:
    """Take from the stream the permutations that its copies have used."""
    draw = _shuffled_rows(n).draws(plan.stream, plan.design)
    for start, stop in tasks.spans(drawn, 10 * n, resampling.batch_size(8 * n, most=1024)):
        draw(stop - start)
