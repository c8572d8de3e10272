"""The plan behind every resampling test.

It is built from the caller's arguments once the rows are known. A test gives it a null hypothesis
and a statistic. It checks that the level is within reach, draws, counts the p-value and warns.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base import _kernels
from energy_py._base.api.aliases import Seed
from energy_py._base.api.arguments import choice, truncated
from energy_py._base.random.stream import Stream, stream_for
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory
from energy_py._runtime.alerts import InferenceWarning, warn

from . import reach, resampling, sequential
from .duplicates import warn_of_duplicates
from .multiplicity import USUAL_LEVEL
from .nulls import Null, Pairing, Relabelling
from .resampling import Draw, Route
from .study_design import INDEPENDENT_ROWS, StudyDesign

# Counting ties changes a p-value materially if it adds this share of it, or this much outright.
_MATERIAL_SHARE = 0.1
_MATERIAL_AMOUNT = 0.05


class Statistic(NamedTuple):
    """What a test supplies.

    `magnitude` is the size of the sums behind `observed`, against which ties are judged. `route`
    is called only if replicates are wanted. Without one they are all 0, and nothing is drawn.
    """

    observed: float
    magnitude: float
    route: Callable[[], Route] | None


class Outcome(NamedTuple):
    p_value: float
    replicates: np.ndarray


def counts_ties(ties: Any, design: StudyDesign) -> bool:
    """R has no strata or clusters, and with them replicates often repeat the observed data."""
    rule = choice(ties, "ties", ("auto", "strict", "conservative"))
    return design.restricts if rule == "auto" else rule == "conservative"


class Plan:
    """`count` replicates from `stream`, of which `drawn` have gone to `p_values` so far.

    Without `add_one` a p-value is the plain share of replicates, as in R's bootstrap tests.
    """

    def __init__(
        self,
        R: Any,
        seed: Seed | Stream,
        design: StudyDesign = INDEPENDENT_ROWS,
        ties: Any = "conservative",
        *,
        add_one: bool = True,
        stop_early: bool = False,
        goal: reach.Goal | None = None,
    ) -> None:
        self._goal = goal or reach.usual_goal()
        self.count = 0 if R is None else truncated(R, self._goal.argument)
        self.stream = seed if isinstance(seed, Stream) else stream_for(seed)
        self.design = design
        self.drawn = 0
        self.lacks_arrangements = False
        self._counts_ties = counts_ties(ties, design)
        self._compared: Sequence[Variable] = ()
        self._add_one = add_one
        self._stop_early = stop_early
        self._count_is_missing = R is None
        self._count_is_checked = False
        self._is_checked_by_screen = False

    def varied(self, **changes: Any) -> Plan:
        """The same plan with another `design`, `count` or `stream`."""
        other = copy.copy(self)
        vars(other).update(changes, drawn=0)
        return other

    def on_copy(self) -> Plan:
        """A plan that draws what this one would, and leaves its stream alone."""
        return self.varied(stream=self.stream.copy())

    def test(self, null: Null, statistic: Statistic) -> Outcome:
        replicates = self.replicates(null, statistic.route)
        p_value = self.p_value(statistic.observed, statistic.magnitude, replicates)
        return Outcome(p_value, replicates)

    def replicates(
        self, null: Null, route: Callable[[], Route] | None, shape: tuple[int, ...] = ()
    ) -> np.ndarray:
        """The first half of `test`, for replicates of any `shape`."""
        if self._count_is_missing:
            self.check_count()
        if self.count == 0 or route is None:
            memory.require(8 * self.count, f"keeping {self.count} replicates")
            return np.zeros((self.count, *shape))
        return resampling.replicate(route(), self._draws(null), self.count, shape)

    def observed_and_replicates(
        self, null: Pairing | Relabelling, route: Route, width: int
    ) -> np.ndarray:
        """A row of observed statistics, then one for each replicate.

        It is for a route that has much to prepare for each batch, which they then share.
        """
        if self.count == 0:
            return route(null.as_observed())
        draw = self._draws(null)
        waiting = [null.as_observed()]

        def observed_first(size: int) -> np.ndarray:
            if not waiting:
                return draw(size)
            observed = waiting.pop()
            return np.concatenate([observed, draw(size - 1)]) if size > 1 else observed

        return resampling.replicate(route, observed_first, self.count + 1, (width,))

    def p_value(self, observed: float, magnitude: float, replicates: np.ndarray) -> float:
        """The second half of `test`: (1 + those that reach the statistic) / (1 + R), or NaN."""
        p_value = self._counted(observed, magnitude, replicates)
        self.check_finding(p_value)
        return p_value

    def compares(self, variables: Sequence[Variable]) -> None:
        """The rows behind a test whose null knows only labels or signs."""
        self._compared = variables

    def check_finding(self, p_value: float) -> None:
        """Warn, once, if duplicated rows may be what made it small."""
        if p_value <= USUAL_LEVEL and self._compared and self.design.clusters is None:
            warn_of_duplicates(self._compared)
            self._compared = ()

    def _counted(self, observed: float, magnitude: float, replicates: np.ndarray) -> float:
        total = len(replicates)
        tolerance = resampling.TIE_TOLERANCE * magnitude
        above, tied = _kernels.scans.tally(replicates, observed, tolerance)
        if above + tied == 0:  # only then could more replicates lower it much
            self.check_count()
        with_ties = resampling.share(above + tied, total, self._add_one)
        # When everything ties there is no evidence at all, whatever the rule.
        if self._counts_ties or tied in (0, total):
            return with_ties
        strict = resampling.share(above, total, self._add_one)
        if _ties_matter(strict, with_ties):
            warn(
                f"{tied} of {total} replicates tie with the statistic. R's rule leaves them out, "
                f'which overstates significance: p is {strict:.3g}, but ties="conservative" '
                f"counts them and gives {with_ties:.3g}",
                InferenceWarning,
            )
        return strict

    def p_values(
        self,
        null: Null,
        observed: np.ndarray,
        magnitudes: np.ndarray,
        route_for: Callable[[np.ndarray], Route],
    ) -> np.ndarray:
        """For a screen's tests that see the same draws. Ties count, and no replicate is kept.

        `route_for` is given the positions of the tests that are still running.
        """
        if self.count == 0:
            return np.full(len(observed), np.nan)
        draw = self._draws(null)

        def replicates(running: np.ndarray, count: int) -> Iterator[np.ndarray]:
            self.drawn += count
            for batch in resampling.replicate_batches(route_for(running), draw, count):
                yield batch.reshape(len(batch), -1)

        if self._stop_early:
            return sequential.p_values(observed, magnitudes, replicates, self.count)
        everyone = np.arange(len(observed))
        return resampling.p_values(observed, replicates(everyone, self.count), magnitudes)

    def lone_p_value(self, null: Null, statistic: Statistic) -> float:
        """`p_values` for one test."""
        if self.count == 0:
            return np.nan
        if statistic.route is None:
            return 1.0
        route = statistic.route()
        observed = np.array([statistic.observed])
        magnitudes = np.array([statistic.magnitude])
        return self.p_values(null, observed, magnitudes, lambda _: route).item()

    def check_count(self) -> None:
        """Warn, once, if there are too few replicates to reach the goal."""
        if self._count_is_checked:
            return
        self._count_is_checked = True
        if self._count_is_missing:
            reach.warn_of_no_replicates()
        self._goal.warn_if_beyond(self.count)

    def leave_checks_to_screen(self) -> None:
        """A screen judges its tests together, and has one warning for them all."""
        self._count_is_checked = True
        self._is_checked_by_screen = True

    def _draws(self, null: Null) -> Draw:
        """Every draw starts here, so no test can skip the check of its design."""
        if not self._is_checked_by_screen:
            if isinstance(null, Pairing):
                self._compared = null.variables
            enough = 1 / USUAL_LEVEL
            variety = null.variety(self.design, enough)
            if variety.arrangements < enough:
                self.lacks_arrangements = True
                self._count_is_checked = True  # more replicates would not help
                reach.warn_of_arrangements(variety)
        return null.draws(self.stream, self.design)


def _ties_matter(strict: float, with_ties: float) -> bool:
    changes_verdict = strict <= USUAL_LEVEL < with_ties
    return changes_verdict or with_ties - strict >= min(_MATERIAL_SHARE * strict, _MATERIAL_AMOUNT)
