"""The search of `e_cp3o`, and its choice of the number of changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.inference.resampling import TIE_TOLERANCE
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._sums.sample import Sample, rescale_all

_SCORE_CYCLES = 12  # a division, and three loads out of order


class Found(NamedTuple):
    """For 1 to K changes, the best fit and where they are; and the `number` to keep."""

    fits: np.ndarray
    changes: tuple[np.ndarray, ...]
    number: int


def search(data: Variable, index: float, most: int, least: int) -> Found:
    memory.require(20 * (most + 1) * data.n, f"searching for {most} changes")
    sample = Sample(data, index)
    kernel = _kernels.pruning.Search(sample, most, least, TIE_TOLERANCE)
    cycles = data.n * (sample.cycles + most * _SCORE_CYCLES)
    tasks.fill_spans(kernel.advance, tasks.spans(data.n, cycles), "splits")
    fits = np.array(kernel.fits)[1:, -1]
    starts = np.asarray(kernel.starts)
    changes = tuple(_traced_back(starts, count) for count in range(1, most + 1))
    return Found(rescale_all(fits, sample.unit), changes, _bend(fits))


def _traced_back(starts: np.ndarray, count: int) -> np.ndarray:
    """There are fewer than `count` if no more fit in."""
    changes = [starts.shape[1] - 1]
    for k in range(count, 0, -1):
        if starts[k, changes[-1]] == 0:
            break
        changes.append(starts[k, changes[-1]])
    return np.array(changes[:0:-1], np.int64)


def _bend(fits: np.ndarray) -> int:
    """The number of changes at which two straight lines, that meet there, follow the fits best."""
    if len(fits) < 3:
        return 1
    errors = np.array([_error(fits[:k]) + _error(fits[k - 1 :]) for k in range(2, len(fits))])
    slack = TIE_TOLERANCE * (fits**2).sum()
    return 2 + int((errors <= errors.min() + slack).argmax())


def _error(values: np.ndarray) -> float:
    """The sum of squares about their straight line."""
    places = np.arange(len(values)) - (len(values) - 1) / 2
    slope = (places * values).sum() / (places**2).sum()
    return float(((values - values.mean() - slope * places) ** 2).sum())
