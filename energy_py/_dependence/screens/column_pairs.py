"""The pairs of columns that `dcor_matrix_test` covers, as the tests of a screen.

Results are matrices, in which a pair that is not tested has NaN.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from energy_py._base.inference.family import Shortage, Tests
from energy_py._base.inference.nulls import Pairing, Variety
from energy_py._base.inference.plan import Plan
from energy_py._dependence.approximate_tests import chisq_p_value
from energy_py._runtime import memory, tasks
from energy_py._sums.approximate import spectra
from energy_py._sums.approximate.spectral_law import approximate, approximate_one
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from . import responses, screening
from .column_blocks import Blocks
from .columns import Columns
from .matrix_layout import Pairs

# NumPy's passes over this many pairs stay in the cache, and each pair takes this much meanwhile.
_PAIRS_AT_ONCE = 2**16
_BYTES_A_PAIR = 200


class ColumnPairs(Tests):
    """`unbiased` says which correlation is reported, and permuted."""

    noun = "pairs"

    def __init__(self, pairs: Pairs, unbiased: bool) -> None:
        self._pairs = pairs
        self._unbiased = unbiased
        self.count = pairs.tests
        self.design = pairs.design

    @cached_property
    def observed(self) -> np.ndarray:
        """On the squared scale."""
        return self._pairs.correlations(self._unbiased)

    def listed(self, table: np.ndarray) -> np.ndarray:
        if not self._pairs.symmetric:
            return table.flatten()
        return np.concatenate([row[i + 1 :] for i, row in enumerate(table)])

    def name(self, test: int) -> str:
        width = self._pairs.y.count
        if not self._pairs.symmetric:
            return self._pairs.name(*divmod(test, width))
        row_ends = np.cumsum(np.arange(width)[::-1])
        i = int(np.searchsorted(row_ends, test, side="right"))
        return self._pairs.name(i, width - int(row_ends[i] - test))

    def shortages(self, enough: float) -> Iterator[Shortage]:
        yield from self._shortages_of_columns(enough)
        # A pair with gaps has rows of its own, and so a design of its own.
        for i, j in self._pairs.gapped_pairs():
            variables, design = self._pairs.shared_rows(i, j)
            if variables[0].n < fewest_rows(self._unbiased):
                continue
            variety = Pairing(variables, "energy").variety(design, enough)
            if variety.arrangements < enough:
                yield Shortage(variety.arrangements, 1, partial(self._named_pair, variety, i, j))

    def _named_pair(self, variety: Variety, i: int, j: int) -> Variety:
        return variety._replace(name=self._pairs.name(i, j))

    def _shortages_of_columns(self, enough: float) -> Iterator[Shortage]:
        """A pair without gaps has as many arrangements as the poorer of its two columns."""
        sides = self._pairs.sides
        scarce = []
        for number, side in enumerate(sides):
            counts = side.arrangements(self.design, enough)
            scarce += [(counts[k], number, k) for k in np.flatnonzero(counts < enough).tolist()]
        unclaimed = [int(np.count_nonzero(~side.gapped)) for side in sides]
        for count, number, column in sorted(scarce):
            unclaimed[number] -= 1
            partners = unclaimed[len(sides) - 1 - number]
            yield Shortage(count, partners, partial(self._named_column, count, number, column))

    def _named_column(self, count: float, side: int, column: int) -> Variety:
        return Variety(count, f"column {self._pairs.column_name(side, column)}", self.design)

    def _is_tested(self, i: int, j: int) -> bool:
        is_with_itself = self._pairs.symmetric and i == j
        return not (is_with_itself or np.isnan(self.observed[i, j]))

    def permute(self, plan: Plan) -> np.ndarray:
        pairs = self._pairs
        p_values = np.full(pairs.shape, np.nan)
        if plan.count == 0:
            return p_values
        drawn_for_numbers = self._permute_numbers(plan, p_values)
        drawn_for_factors = self._permute_factors(plan, p_values)
        screening.move_past(plan, max(drawn_for_numbers, drawn_for_factors), pairs.n)
        for i, j in pairs.gapped_pairs():
            if self._is_tested(i, j):
                variables, design = pairs.shared_rows(i, j)
                p_value = screening.one_pair(plan.varied(design=design), variables, self._unbiased)
                pairs.put_one(p_values, i, j, p_value)
        return p_values

    def _permute_numbers(self, plan: Plan, p_values: np.ndarray) -> int:
        """Fill in the pairs of plain columns, and return the most permutations that one drew."""
        pairs = self._pairs
        inverse = pairs.y.count > pairs.x.count
        many = pairs.y if inverse else pairs.x
        few = pairs.x if inverse else pairs.y
        observed = self.observed.T if inverse else self.observed
        found = p_values.T if inverse else p_values

        def partners(span: tasks.Span, column: int) -> np.ndarray:
            """In one table, a column is paired with those before it."""
            stop = min(span[1], column) if pairs.symmetric else span[1]
            return many.plain_in((span[0], stop))

        def job(span: tasks.Span, column: int) -> _Job:
            chosen = partners(span, column)
            return _Job(span, chosen, column, observed[span[0] + chosen, column])

        plain = np.flatnonzero(few.plain).tolist()
        wanted = [(span, k) for span in many.spans for k in plain if len(partners(span, k))]
        work = partial(_run_job, many, few, plan.on_copy(), self._unbiased, inverse)
        outcomes = tasks.run(work, (job(*entry) for entry in wanted), len(wanted), "columns")
        drawn = 0
        for (span, column), outcome in zip(wanted, outcomes, strict=True):
            rows = span[0] + partners(span, column)
            pairs.put_one(found, rows, column, outcome.p_values)
            drawn = max(drawn, outcome.drawn)
        return drawn

    def _permute_factors(self, plan: Plan, p_values: np.ndarray) -> int:
        """As `_permute_numbers`, for the pairs with a factor and no gaps."""
        pairs = self._pairs
        drawn = 0
        for i, j in pairs.odd_pairs(pairs.x.is_factor, pairs.y.is_factor):
            has_gaps = pairs.x.gapped[i] or pairs.y.gapped[j]
            if self._is_tested(i, j) and not has_gaps:
                own = plan.on_copy()
                variables, _ = pairs.shared_rows(i, j)
                pairs.put_one(p_values, i, j, screening.one_pair(own, variables, self._unbiased))
                drawn = max(drawn, own.drawn)
        return drawn

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        pairs = self._pairs
        # To save memory, each correlation is replaced by its p-value where it stands.
        table = self.observed.copy() if self._unbiased else pairs.correlations(unbiased=True)
        doubtful = np.zeros(pairs.shape, bool)
        if method == "spectral":
            self._by_spectra(table, doubtful)
        else:
            counts = pairs.row_counts()
            for band in _bands(pairs.shape):
                table[band] = chisq_p_value(counts[band] * table[band] + 1)
        if pairs.symmetric:
            np.fill_diagonal(table, np.nan)
        return table, doubtful

    def _by_spectra(self, table: np.ndarray, doubtful: np.ndarray) -> None:
        pairs = self._pairs
        x = _spectra(pairs.x)
        y = x if pairs.symmetric else _spectra(pairs.y)

        def approximate_band(band: slice) -> None:
            wanted = pairs.x.plain[band, None] & pairs.y.plain
            if pairs.symmetric:
                wanted = np.triu(wanted, band.start + 1)
            i, j = np.nonzero(wanted)
            i += band.start
            if len(i):
                listed = np.column_stack([i, j]).astype(np.int32)
                found = approximate(x, y, listed, table[i, j], pairs.n, self.count)
                pairs.put_one(table, i, j, found.p_values)
                pairs.put_one(doubtful, i, j, found.doubtful)

        bands = _bands(pairs.shape)
        for _ in tasks.run(approximate_band, bands, len(bands), "p-values", local=True):
            pass
        # A factor, or a pair with gaps, has spectra of its own.
        for i, j in pairs.odd_pairs(~pairs.x.plain, ~pairs.y.plain):
            if self._is_tested(i, j) and not np.isnan(table[i, j]):
                variables, _ = pairs.shared_rows(i, j)
                found = approximate_one(InnerProducts(variables, unbiased=True), self.count)
                pairs.put_one(table, i, j, found.p_values.item())
                pairs.put_one(doubtful, i, j, found.doubtful.item())


class _Job(NamedTuple):
    """One column, of the side that has fewer, against some from a block of the other side."""

    span: tasks.Span
    chosen: np.ndarray
    column: int
    observed: np.ndarray


def _run_job(
    many: Blocks, few: Blocks, plan: Plan, unbiased: bool, inverse: bool, job: _Job
) -> screening.Tested:
    x = many.columns(job.span, unbiased)
    column = Columns(few.table.column(job.column).values, unbiased)
    response = responses.Line(column, 0)
    return screening.against_response(plan, x, job.chosen, response, job.observed, inverse)


def _bands(shape: tuple[int, ...]) -> list[slice]:
    """Rows of a table, a few at a time."""
    most = memory.items_per_batch(_BYTES_A_PAIR * shape[1], _PAIRS_AT_ONCE // shape[1])
    return [slice(*span) for span in tasks.spans(shape[0], 0, most)]


def _spectra(side: Blocks) -> np.ndarray:
    blocks = (side.columns(span, unbiased=True) for span in side.spans)
    return np.concatenate([spectra.of_columns(block.sorted) for block in blocks])
