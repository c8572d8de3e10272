"""The columns of x against each outcome in y, by the test on ranks that allows for covariates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from energy_py._base.checks.findings import report
from energy_py._base.reading.variable import Variable
from energy_py._models.rank_doubts import are_explained_away, leading_findings
from energy_py._models.rank_effects import Effects
from energy_py._models.ranks import (
    RankModel,
    require_free_rows,
    require_one_column,
)
from energy_py._models.sizes import nothing_left
from energy_py._runtime import tasks
from energy_py._runtime.blas import serial_blas
from energy_py._sums.centring import fewest_rows

from .column_blocks import ColumnBlocks
from .column_pairs import ColumnPairs
from .matrix_layout import Pairs


class RankPairs(ColumnPairs):
    """In one table, the later column of each pair is its outcome."""

    def __init__(self, pairs: Pairs) -> None:
        super().__init__(pairs, unbiased=True)
        require_one_column(pairs.y.table.column(0))
        require_free_rows(pairs.covariates, pairs.n)

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        pairs = self._pairs
        p_values = np.full(pairs.shape, np.nan)
        doubtful = np.zeros(pairs.shape, bool)
        self.correlations[:] = np.eye(*pairs.shape) if pairs.symmetric else np.nan
        outcomes = list(range(pairs.symmetric, pairs.y.count))
        found = pairs.run(partial(_against_outcome, pairs), outcomes) if outcomes else ()
        for j, table in zip(outcomes, found, strict=True):
            for target, values in zip((self.correlations, p_values, doubtful), table, strict=True):
                pairs.put_one(target, slice(len(values)), j, values)
            self._check_left(j, table[1])
        return p_values, doubtful

    def _check_left(self, outcome: int, p_values: np.ndarray) -> None:
        """Only a test that has nothing left of a variable gives a p-value of exactly 1."""
        if np.fmin.reduce(p_values) == 1:
            test = int((p_values == 1).argmax()) * self._pairs.y.count + outcome
            report(nothing_left(self.variables(test)[0], self._pairs.covariates))


def _against_outcome(pairs: Pairs, j: int) -> np.ndarray:
    """Return the effects, the p-values and the doubts, as three rows."""
    count = j if pairs.symmetric else pairs.x.count
    outcome = pairs.y.table.column(j)
    has_outcome = ~np.isnan(outcome.values[:, 0])
    table = np.full((3, count), np.nan)
    table[2] = 0
    spans = [(start, min(stop, count)) for start, stop in pairs.x.spans if start < count]
    with serial_blas():
        fitted = _Fitted.of(outcome, pairs.covariates, has_outcome)
        work = partial(_in_block, pairs.x, outcome, pairs.covariates, has_outcome, fitted)
        for span, found in zip(spans, pairs.run(work, spans), strict=True):
            table[:, slice(*span)] = found
        leading = [k for k in leading_findings(table[1]).tolist() if pairs.x.plain[k]]
        if fitted and leading and fitted.explains_away(pairs.x, leading):
            table[2] = ~np.isnan(table[1])
    return table


class _Fitted:
    """An outcome's model in some `rows`, and what the covariates leave of it there."""

    def __init__(self, outcome: Variable, covariates: Sequence[Variable], rows: np.ndarray) -> None:
        self._rows = rows
        self._outcome = outcome.block(rows)
        self._covariates = [each.block(rows) for each in covariates]
        self._model = RankModel(self._outcome, self._covariates)
        self._effects = Effects(self._model.basis, self._outcome)

    @classmethod
    def of(
        cls, outcome: Variable, covariates: Sequence[Variable], kept: np.ndarray
    ) -> _Fitted | None:
        rows = np.flatnonzero(kept)
        return cls(outcome, covariates, rows) if len(rows) >= fewest_rows(unbiased=True) else None

    def test_numbers(self, values: np.ndarray) -> np.ndarray:
        model = self._model
        values = values if len(values) == len(self._rows) else values[self._rows]
        effects = self._effects.of_numbers(values)
        return np.array([effects, model.p_values(values), np.full(len(effects), model.is_doubtful)])

    def test_factor(self, feature: Variable) -> tuple[float, float, bool]:
        model = self._model
        feature = feature.block(self._rows)
        return self._effects.of(feature), model.p_value(feature), model.is_doubtful

    def explains_away(self, x: ColumnBlocks, leading: list[int]) -> bool:
        features = np.hstack([x.table.column(k).values[self._rows] for k in leading])
        return are_explained_away(self._model, self._outcome, self._covariates, features)


def _in_block(
    x: ColumnBlocks,
    outcome: Variable,
    covariates: Sequence[Variable],
    has_outcome: np.ndarray,
    usual: _Fitted | None,
    span: tasks.Span,
) -> np.ndarray:
    """Features with the same gaps share a model, which is fitted to their own rows."""
    values = x.table.block((span[0], span[1]))
    is_factor = x.is_factor[slice(*span)]
    table = np.full((3, values.shape[1]), np.nan)
    table[2] = 0
    by_rows: dict[bytes, list[int]] = defaultdict(list)
    gapped = x.gapped[slice(*span)]
    by_rows[has_outcome.tobytes()] = np.flatnonzero(~gapped).tolist()
    for column in np.flatnonzero(gapped).tolist():
        by_rows[(has_outcome & ~np.isnan(values[:, column])).tobytes()].append(column)

    def test(rows: bytes) -> None:
        is_usual = rows == has_outcome.tobytes()
        fitted = usual if is_usual else _Fitted.of(outcome, covariates, np.frombuffer(rows, bool))
        if fitted is None:
            return
        chosen = np.array(by_rows[rows], np.intp)
        numbers = chosen[~is_factor[chosen]]
        if len(numbers) == values.shape[1]:
            table[:] = fitted.test_numbers(values)
        elif len(numbers):
            table[:, numbers] = fitted.test_numbers(values[:, numbers])
        for column in chosen[is_factor[chosen]].tolist():
            table[:, column] = fitted.test_factor(x.table.column(span[0] + column))

    for _ in tasks.run(test, by_rows, len(by_rows), "columns", local=True):
        pass
    return table
