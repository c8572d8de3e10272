"""Sums of distances within and between groups, observed and under permutation."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import resampling
from energy_py._base.arrays import group_labels
from energy_py._base.random.permutations import relabel
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from .centring import ROUNDING
from .inner_products import FEWEST_TO_SORT, PairSums
from .sample import Sample
from .sorted_columns import SortedColumns, sort_columns

# Contrasts cost more with each group, and summing within groups costs less. They cross here.
MOST_CONTRASTED_GROUPS = 24
_CONTRASTS_AT_ONCE = 256


def group_sums(sample: Sample, sizes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """[k, l] is the (weighted) sum of the distances from consecutive group k to group l."""
    count, stops = len(sizes), np.cumsum(sizes)
    memory.require(32 * count**2, f"comparing {count} groups")
    starts, sums = stops - sizes, np.zeros((count, count))
    if sample.on_line and sample.n >= FEWEST_TO_SORT:
        order, table = sort_columns(sample.line[None])
        labels = group_labels(sizes)[order]
        masses = np.ones(1) if weights is None else weights[order]
        by_point = np.empty(sample.n)
        for k in range(count):
            # Row sums that weigh group k alone are each point's distance to that group.
            _kernels.line.describe_columns(
                own := table.copy(), masses * (labels == k), False, False
            )
            by_point[order[0]] = (masses * own[..., 1])[0]
            sums[k] = np.add.reduceat(by_point, starts)
        return (sums + sums.T) / 2
    pairs = PairSums([sample], weights, whole_rows=False)
    for k in range(count):
        sums[k] = np.add.reduceat(pairs.over(starts[k], stops[k])[0, : sample.n], starts)
    return sums + sums.T


def total_distance(sample: Sample) -> float:
    """The sum over all (i, j)."""
    if sample.on_line and sample.n >= FEWEST_TO_SORT:
        return SortedColumns(sample.line[None]).totals.item()
    return 2 * float(
        PairSums([sample], None, whole_rows=False).over(0, sample.n)[0, : sample.n].sum()
    )


def energy_distances(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """2 A - B - C for each pair of groups."""
    means = sums / np.outer(sizes, sizes)
    own = means.diagonal()
    distances = 2 * means - np.add.outer(own, own)
    distances[np.abs(distances) <= ROUNDING * means] = 0
    return distances


class Contrasted:
    """Evaluates the sum over k < l of `pair_weights[k, l] * energy_distances[k, l]`.

    With m_k the uniform weights on group k, that is -sum w_kl (m_k - m_l)' D (m_k - m_l). The
    weights' Laplacian has rank K - 1, so K - 1 quadratic forms in D give the same.
    """

    def __init__(self, sample: Sample, sizes: np.ndarray, pair_weights: np.ndarray) -> None:
        self._sample, n = sample, sample.n
        laplacian = np.diag(pair_weights.sum(axis=1)) - pair_weights
        factor = np.linalg.cholesky(laplacian[:-1, :-1])
        self._table = np.vstack([factor, -factor.sum(axis=0)]) / sizes[:, None]
        count = len(sizes) - 1
        if sample.on_line:
            (self._order,), (table,) = sort_columns(sample.line[None])
            self._gaps = np.diff(table[:, 0])
            self.batch = resampling.batch_size(8 * n, 20 * n * count)
        else:
            self._at_once = min(
                _CONTRASTS_AT_ONCE, max(16, memory.items_per_batch(12 * n) // 16 * 16)
            )
            self.batch = max(1, self._at_once // count)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        count = self._table.shape[1]
        if self._sample.on_line:
            route, spans = self._on_line, tasks.spans(count, 20 * labels.size)
        else:
            route, spans = self._by_tiles, tasks.spans(count, 0, self._at_once)
        return np.sum([route(labels, self._table[:, start:stop]) for start, stop in spans], axis=0)

    def _on_line(self, labels: np.ndarray, table: np.ndarray) -> np.ndarray:
        threads = thread_count(4 * labels.size * table.shape[1])
        contrasts = table.T.copy()
        return 2 * _kernels.groups.line_forms(self._gaps, self._order, labels, contrasts, threads)

    def _by_tiles(self, labels: np.ndarray, table: np.ndarray) -> np.ndarray:
        sample, count = self._sample, len(labels) * table.shape[1]
        cycles = sample.cycles + count / 12
        threads = thread_count(sample.n**2 * cycles / 2)
        contrasts = _kernels.groups.spread_contrasts(labels, table.copy(), threads)
        work = partial(_kernels.groups.quadratic_forms, sample, contrasts, threads)
        spans = tasks.triangle_spans(0, sample.n, cycles)
        forms = tasks.sum_spans(work, spans, "pairs", local=True)
        return -2 * forms[:count].reshape(len(labels), -1).sum(axis=1)


class Within:
    """Evaluates the within-group dispersion, sum over groups of (sum of pairs) / size."""

    def __init__(self, sample: Sample, sizes: np.ndarray) -> None:
        self._sample, n = sample, sample.n
        self._size = np.repeat(sizes, sizes)
        self._start = np.repeat(np.cumsum(sizes) - sizes, sizes).astype(np.int32)
        self._cycles = float(sizes.max()) * (sample.cycles + 4) + 100
        if sample.on_line:
            (self._order,), (table,) = sort_columns(sample.line[None])
            self._values = table[:, 0].copy()
            # The gap below a group's r-th point lies between r (size - r) of its pairs.
            below = np.arange(n) - self._start
            self._crossings = (below * (self._size - below) / self._size)[1:]
        self.batch = resampling.batch_size(32 * n, n * (100 if sample.on_line else self._cycles))

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        if self._sample.on_line:
            grouped = self._values[np.argsort(labels[:, self._order], kind="stable")]
            return (np.diff(grouped) * self._crossings).sum(axis=1)
        return np.array([self._by_rows(members) for members in np.argsort(labels, kind="stable")])

    def _by_rows(self, members: np.ndarray) -> float:
        sample = self._sample.take(members)
        threads = thread_count(sample.n * self._cycles / 2)
        work = partial(_kernels.groups.within_sums, sample, self._start, threads)
        sums = tasks.run_spans(work, tasks.spans(sample.n, self._cycles), "pairs", local=True)
        return float((np.concatenate(list(sums)) / self._size).sum())


class Between:
    """Evaluates DISCO's between-group dispersion, given the total."""

    def __init__(self, sample: Sample, sizes: np.ndarray, total: float) -> None:
        self._total = total
        self._route: Contrasted | Within
        if len(sizes) <= MOST_CONTRASTED_GROUPS:
            self._route = Contrasted(sample, sizes, disco_weights(sizes))
        else:
            self._route = Within(sample, sizes)
        self.batch = self._route.batch

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        values = self._route(labels)
        return self._total - values if isinstance(self._route, Within) else values


def cluster_weights(sizes: np.ndarray) -> np.ndarray:
    return np.outer(sizes, sizes) / np.add.outer(sizes, sizes)


def disco_weights(sizes: np.ndarray) -> np.ndarray:
    return np.outer(sizes, sizes) / (2 * sizes.sum())


def relabelled(
    evaluate: Contrasted | Between, labels: np.ndarray, inverse: bool, permutations: np.ndarray
) -> np.ndarray:
    return evaluate(relabel(labels, permutations, inverse))
