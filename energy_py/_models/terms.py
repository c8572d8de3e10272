"""The terms of a model: the columns that each spans, and whether the data can tell them apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from energy_py._base.results.formatting import format_names
from energy_py._runtime.alerts import InferenceWarning, warn

from .basis import Basis
from .covariates import Covariate, crossed, curves, indicators
from .flexible import FEWEST_KNOTS

_MOST_CELLS_NAMED = 3


class Term:
    """The cells of its factors, times its numbers. `model` has the names in every term."""

    def __init__(self, variables: Sequence[Covariate], model: set[frozenset[str]]) -> None:
        self.name = ":".join(variable.name for variable in variables)
        self.variables = variables
        self.names = frozenset(variable.name for variable in variables)
        self.numbers = [variable for variable in variables if variable.is_number]
        self.factors = [variable for variable in variables if not variable.is_number]
        self._model = model

    def _has_margin(self, variable: Covariate) -> bool:
        """Whether the model has this term without `variable` too. It always has the constant."""
        return len(self.names) == 1 or self.names - {variable.name} in self._model

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The levels of each cell that occurs, and each row's cell."""
        n = len(self.variables[0].codes)
        table = np.column_stack([np.zeros(n, int), *(factor.codes for factor in self.factors)])
        cells, codes = np.unique(table, axis=0, return_inverse=True)
        return cells[:, 1:], codes.ravel()

    def _in_cells(self, columns: np.ndarray) -> np.ndarray:
        return crossed(indicators(self._cells[1], self.name), columns)

    def straight(self) -> np.ndarray:
        """Its columns as R has them, in which a number is a straight line."""
        product = np.ones(len(self.variables[0].codes))
        for number in self.numbers:
            # Without the margin to take it up, a number's origin is part of the model.
            uncentred = number.values / abs(number.values).max()
            product *= number.line if self._has_margin(number) else uncentred
        return self._in_cells(product[:, None])

    def curved(self, knots: int = FEWEST_KNOTS) -> np.ndarray:
        """With a curve in each cell too, if it has just one number."""
        if len(self.numbers) != 1:
            return self.straight()
        line = self.numbers[0].line
        bends = Basis.constant(len(line)).extended(line[:, None]).news_in(curves(line, knots))
        return np.column_stack([self.straight(), self._in_cells(bends)])

    def full_df(self) -> int | None:
        """Its straight degrees of freedom if nothing is aliased; None if it lacks a margin."""
        if not all(map(self._has_margin, self.variables)):
            return None
        return math.prod(len(factor.levels) - 1 for factor in self.factors)

    def empty_cells(self) -> list[str]:
        """The first few, by their levels."""
        occurring = set(map(tuple, self._cells[0].tolist()))
        every_cell = itertools.product(*(range(len(factor.levels)) for factor in self.factors))
        empty = (cell for cell in every_cell if cell not in occurring)
        return [self._cell_name(cell) for cell in itertools.islice(empty, _MOST_CELLS_NAMED)]

    def _cell_name(self, cell: tuple[int, ...]) -> str:
        levels = zip(self.factors, cell, strict=True)
        return " with ".join(f"{factor.name} = {factor.levels[code]}" for factor, code in levels)


def held_for(term: Term, terms: Sequence[Term]) -> list[Term]:
    """Those that do not contain it, in an order that is not the formula's."""
    held = [other for other in terms if not term.names <= other.names]
    return sorted(held, key=lambda other: sorted(other.names))


def straight_basis(terms: Sequence[Term], n: int) -> Basis:
    return Basis.constant(n).extended(*(term.straight() for term in terms))


def check_estimable(term: Term, held: Sequence[Term], basis: Basis) -> None:
    """`basis` is the straight one of the terms that are `held`."""
    df = basis.news_in(term.straight()).shape[1]
    full_df = term.full_df()
    if df > 0 and (full_df is None or df == full_df):
        return
    empty = term.empty_cells()
    if empty:
        cause = f"has empty cells, such as {'; '.join(empty)}"
        cure = "Merge levels, or leave the term out"
    else:
        cause = f"is aliased with {_aliases(term, held, df)}"
        cure = "Leave one of them out; if one is the subject, pass it as clusters= instead"
    if df == 0:
        raise ValueError(f"the term {term.name} {cause}, so nothing is left to test. {cure}")
    warn(
        f"the term {term.name} {cause}, so only {df} of its {full_df} degrees of freedom are "
        f"tested. {cure}",
        InferenceWarning,
    )


def _aliases(term: Term, held: Sequence[Term], df: int) -> str:
    """Held terms that are enough to leave `term` only `df`, of which none can be spared."""
    columns = term.straight()
    needed = list(held)
    for candidate in held:
        rest = [other for other in needed if other is not candidate]
        if straight_basis(rest, len(columns)).news_in(columns).shape[1] == df:
            needed = rest
    return format_names([other.name for other in needed]) or "the constant"
