"""Sums of distances within and between consecutive groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from . import tuning
from .centring import ROUNDING
from .group_design import PairWeights
from .inner_products import PairSums
from .sample import Sample
from .sorted_columns import SortedColumns, sort_columns


def worth_sorting(sample: Sample) -> bool:
    return sample.on_line and sample.n >= tuning.FEWEST_TO_SORT_FOR_SUMS


def group_sums(
    sample: Sample, design: PairWeights, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the weighted sum of the distances between each two groups, as a lower triangle."""
    count = design.count
    labels = design.labels
    memory.require(32 * count**2, f"comparing {count} groups")
    if worth_sorting(sample):
        (order,), (table,) = sort_columns(sample.line[None])
        masses = None if weights is None else weights[order]
        work = partial(_kernels.groups.reach_sums, table, labels[order], masses, count)
        spans = tasks.spans(count, sample.n)
        sums = np.hstack(list(tasks.run_spans(work, spans, "pairs", local=True)))
        return np.tril(sums) + np.triu(sums, 1).T
    spans = tasks.triangle_spans(0, sample.n, sample.cycles)
    work = partial(_block_sums, sample, labels, weights)
    if len(spans) == 1:
        return work(spans[0])
    sums = np.zeros((count, count))
    for (start, _), rows in zip(spans, tasks.run_spans(work, spans, "pairs"), strict=True):
        sums[labels[start] : labels[start] + len(rows)] += rows
    return sums


def _block_sums(
    sample: Sample, labels: np.ndarray, weights: np.ndarray | None, span: tasks.Span
) -> np.ndarray:
    threads = thread_count((span[1] - span[0]) * span[1] * sample.cycles / 2)
    return _kernels.blocks.block_sums(sample, labels, weights, threads, span)


def energy_distances(sums: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return 2 A - B - C for each pair of groups, condensed."""
    return _kernels.blocks.energy_distances(sums, masses, ROUNDING)


def within_sums(sample: Sample, design: PairWeights) -> np.ndarray:
    """Return the diagonal of `group_sums`, at the cost of those pairs alone."""
    if sample.on_line:
        values = sample.line[np.lexsort((sample.line, design.labels))]
        # The gap below a group's r-th point lies between r (size - r) of its pairs.
        below = np.arange(design.n) - design.places[design.labels]
        crossings = below * (design.masses[design.labels] - below)
        return np.add.reduceat(np.diff(values, prepend=0) * crossings, design.places)
    cycles = (float(design.sizes.max()) + 16) * sample.cycles
    threads = thread_count(sample.n * cycles / 2)
    work = partial(_kernels.blocks.within_sums, sample, design.places[design.labels], threads)
    rows = tasks.run_spans(work, tasks.spans(sample.n, cycles), "pairs", local=True)
    return np.add.reduceat(np.concatenate(list(rows)), design.places)


def reaches(
    sample: Sample, weights: np.ndarray, rows: tasks.Span, others: tasks.Span
) -> np.ndarray:
    """Return, for each of `rows`, the sum of (w_i + w_j) d_ij over `others`.

    `weights` is padded.
    """
    start = rows[0]
    count = rows[1] - rows[0]
    cycles = (others[1] - others[0] + tuning.PANEL) * sample.cycles
    work = partial(_kernels.blocks.reaches, sample, weights, others, thread_count(count * cycles))
    if count * cycles <= tasks.TASK_CYCLES:
        return work(rows)
    spans = [(start + a, start + b) for a, b in tasks.spans(count, cycles)]
    return np.concatenate(list(tasks.run_spans(work, spans, "pairs", local=True)))


def rows_and_squares(sample: Sample) -> tuple[np.ndarray, float]:
    """Return each point's summed distances, and the sum of the squares of all distances."""
    if worth_sorting(sample):
        column = SortedColumns(sample.line[None])
        return column.table[0, column.rank[0], 1], column.squares.item()
    sums = PairSums([sample], None).over_all()
    return sums[0, : sample.n], _kernels.pairs.finish_sums(sums, sample.n, None)[1][0, 0]


def row_sums(sample: Sample) -> np.ndarray:
    return rows_and_squares(sample)[0]


def pair_total(sample: Sample) -> float:
    """Return the sum over all pairs, each taken once."""
    if worth_sorting(sample):
        return SortedColumns(sample.line[None]).totals.item() / 2
    return float(row_sums(sample).sum()) / 2
