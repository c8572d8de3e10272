"""Each column of a table against one response, as the tests of a screen."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base.inference import arrangements
from energy_py._base.inference.family import Shortage, Tests
from energy_py._base.inference.nulls import Variety
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._dependence.approximate_tests import chisq_p_value
from energy_py._runtime import tasks
from energy_py._sums.approximate import spectra
from energy_py._sums.approximate.spectral_law import approximate, approximate_one
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from . import screening
from .column_blocks import Blocks
from .responses import response_for


class _Scored(NamedTuple):
    scores: np.ndarray
    p_values: np.ndarray
    doubtful: np.ndarray
    drawn: int


class Features(Tests):
    """Testing them fills `scores`, with their correlations on the squared scale."""

    noun = "columns"

    def __init__(
        self, columns: Blocks, y: Variable, design: StudyDesign, unbiased: bool = True
    ) -> None:
        self._columns = columns
        self._y = y
        self._unbiased = unbiased
        self.design = design
        self.count = columns.count
        self.scores = np.empty(0)

    def name(self, test: int) -> str:
        return self._columns.name(test)

    def shortages(self, enough: float) -> Iterator[Shortage]:
        """A test has as many arrangements as the poorer of its column and the response."""
        counts = self._columns.arrangements(self.design, enough)
        of_y = arrangements.for_variable(self.design, self._y, enough)
        poorer = np.flatnonzero(counts < min(of_y, enough)).tolist()
        for column in poorer:
            yield Shortage(counts[column], 1, partial(self._variety, counts[column], column))
        yield Shortage(of_y, self.count - len(poorer), partial(Variety, of_y, "y", self.design))

    def _variety(self, count: float, column: int) -> Variety:
        return Variety(count, f"column {self.name(column)}", self.design)

    def permute(self, plan: Plan) -> np.ndarray:
        scored = self._score(plan.on_copy(), self._unbiased)
        screening.move_past(plan, scored.drawn, self._y.n)
        return scored.p_values

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        untested = Plan(0, Stream(0), self.design)
        scored = self._score(None if method == "spectral" else untested, unbiased=True)
        if method == "chisq":
            scored.p_values[:] = chisq_p_value(self.row_counts() * scored.scores + 1)
        if not self._unbiased:
            self.correlations()
        return scored.p_values, scored.doubtful

    def correlations(self) -> np.ndarray:
        return self._score(Plan(0, Stream(0), self.design), self._unbiased).scores

    def row_counts(self) -> np.ndarray:
        counts = np.full(self.count, self._y.n, np.int64)
        for column in np.flatnonzero(self._columns.gapped).tolist():
            counts[column] -= np.isnan(self._columns.table.column(column).values).sum()
        return counts

    def _score(self, plan: Plan | None, unbiased: bool) -> _Scored:
        work = _Scorer(self._columns, self._y, plan, unbiased)
        blocks = list(tasks.run_spans(work, self._columns.spans, "columns"))
        self.scores = np.concatenate([block.scores for block in blocks])
        p_values = np.concatenate([block.p_values for block in blocks])
        doubtful = np.concatenate([block.doubtful for block in blocks])
        return _Scored(self.scores, p_values, doubtful, max(block.drawn for block in blocks))


class _Scorer:
    """A task for each block of columns. Without a `plan`, p-values are spectral."""

    def __init__(self, columns: Blocks, y: Variable, plan: Plan | None, unbiased: bool) -> None:
        self._columns = columns
        self._y = y
        self._plan = plan
        self._unbiased = unbiased
        alone = InnerProducts([y], unbiased)
        self._response = response_for(y, alone)
        self._spectrum = np.empty(0) if plan else spectra.spectrum(alone, 0)

    def __call__(self, span: tasks.Span) -> _Scored:
        start, stop = span
        parts = []
        plain = self._columns.plain_in(span)
        if len(plain):
            parts.append((plain, self._score_numbers(span, plain)))
        for odd in np.flatnonzero(~self._columns.plain[start:stop]).tolist():
            parts.append((np.array([odd]), self._score_alone(start + odd)))
        scores = np.empty(stop - start)
        p_values = np.empty(stop - start)
        doubtful = np.empty(stop - start, bool)
        for places, part in parts:
            scores[places] = part.scores
            p_values[places] = part.p_values
            doubtful[places] = part.doubtful
        return _Scored(scores, p_values, doubtful, max(part.drawn for _, part in parts))

    def _score_numbers(self, span: tasks.Span, chosen: np.ndarray) -> _Scored:
        x = self._columns.columns(span, self._unbiased)
        scores = self._response.correlations(x, chosen, None)[0]
        if self._plan is None:
            pairs = np.column_stack([chosen, np.zeros_like(chosen)])
            own = spectra.of_columns(x.sorted)
            found = approximate(own, self._spectrum, pairs, scores, x.n, self._columns.count)
            return _Scored(scores, found.p_values, found.doubtful, drawn=0)
        tested = screening.against_response(self._plan, x, chosen, self._response, scores)
        return _Scored(scores, tested.p_values, np.zeros(len(chosen), bool), tested.drawn)

    def _score_alone(self, column: int) -> _Scored:
        """A factor, or a column with gaps."""
        x = self._columns.table.column(column)
        kept = np.flatnonzero(~np.isnan(x.vector()))
        if len(kept) < fewest_rows(self._unbiased):
            return _Scored(np.full(1, np.nan), np.full(1, np.nan), np.zeros(1, bool), drawn=0)
        pair = [x, self._y] if len(kept) == x.n else [x.take(kept), self._y.take(kept)]
        gram = InnerProducts(pair, self._unbiased)
        score = np.array([gram.correlation(0, 1)])
        if self._plan is None:
            found = approximate_one(gram, self._columns.count)
            return _Scored(score, found.p_values, found.doubtful, drawn=0)
        own = self._plan.on_copy().varied(design=self._plan.design.take(kept))
        p_value = screening.one_pair(own, pair, self._unbiased)
        return _Scored(score, np.array([p_value]), np.zeros(1, bool), own.drawn)
