"""Test each term of a model by random signs, given those that do not contain it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.nulls import Signs
from energy_py._base.inference.plan import Outcome, Plan
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._sums.adjusting.adjusted import Adjusted, adjust
from energy_py._sums.adjusting.basis import NEARLY_ALIASED, Basis
from energy_py._sums.adjusting.covariates import Covariate
from energy_py._sums.adjusting.selection import Selection
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix

from . import signs, sizes
from .model_sums import cannot_tell_from_curves
from .terms import Term, held_for

# In a number's test, its straight line counts this many times as much as each of its bends.
_LINE_WEIGHT = 3


class TermComparison(NamedTuple):
    """A term is ready to be tested. `unfitted` checks the fit, once it is given the p-value."""

    comparison: signs.Comparison
    too_small: Finding | None
    unfitted: Callable[[float], Finding | None]


def term_tests(
    plan: Plan, response: Variable, index: float, terms: Sequence[Term], units: Clusters
) -> tuple[list[float], list[Outcome]]:
    """Return the statistics and their outcomes.

    All the terms see the same signs. They are tested in turn, so that memory holds only one.
    """
    statistics = []
    findings = {}

    def test(term: Term) -> Outcome:
        compared = term_comparison(response, index, term, held_for(term, terms), units)
        own_plan = plan if term is terms[-1] else plan.on_copy()
        outcome = own_plan.test(Signs(units.count), compared.comparison.statistic())
        statistics.append(compared.comparison.correlation)
        findings[term.name] = compared.too_small or compared.unfitted(outcome.p_value)
        return outcome

    outcomes = list(tasks.run(test, terms, len(terms), "terms", local=True))
    report(*sizes.by_class(findings))
    return statistics, outcomes


def term_comparison(
    response: Variable, index: float, term: Term, held: Sequence[Term], units: Clusters
) -> TermComparison:
    adjusted = _adjusted(response, index, term, held, units)
    basis = adjusted.basis.settled()
    straight = basis.news_in(term.straight(tamed=True))
    bends = basis.extended(straight, term.straight()).news_in(term.curved(), NEARLY_ALIASED)
    columns = np.column_stack([straight, bends / _LINE_WEIGHT**0.5])
    leverage = signs.leverages(basis, columns, units)
    weights = units.sums((columns**2).sum(axis=1))
    numbers = {number.name for other in held if other.is_curved for number in other.numbers}
    too_small = sizes.too_small(leverage, weights, len(numbers), units, term.title)
    distances = PairMatrix(adjusted.samples[0], units).centred(basis.columns)
    # Rows that a term makes alike are close, so its matrix has the sign that distances have.
    unlikeness = PairMatrix.outer(columns, -columns, units).centred(basis.columns)
    unfitted = partial(sizes.unfitted, adjusted.unfitted, units, f"x and {term.title}")
    return TermComparison(signs.Comparison(distances, unlikeness, leverage), too_small, unfitted)


def _adjusted(
    response: Variable, index: float, term: Term, held: Sequence[Term], units: Clusters
) -> Adjusted:
    """Move x back by the terms that share no variable with this one, and then hold the rest.

    A shift by one of the term's own variables would change what its interaction means.
    """
    outside = [other for other in held if not other.names & term.names]
    overlapping = [other for other in held if other.names & term.names]
    start = Basis.constant(units.n).extended(*_lines(outside))
    margins = [*_lines(overlapping), *(other.curved() for other in overlapping if other.is_curved)]
    whole = start.extended(*margins)
    own = whole.news_in(term.straight())
    curved = [other.curved() for other in outside if other.is_curved]
    if whole.extended(*curved).news_in(term.curved()).size == 0:
        raise sizes.NothingToTest(cannot_tell_from_curves(term))
    # Curves are chosen for the term too, since a test goes wrong only where both follow them.
    followers = [own] if any(other.is_curved for other in held) else []
    covariates = _variables(outside)
    selection = Selection(start, covariates, units, own)
    adjusted = adjust([response], covariates, selection, index, followers)
    basis = adjusted.basis.extended(*margins)
    for number in _variables([other for other in overlapping if other.is_curved]):
        if number.is_number:
            basis = Selection(basis, [number], units, own).fit(adjusted.targets(basis))
    return adjusted._replace(basis=basis)


def _lines(terms: Sequence[Term]) -> list[np.ndarray]:
    """Return their straight columns, and those without outliers too if a number has any."""
    with_outliers = [t for t in terms if any(each.tamed is not each.line for each in t.numbers)]
    return [term.straight() for term in terms] + [t.straight(tamed=True) for t in with_outliers]


def _variables(terms: Sequence[Term]) -> list[Covariate]:
    by_name = {variable.name: variable for term in terms for variable in term.variables}
    return [by_name[name] for name in sorted(by_name)]
