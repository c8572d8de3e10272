"""Lags of series with gaps. The gaps stay in place, and only the observed rows are permuted.

So every replicate has the same pairs of times at each lag, and with them the same bias.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from energy_py._base.inference import resampling
from energy_py._base.reading.variable import Variable
from energy_py._sums import short_way, tuning
from energy_py._sums.inner_products import InnerProducts, are_two_tables
from energy_py._sums.sample import rescale


def rows_by_lag(kept: Sequence[np.ndarray], lags: np.ndarray) -> list[list[np.ndarray]]:
    """Return which observed rows of x, and of y, pair up at each lag. `kept` are their times."""
    return [
        list(np.intersect1d(kept[0] + lag, kept[-1], assume_unique=True, return_indices=True)[1:])
        for lag in lags
    ]


class GappedProducts:
    """This is a route like `LaggedProducts`, whose results are divided by `2 ** unit`."""

    def __init__(
        self,
        series: Sequence[Variable],
        paired: list[list[np.ndarray]],
        moves: tuple[bool, bool],
        unit: float,
    ) -> None:
        self._series = series[0], series[-1]
        self._paired = paired
        self._moves = moves
        self._unit = unit
        n = series[0].n
        cycles = len(paired) * (tuning.CALL_CYCLES + n * n)
        self.batch = max(resampling.batch_size(4 * n, cycles), 1)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        return np.array([self._by_lag(order) for order in permutations])

    def _by_lag(self, order: np.ndarray) -> list[float]:
        x, y = (
            each.block(order) if moves else each
            for each, moves in zip(self._series, self._moves, strict=True)
        )
        return [self._product(x.block(ours), y.block(theirs)) for ours, theirs in self._paired]

    def _product(self, x: Variable, y: Variable) -> float:
        found = short_way.products(x.values, y.values, False) if are_two_tables([x, y]) else None
        products = found or InnerProducts([x, y], unbiased=False).pair()
        return rescale(products.xy, products.x_unit + products.y_unit - self._unit)
