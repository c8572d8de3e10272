"""The table of a model: each term's degrees of freedom, and its part of the total distance."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base.checks.findings import report
from energy_py._base.results.formatting import format_names
from energy_py._runtime import tasks
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.centring import ROUNDING
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample

from .estimability import partly_aliased
from .terms import Term, held_for, straight_basis


class ModelSums(NamedTuple):
    """`df` and `between` have an entry for each term. The sums are in the sample's unit."""

    df: np.ndarray
    between: np.ndarray
    within: float
    within_df: int
    total: float


def sums_of(sample: Sample, terms: Sequence[Term]) -> ModelSums:
    """A column u of length 1 explains ``-u' A u / 2``. For the constant that is minus the total."""
    whole_model = _whole_model(terms, sample.n)
    # After the main effects come the highest interactions, which are the likeliest to be refused.
    in_turn = sorted(terms, key=lambda term: (len(term.names) > 1, -len(term.names)))
    found = tasks.run(partial(_own_columns, terms), in_turn, len(terms), "terms", local=True)
    by_term = dict(zip(in_turn, found, strict=True))
    own_columns = [by_term[term] for term in terms]
    columns = np.column_stack([whole_model.columns, *own_columns])
    distances = PairMatrix(sample, Clusters(np.arange(sample.n)))
    parts = -np.einsum("ij,ij->j", columns, distances.times(columns)) / 2
    df = np.array([own.shape[1] for own in own_columns])
    widths = np.r_[1, whole_model.width - 1, df]
    sums = np.add.reduceat(parts, widths.cumsum() - widths)
    total = abs(float(sums[0]))
    sums[abs(sums) < ROUNDING * total] = 0
    return ModelSums(df, sums[2:], total - float(sums[1]), sample.n - whole_model.width, total)


def _whole_model(terms: Sequence[Term], n: int) -> Basis:
    basis = Basis.constant(n).extended(*(term.curved() for term in terms))
    if basis.width == n:
        raise ValueError(
            f"{n} rows are too few for the terms {format_names([term.name for term in terms])}, "
            "which leave no degrees of freedom. Leave out the highest interaction, or a factor "
            "with a level for each row"
        )
    return basis


def _own_columns(terms: Sequence[Term], term: Term) -> np.ndarray:
    """Return what a term adds to those that do not contain it.

    Their numbers are straight lines, as in R. But a number's curve is held wherever the term shares
    that number, or else it would be counted twice.
    """
    held = held_for(term, terms)
    basis = straight_basis(held, term.n)
    report(partly_aliased(term, held, basis))
    sharing = [other for other in held if other.is_curved and other.numbers[0] in term.numbers]
    columns = basis.extended(*(other.curved() for other in sharing)).news_in(term.curved())
    if columns.size == 0:
        raise ValueError(cannot_tell_from_curves(term))
    return columns


def cannot_tell_from_curves(term: Term) -> str:
    return (
        f"{term.title} cannot be told apart from a curved effect of the numbers in the "
        "model. Leave out the term or the number that it follows, or pass curves=False"
    )
