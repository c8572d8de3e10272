"""The terms of a model, and the columns that each spans."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from energy_py._base.arrays import crossed_codes
from energy_py._base.reading.variable import Variable
from energy_py._runtime.quoting import clipped
from energy_py._sums.adjusting.basis import Basis, require_room
from energy_py._sums.adjusting.covariates import Covariate, crossed, fenced, quantiles

_MOST_CELLS_NAMED = 3
# A number's own curve has two inner knots, the fewest with which it can level off at both ends.
_KNOTS = 4
# Knots closer than this share of their range would make a spline of rounding errors.
_CLOSEST_KNOTS = 1e-6


def _splines(values: np.ndarray) -> np.ndarray:
    """Return natural cubic splines, with knots at quantiles. They are flat where outliers lie."""
    from scipy.interpolate import CubicSpline

    inside = fenced(values, np.sort(values))
    distinct = np.unique(inside)
    # Heavy ties would put several knots on one value, so the distinct values get them instead.
    knots = quantiles(distinct, np.linspace(0, 1, min(_KNOTS, len(distinct))))
    is_apart = np.diff(knots) > _CLOSEST_KNOTS * (knots[-1] - knots[0])
    knots = np.r_[knots[:-1][is_apart], knots[-1]]
    if len(knots) < 3:
        return np.empty((len(values), 0))
    span = knots[-1] - knots[0]
    splines = CubicSpline((knots - knots[0]) / span, np.eye(len(knots)), bc_type="natural")
    return np.asarray(splines((inside - knots[0]) / span))


class Term:
    """A term is the cells of some factors, times some numbers.

    `model` has the names in every term.
    """

    def __init__(
        self, variables: Sequence[Covariate], model: set[frozenset[str]], curves: bool
    ) -> None:
        self.name = ":".join(variable.name for variable in variables)
        self.title = f"the term {clipped(self.name)}"
        self.variables = variables
        self.names = frozenset(variable.name for variable in variables)
        self.numbers = [variable for variable in variables if variable.is_number]
        self.factors = [variable for variable in variables if not variable.is_number]
        self.is_curved = curves and len(self.numbers) == 1
        self.n = len(variables[0].codes)
        self._model = model

    def _has_margins(self, variables: Sequence[Covariate]) -> bool:
        """Say whether the model has this term without each subset of the `variables`."""
        names = [variable.name for variable in variables]
        sizes = range(1, len(names) + 1)
        subsets = (subset for size in sizes for subset in itertools.combinations(names, size))
        margins = (self.names.difference(subset) for subset in subsets)
        return all(not margin or margin in self._model for margin in margins)

    @cached_property
    def _is_hierarchical(self) -> bool:
        return self._has_margins(self.variables)

    @cached_property
    def cells(self) -> np.ndarray:
        """This is each row's cell, among those that occur."""
        return crossed_codes([np.zeros(self.n, np.intp), *(each.codes for each in self.factors)])

    @property
    def _is_in_contrasts(self) -> bool:
        """With its margins in the model, a term needs no column for any factor's first level."""
        return self._is_hierarchical and math.prod(each.df for each in self.factors) < self.n

    def width(self) -> int:
        """Return about how many columns it takes, without making them."""
        cells = math.prod(each.df for each in self.factors) if self._is_in_contrasts else self.n
        return min(cells, self.cells.max() + 1) * (_KNOTS - 1 if self.is_curved else 1)

    def _in_cells(self, columns: np.ndarray) -> np.ndarray:
        cells = self.cells
        is_kept = np.ones(self.n, bool)
        for factor in self.factors if self._is_in_contrasts else ():
            is_kept &= factor.codes > 0
        return crossed(1.0 * (cells[:, None] == np.unique(cells[is_kept])), columns)

    def straight(self, tamed: bool = False) -> np.ndarray:
        """Return its columns as R has them, or with each number's outliers moved in."""
        # Without the margins to take it up, a number's origin is part of the model.
        is_centred = self._has_margins(self.numbers)
        product = np.ones(self.n)
        for number in self.numbers:
            centred = number.tamed if tamed else number.line
            product *= centred if is_centred else number.values
        return self._in_cells(product[:, None])

    @cached_property
    def _bends(self) -> np.ndarray:
        number = self.numbers[0]
        line = Basis.constant(self.n).extended(number.line[:, None])
        return line.news_in(_splines(number.values))

    def curved(self) -> np.ndarray:
        """Return the straight columns, and a curve in each cell if it may have one."""
        if not self.is_curved:
            return self.straight()
        return np.column_stack([self.straight(), self._in_cells(self._bends)])

    def full_df(self) -> int | None:
        """Return its straight degrees of freedom if nothing is aliased; None without margins."""
        return math.prod(each.df for each in self.factors) if self._is_hierarchical else None

    def empty_cells(self) -> list[str]:
        """Name the first few, by their levels."""
        codes = (factor.codes.tolist() for factor in self.factors)
        occurring = set(zip(*codes, strict=True)) or {()}
        every_cell = itertools.product(*(range(factor.count) for factor in self.factors))
        empty = (cell for cell in every_cell if cell not in occurring)
        return [self._cell_name(cell) for cell in itertools.islice(empty, _MOST_CELLS_NAMED)]

    def _cell_name(self, cell: tuple[int, ...]) -> str:
        levels = zip(self.factors, cell, strict=True)
        return " with ".join(
            clipped(f"{factor.name} = {factor.levels[code]}") for factor, code in levels
        )


def terms_of(
    parsed: Sequence[tuple[str, ...]], columns: Mapping[str, Variable], curves: bool
) -> list[Term]:
    """Return the terms of a parsed formula, once it is known that they fit the limits."""
    covariates = {name: Covariate(each, name, not curves) for name, each in columns.items()}
    for name, covariate in covariates.items():
        if covariate.count == 1:
            raise ValueError(
                f"the term {clipped(name)} has the same value in every row; leave it out"
            )
    model = set(map(frozenset, parsed))
    terms = [Term([covariates[name] for name in term], model, curves) for term in parsed]
    require_room(terms[0].n, 1 + sum(term.width() for term in terms), "the model")
    return terms


def held_for(term: Term, terms: Sequence[Term]) -> list[Term]:
    """Return the terms that do not contain it, in an order that is not the formula's."""
    held = [other for other in terms if not term.names <= other.names]
    return sorted(held, key=lambda other: (len(other.names), sorted(other.names)))


def straight_basis(terms: Sequence[Term], n: int) -> Basis:
    return Basis.constant(n).extended(*(term.straight() for term in terms))
