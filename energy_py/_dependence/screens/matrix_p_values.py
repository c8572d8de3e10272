"""The p-values of `dcor_matrix_test`, as matrices. A pair that is not tested has NaN."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base.inference import arrangements, multiplicity
from energy_py._base.results.formatting import format_names
from energy_py._dependence.approximate_tests import chisq_p_value
from energy_py._runtime import memory, tasks
from energy_py._sums.approximate import spectra
from energy_py._sums.approximate.spectral_law import (
    Approximation,
    Doubts,
    approximate,
    approximate_one,
)
from energy_py._sums.inner_products import InnerProducts

from . import responses
from .column_blocks import Blocks
from .columns import Columns
from .matrix_layout import Pairs
from .screening import Outcome, Permuter

# NumPy's passes over this many pairs stay in the cache, and each pair takes this much meanwhile.
_PAIRS_AT_ONCE, _BYTES_A_PAIR = 2**16, 200


def _bands(shape: tuple[int, ...]) -> list[slice]:
    """Rows of a table, a few at a time."""
    most = memory.items_per_batch(_BYTES_A_PAIR * shape[1], _PAIRS_AT_ONCE // shape[1])
    return [slice(*span) for span in tasks.spans(shape[0], 0, most)]


def warn_of_design(pairs: Pairs) -> None:
    """If no pair could reach the usual level, or some columns cannot be permuted at all."""
    design, unmoved = pairs.design, []
    if not design.restricts:
        return
    for side, prefix in [(pairs.x, "")] if pairs.symmetric else [(pairs.x, "x"), (pairs.y, "y")]:
        for span in side.spans:
            found = np.flatnonzero(arrangements.unmoved_columns(design, side.table.block(span)))
            unmoved += [side.name(span[0] + column, prefix) for column in found.tolist()]
    count = 1 if unmoved else arrangements.count_for_rows(design, pairs.n)
    name = f"column{'s' * (len(unmoved) > 1)} {format_names(unmoved)}" if unmoved else "x"
    arrangements.warn_if_few(design, count, name, any_sizes=False)


class _Screen(NamedTuple):
    """One column, of the side that has fewer, against some from a block of the other side."""

    span: tasks.Span
    chosen: np.ndarray
    column: int
    observed: np.ndarray


def _run_screen(
    many: Blocks, few: Blocks, permuter: Permuter, unbiased: bool, inverse: bool, job: _Screen
) -> Outcome:
    x = many.columns(job.span, unbiased)
    response = responses.Line(Columns(few.table.column(job.column).values, unbiased), 0)
    return permuter.screen(x, job.chosen, response, job.observed, inverse)


def by_permutation(
    pairs: Pairs, observed: np.ndarray, unbiased: bool, permuter: Permuter
) -> np.ndarray:
    p_values = np.full(pairs.shape, np.nan)
    if permuter.most == 0:
        return p_values
    inverse = pairs.y.count > pairs.x.count
    many, few = (pairs.y, pairs.x) if inverse else (pairs.x, pairs.y)
    given, found = (table.T if inverse else table for table in (observed, p_values))
    wanted = [
        (span, j)
        for span in many.spans
        if len(first := many.plain_in(span)[:1])
        for j in np.flatnonzero(few.plain).tolist()
        if span[0] + first[0] < j or not pairs.symmetric
    ]

    def job(span: tasks.Span, j: int) -> _Screen:
        chosen = many.plain_in((span[0], min(span[1], j) if pairs.symmetric else span[1]))
        return _Screen(span, chosen, j, given[span[0] + chosen, j])

    work, drawn = partial(_run_screen, many, few, permuter.on_copy(), unbiased, inverse), 0
    outcomes = tasks.run(work, (job(*entry) for entry in wanted), len(wanted), "columns")
    for (span, j), outcome in zip(wanted, outcomes, strict=True):
        rows, drawn = span[0] + job(span, j).chosen, max(drawn, outcome.drawn)
        found[rows, j] = outcome.p_values
        if pairs.symmetric:
            found[j, rows] = outcome.p_values

    def tested(i: int, j: int) -> bool:
        return not np.isnan(observed[i, j]) and (i != j or not pairs.symmetric)

    for i, j in pairs.odd_pairs(pairs.x.is_factor, pairs.y.is_factor):
        if tested(i, j) and not (pairs.x.gapped[i] or pairs.y.gapped[j]):
            outcome = permuter.on_copy().one_pair(pairs.shared_rows(i, j)[0], unbiased)
            pairs.put_one(p_values, i, j, outcome.p_values.item())
            drawn = max(drawn, outcome.drawn)
    permuter.move_past(drawn, pairs.n)
    # A pair with gaps has rows of its own, and so permutations of its own.
    for i, j in pairs.odd_pairs(pairs.x.gapped, pairs.y.gapped):
        if tested(i, j):
            variables, design = pairs.shared_rows(i, j)
            outcome = permuter._replace(design=design).one_pair(variables, unbiased)
            pairs.put_one(p_values, i, j, outcome.p_values.item())
    return p_values


def by_chi_square(pairs: Pairs, unbiased: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Overwrites the `unbiased` correlations."""
    for band in _bands(pairs.shape):
        unbiased[band] = chisq_p_value(counts[band] * unbiased[band] + 1)
    if pairs.symmetric:
        np.fill_diagonal(unbiased, np.nan)
    return unbiased


