"""One variable against many single columns: as it stands, or permuted."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.centring import centred_product, pair_count
from energy_py._sums.factor_sums import Levels, with_factor
from energy_py._sums.inner_products import InnerProducts

from . import columns
from .columns import Columns


class Line:
    """One of some sorted columns.

    For every kind of response, `correlations` gives [permutation, chosen column] with x[i] paired
    to y[p[i]]; or one row, without permutations. `cycles` is the cost of one such row.
    """

    def __init__(self, owner: Columns, position: int) -> None:
        self._owner = owner
        self._chosen = np.array([position], np.int32)
        self.inflation = float(owner.inflations[position])

    def cycles(self, count: int) -> float:
        return columns.cycles(self._owner.n, count, 1000) / 1000

    def correlations(
        self, x: Columns, chosen: np.ndarray, permutations: np.ndarray | None
    ) -> np.ndarray:
        return columns.correlations(x, chosen, self._owner, self._chosen, permutations)


class _Whole:
    """A response that is the only sample of `gram`."""

    def __init__(self, gram: InnerProducts) -> None:
        self._scale = 1 / math.sqrt(gram[0, 0] or math.inf)
        self.inflation = gram.size(0) * self._scale

    def _cosines(self, x: Columns, chosen: np.ndarray, products: np.ndarray) -> np.ndarray:
        scales, inflations = (np.full(len(products), k) for k in (self._scale, self.inflation))
        return x.to_cosines(products, chosen, scales, inflations)


class Factor(_Whole):
    def __init__(self, gram: InnerProducts) -> None:
        super().__init__(gram)
        self._levels = Levels(gram.samples[0], None)

    def cycles(self, count: int) -> float:
        return count * tuning.walk_cycles(self._levels.n)

    def correlations(
        self, x: Columns, chosen: np.ndarray, permutations: np.ndarray | None
    ) -> np.ndarray:
        levels = self._levels
        codes = levels.codes[None] if permutations is None else levels.codes[permutations]
        spans = tasks.spans(len(chosen), len(codes) * self.cycles(1))
        sums = np.hstack([with_factor(x.sorted, chosen[a:b], levels, codes) for a, b in spans])
        totals = x.sorted.totals[chosen] * levels.totals
        products = centred_product(sums[..., 0], sums[..., 1], totals, float(x.n), x.unbiased)
        return self._cosines(x, chosen, products)


class Several(_Whole):
    """Several columns, taken jointly. Each tile of their distances serves many columns of x."""

    def __init__(self, gram: InnerProducts) -> None:
        super().__init__(gram)
        self._centred = gram.centred(0)

    def cycles(self, count: int) -> float:
        return count * self._centred.n**2 / 2 * tuning.LANE_CYCLES

    def correlations(
        self, x: Columns, chosen: np.ndarray, permutations: np.ndarray | None
    ) -> np.ndarray:
        # Permuting each column of x by the inverse gives the same sum.
        identity = np.arange(x.n, dtype=np.int32)[None]
        orders = identity if permutations is None else _kernels.sorting.invert(permutations)
        values = np.take_along_axis(x.sorted.table[chosen, :, 0], x.sorted.rank[chosen], axis=1)
        most = memory.items_per_batch(8 * values.size, len(orders))
        sums = [self._sums(values, orders[a:b]) for a, b in tasks.spans(len(orders), 0, most)]
        return self._cosines(x, chosen, np.vstack(sums) * (2 / pair_count(x.n, x.unbiased)))

    def _sums(self, values: np.ndarray, orders: np.ndarray) -> np.ndarray:
        centred = self._centred
        lanes = len(orders) * len(values)
        cycles = centred.cycles + lanes * tuning.LANE_CYCLES
        threads = thread_count(centred.n**2 / 2 * cycles)
        spread = _kernels.labelled.spread(orders, values[None], threads)
        work = partial(_kernels.columns.against_sample, centred, spread, threads)
        spans = tasks.triangle_spans(0, centred.n, cycles)
        return tasks.sum_spans(work, spans, "pairs", local=True)[:lanes].reshape(len(orders), -1)


Response = Line | Factor | Several


def response_for(variable: Variable, unbiased: bool) -> Response:
    gram = InnerProducts([variable], unbiased)
    if gram.samples[0].on_line:
        return Line(Columns(variable.values, unbiased), 0)
    return Factor(gram) if gram.samples[0].is_factor else Several(gram)
