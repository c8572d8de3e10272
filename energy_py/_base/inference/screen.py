"""The one driver of every screen: many tests on one plan, adjusted for their number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.aliases import Seed
from energy_py._base.api.arguments import choice, truncated
from energy_py._base.checks import doubts, reach
from energy_py._base.checks import screens as checks
from energy_py._base.checks.findings import report
from energy_py._base.random.stream import stream_for
from energy_py._base.reading.design import Sampling

from . import multiplicity
from .multiplicity import USUAL_LEVEL
from .plan import Plan
from .screened import Tests

_USUAL_COUNT = 999
# An adaptive test can by default go this many times lower than it must to be significant.
_ROOM = 5
_PERMUTING = ("permutation", "adaptive")
_FOR_RANKS = "dcor_adjusted_test to confirm those that matter"
_TITLES = {
    "permutation": "permutation test, replicates {count}",
    "adaptive": "adaptive permutation test, replicates up to {count}",
    "spectral": "spectral approximation",
    "chisq": "chi-square approximation",
    "ranks": "polynomials of the ranks",
}


class Screened(NamedTuple):
    """These are a screen's p-values, with a `title` for their method."""

    p_values: np.ndarray
    p_adjusted: np.ndarray
    doubtful: np.ndarray
    title: str


class Screen:
    """A screen runs tests by the caller's arguments, with one of the `methods` that it offers.

    If `adjust` is None the caller will judge the raw p-values, against the `goal`.
    """

    def __init__(
        self,
        method: Any,
        methods: Sequence[str],
        R: Any,
        adjust: str | None,
        seed: Seed,
        sampling: Sampling,
        goal: reach.Goal = reach.USUAL_GOAL,
    ) -> None:
        self._method = choice(method, "method", methods)
        self.by_ranks = self._method == "ranks"
        self.permutes = self._method in _PERMUTING
        self._is_auto = isinstance(R, str) and R == "auto"
        self._given = None if R is None or self._is_auto else truncated(R, "R")
        self._adjust = adjust
        self._seed = seed
        self._goal = goal
        if not self.permutes:
            permuting = " or ".join(f'"{name}"' for name in methods if name in _PERMUTING)
            if self.by_ranks:
                sampling.refuse_for_ranks()
            sampling.refuse_without_permutations(permuting)
            report(reach.unused_replicates("R", self._given or 0, self._method, permuting))

    def run(self, tests: Tests) -> Screened:
        return self._permute(tests) if self.permutes else self._approximate(tests)

    def _approximate(self, tests: Tests) -> Screened:
        if self._adjust is not None:
            stream_for(self._seed)  # a wrong seed is an error, and a Generator moves on
        p_values, doubtful = tests.approximate(self._method)
        if doubtful.any():
            remedy = _FOR_RANKS if self.by_ranks else 'method="adaptive", which is exact'
            if self._adjust is not None:
                remedy += "; `doubtful` in the result marks them"
            report(doubts.doubted(remedy, doubts.named(tests, p_values, doubtful), self._method))
        checks.check_extremes(tests, p_values)
        return Screened(p_values, self._adjusted(tests, p_values), doubtful, _TITLES[self._method])

    def _permute(self, tests: Tests) -> Screened:
        count = self._count(tests.count)
        stop_early = self._method == "adaptive"
        plan = Plan(count, stream_for(self._seed), tests.design, stop_early=stop_early)
        is_within_reach = checks.check_before(tests, plan, self._adjust, self._goal)
        p_values = tests.permute(plan)
        p_adjusted = self._adjusted(tests, p_values)
        if is_within_reach and self._adjust is not None:
            checks.check_floor(tests, plan, self._adjust, p_values, p_adjusted)
        if is_within_reach:
            checks.check_extremes(tests, p_values)
        title = _TITLES[self._method].format(count=plan.count)
        return Screened(p_values, p_adjusted, np.zeros(p_values.shape, bool), title)

    def _count(self, tests: int) -> int | None:
        if not self._is_auto:
            return self._given
        if self._method != "adaptive":
            return _USUAL_COUNT
        factor = multiplicity.factor(self._adjust or "bonferroni", max(tests, 1), rank=1)
        return max(_USUAL_COUNT, reach.replicates_needed(USUAL_LEVEL / (_ROOM * factor)))

    def _adjusted(self, tests: Tests, p_values: np.ndarray) -> np.ndarray:
        if self._adjust is None:
            return p_values
        return multiplicity.adjusted_table(p_values, tests.listed(p_values), self._adjust)
