"""DISCO for a model of several factors and numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import exponent, flag
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_test
from energy_py._base.checks.findings import report
from energy_py._base.inference.nulls import Signs
from energy_py._base.inference.plan import plan_for
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import inputs
from energy_py._base.reading.adapters import FormulaData
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._runtime.blas import serial_blas
from energy_py._runtime.quoting import shown
from energy_py._sums.adjusting.covariates import require_few
from energy_py._sums.centring import fewest_rows
from energy_py._sums.clusters import sorted_by_cluster
from energy_py._sums.sample import Sample, rescale, rescale_all

from . import formula as formulas
from .estimability import fixed_nesting
from .model_result import DiscoModel
from .model_sums import sums_of
from .term_tests import term_tests
from .terms import terms_of


@public
def disco_model(
    x: Data,
    formula: str,
    data: Data,
    *,
    clusters: LabelColumns | str | None = None,
    curves: bool = True,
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
        The columns that the formula names. Text and categoricals are factors. Any other column,
        dates included, is a number. The limits are 255 terms, and 5,000 columns in all.
    clusters : array_like or str, optional
        A label for each row, several columns of labels, or the name of a column of `data`, for
        rows that are not independent. For repeated measures and split plots, pass the subject and
        leave it out of the formula. Terms may vary between subjects, within them, or both.
    curves : bool
        By default a number's effect is a curve with three degrees of freedom, and a column of two
        values is a factor. With False every number, 0/1 columns included, is a straight line.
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
    With ``curves=False``, ``df`` and ``between`` are the ``Df`` and ``SumOfSqs`` of R's
    ``vegan::adonis2(sqrt(dist(x)) ~ ...)`` with that term last; for factors and their interactions
    they always are. With ``index=2`` that is ``adonis2(dist(x) ~ ...)``, or PERMANOVA. The p-values
    are not vegan's. They come from random signs, as in `dcor_adjusted_test`, and allow for curved
    effects of the other terms wherever the data show them.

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
    curves = flag(curves, "curves")
    parsed = formulas.parse(formula)
    names = sorted({name for term in parsed for name in term})
    require_few(len(names), "the formula")
    variables, design = _read(x, names, data, clusters, nan_policy)
    plan = plan_for(R, seed, design)
    (response, *columns), units = sorted_by_cluster(variables, design)
    terms = terms_of(parsed, dict(zip(names, columns, strict=True)), curves)
    sample = Sample(response, index)
    with serial_blas():
        table = sums_of(sample, terms)
        if plan.count:
            report(fixed_nesting(terms, units))
        statistics, outcomes = term_tests(plan, response, index, terms, units)
    strongest = min(outcomes, key=lambda outcome: outcome.p_value)
    check_test(plan, Signs(units.count), strongest, variables)
    return DiscoModel(
        method="Distance components of a model (random signs)",
        formula=formula,
        terms=tuple(term.name for term in terms),
        df=table.df,
        between=rescale_all(table.between, sample.unit),
        share=table.between / (table.total or 1),
        statistic=np.array(statistics),
        p_value=np.array([outcome.p_value for outcome in outcomes]),
        null_distribution=np.column_stack([outcome.replicates for outcome in outcomes]),
        within=rescale(table.within, sample.unit),
        within_df=table.within_df,
        total=rescale(table.total, sample.unit),
        n=units.n,
        clusters=None if design.clusters is None else units.count,
        index=index,
    )


def _read(
    x: Any, names: list[str], data: Any, clusters: Any, nan_policy: str
) -> tuple[list[Variable], StudyDesign]:
    """The response comes first among the variables, and then the columns with these names."""
    columns = FormulaData(data, formulas.GRAMMAR)
    given = [inputs.pooled_rows(x, "x")]
    columns.check_order(given[0].labels, "x")
    given += [
        inputs.number_or_factor(columns[name], f"column {shown(name)} of data") for name in names
    ]
    sampling = Sampling(None, columns[clusters] if isinstance(clusters, str) else clusters)
    return complete_with_design(given, sampling, nan_policy, fewest_rows(unbiased=True))
