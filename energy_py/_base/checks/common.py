"""The checks that every test, interval and screen goes through."""

from __future__ import annotations

from collections.abc import Sequence

from energy_py._base.inference import resampling
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.nulls import Null
from energy_py._base.inference.plan import Outcome, Plan, Statistic
from energy_py._base.inference.study_design import INDEPENDENT_ROWS, StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import TiesWarning

from . import reach, thresholds
from .duplicates import duplicated_rows
from .findings import Finding, report
from .strata import hidden_by_strata


def run_test(
    plan: Plan, null: Null, statistic: Statistic, variables: Sequence[Variable]
) -> Outcome:
    """Draw, count and check. `variables` are those whose relation, or law, is being tested."""
    outcome = plan.test(null, statistic)
    # Without a route the statistic is as low as it can be, and neither rows nor draws are at fault.
    if statistic.route or plan.R is None:
        check_test(plan, null, outcome, variables)
    return outcome


def check_test(
    plan: Plan,
    null: Null,
    outcome: Outcome,
    variables: Sequence[Variable],
    goal: reach.Goal = reach.USUAL_GOAL,
) -> None:
    """Check a test that has drawn replicates, or could have."""
    if plan.count == 0:
        report(reach.too_few_replicates(plan.R, goal))
        return
    small_design = reach.small_design(null, plan.design)
    # More replicates could lower the p-value much only if none has reached the statistic.
    could_be_lower = outcome.above + outcome.tied == 0 and not small_design
    report(
        small_design,
        reach.too_few_replicates(plan.R, goal) if could_be_lower else None,
        _uncounted_ties(plan, outcome),
    )
    if not small_design:
        check_result(variables, outcome.p_value, plan.design)


def check_result(
    variables: Sequence[Variable], p_value: float, design: StudyDesign = INDEPENDENT_ROWS
) -> None:
    """Check the rows behind any p-value. An interval that excludes 0 counts as significant."""
    if not variables or design.clusters is not None:
        return
    if p_value <= USUAL_LEVEL:
        report(duplicated_rows(variables))
    elif p_value > USUAL_LEVEL and design.strata is not None:
        report(hidden_by_strata(variables, design.strata, p_value))


def _uncounted_ties(plan: Plan, outcome: Outcome) -> Finding | None:
    if not outcome.tied:
        return None
    given = outcome.p_value
    with_ties = resampling.share(outcome.above + outcome.tied, plan.count, plan.add_one)
    changes_verdict = given <= USUAL_LEVEL < with_ties
    material = min(thresholds.TIES_SHARE * given, thresholds.TIES_AMOUNT)
    if with_ties == given or not (changes_verdict or with_ties - given >= material):
        return None
    return Finding(
        TiesWarning,
        f"{outcome.tied} of {plan.count} replicates tie with the statistic. The rule leaves them "
        f'out, which overstates significance: p is {given:.3g}, but ties="conservative" counts '
        f"them and gives {with_ties:.3g}",
    )
