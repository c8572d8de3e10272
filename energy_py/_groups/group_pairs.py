"""The pairs of groups that `pairwise_etest` compares, as the tests of a screen."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from energy_py._base.arrays import group_labels
from energy_py._base.checks.duplicates import with_groups
from energy_py._base.inference import arrangements
from energy_py._base.inference.nulls import Arrangements
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.screened import Limited, Tests
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import grouping
from energy_py._base.reading.variable import Variable
from energy_py._base.results.names import shortened
from energy_py._runtime import tasks
from energy_py._sums import tuning
from energy_py._sums.approximate.spectral_law import Approximation, approximate_one
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import pair_total
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample, rescale, rescale_all

from . import controls
from .comparison import compare
from .design_checks import check_clusters
from .nulls.against_control import AgainstControl
from .nulls.relabelling import ClusterTable, Units, null_for, units_for

Pair = tuple[int, int]
# Squares of values this many times smaller than the largest are still far from underflow.
_FARTHEST = 1e100


class GroupPairs(Tests):
    """Rows in consecutive groups, and the pairs to compare. Testing them fills `statistics`."""

    noun = "comparisons"

    def __init__(self, groups: grouping.Groups, control: Any) -> None:
        self._pooled, self.sizes, self.design, names = groups
        self._labels = group_labels(self.sizes)
        check_clusters(self.design, self._labels, "the groups")
        self.names = names or ()
        self._ends = np.cumsum(self.sizes)
        self.control, self.pairs = controls.pairs_of(self.names, control)
        self.count = len(self.pairs)
        self.statistics = np.empty(self.count)

    def distances(self) -> np.ndarray:
        """Return the pairs' energy distances, and in a second row the unbiased ones."""
        first, second = np.array(self.pairs).T
        plain = self.statistics * (1 / self.sizes[first] + 1 / self.sizes[second])
        biases = self._biases()
        return np.array([plain, plain - biases[first] - biases[second]])

    def _biases(self) -> np.ndarray:
        """Return what each group adds to a V-statistic by self-distances; NaN for one row."""
        biases = np.full(len(self.sizes), np.nan)
        for k in np.flatnonzero(self.sizes > 1).tolist():
            own = Sample(self._pooled.block(self._rows(k)))
            biases[k] = rescale(2 * pair_total(own) / (own.n**2 * (own.n - 1)), own.unit)
        return biases

    def name(self, test: int) -> str:
        names = [self.names[group] for group in self.pairs[test]]
        return " with ".join(shortened(names, among=self.names))

    def variables(self, test: int) -> tuple[list[Variable], StudyDesign]:
        rows = self._rows(*self.pairs[test])
        return with_groups(self._pooled.block(rows), self._labels[rows]), self.design.take(rows)

    def limited(self, enough: float) -> Iterator[Limited]:
        sizes = self.sizes.tolist()
        for test, (first, second) in enumerate(self.pairs):
            if self.design.restricts:
                count = self._arrangements(test).number
            else:
                count = arrangements.for_sizes((sizes[first], sizes[second]), are_labels=True)
            if count < enough:
                yield Limited(count, 1, partial(self._named_arrangements, test))

    def _arrangements(self, test: int) -> Arrangements:
        rows = self._rows(*self.pairs[test])
        design = pair_weights_for(self.sizes[list(self.pairs[test])])
        return null_for(design.labels, design).arrangements(self.design.take(rows), math.inf)

    def _named_arrangements(self, test: int) -> Arrangements:
        return self._arrangements(test)._replace(name=self.name(test))

    def _near(self, group: int | None = None) -> np.ndarray:
        """Which groups could share this one's scale, without its squares underflowing.

        By default it is the group with the smallest values.
        """
        if self._pooled.is_distance:
            return np.ones(len(self.sizes), bool)
        values = self._pooled.values
        starts = self._ends - self.sizes
        peaks = np.maximum.reduceat(np.maximum(values.max(axis=1), -values.min(axis=1)), starts)
        least = peaks[peaks > 0].min(initial=math.inf)
        return peaks / _FARTHEST <= (least if group is None else peaks[group] or least)

    @cached_property
    def _table(self) -> ClusterTable | None:
        """The sums between all the clusters, which then serve every pair of groups."""
        if self.design.clusters is None or not self._near().all():
            return None
        units = units_for(Sample(self._pooled), self.design)
        return units if isinstance(units, ClusterTable) else None

    def _rows(self, *groups: int) -> np.ndarray:
        ends = self._ends
        sizes = self.sizes
        return np.concatenate([np.arange(ends[k] - sizes[k], ends[k]) for k in groups])

    def permute(self, plan: Plan) -> np.ndarray:
        return self._compare(plan)

    def _compare(self, plan: Plan | None) -> np.ndarray:
        """Fill in the statistics, and return their p-values, which are NaN without a plan."""
        p_values = np.full(self.count, np.nan)
        groups = np.array(self.pairs)[:, 0]
        shared = self._can_share_control(groups)
        if shared.any():
            assert self.control is not None
            sample = Sample(self._pooled.take(self._rows(self.control, *groups[shared])))
            control_rows = int(self.sizes[self.control])
            together = AgainstControl(sample, control_rows, self.sizes[groups[shared]])
            self.statistics[shared] = rescale_all(together.observed, sample.unit)
            p_values[shared] = together.p_values(plan) if plan else np.nan
        alone = np.flatnonzero(~shared).tolist()
        if alone:
            work = partial(self._compare_pair, plan)
            p_values[alone] = list(
                tasks.run(work, alone, len(alone), "pairs of groups", local=True)
            )
        return p_values

    def _can_share_control(self, groups: np.ndarray) -> np.ndarray:
        """Which of these groups are small enough to use one set of the control's sums."""
        if self.control is None or self.design.restricts:
            return np.zeros(len(groups), bool)
        control_rows = int(self.sizes[self.control])
        most = tuning.most_to_share(control_rows, self._pooled.is_one_column)
        return (self.sizes[groups] <= most) & self._near(self.control)[groups]

    def _compare_pair(self, plan: Plan | None, test: int) -> float:
        pair = self.pairs[test]
        rows = self._rows(*pair)
        units: Units
        if self._table is None:
            units = units_for(Sample(self._pooled.take(rows)), self.design.take(rows))
        else:
            units = self._table.take(rows)
        null, statistic = compare(units, self.sizes[list(pair)])
        self.statistics[test] = rescale(statistic.observed, units.unit)
        if plan is None:
            return math.nan
        return plan._replace(design=units.study).lone_p_value(null, statistic).p_values.item()

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        self._compare(plan=None)
        work = self._approximate_pair
        found = list(tasks.run(work, self.pairs, self.count, "pairs of groups"))
        p_values = np.concatenate([pair.p_values for pair in found])
        doubtful = np.concatenate([pair.doubtful for pair in found])
        return p_values, doubtful

    def _approximate_pair(self, pair: Pair) -> Approximation:
        sizes = self.sizes[list(pair)]
        if sizes.min() < 2:
            return Approximation(np.array([math.nan]), np.array([False]))
        group = Variable("groups", np.repeat([0.0, 1.0], sizes)[:, None])
        gram = InnerProducts([self._pooled.take(self._rows(*pair)), group], unbiased=True)
        return approximate_one(gram, self.count)
