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
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._sums.approximate import spectra
from energy_py._sums.approximate.spectral_law import approximate, approximate_one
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
    """Testing them fills `scores`, with their bias-corrected correlations."""

    noun = "columns"

    def __init__(self, columns: Blocks, y: Variable, design: StudyDesign) -> None:
        self._columns = columns
        self._y = y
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
        scored = self._score(plan.on_copy())
        screening.move_past(plan, scored.drawn, self._y.n)
        return scored.p_values

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        scored = self._score(None)
        return scored.p_values, scored.doubtful

    def _score(self, plan: Plan | None) -> _Scored:
        work = _Scorer(self._columns, self._y, plan)
        blocks = list(tasks.run_spans(work, self._columns.spans, "columns"))
        self.scores = np.concatenate([block.scores for block in blocks])
        p_values = np.concatenate([block.p_values for block in blocks])
        doubtful = np.concatenate([block.doubtful for block in blocks])
        return _Scored(self.scores, p_values, doubtful, max(block.drawn for block in blocks))


class _Scorer:
    """A task for each block of columns. Without a `plan`, p-values are spectral."""

    def __init__(self, columns: Blocks, y: Variable, plan: Plan | None) -> None:
        self._columns = columns
        self._y = y
        self._plan = plan
        alone = InnerProducts([y], unbiased=True)
        self._response = response_for(y, alone)
        self._spectrum = np.empty(0) if plan else spectra.spectrum(alone, 0)

    def __call__(self, span: tasks.Span) -> _Scored:
        start, stop = span
        parts = []
        plain = self._columns.plain_in(span)
        if len(plain):
            parts.append((plain, self._score_numbers(span, plain)))
        for factor in np.flatnonzero(self._columns.is_factor[start:stop]):
            parts.append((np.array([factor]), self._score_factor(start + int(factor))))
        scores = np.empty(stop - start)
        p_values = np.empty(stop - start)
        doubtful = np.empty(stop - start, bool)
        for places, part in parts:
            scores[places] = part.scores
            p_values[places] = part.p_values
            doubtful[places] = part.doubtful
        return _Scored(scores, p_values, doubtful, max(part.drawn for _, part in parts))

    def _score_numbers(self, span: tasks.Span, chosen: np.ndarray) -> _Scored:
        x = self._columns.columns(span, unbiased=True)
        scores = self._response.correlations(x, chosen, None)[0]
        if self._plan is None:
            pairs = np.column_stack([chosen, np.zeros_like(chosen)])
            found = approximate(spectra.of_columns(x.sorted), self._spectrum, pairs, scores, x.n)
            return _Scored(scores, found.p_values, found.doubtful, drawn=0)
        tested = screening.against_response(self._plan, x, chosen, self._response, scores)
        return _Scored(scores, tested.p_values, np.zeros(len(chosen), bool), tested.drawn)

    def _score_factor(self, column: int) -> _Scored:
        pair = [self._columns.table.column(column), self._y]
        gram = InnerProducts(pair, unbiased=True)
        score = np.array([gram.correlation(0, 1)])
        if self._plan is None:
            found = approximate_one(gram)
            return _Scored(score, found.p_values, found.doubtful, drawn=0)
        own = self._plan.on_copy()
        p_value = screening.one_pair(own, pair, unbiased=True)
        return _Scored(score, np.array([p_value]), np.zeros(1, bool), own.drawn)
