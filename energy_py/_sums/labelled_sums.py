"""Sums over all pairs for a batch of labellings, with a labelling or a contrast to each lane."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from . import tuning
from .sample import Sample


def lanes_at_once(n: int, bytes_a_point: int) -> int:
    """Return how many labellings to work on at once.

    Small samples get more, as all fit in the cache.
    """
    wanted = tuning.LANES_AT_ONCE * max(1, 256 // n)
    return max(16, memory.items_per_batch(bytes_a_point * n, wanted) // 16 * 16)


def lane_sums(
    sample: Sample, labels: np.ndarray, tables: np.ndarray, by_larger: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the kernel's `forms` for each labelling and row of its table, and their lanes."""
    count = len(labels) * tables.shape[1]
    each = tuning.WITHIN_CYCLES if by_larger else tuning.CONTRAST_CYCLES
    cycles = sample.cycles + count * each
    has_jobs_to_share = sample.n > tuning.SEGMENT or count > tuning.LANES_AT_ONCE
    threads = thread_count(sample.n**2 * cycles / 2) if has_jobs_to_share else 1
    spread = _kernels.labelled.spread(labels, tables, threads)
    work = partial(_kernels.labelled.forms, sample, spread, by_larger, threads)
    forms = tasks.sum_spans(work, tasks.triangle_spans(0, sample.n, cycles), "pairs", local=True)
    return forms[:count], spread


def contrast_sums(sample: Sample, labels: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
    """`contrasts` is [labelling, contrast, group]; one set may serve all the labellings."""
    forms = lane_sums(sample, labels, contrasts)[0]
    if contrasts.shape[1] > 1:
        forms = np.add.reduce(forms.reshape(len(labels), -1), axis=1)
    return -2 * forms


def weighted_sums(
    sample: Sample, labels: np.ndarray, own: np.ndarray, shares: np.ndarray | None
) -> np.ndarray:
    """`own` and `shares` are [labelling, group], as above. Without shares, only `own` counts."""
    cycles = sample.cycles + len(labels) * (
        tuning.WITHIN_CYCLES + (shares is not None) * tuning.ACROSS_CYCLES
    )
    threads = thread_count(sample.n**2 * cycles / 2)

    def spread(table: np.ndarray) -> np.ndarray:
        return _kernels.labelled.spread(labels, table[:, None], threads)

    work = partial(
        _kernels.labelled.weighted_sums,
        sample,
        spread(np.arange(float(own.shape[1]))[None]),
        spread(own),
        None if shares is None else spread(shares),
        threads,
    )
    sums = tasks.sum_spans(work, tasks.triangle_spans(0, sample.n, cycles), "pairs", local=True)
    return sums[: len(labels)]


def contrasts_are_cheaper(groups: int) -> bool:
    """Say whether a matrix product of K - 1 contrasts costs less than one weighted pass."""
    return (groups - 1) * tuning.CONTRAST_CYCLES <= tuning.WITHIN_CYCLES + tuning.ACROSS_CYCLES
