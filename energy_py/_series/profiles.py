"""A series of any kind as a few columns of ranks, and how far their dependence reaches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energy_py._base.arrays import group_labels, unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._sums.adjusting.scores import codes_of, midranks

_PIVOTS = 4
_LANDMARKS = 16
# Autocorrelations up to this lag are fitted by a multiple of the powers of one of these rates.
_LAGS = 30
_RATES = np.array([0.3, 0.5, 0.65, 0.75, 0.82, 0.88, 0.92, 0.95])
# A fit counts from so many standard errors. Missing one costs more than taking one too many.
_ERRORS = 1.5


def distances_between(data: Variable, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the distance from each row of `a` to that of `b`. `data` is `at_safe_scale`."""
    values = data.values
    if data.is_distance:
        low = np.minimum(a, b).astype(np.int64)
        high = np.maximum(a, b)
        places = np.minimum(low * (2 * data.n - low - 3) // 2 + high - 1, len(values) - 1)
        return np.asarray(values[places] / data.n * (low < high))
    gaps = values[a] - values[b]
    distances = np.sqrt(np.einsum("...j,...j->...", gaps, gaps))
    return np.asarray(distances if data.levels is None else np.sign(distances))


def at_safe_scale(data: Variable) -> Variable:
    if data.is_distance:
        return data
    scaled = unit_scaled(data.values.reshape(-1, 1)).reshape(data.values.shape)
    return Variable(data.name, scaled, data.levels)


def profiles(data: Variable, bounds: list[int]) -> np.ndarray:
    """Return ranks, centred within each segment between `bounds`.

    The first columns say where a row lies, by its distances to a few outermost rows. The last says
    how far out it lies in its own segment, which follows the spread.
    """
    data = at_safe_scale(data)
    rows = np.arange(data.n)
    sizes = np.diff(bounds)

    def reach_of(row: int) -> np.ndarray:
        return distances_between(data, rows, np.array([row]))

    starts = [data.n * k // _PIVOTS for k in range(_PIVOTS)]
    pivots = {int(codes_of(reach_of(row)).argmax()) for row in starts}
    landmarks = (bounds[:-1] + sizes * (2 * k + 1) // (2 * _LANDMARKS) for k in range(_LANDMARKS))
    outlying = sum(distances_between(data, rows, each.repeat(sizes)) for each in landmarks)
    columns = [*map(reach_of, sorted(pivots)), np.asarray(outlying)]
    ranks = np.column_stack([midranks(codes_of(column)) for column in columns])
    means = np.add.reduceat(ranks, bounds[:-1]) / sizes[:, None]
    return np.asarray(ranks - means.repeat(sizes, axis=0))


class Memory(NamedTuple):
    """Dependence multiplies the variance of a mean by `inflation`.

    Blocks of L rows lose about the share `reach` / L of that variance.
    """

    inflation: float = 1.0
    reach: float = 0.0


def memory_of(data: Variable, bounds: list[int]) -> Memory:
    """Fit the autocorrelations of the level and of the spread, and return the worse of the two."""
    columns = profiles(data, bounds)
    segments = group_labels(np.diff(bounds))
    lags = np.arange(1, min(_LAGS, data.n // 2) + 1)
    products = [
        np.einsum("ij,ij,i->j", columns[k:], columns[:-k], segments[k:] == segments[:-k])
        for k in lags
    ]
    squares = (columns**2).sum(axis=0)
    # Centring each segment takes about 1 / n off every autocorrelation.
    by_column = (products / np.maximum(squares, 1e-12) + len(bounds[1:]) / data.n) * (squares > 0)
    level = _fitted(by_column[:, :-1].mean(axis=1), lags, data.n)
    spread = _fitted(by_column[:, -1], lags, data.n)
    return Memory(max(level.inflation, spread.inflation), max(level.reach, spread.reach))


def _fitted(autocorrelations: np.ndarray, lags: np.ndarray, n: int) -> Memory:
    decays = _RATES[:, None] ** lags
    lengths = np.linalg.norm(decays, axis=1)
    overlaps = decays @ autocorrelations / lengths
    best = overlaps.argmax()
    if overlaps[best] * n**0.5 <= _ERRORS:
        return Memory()
    rate = _RATES[best]
    total = 2 * min(overlaps[best] / lengths[best], 1) * rate / (1 - rate)
    return Memory(1 + total, total / (1 - rate) / (1 + total))
