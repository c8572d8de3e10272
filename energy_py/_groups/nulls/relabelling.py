"""A sample as the tests of groups see it: sums between groups, and a null from moving the labels.

Labels move among rows or, if the study has clusters, among whole clusters. One pass over the pairs
then gives the sums of distances between clusters, and nothing else needs the rows.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from energy_py import _kernels
from energy_py._base.inference.nulls import Relabelling
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.resampling import Route
from energy_py._base.inference.study_design import INDEPENDENT_ROWS, StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, progress
from energy_py._sums import short_way, tuning
from energy_py._sums.group_design import PairWeights, pair_weights_for
from energy_py._sums.group_sums import group_sums
from energy_py._sums.sample import Sample
from energy_py._sums.squares import Squares
from energy_py._sums.wide_rows import as_distances_if_wide

from . import cluster_replicates
from .group_replicates import route_for


def null_for(
    labels: np.ndarray, design: PairWeights, name: str = "the groups", as_orders: bool = False
) -> Relabelling:
    """R's disco permutes the labels with sample(); its eqdist.etest shuffles the rows."""
    if design.disco:
        return Relabelling(labels, "sample", any_sizes=True, name=name)
    return Relabelling(
        labels, "energy", inverse=True, any_sizes=True, name=name, as_orders=as_orders
    )


class Rows:
    """Sums are made from the rows whenever they are needed. `labels` give each row's group."""

    def __init__(self, sample: Sample, study: StudyDesign = INDEPENDENT_ROWS) -> None:
        self.sample = sample
        self.study = study
        self.n = sample.n
        self.unit = sample.unit

    def grouped(self, labels: np.ndarray, design: PairWeights) -> Sample:
        in_order = labels is design.labels or (labels == design.labels).all()
        return self.sample if in_order else self.sample.take(labels.argsort(kind="stable"))

    def group_sums(self, labels: np.ndarray, design: PairWeights) -> np.ndarray:
        return group_sums(self.grouped(labels, design), design)

    def route(self, design: PairWeights, pair_total: float) -> Route:
        """For the draws of `null_for`."""
        if self.study.clusters is None:
            return route_for(self.sample, design, pair_total)
        if self.sample.on_line:
            return cluster_replicates.OnLine(self.sample, self.study, design)
        return cluster_replicates.FromRows(self.sample, self.study, design)


class ShortRows:
    """As `Rows`, by the short way. The groups must be consecutive, and draws come as orders."""

    unit = 0.0

    def __init__(self, distances: short_way.Square) -> None:
        self._distances = distances.entries

    def group_sums(self, labels: np.ndarray, design: PairWeights) -> np.ndarray:
        return _kernels.direct.group_sums(self._distances, labels, design.count)

    def route(self, design: PairWeights, pair_total: float) -> Route:
        return Squares(design.short_square, self._distances)


class ClusterTable:
    """As `Rows`, from the sum of the distances between each two clusters, and within each."""

    def __init__(self, table: np.ndarray, unit: float, study: StudyDesign) -> None:
        self._table = table
        self.unit = unit
        self.study = study

    @cached_property
    def n(self) -> int:
        return int(self.study.cluster_sizes.sum())

    def take(self, rows: np.ndarray) -> ClusterTable:
        """Those rows, which must be whole clusters."""
        assert self.study.clusters is not None
        study = self.study.take(rows)
        kept = study.by_cluster(self.study.clusters[rows])
        return ClusterTable(self._table[np.ix_(kept, kept)], self.unit, study)

    def group_sums(self, labels: np.ndarray, design: PairWeights) -> np.ndarray:
        labels = self.study.by_cluster(labels)
        order = labels.argsort(kind="stable")
        starts = np.searchsorted(labels[order], np.arange(design.count))
        sums = np.add.reduceat(
            np.add.reduceat(self._table[order], starts)[:, order], starts, axis=1
        )
        # Within a group, pairs of clusters have been counted twice and single clusters once.
        within = (sums.diagonal() + np.bincount(labels, self._table.diagonal())) / 2
        return np.tril(sums, -1) + np.diag(within)

    def route(self, design: PairWeights, pair_total: float) -> Route:
        return cluster_replicates.FromTable(self._table, self.study, design)


Units = Rows | ClusterTable


def _table_pays_off(sample: Sample, clusters: int) -> bool:
    """On a line a replicate takes one walk along the rows, which beats a large table."""
    entries = clusters**2
    walk_is_quicker = sample.on_line and entries > tuning.CLUSTER_TABLE_ENTRIES_A_ROW * sample.n
    return memory.can_cache(32 * entries) and not walk_is_quicker


def units_for(sample: Sample, study: StudyDesign) -> Units:
    rows = Rows(sample, study)
    if study.clusters is None:
        return rows
    if not _table_pays_off(sample, len(study.cluster_sizes)):
        return rows
    lower = rows.group_sums(study.clusters, pair_weights_for(study.cluster_sizes))
    return ClusterTable(lower + np.tril(lower, -1).T, sample.unit, study)


def consecutive_units(
    pooled: Variable, study: StudyDesign = INDEPENDENT_ROWS, index: float = 1.0
) -> Units | ShortRows:
    """Return the units of groups that lie one after another, by the short way if it can."""
    distances = short_way.square(pooled) if index == 1 and study.clusters is None else None
    if distances:
        return ShortRows(distances)
    return units_for(Sample(as_distances_if_wide(pooled), index), study)


def expect_relabellings(plan: Plan) -> None:
    """Tell the progress bar. With clusters, replicates make no further pass over the pairs."""
    replicates = plan.count if plan.design.clusters is None else 0
    progress.expect_passes(1 + replicates * tuning.RELABELLED_PASSES)