def _spectra(side: Blocks) -> np.ndarray:
    return np.concatenate([spectra.of_columns(side.columns(s, True).sorted) for s in side.spans])


def by_spectra(pairs: Pairs, unbiased: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Overwrites the `unbiased` correlations. Also says which p-values are doubtful."""
    x, doubtful, doubts = _spectra(pairs.x), np.zeros(pairs.shape, bool), Doubts()
    y = x if pairs.symmetric else _spectra(pairs.y)

    def record(i: np.ndarray, j: np.ndarray, found: Approximation) -> None:
        pairs.put_one(unbiased, i, j, found.p_values)
        pairs.put_one(doubtful, i, j, found.doubtful)
        doubts.add(found, lambda k: pairs.name(i[k], j[k]))

    def approximate_band(band: slice) -> None:
        wanted = pairs.x.plain[band, None] & pairs.y.plain
        i, j = np.nonzero(np.triu(wanted, band.start + 1) if pairs.symmetric else wanted)
        if len(i := i + band.start):
            listed = np.column_stack([i, j]).astype(np.int32)
            record(i, j, approximate(x, y, listed, unbiased[i, j], pairs.n))

    bands = _bands(pairs.shape)
    for _ in tasks.run(approximate_band, bands, len(bands), "p-values", local=True):
        pass
    # A pair with gaps has rows of its own, and so spectra of its own.
    for i, j in pairs.odd_pairs(~pairs.x.plain, ~pairs.y.plain):
        if not np.isnan(unbiased[i, j]) and (i != j or not pairs.symmetric):
            gram = InnerProducts(pairs.shared_rows(i, j)[0], unbiased=True)
            record(np.array([i]), np.array([j]), approximate_one(gram))
    if pairs.symmetric:
        np.fill_diagonal(unbiased, np.nan)
    doubts.warn('method="adaptive", which is exact; `doubtful` in the result marks them', "pairs")
    return unbiased, doubtful


def adjusted(pairs: Pairs, p_values: np.ndarray, method: str) -> tuple[np.ndarray, int]:
    """The adjusted p-values, and the number of tests."""
    if pairs.symmetric:
        listed = np.concatenate([row[i + 1 :] for i, row in enumerate(p_values)])
    else:
        listed = p_values.flatten()
    adjust, result = multiplicity.adjuster(listed, method), np.empty(pairs.shape)
    for band in _bands(pairs.shape):
        result[band] = adjust(p_values[band])
    return result, int(np.searchsorted(listed, np.nan))
