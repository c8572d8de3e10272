"""Pairs of groups that are compared as `disco_model` would compare them, given some covariates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from energy_py._base.checks.duplicates import with_groups
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.nulls import Signs
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.screened import Limited, Tests
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_names
from energy_py._base.results.names import shortened
from energy_py._models import sizes
from energy_py._models.term_tests import term_comparison
from energy_py._models.terms import Term, straight_basis, terms_of
from energy_py._runtime import tasks
from energy_py._runtime.alerts import ConfoundingWarning
from energy_py._runtime.blas import serial_blas
from energy_py._sums.adjusting.covariates import covariates_of
from energy_py._sums.clusters import Clusters, sorted_by_cluster
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample, rescale_all

from . import controls


class AdjustedPairs(Tests):
    """Testing the pairs fills in their `statistics`, and their plain and unbiased `distances`.

    Rows keep their order, and every pair sees the same signs, so each has `disco_model`'s p-value.
    """

    noun = "comparisons"

    def __init__(self, variables: Sequence[Variable], design: StudyDesign, control: Any) -> None:
        self._x, labels, *self._covariates = variables
        self._labels = labels.codes()
        self.design = design
        self.names = labels.level_names()
        self.sizes = np.bincount(self._labels)
        if len(self.sizes) < 2:
            raise ValueError(f"{labels.name} must have at least 2 levels, not 1")
        self.control, self.pairs = controls.pairs_of(self.names, control)
        self.count = len(self.pairs)
        self.statistics = np.full(self.count, np.nan)
        self._distances = np.full((2, self.count), np.nan)

    def distances(self) -> np.ndarray:
        return self._distances

    def name(self, test: int) -> str:
        names = [self.names[group] for group in self.pairs[test]]
        return " with ".join(shortened(names, among=self.names))

    def _rows(self, test: int) -> np.ndarray:
        return np.flatnonzero(np.isin(self._labels, self.pairs[test]))

    def variables(self, test: int) -> tuple[list[Variable], StudyDesign]:
        rows = self._rows(test)
        return with_groups(self._x.block(rows), self._labels[rows]), self.design.take(rows)

    def limited(self, enough: float) -> Iterator[Limited]:
        for test in range(self.count):
            rows = self._rows(test)
            design = self.design.take(rows)
            units = len(rows) if design.clusters is None else len(design.cluster_sizes)
            allowed = Signs(units).arrangements(design, enough)
            yield Limited(allowed.number, 1, partial(allowed._replace, name=self.name(test)))

    def permute(self, plan: Plan) -> np.ndarray:
        findings: dict[str, Finding | None] = {}
        refused: dict[str, str] = {}

        def compare(test: int) -> float:
            own_plan = plan if test == self.count - 1 else plan.on_copy()
            try:
                p_value, findings[self.name(test)] = self._compare(own_plan, test)
            except sizes.NothingToTest as error:
                refused[self.name(test)] = str(error)
                return np.nan
            return p_value

        with serial_blas():
            found = tasks.run(compare, range(self.count), self.count, "pairs of groups", local=True)
            p_values = np.array(list(found))
        if refused:
            cause = next(iter(refused.values()))
            if len(refused) == self.count:
                raise ValueError(cause)
            message = f"{format_names(list(refused))} cannot be tested, and have NaN: {cause}"
            report(Finding(ConfoundingWarning, message))
        report(*sizes.by_class(findings))
        return p_values

    def _compare(self, plan: Plan, test: int) -> tuple[float, Finding | None]:
        rows = self._rows(test)
        given, design = self.variables(test)
        given += [covariate.block(rows) for covariate in self._covariates]
        (x, group, *covariates), units = sorted_by_cluster(given, design)
        # A covariate may be constant in these two groups, and is then left out.
        varying = [each for each in covariates if covariates_of([each])]
        columns = {str(k): each for k, each in enumerate(varying)}
        columns["group"] = Variable("group", 1.0 * (group.values == group.values[0]))
        *held, term = terms_of([(name,) for name in columns], columns, curves=True)
        term.title = f"the comparison of {self.name(test)}"
        self._measure(test, Sample(x), term, held)
        compared = term_comparison(x, 1, term, held, units)
        statistic = compared.comparison.statistic()
        p_value = plan.lone_p_value(Signs(units.count), statistic).p_values.item()
        return p_value, compared.too_small or compared.unfitted(p_value)

    def _measure(self, test: int, sample: Sample, term: Term, held: Sequence[Term]) -> None:
        """The distance is that of the groups' coefficient in a regression on lines and levels.

        Without covariates it would be the usual energy distance.
        """
        basis = straight_basis(held, sample.n)
        whole = basis.extended(term.straight())
        if whole is basis or whole.width == sample.n:
            raise sizes.NothingToTest(
                f"the covariates leave nothing of {term.title}, as they tell its groups apart or "
                "take up all its rows. Leave out the covariate that does so"
            )
        distances = PairMatrix(sample, Clusters(np.arange(sample.n)))
        parts = -np.einsum("ij,ij->j", whole.columns, distances.times(whole.columns))
        # The constant's part is minus the total, so the parts add up to minus what is within.
        mean_within = -parts.sum() / (sample.n - whole.width)
        contrast = float(whole.columns[:, -1] @ term.factors[0].codes) ** 2
        found = np.array([parts[-1], parts[-1] / contrast, (parts[-1] - mean_within) / contrast])
        self.statistics[test], *self._distances[:, test] = rescale_all(found, sample.unit)
