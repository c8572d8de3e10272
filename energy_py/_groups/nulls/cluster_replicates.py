"""A `PairWeights`'s statistic when the labels move among whole clusters.

Clusters differ in size, so each labelling has group sizes of its own, and weights of its own.
"""

from __future__ import annotations

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed
from energy_py._base.inference import resampling
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._sums import tuning
from energy_py._sums.group_design import PairWeights, by_eights, contrasts_of, shares_of
from energy_py._sums.labelled_sums import (
    contrast_sums,
    contrasts_are_cheaper,
    lanes_at_once,
    weighted_sums,
)
from energy_py._sums.sample import Sample
from energy_py._sums.sorted_columns import sort_columns


class _Weights:
    """What a `PairWeights` has, as [labelling, group]. `labels` has a column for each cluster."""

    def __init__(self, labels: np.ndarray, cluster_sizes: np.ndarray, design: PairWeights) -> None:
        cells = labels + design.count * np.arange(len(labels))[:, None]
        rows = np.tile(cluster_sizes, len(labels))
        self.masses = masses = np.bincount(cells.ravel(), rows).reshape(len(labels), -1)
        self.shares = shares = shares_of(masses, design.disco)
        self.own = -(masses[:, None] / (shares[:, :, None] + shares[:, None])).sum(axis=2) / masses

    def sums(self, sample: Sample, labels: np.ndarray) -> np.ndarray:
        if contrasts_are_cheaper(self.masses.shape[1]):
            return contrast_sums(sample, labels, contrasts_of(self.masses, self.shares))
        return weighted_sums(sample, labels, self.own, self.shares)


def _batch(points: int, groups: int) -> int:
    lanes = lanes_at_once(points, 40) // (groups - 1 if contrasts_are_cheaper(groups) else 1)
    return resampling.batch_size(32 * groups**2, most=max(lanes, 1))


class FromTable:
    """Each cluster is one point, and the sums of distances between clusters are the distances."""

    def __init__(self, table: np.ndarray, study: StudyDesign, design: PairWeights) -> None:
        self._between = Sample(Variable("x", condensed.from_square(table)))
        self._within = table.diagonal().copy()
        self._sizes = study.cluster_sizes
        self._design = design
        self.batch = _batch(len(table), design.count)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        weights = _Weights(labels, self._sizes, self._design)
        between = weights.sums(self._between, labels) * 2.0**self._between.unit
        in_one_group = 1 / (2 * weights.shares) + weights.own
        return between + (np.take_along_axis(in_one_group, labels, axis=1) * self._within).sum(
            axis=1
        )


class FromRows:
    """For so many clusters that their table would not fit."""

    def __init__(self, sample: Sample, study: StudyDesign, design: PairWeights) -> None:
        assert study.clusters is not None
        self._sample = sample
        self._design = design
        self._clusters = study.clusters
        self._sizes = study.cluster_sizes
        self.batch = _batch(sample.n, design.count)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        weights = _Weights(labels, self._sizes, self._design)
        return weights.sums(self._sample, labels.take(self._clusters, axis=1))


class OnLine:
    """For many clusters in one column, where a labelling takes one walk along the sorted values."""

    def __init__(self, sample: Sample, study: StudyDesign, design: PairWeights) -> None:
        assert study.clusters is not None
        (order,), (table,) = sort_columns(sample.line[None])
        self._gaps = np.diff(table[:, 0])
        self._clusters = study.clusters[order]
        self._sizes = study.cluster_sizes
        self._design = design
        cycles = tuning.walk_cycles(sample.n) * -(-design.count // 8) + design.count**3
        self.batch = resampling.batch_size(32 * (len(self._sizes) + design.count**2), cycles)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        weights = _Weights(labels, self._sizes, self._design)
        contrasts = contrasts_of(weights.masses, weights.shares)
        forms = [
            _kernels.groups.line_forms(
                self._gaps, self._clusters, labelling[None], by_eights(own), len(own), 1
            )
            for labelling, own in zip(labels, contrasts, strict=True)
        ]
        return 2 * np.concatenate(forms)
