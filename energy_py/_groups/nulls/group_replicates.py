"""A `PairWeights`'s statistic for a batch of labellings, by the cheapest of five routes.

On a line it comes from the ranks within groups if the weights are even, and otherwise from running
sums of contrasts. Elsewhere, few groups make a matrix product with contrasts, many make one
weighted pass over the pairs, and where few pairs count, those are gathered.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import resampling
from energy_py._base.inference.resampling import Route
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.group_design import PairWeights
from energy_py._sums.group_sums import row_sums
from energy_py._sums.labelled_sums import contrast_sums, lanes_at_once, weighted_sums
from energy_py._sums.sample import Sample
from energy_py._sums.sorted_columns import sort_columns


def route_for(sample: Sample, design: PairWeights, pair_total: float) -> Route:
    """`pair_total` is the sum of the distances over all pairs."""
    n = sample.n
    if sample.on_line and n >= tuning.FEWEST_TO_SORT_FOR_RELABELLING:
        ranked = design.even and design.count > tuning.MOST_GROUPS_FOR_RUNNING_SUMS
        return Ranked(sample, design, pair_total) if ranked else LineContrasts(sample, design)
    by_contrasts = tuning.contrasts_cycles(n, design.count)
    by_weights = tuning.weighted_cycles(n, design.even)
    cheaper = min(by_contrasts, by_weights)
    if design.member_pairs[0] < cheaper and Gathered.cycles(sample, design) < cheaper:
        return Gathered(sample, design, pair_total)
    if by_contrasts <= by_weights:
        return Contrasts(sample, design)
    return Weighted(sample, design, pair_total)


class Ranked:
    def __init__(self, sample: Sample, design: PairWeights, pair_total: float) -> None:
        (self._order,), (self._table,) = sort_columns(sample.line[None])
        self._places = design.places
        self._coefficients = design.rank_coefficients
        self._constant = pair_total / (2 * design.shares[0])
        self.batch = resampling.batch_size(8 * sample.n, tuning.walk_cycles(sample.n), most=256)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        threads = min(thread_count(tuning.walk_cycles(labels.size) / 2), len(labels))
        return self._constant + _kernels.groups.ranked_sums(
            self._table, self._order, labels, self._places, self._coefficients, threads
        )


class LineContrasts:
    def __init__(self, sample: Sample, design: PairWeights) -> None:
        (self._order,), (table,) = sort_columns(sample.line[None])
        self._gaps = table[1:, 0] - table[:-1, 0]
        self._contrasts = design.contrasts_by_eights
        self._count = design.count - 1
        cycles = tuning.walk_cycles(sample.n) * len(self._contrasts)
        self.batch = resampling.batch_size(8 * sample.n, cycles, most=256)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        spans = tasks.spans(len(self._contrasts), tuning.walk_cycles(labels.size))
        return 2 * tasks.sum_spans(partial(self._blocks, labels), spans, "groups", local=True)

    def _blocks(self, labels: np.ndarray, span: tasks.Span) -> np.ndarray:
        blocks = self._contrasts[slice(*span)]
        used = min(8 * span[1], self._count) - 8 * span[0]
        threads = thread_count(tuning.walk_cycles(labels.size) * len(blocks) / 5)
        return _kernels.groups.line_forms(self._gaps, self._order, labels, blocks, used, threads)


class Contrasts:
    def __init__(self, sample: Sample, design: PairWeights) -> None:
        self._sample = sample
        self._contrasts = design.contrasts[None]
        self.batch = max(1, lanes_at_once(sample.n, 12) // (design.count - 1))

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        return contrast_sums(self._sample, labels, self._contrasts)


class Weighted:
    def __init__(self, sample: Sample, design: PairWeights, pair_total: float) -> None:
        self._sample = sample
        self._own = design.own[None]
        self._shares = None if design.even else design.shares[None]
        self._constant = pair_total / (2 * design.shares[0]) if design.even else 0.0
        self.batch = lanes_at_once(sample.n, 24 if design.even else 32)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        return self._constant + weighted_sums(self._sample, labels, self._own, self._shares)


class Gathered:
    @staticmethod
    def cycles(sample: Sample, design: PairWeights) -> float:
        pairs, without_largest = design.member_pairs
        members = sample.n - design.largest if without_largest else sample.n
        # Gathered points lose a separate centring, and so the quicker way to their distances.
        recentred = sample.centred is not None and sample.centred is not sample.values
        each = sample.cycles * (2 if recentred else 1)
        return tuning.gathered_cycles(sample.n, members, pairs, sample.p, each)

    def __init__(self, sample: Sample, design: PairWeights, pair_total: float) -> None:
        self._sample = sample
        self._plan = design.gathering
        self._by_rows = None if sample.is_stored else sample.by_rows()
        self._row_sums = None if self._plan.slopes is None else row_sums(sample)
        self._constant = self._plan.constant * pair_total
        self._cycles = self.cycles(sample, design)
        # A few at once even if each is long, so that the threads have one each.
        fewest = memory.items_per_batch(8 * sample.n, 8)
        self.batch = max(fewest, resampling.batch_size(8 * sample.n, self._cycles, most=256))

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        cycles = len(labels) * self._cycles
        members = self._plan.count
        work = partial(
            _kernels.blocks.gathered_sums,
            self._sample,
            self._by_rows,
            self._plan,
            self._row_sums,
            labels,
            min(thread_count(cycles), len(labels)),
        )
        spans = tasks.spans(members, cycles / members)
        return self._constant + tasks.sum_spans(work, spans, "pairs", local=True)
