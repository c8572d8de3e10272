"""Put new points into clusters that exist."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._sums.group_design import design_for
from energy_py._sums.group_sums import reaches, within_sums
from energy_py._sums.sample import Sample, padded, rescale_all

# Costs this close, relative to the distances involved, tie, and the first cluster wins.
_TIE = 1e-12
_MOST_ROWS_A_BLOCK = 2**15


class Clusters(NamedTuple):
    """The `members` stand cluster by cluster. `within` is as in `KGroups`."""

    members: np.ndarray
    sizes: np.ndarray
    within: np.ndarray


def clusters_of(values: np.ndarray, labels: np.ndarray) -> Clusters:
    members = values[np.argsort(labels, kind="stable")]
    sizes = np.bincount(labels)
    sample = Sample(Variable("X", members))
    within = rescale_all(within_sums(sample, design_for(sizes)) / sizes, sample.unit)
    return Clusters(members, sizes, within)


def assign(clusters: Clusters, values: np.ndarray) -> np.ndarray:
    """For each row, the cluster to whose dispersion it would add least."""
    width = clusters.members.shape[1]
    most = memory.items_per_batch(24 * (width + len(clusters.sizes)), _MOST_ROWS_A_BLOCK)
    labels = np.empty(len(values), np.int64)

    def assign_block(span: tasks.Span) -> None:
        labels[slice(*span)] = _assign_block(clusters, values[slice(*span)])

    tasks.fill_spans(assign_block, tasks.spans(len(values), 0, most), "rows")
    return labels


def _assign_block(clusters: Clusters, block: np.ndarray) -> np.ndarray:
    pooled = Sample(Variable("X", np.vstack([clusters.members, block])))
    halves = padded(np.full(pooled.n, 0.5))
    new = (len(clusters.members), pooled.n)
    spans = itertools.pairwise([0, *np.cumsum(clusters.sizes).tolist()])
    sums = np.column_stack([reaches(pooled, halves, new, members) for members in spans])
    # With a point added, the dispersion W of n points becomes (n W + its distances) / (n + 1).
    added = (sums - rescale_all(clusters.within, -pooled.unit)) / (clusters.sizes + 1)
    slack = _TIE * sums / (clusters.sizes + 1)
    return (added <= added.min(axis=1, keepdims=True) + slack).argmax(axis=1)
