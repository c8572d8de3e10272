"""The tests in one tile of a screen, for the pairs of columns that have no gaps.

All see the same permutations. Each job draws them from its own copy of the plan's stream, so that
none needs to keep them.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Plan, Tested
from energy_py._base.inference.resampling import Batched, Route
from energy_py._base.reading.variable import Variable
from energy_py._dependence.approximate_tests import chisq_p_value
from energy_py._runtime import memory, tasks
from energy_py._sums import tuning
from energy_py._sums.approximate.spectral_law import approximate

from .columns import Columns
from .matrix_layout import Pairs, Tile
from .responses import Line, Response

# NumPy's passes over this many pairs stay in the cache, and each pair takes this much meanwhile.
_PAIRS_AT_ONCE = 2**16
_BYTES_A_PAIR = 200


class TileResult(NamedTuple):
    """Tables with a row for each column of y. So many permutations were `drawn` for them."""

    correlations: np.ndarray
    p_values: np.ndarray
    doubtful: np.ndarray | None = None
    drawn: int = 0


def by_approximation(pairs: Pairs, unbiased: bool, method: str, tile: Tile) -> TileResult:
    """The laws are those of the corrected correlation, whichever is reported."""
    corrected = pairs.tile(True, tile)
    if method == "chisq":
        p_values = chisq_p_value(pairs.row_counts_in(tile) * corrected + 1)
        doubtful = None
    else:
        p_values, doubtful = _by_spectra(pairs, tile, corrected)
    return TileResult(corrected if unbiased else pairs.tile(False, tile), p_values, doubtful)


def _by_spectra(pairs: Pairs, tile: Tile, corrected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x = pairs.x.spectra(tile[0])
    y = pairs.y.spectra(tile[1])
    wanted = pairs.without_gaps(tile)
    p_values = np.full(wanted.shape, np.nan)
    doubtful = np.zeros(wanted.shape, bool)

    def fill(band: tasks.Span) -> None:
        j, i = np.nonzero(wanted[slice(*band)])
        j += band[0]
        if len(i):
            listed = np.column_stack([i, j]).astype(np.int32)
            found = approximate(x, y, listed, corrected[j, i], pairs.n, pairs.tests)
            p_values[j, i], doubtful[j, i] = found

    most = memory.items_per_batch(_BYTES_A_PAIR * len(x), _PAIRS_AT_ONCE // len(x))
    tasks.fill_spans(fill, tasks.spans(len(y), 0, most), "p-values")
    return p_values, doubtful


class _ColumnJob(NamedTuple):
    """A `column` of the tile, its `partners` on the other side, and their correlations."""

    is_of_x: bool
    column: int
    partners: np.ndarray
    observed: np.ndarray


def by_permutation(pairs: Pairs, unbiased: bool, plan: Plan, tile: Tile) -> TileResult:
    """Each job takes a factor, or a column of the side that has fewer, against plain columns."""
    observed = pairs.tile(unbiased, tile)
    p_values = np.full(observed.shape, np.nan)
    x_plain = pairs.x.plain[slice(*tile[0])]
    y_plain = pairs.y.plain[slice(*tile[1]), None]
    wanted = pairs.without_gaps(tile) & (plan.count > 0)
    x_has_fewer = len(x_plain) < len(y_plain)
    of_y = wanted & x_plain & ~(y_plain & x_has_fewer)
    of_x = wanted & y_plain & ~of_y
    jobs = _jobs(False, of_y, observed) + _jobs(True, of_x.T, observed.T)
    work = partial(_run_job, pairs, tile, unbiased, plan)
    drawn = 0
    for job, tested in zip(jobs, pairs.run(work, jobs), strict=True):
        (p_values.T if job.is_of_x else p_values)[job.column, job.partners] = tested.p_values
        drawn = max(drawn, tested.drawn)
    return TileResult(observed, p_values, drawn=drawn)


def _jobs(is_of_x: bool, wanted: np.ndarray, observed: np.ndarray) -> list[_ColumnJob]:
    jobs = []
    for column in np.flatnonzero(wanted.any(axis=1)).tolist():
        partners = np.flatnonzero(wanted[column]).astype(np.int32)
        jobs.append(_ColumnJob(is_of_x, column, partners, observed[column, partners]))
    return jobs


def _run_job(pairs: Pairs, tile: Tile, unbiased: bool, plan: Plan, job: _ColumnJob) -> Tested:
    """It is always y that is permuted, so a column of x takes the inverse permutations."""
    (own, own_span), (other, other_span) = pairs.sides_of(tile)[:: 1 if job.is_of_x else -1]
    partners = other.columns(other_span, unbiased)
    if own.plain[own_span[0] + job.column]:
        response: Response = Line(own.columns(own_span, unbiased), job.column)
    else:
        response = own.response(own_span[0] + job.column, unbiased)

    def route_for(running: np.ndarray) -> Route:
        # The evaluation cuts its own work into tasks, but the permutations must be drawn.
        size = 24 * len(running) + 24 * pairs.n
        cycles = max(10 * pairs.n, response.cycles(1))
        batch = resampling.batch_size(size, cycles, tuning.MOST_COLUMNS_A_BLOCK)
        evaluate = partial(_evaluate, response, partners, job.partners[running], job.is_of_x)
        return Batched(evaluate, batch)

    magnitudes = np.maximum(partners.inflations[job.partners], response.inflation)
    return plan.on_copy().p_values(_shuffled_rows(pairs.n), job.observed, magnitudes, route_for)


def _evaluate(
    response: Response, x: Columns, chosen: np.ndarray, inverse: bool, permutations: np.ndarray
) -> np.ndarray:
    moves = _kernels.sorting.invert(permutations) if inverse else permutations
    return response.correlations(x, chosen, moves)


def _shuffled_rows(n: int) -> Pairing:
    """Return the null of `dcov_test`, for any columns of n rows."""
    return Pairing([Variable("x", np.empty((n, 0)))], "energy")


def move_past(plan: Plan, drawn: int, n: int) -> None:
    """Take from the stream the permutations that its copies have used."""
    draw = _shuffled_rows(n).draws(plan.stream, plan.design)
    for start, stop in tasks.spans(drawn, 10 * n, resampling.batch_size(8 * n, most=1024)):
        draw(stop - start)
