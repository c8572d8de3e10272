"""The plan behind every resampling test. It draws replicates and counts p-values.

A test builds one from the caller's arguments once the rows are known, and gives it a null
hypothesis and a statistic. What may be wrong with the outcome is left to `checks`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from energy_py._base import _kernels
from energy_py._base.api.aliases import Seed
from energy_py._base.api.arguments import choice, truncated
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream, stream_for
from energy_py._runtime import memory, tasks

from . import resampling, sequential
from .nulls import Null, Pairing, Relabelling
from .resampling import Route
from .study_design import INDEPENDENT_ROWS, StudyDesign


class Referee(Protocol):
    """Given some of energy's shuffles that tie with the statistic, this says how many R counts.

    If R's rule `is_strict`, it was meant to count none, and the rest are still reported as ties.
    """

    is_strict: bool

    def __call__(self, orders: np.ndarray, /) -> int: ...


class Statistic(NamedTuple):
    """A test supplies its `observed` value, and a way to evaluate it on draws.

    `magnitude` is the size of the sums behind `observed`, against which ties are judged. `route`
    is called only if replicates are wanted. Without one they are all 0, and nothing is drawn. A
    `referee` is needed for R's rule on ties.
    """

    observed: float
    magnitude: float
    route: Callable[[], Route] | None
    referee: Referee | None = None


class Outcome(NamedTuple):
    """This holds a p-value, its replicates, and how many are `above` the statistic or `tied`."""

    p_value: float
    replicates: np.ndarray
    above: int
    tied: int


class Tested(NamedTuple):
    """These are the p-values of several tests, for which so many replicates were `drawn`."""

    p_values: np.ndarray
    drawn: int


class Plan(NamedTuple):
    """A plan draws `R` replicates from a `stream`, and counts them. None draws none.

    Without `add_one` a p-value is the plain share of replicates, as in R's bootstrap tests.
    """

    R: int | None
    stream: Stream
    design: StudyDesign = INDEPENDENT_ROWS
    ties: str = "conservative"
    add_one: bool = True
    stop_early: bool = False

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.R or 0

    def on_copy(self) -> Plan:
        """Return a plan that draws what this one would, and leaves its stream alone."""
        return self._replace(stream=self.stream.copy())

    def test(self, null: Null, statistic: Statistic) -> Outcome:
        before = self.stream.copy() if self.ties == "R" else None
        replicates = self.replicates(null, statistic.route)
        outcome = self.outcome(statistic.observed, statistic.magnitude, replicates)
        if before and outcome.tied and statistic.route:
            return self._refereed(null, before, statistic, outcome)
        return outcome

    def _refereed(
        self, null: Null, before: Stream, statistic: Statistic, outcome: Outcome
    ) -> Outcome:
        """Draw again from the stream as it was `before`, and settle the replicates that tie."""
        referee = statistic.referee
        assert referee is not None and isinstance(null, Pairing | Relabelling)
        if referee.is_strict and outcome.tied == self.count:
            return outcome  # R may count none, and so find an effect where there is no evidence
        gaps = abs(outcome.replicates - statistic.observed)
        is_tied = gaps <= resampling.TIE_TOLERANCE * statistic.magnitude
        n = null.as_observed().shape[1]
        draw = Permutations(before, n, null.scheme)
        most = resampling.batch_size(8 * n, most=self.count)
        counted = 0
        for start, stop in tasks.spans(self.count, 10 * n, most):
            orders = draw(stop - start)[is_tied[start:stop]]
            counted += referee(orders) if len(orders) else 0
        above = outcome.above + counted
        tied = outcome.tied - counted if referee.is_strict else 0
        return Outcome(resampling.share(above, self.count), outcome.replicates, above, tied)

    def replicates(
        self, null: Null, route: Callable[[], Route] | None, shape: tuple[int, ...] = ()
    ) -> np.ndarray:
        """Draw the replicates, each of which may have any `shape`."""
        count = self.count
        if count == 0 or route is None:
            memory.require(8 * count, f"keeping {count} replicates")
            return np.zeros((count, *shape))
        return resampling.replicate(route(), null.draws(self.stream, self.design), count, shape)

    def observed_and_replicates(
        self, null: Pairing | Relabelling, route: Route, width: int
    ) -> np.ndarray:
        """Return a row of observed statistics, and then one for each replicate.

        This suits a route that has much to prepare for each batch, which they then share.
        """
        if self.count == 0:
            return route(null.as_observed())
        draw = null.draws(self.stream, self.design)
        waiting = [null.as_observed()]

        def observed_first(size: int) -> np.ndarray:
            if not waiting:
                return draw(size)
            observed = waiting.pop()
            return np.concatenate([observed, draw(size - 1)]) if size > 1 else observed

        return resampling.replicate(route, observed_first, self.count + 1, (width,))

    def outcome(self, observed: float, magnitude: float, replicates: np.ndarray) -> Outcome:
        """Count the p-value: (1 + those that reach the statistic) / (1 + R), or NaN."""
        total = len(replicates)
        tolerance = resampling.TIE_TOLERANCE * magnitude
        above, tied = _kernels.scans.tally(replicates, observed, tolerance)
        # When everything ties there is no evidence at all, whatever the rule.
        reached = above + tied if self.ties == "conservative" or tied == total else above
        return Outcome(resampling.share(reached, total, self.add_one), replicates, above, tied)

    def p_values(
        self,
        null: Null,
        observed: np.ndarray,
        magnitudes: np.ndarray,
        route_for: Callable[[np.ndarray], Route],
    ) -> Tested:
        """Test several statistics on the same draws. Ties count, and no replicate is kept.

        `route_for` is given the positions of the tests that are still running.
        """
        if self.count == 0:
            return Tested(np.full(len(observed), np.nan), drawn=0)
        draw = null.draws(self.stream, self.design)
        counts = []

        def replicates(running: np.ndarray, count: int) -> Iterator[np.ndarray]:
            counts.append(count)
            for batch in resampling.replicate_batches(route_for(running), draw, count):
                yield batch.reshape(len(batch), -1)

        if self.stop_early:
            p_values = sequential.p_values(observed, magnitudes, replicates, self.count)
        else:
            everyone = np.arange(len(observed))
            p_values = resampling.p_values(observed, replicates(everyone, self.count), magnitudes)
        return Tested(p_values, sum(counts))

    def lone_p_value(self, null: Null, statistic: Statistic) -> Tested:
        """Do as `p_values` does, for one test."""
        if self.count == 0 or statistic.route is None:
            return Tested(np.array([1.0 if self.count else np.nan]), drawn=0)
        route = statistic.route()
        observed = np.array([statistic.observed])
        return self.p_values(null, observed, np.array([statistic.magnitude]), lambda _: route)


def plan_for(
    R: Any,
    seed: Seed,
    design: StudyDesign = INDEPENDENT_ROWS,
    ties: Any = "conservative",
    *,
    add_one: bool = True,
    usual: str = "strict",
    has_referee: bool = False,
) -> Plan:
    """Check the caller's arguments, and return their plan."""
    count = None if R is None else truncated(R, "R")
    return Plan(
        count, stream_for(seed), design, rule_for(ties, design, usual, has_referee), add_one
    )


def rule_for(ties: Any, design: StudyDesign, usual: str, has_referee: bool) -> str:
    """R has no strata or clusters, and with them replicates often repeat the observed data."""
    rule = choice(ties, "ties", ("auto", "strict", "conservative", "R"))
    if rule == "auto":
        return "conservative" if design.restricts else usual
    if rule == "R" and (design.restricts or not has_referee):
        cause = (
            "R has no strata or clusters"
            if has_referee
            else "R's rounding is not known for this test"
        )
        raise ValueError(f'ties="R" cannot be had, as {cause}. Use "auto" or "conservative"')
    return rule
