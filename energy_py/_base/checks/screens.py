"""The checks of a screen, whose tests must reach the level once adjusted for their number."""

from __future__ import annotations

import numpy as np

from energy_py._base.inference import multiplicity
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.screened import Limited, Tests
from energy_py._base.results.formatting import format_names
from energy_py._runtime.alerts import ReplicatesWarning, SmallSampleWarning

from . import reach
from .common import check_result
from .findings import Finding, report

# A warning names at most this many tests whose rows cannot move.
_MOST_NAMED = 20


def check_before(tests: Tests, plan: Plan, adjust: str | None, goal: reach.Goal) -> bool:
    """Warn of what keeps tests from the level, and say whether any test can still reach it."""
    count = tests.limiting_replicates(plan)
    if tests.count == 0:
        return False
    unreachable = _unreachable_tests(tests, adjust) if count else []
    if unreachable:
        report(_too_few_arrangements(tests, unreachable))
    if _total(unreachable) == tests.count:
        return False
    if adjust is None or not count:
        report(reach.too_few_replicates(count, goal))
        return bool(count)
    # The best case is that every test gets the least p-value that there is.
    factor = multiplicity.factor(adjust, tests.count, 1 if adjust == "holm" else tests.count)
    finding = _too_few_replicates(tests, plan, adjust, factor, min(factor / (count + 1), 1))
    report(finding)
    return finding is None


def check_floor(
    tests: Tests, plan: Plan, adjust: str, p_values: np.ndarray, p_adjusted: np.ndarray
) -> None:
    """A step-up method reaches the level if enough tests are at the floor of 1 / (R + 1).

    How many are can only be known after the work. The advice is for a lone effect.
    """
    some_at_floor = np.fmin.reduce(p_values, None) < 1.5 / (plan.count + 1)
    least = np.fmin.reduce(p_adjusted, None)
    if some_at_floor and least > USUAL_LEVEL:
        factor = multiplicity.factor(adjust, tests.count, rank=1)
        report(_too_few_replicates(tests, plan, adjust, factor, least))


def check_extremes(tests: Tests, p_values: np.ndarray) -> None:
    """Pass the most and the least significant test through the checks of a single test.

    A fault of the rows shows in those two, so the cost does not grow with the screen.
    """
    extremes = [np.fmin] if tests.design.strata is None else [np.fmin, np.fmax]
    for extreme in extremes:
        p_value = extreme.reduce(p_values, None, initial=np.nan)
        if p_value <= USUAL_LEVEL or (extreme is np.fmax and p_value > USUAL_LEVEL):
            variables, design = tests.variables(int((p_values == p_value).argmax()))
            check_result(variables, p_value, design)


def _too_few_replicates(
    tests: Tests, plan: Plan, adjust: str, factor: float, least: float
) -> Finding | None:
    needed = reach.replicates_needed(USUAL_LEVEL / factor)
    if plan.count >= needed:
        return None
    if plan.stop_early:
        other_way = "leave R out"
    elif tests.design.restricts:
        other_way = 'method="adaptive"'
    else:
        other_way = 'method="adaptive" or "spectral"'
    how_many = "1 test" if tests.count == 1 else f"{tests.count} tests"
    return Finding(
        ReplicatesWarning,
        f"R={plan.count} replicates are too few for any adjusted p-value to reach "
        f'{USUAL_LEVEL}: with {how_many} and adjust="{adjust}" the least is '
        f"{least:.3g}. Use R={needed} or more, or {other_way}",
    )


def _unreachable_tests(tests: Tests, adjust: str | None) -> list[Limited]:
    """Return the tests that cannot be significant, however strong all the effects are."""
    # Whoever gets many raw p-values will adjust them somehow.
    method = adjust or "holm"
    enough = multiplicity.factor(method, tests.count, rank=1) / USUAL_LEVEL
    limited = [each for each in tests.limited(enough) if each.tests and each.number < enough]
    limited.sort(key=lambda each: -each.number)
    unreachable = _failing(limited, tests.count, method)
    if adjust is None and _total(unreachable) <= tests.count / 2:
        # A few sparse columns are no fault, under an adjustment that was only a guess.
        return _failing(limited, tests.count, "none")
    return unreachable


def _too_few_arrangements(tests: Tests, unreachable: list[Limited]) -> Finding:
    richest = unreachable[0].describe()
    if richest.number == 1 or tests.count == 1:
        names = dict.fromkeys(each.describe().name for each in unreachable[:_MOST_NAMED])
        return reach.too_few_arrangements(richest._replace(name=format_names(list(names))))
    return Finding(
        SmallSampleWarning,
        f"the design allows too few arrangements, at most {richest.number:.0f}, for "
        f"{_total(unreachable)} of {tests.count} {tests.noun} to reach an adjusted p-value of "
        f"{USUAL_LEVEL}, as with {richest.name}. {reach.advice(richest)}",
    )


def _total(limited: list[Limited]) -> int:
    return sum(each.tests for each in limited)


def _failing(limited: list[Limited], tests: int, adjust: str) -> list[Limited]:
    """Adjust the least p-values that all could have, which `limited` has in ascending order."""
    if not limited:
        return []
    sizes = np.array([each.tests for each in limited], np.int64)
    floors = 1 / np.array([each.number for each in limited], float)
    last_ranks = tests - sizes.sum() + np.cumsum(sizes)
    steps_down = adjust == "holm"
    # Equal p-values share the adjustment of the one that the method comes to first.
    ranks = last_ranks - sizes + 1 if steps_down else last_ranks
    fails = multiplicity.factor(adjust, tests, ranks) * floors > USUAL_LEVEL * (1 + 1e-12)
    if steps_down:
        fails = np.logical_or.accumulate(fails)
    else:
        fails = np.logical_and.accumulate(fails[::-1])[::-1]
    return [each for each, failed in zip(limited, fails, strict=True) if failed]
