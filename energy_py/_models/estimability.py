"""Whether the data can tell the terms of a model apart."""

from __future__ import annotations

from collections.abc import Sequence

from energy_py._base.arrays import crossed_codes
from energy_py._base.checks.findings import Finding
from energy_py._base.results.formatting import format_names
from energy_py._runtime.alerts import ConfoundingWarning
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.clusters import Clusters

from .terms import Term, straight_basis

# Naming what a term is aliased with takes a basis for each held term, so it is done for few.
_MOST_SUSPECTS = 16


def partly_aliased(term: Term, held: Sequence[Term], basis: Basis) -> Finding | None:
    """Refuse a term with nothing to test. `basis` is the straight one of those that are `held`."""
    df = basis.news_in(term.straight()).shape[1]
    full_df = term.full_df()
    if df > 0 and (full_df is None or df == full_df):
        return None
    empty = term.empty_cells()
    if empty:
        cause = f"has empty cells, such as {'; '.join(empty)}"
        advice = "Merge levels, or leave the term out"
    else:
        cause = f"is aliased with {_aliases(term, held, df)}"
        advice = "Leave one of them out; if one is the subject, pass it as clusters= instead"
    if df == 0:
        raise ValueError(f"{term.title} {cause}, so nothing is left to test. {advice}")
    return Finding(
        ConfoundingWarning,
        f"{term.title} {cause}, so only {df} of its {full_df} degrees of freedom are "
        f"tested. {advice}",
    )


def _aliases(term: Term, held: Sequence[Term], df: int) -> str:
    """Name held terms that are enough to leave `term` only `df`, of which none can be spared."""
    if len(held) > _MOST_SUSPECTS:
        return "the other terms"
    columns = term.straight()
    needed = list(held)
    for candidate in held:
        rest = [other for other in needed if other is not candidate]
        if straight_basis(rest, len(columns)).news_in(columns).shape[1] == df:
            needed = rest
    return format_names([other.name for other in needed]) or "the constant"


def fixed_nesting(terms: Sequence[Term], units: Clusters) -> Finding | None:
    """In ``diet + diet:cage`` the cages are fixed, so diet is judged against the rows alone."""
    main_effects = {term.name for term in terms if len(term.names) == 1}
    for term in terms:
        outer = [factor for factor in term.factors if factor.name in main_effects]
        inner = [factor for factor in term.factors if factor.name not in main_effects]
        if term.numbers or not outer or not inner:
            continue
        cells = term.cells.max() + 1
        levels = crossed_codes([factor.codes for factor in inner]).max() + 1
        # Two levels that recur in every group are conditions, such as before and after.
        are_conditions = levels == 2 and cells > levels
        lie_in_clusters = crossed_codes([term.cells, units.codes]).max() + 1 == cells
        if not (are_conditions or lie_in_clusters):
            groups = format_names([factor.name for factor in outer])
            nested = format_names([factor.name for factor in inner])
            return Finding(
                ConfoundingWarning,
                f"{term.title} takes the levels of {nested} as fixed, so the test of "
                f"{groups} treats the rows within them as independent. If those levels are a "
                "sample, as cages, plots or subjects are, its p-value can be far too small: leave "
                f"the term out, and pass the columns that it crosses as clusters=",
            )
    return None
