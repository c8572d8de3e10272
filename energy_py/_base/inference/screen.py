"""The one driver of every screen: many tests on one plan, adjusted for their number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.aliases import Seed
from energy_py._base.api.arguments import choice, truncated
from energy_py._base.random.stream import stream_for
from energy_py._base.reading.design import Sampling
from energy_py._runtime.alerts import InferenceWarning, warn

from . import doubts, family, multiplicity, reach
from .family import Tests
from .multiplicity import USUAL_LEVEL
from .plan import Plan

_USUAL_COUNT = 999
# An adaptive test can by default go this many times lower than it must to be significant.
_ROOM = 5
_PERMUTING = ("permutation", "adaptive")
_TITLES = {
    "permutation": "permutation test, replicates {count}",
    "adaptive": "adaptive permutation test, replicates up to {count}",
    "spectral": "spectral approximation",
    "chisq": "chi-square approximation",
}


class Findings(NamedTuple):
    """`title` says how the p-values were got. Without an adjustment they stand for both kinds."""

    p_values: np.ndarray
    p_adjusted: np.ndarray
    doubtful: np.ndarray
    title: str


class Screen:
    """The caller's arguments, checked. `methods` are those that this screen has.

    If `adjust` is None the caller will judge the raw p-values, against `goal` if there is one.
    """

    def __init__(
        self,
        method: Any,
        methods: Sequence[str],
        R: Any,
        adjust: str | None,
        seed: Seed,
        sampling: Sampling,
        goal: reach.Goal | None = None,
    ) -> None:
        self._method = choice(method, "method", methods)
        self.permutes = self._method in _PERMUTING
        self._is_auto = isinstance(R, str) and R == "auto"
        self._given = None if R is None or self._is_auto else truncated(R, "R")
        self._adjust = adjust
        self._seed = seed
        self._goal = goal
        if not self.permutes:
            permuting = " or ".join(f'"{name}"' for name in methods if name in _PERMUTING)
            sampling.refuse_without_permutations(permuting)
            reach.warn_of_unused_replicates("R", self._given or 0, self._method, permuting)

    def run(self, tests: Tests) -> Findings:
        return self._permute(tests) if self.permutes else self._approximate(tests)

    def _approximate(self, tests: Tests) -> Findings:
        if self._adjust is not None:
            stream_for(self._seed)  # a wrong seed is an error, and a Generator moves on
        p_values, doubtful = tests.approximate(self._method)
        listed = tests.listed(p_values)
        if doubtful.any():
            remedy = 'method="adaptive", which is exact'
            if self._adjust is not None:
                remedy += "; `doubtful` in the result marks them"
            which = doubts.named(listed, tests.listed(doubtful), tests.noun, tests.name)
            doubts.warn_of_approximation(remedy, which)
        p_adjusted = self._adjusted(p_values, listed)
        return Findings(p_values, p_adjusted, doubtful, _TITLES[self._method])

    def _permute(self, tests: Tests) -> Findings:
        stop_early = self._method == "adaptive"
        count = self._count(tests.count)
        plan = Plan(count, self._seed, tests.design, stop_early=stop_early, goal=self._goal)
        is_hopeless = self._check_before(tests, plan)
        plan.leave_checks_to_screen()
        p_values = tests.permute(plan)
        p_adjusted = self._adjusted(p_values, tests.listed(p_values))
        if not is_hopeless:
            self._check_after(tests, plan, p_values, p_adjusted)
        title = _TITLES[self._method].format(count=plan.count)
        return Findings(p_values, p_adjusted, np.zeros(p_values.shape, bool), title)

    def _count(self, tests: int) -> int | None:
        if not self._is_auto:
            return self._given
        if self._method != "adaptive":
            return _USUAL_COUNT
        factor = multiplicity.factor(self._adjust or "bonferroni", max(tests, 1), rank=1)
        return max(_USUAL_COUNT, reach.replicates_needed(USUAL_LEVEL / (_ROOM * factor)))

    def _adjusted(self, p_values: np.ndarray, listed: np.ndarray) -> np.ndarray:
        if self._adjust is None:
            return p_values
        return multiplicity.adjusted_table(p_values, listed, self._adjust)

    def _check_before(self, tests: Tests, plan: Plan) -> bool:
        """Warn of what keeps tests from the level. The answer is whether it keeps them all."""
        if tests.count == 0:
            return True
        if plan.count and family.warn_of_arrangements(tests, self._adjust):
            return True
        if self._adjust is None or plan.count == 0:
            plan.check_count()
            return plan.count == 0
        # The best case is that every test gets the least p-value that there is.
        best_rank = 1 if self._adjust == "holm" else tests.count
        factor = multiplicity.factor(self._adjust, tests.count, best_rank)
        least = min(factor / (plan.count + 1), 1)
        return self._warn_if_too_few(tests, plan, factor, least)

    def _check_after(
        self, tests: Tests, plan: Plan, p_values: np.ndarray, p_adjusted: np.ndarray
    ) -> None:
        """A step-up method reaches the level if enough tests are at the floor of 1 / (R + 1).

        How many are can only be known after the work. The advice is for a lone effect.
        """
        if self._adjust is None:
            return
        some_at_floor = np.fmin.reduce(p_values, None) < 1.5 / (plan.count + 1)
        least = np.fmin.reduce(p_adjusted, None)
        if some_at_floor and least > USUAL_LEVEL:
            factor = multiplicity.factor(self._adjust, tests.count, rank=1)
            self._warn_if_too_few(tests, plan, factor, least)

    def _warn_if_too_few(self, tests: Tests, plan: Plan, factor: float, least: float) -> bool:
        needed = reach.replicates_needed(USUAL_LEVEL / factor)
        if plan.count >= needed:
            return False
        if self._method == "adaptive":
            other_cure = "leave R out"
        elif tests.design.restricts:
            other_cure = 'method="adaptive"'
        else:
            other_cure = 'method="adaptive" or "spectral"'
        how_many = "1 test" if tests.count == 1 else f"{tests.count} tests"
        warn(
            f"R={plan.count} replicates are too few for any adjusted p-value to reach "
            f'{USUAL_LEVEL}: with {how_many} and adjust="{self._adjust}" the least is '
            f"{least:.3g}. Use R={needed} or more, or {other_cure}",
            InferenceWarning,
        )
        return True
