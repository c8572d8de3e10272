"""DISCO for a model of several factors and numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import exponent
from energy_py._base.api.help import public
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import inputs
from energy_py._base.reading.adapters import FormulaData
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_names
from energy_py._runtime.blas import serial_blas
from energy_py._sums.centring import ROUNDING, fewest_rows
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample, rescale, rescale_all

from . import formula as formulas
from . import signs, sizes
from .basis import Basis
from .covariates import Covariate
from .flexible import FEWEST_KNOTS, flexible, spare_columns
from .model_result import DiscoModel
from .residuals import residuals
from .terms import Term, check_estimable, held_for, straight_basis

# In a number's test, its straight line counts this many times as much as each of its bends.
_LINE_WEIGHT = 3


@public
def disco_model(
    x: Data,
    formula: str,
    data: Data,
    *,
    clusters: LabelColumns | str | None = None,
    index: float = 1,
    R: Count = 999,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> DiscoModel:
    """DISCO for a model: test each term's effect on the distribution of `x`, given the others.

    Each term is tested after all those that do not contain it, so their order does not matter.
    Cells may differ in size and in spread. Memory is linear in the rows.

    Parameters
    ----------
    $x_pooled
    formula : str
        Names of columns, joined by ``+``, by ``:`` for an interaction, or by ``*`` for both, as in
        ``"age + treatment * visit"``. Brackets group, and backquotes enclose any other name. It is
        never evaluated.
    data : data frame or dict
        The columns that the formula names. Text and categoricals are factors. Any other column is
        a number, whose effect may be curved.
    clusters : array_like or str, optional
        A label for each row, several columns of labels, or the name of a column of `data`, for
        rows that are not independent. For repeated measures and split plots, pass the subject and
        leave it out of the formula. Terms may vary between subjects, within them, or both.
    $index $R_signs $seed $nan_policy

    Returns
    -------
    DiscoModel
        The table of ``terms``, with ``df``, ``between``, ``share`` and ``p_value``.

    See Also
    --------
    disco : An exact test of one factor.
    dcor_adjusted_test : The same method, for two variables of any kind.

    Notes
    -----
    For factors and their interactions, ``between`` is the ``SumOfSqs`` of R's
    ``vegan::adonis2(sqrt(dist(x)) ~ ...)`` with that term last. The p-values are not vegan's. They
    come from random signs, as in `dcor_adjusted_test`, and from 60 rows or 20 clusters their level
    is 3 to 8% at 5% in simulations.

    An interaction means that the cells' *distributions* do not add up. Two large shifts make one
    even if the means add up; with ``index=2``, only the means count.

    References
    ----------
    @disco @models

    Examples
    --------
    >>> from energy_py import disco_model
    >>> from energy_py.datasets import warpbreaks
    >>> result = disco_model(warpbreaks["breaks"], "wool * tension", warpbreaks, seed=1)
    >>> result.terms
    ('wool', 'tension', 'wool:tension')
    >>> result.share.round(3).tolist(), result.p_value.tolist()
    ([0.029, 0.126, 0.073], [0.133, 0.005, 0.039])
    """
    index = exponent(index)
    variables, terms, design = _read(x, formula, data, clusters, nan_policy)
    response = variables[0]
    plan = Plan(R, seed, design)
    plan.compares(variables)
    units = Clusters.of(design, response.n)
    signs.expect_signs(plan, len(terms))
    sample = Sample(response, index)
    with serial_blas():
        whole_model = _whole_model(terms, units)
        own_columns = [_own_columns(term, terms, units.n) for term in terms]
        total, explained, *between = _components(sample, whole_model, own_columns)
        comparisons = [_compare(response, index, term, terms, units) for term in terms]
    p_values, replicates = signs.sign_test(plan, comparisons, units)
    return DiscoModel(
        method="Distance components of a model (random signs)",
        formula=formula,
        terms=tuple(term.name for term in terms),
        df=np.array([columns.shape[1] for columns in own_columns]),
        between=rescale_all(np.array(between), sample.unit),
        share=np.array(between) / (total or 1),
        statistic=np.array([comparison.correlation for comparison in comparisons]),
        p_value=p_values,
        null_distribution=replicates,
        within=rescale(total - explained, sample.unit),
        within_df=units.n - whole_model.width,
        total=rescale(total, sample.unit),
        n=units.n,
        clusters=None if design.clusters is None else units.count,
        index=index,
    )


def _read(
    x: Any, formula: Any, data: Any, clusters: Any, nan_policy: str
) -> tuple[list[Variable], list[Term], StudyDesign]:
    """The response comes first among the variables."""
    parsed = formulas.parse(formula)
    columns = FormulaData(data, formulas.GRAMMAR)
    names = sorted({name for term in parsed for name in term})
    given = [inputs.pooled_rows(x, "x")]
    given += [inputs.number_or_factor(columns[name], f"column {name!r} of data") for name in names]
    sampling = Sampling(None, columns[clusters] if isinstance(clusters, str) else clusters)
    least = fewest_rows(unbiased=True)
    variables, design = complete_with_design(given, sampling, nan_policy, least)
    covariates = dict(zip(names, map(Covariate, variables[1:], names), strict=True))
    for name, covariate in covariates.items():
        if len(covariate.levels) == 1:
            raise ValueError(f"the term {name} has the same value in every row; leave it out")
    model = set(map(frozenset, parsed))
    terms = [Term([covariates[name] for name in term], model) for term in parsed]
    return variables, terms, design


def _whole_model(terms: Sequence[Term], units: Clusters) -> Basis:
    basis = Basis.constant(units.n).extended(*(term.curved() for term in terms))
    if basis.width == units.n:
        raise ValueError(
            f"{units.n} rows are too few for the terms {format_names([t.name for t in terms])}, "
            "which leave no degrees of freedom. Leave out the highest interaction, or a factor "
            "with a level for each row"
        )
    return basis


def _own_columns(term: Term, terms: Sequence[Term], n: int) -> np.ndarray:
    """What the term adds to the others, whose numbers are straight lines here as they are in R."""
    held = held_for(term, terms)
    basis = straight_basis(held, n)
    check_estimable(term, held, basis)
    return basis.news_in(term.curved())


def _components(sample: Sample, whole_model: Basis, own_columns: list[np.ndarray]) -> list[float]:
    """The total, the part that the whole model explains, and each term's.

    The part along a column u of length 1 is ``-u' A u / 2``, and the constant's is minus the total.
    """
    columns = np.column_stack([whole_model.columns, *own_columns])
    distances = PairMatrix(sample, Clusters(np.arange(sample.n)))
    parts = -np.einsum("ij,ij->j", columns, distances.times(columns)) / 2
    widths = [1, whole_model.width - 1, *(own.shape[1] for own in own_columns)]
    sums = np.add.reduceat(parts, np.cumsum(widths) - widths)
    sums[0] = abs(sums[0])
    sums[abs(sums) < ROUNDING * sums[0]] = 0
    return list(sums.tolist())


def _compare(
    response: Variable, index: float, term: Term, terms: Sequence[Term], units: Clusters
) -> signs.Comparison:
    held = held_for(term, terms)
    outside = [other for other in held if not other.names & term.names]
    basis = _outside_basis(outside, Sample(response, index), units)
    # A shift by one of the term's own variables would change what its interaction means.
    sample = Sample(residuals(response, basis), index)
    overlapping = [other for other in held if other not in outside]
    basis = basis.extended(*(other.curved(_knots(other, basis, units)) for other in overlapping))
    straight = basis.news_in(term.straight())
    bends = basis.extended(straight).news_in(term.curved())
    columns = np.column_stack([straight, bends / _LINE_WEIGHT**0.5])
    leverage = signs.leverages(basis, columns, units)
    weights = units.sums((columns**2).sum(axis=1))
    numbers = {number.name for other in held for number in other.numbers}
    sizes.check(leverage, weights, len(numbers), units, f"the term {term.name}")
    distances = PairMatrix(sample, units).centred(basis.columns)
    # Rows that a term makes alike are close, so its matrix has the sign that distances have.
    unlikeness = PairMatrix.outer(columns, -columns, units).centred(basis.columns)
    return signs.Comparison(distances, unlikeness, leverage)


def _outside_basis(outside: Sequence[Term], sample: Sample, units: Clusters) -> Basis:
    """Factors are as the formula has them, which leaves a Latin square something to test."""
    basis = straight_basis(outside, units.n)
    by_name = {variable.name: variable for term in outside for variable in term.variables}
    variables = [by_name[name] for name in sorted(by_name)]
    if any(variable.is_number for variable in variables):
        return flexible(basis, variables, [sample], units)
    return basis


def _knots(held: Term, basis: Basis, units: Clusters) -> int:
    """A number needs a fine curve when its own interaction is tested."""
    if held.factors or len(held.numbers) > 1:
        return FEWEST_KNOTS
    return max(spare_columns(basis, held.numbers[0], 1, units) // 2, FEWEST_KNOTS)
