"""Put new points into clusters that exist."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import reaches, within_sums
from energy_py._sums.sample import Sample, padded, rescale_all

# Costs this close, relative to the distances involved, tie, and the first cluster wins.
_TIE = 1e-12
_MOST_ROWS_A_BLOCK = 2**15


class FittedClusters(NamedTuple):
    """The `members` stand cluster by cluster. `within` is as in `KGroups`.

    They are points or, if new rows will come as distances, a vector of columns of those.
    """

    members: np.ndarray
    sizes: np.ndarray
    within: np.ndarray


class Assigned(NamedTuple):
    """A row's cost is its mean distance to its cluster, less half of that within the cluster."""

    labels: np.ndarray
    costs: np.ndarray


def clusters_of(data: Variable, labels: np.ndarray, positions: np.ndarray) -> FittedClusters:
    """`positions` are those of the rows of `data` among all the rows."""
    order = np.argsort(labels, kind="stable")
    grouped = data.block(order)
    sizes = np.bincount(labels)
    sample = Sample(grouped)
    within = rescale_all(within_sums(sample, pair_weights_for(sizes)) / sizes, sample.unit)
    return FittedClusters(positions[order] if data.is_distance else grouped.values, sizes, within)


def assign(clusters: FittedClusters, values: np.ndarray) -> Assigned:
    """For each row, the cluster to whose dispersion it would add least."""
    width = values.shape[1]
    most = memory.items_per_batch(24 * (width + len(clusters.sizes)), _MOST_ROWS_A_BLOCK)
    labels = np.empty(len(values), np.int64)
    costs = np.empty(len(values))

    def assign_block(span: tasks.Span) -> None:
        rows = slice(*span)
        labels[rows], costs[rows] = _assign_block(clusters, values[rows])

    tasks.fill_spans(assign_block, tasks.spans(len(values), 0, most), "rows")
    return Assigned(labels, costs)


def _summed_distances(clusters: FittedClusters, block: np.ndarray) -> tuple[np.ndarray, float]:
    """[row, cluster], over 2 to the power that comes with them."""
    ends = np.cumsum(clusters.sizes)
    if clusters.members.ndim == 1:
        distances = block[:, clusters.members].astype(float)
        return np.add.reduceat(distances, ends - clusters.sizes, axis=1), 0.0
    pooled = Sample(Variable("X", np.vstack([clusters.members, block])))
    halves = padded(np.full(pooled.n, 0.5))
    new = (len(clusters.members), pooled.n)
    spans = itertools.pairwise([0, *ends.tolist()])
    return np.column_stack([reaches(pooled, halves, new, each) for each in spans]), pooled.unit


def _assign_block(clusters: FittedClusters, block: np.ndarray) -> Assigned:
    sums, unit = _summed_distances(clusters, block)
    excess = sums - rescale_all(clusters.within, -unit)
    # With a point added, the dispersion W of n points becomes (n W + its distances) / (n + 1).
    added = excess / (clusters.sizes + 1)
    slack = _TIE * sums / (clusters.sizes + 1)
    labels = (added <= added.min(axis=1, keepdims=True) + slack).argmax(axis=1)
    costs = excess[np.arange(len(labels)), labels] / clusters.sizes[labels]
    return Assigned(labels, rescale_all(costs, unit))
