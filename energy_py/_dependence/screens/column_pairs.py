"""The one engine that screens columns: against each other, or against one variable.

Results are matrices, in which a pair that is not tested has NaN.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from energy_py._base.inference.nulls import Arrangements, Pairing
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.screened import Limited, Tests
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._dependence.covariance_tests import covariance_statistic
from energy_py._sums.approximate.spectral_law import approximate_one
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts

from . import tile_tests
from .matrix_layout import Pairs, Tile
from .tile_tests import TileResult


class ColumnPairs(Tests):
    """Testing the pairs fills in their `correlations`, which may be `unbiased`, and are squared."""

    def __init__(self, pairs: Pairs, unbiased: bool) -> None:
        self._pairs = pairs
        self._unbiased = unbiased
        self.noun = "columns" if pairs.is_joint else "pairs"
        self.count = pairs.tests
        self.design = pairs.design
        self.correlations = np.empty(pairs.shape)

    def listed(self, table: np.ndarray) -> np.ndarray:
        if not self._pairs.symmetric:
            return table.flatten()
        return np.concatenate([row[i + 1 :] for i, row in enumerate(table)])

    def is_listed(self, tests: np.ndarray) -> np.ndarray:
        i, j = np.divmod(tests, self._pairs.y.count)
        return np.asarray((i < j) | (not self._pairs.symmetric))

    def name(self, test: int) -> str:
        return self._pairs.name(*divmod(test, self._pairs.y.count))

    def variables(self, test: int) -> tuple[list[Variable], StudyDesign]:
        columns = divmod(test, self._pairs.y.count)
        pair, design = self._pairs.shared_rows(*columns)
        names = map(self._column_name, (0, 1), columns)
        return [Variable(n, v.values, v.levels) for n, v in zip(names, pair, strict=True)], design

    def _column_name(self, side: int, column: int) -> str:
        is_y = side == 1 and self._pairs.is_joint
        return "y" if is_y else f"column {self._pairs.column_name(side, column)}"

    def limited(self, enough: float) -> Iterator[Limited]:
        yield from self._limited_columns(enough)
        # A pair with gaps has rows of its own, and so a design of its own.
        for i, j in self._pairs.gapped_pairs():
            variables, design = self._pairs.shared_rows(i, j)
            if variables[0].n < fewest_rows(self._unbiased):
                continue
            allowed = Pairing(variables, "energy").arrangements(design, enough)
            if allowed.number < enough:
                yield Limited(allowed.number, 1, partial(self._named_pair, allowed, i, j))

    def _named_pair(self, allowed: Arrangements, i: int, j: int) -> Arrangements:
        return allowed._replace(name=self._pairs.name(i, j))

    def _limited_columns(self, enough: float) -> Iterator[Limited]:
        """A pair without gaps has as many arrangements as the poorer of its two columns."""
        sides = self._pairs.sides
        scarce = []
        for number, side in enumerate(sides):
            counts = side.arrangements(self.design, enough)
            scarce += [(counts[k], number, k) for k in np.flatnonzero(counts < enough).tolist()]
        unclaimed = [int(np.count_nonzero(~side.gapped)) for side in sides]
        for count, number, column in sorted(scarce):
            unclaimed[number] -= 1
            partners = unclaimed[len(sides) - 1 - number]
            yield Limited(count, partners, partial(self._named_column, count, number, column))

    def _named_column(self, count: float, side: int, column: int) -> Arrangements:
        return Arrangements(count, self._column_name(side, column), self.design)

    def _by_tile(self, work: Callable[[Tile], TileResult]) -> tuple[np.ndarray, np.ndarray, int]:
        """Return the p-values, which of them are doubtful, and the most permutations drawn."""
        pairs = self._pairs
        p_values = np.empty(pairs.shape)
        doubtful = np.zeros(pairs.shape, bool)
        drawn = 0
        for tile, found in zip(pairs.tiles, pairs.run(work, pairs.tiles), strict=True):
            pairs.put(self.correlations, tile, found.correlations)
            pairs.put(p_values, tile, found.p_values)
            if found.doubtful is not None:
                j, i = np.nonzero(found.doubtful)
                pairs.put_one(doubtful, tile[0][0] + i, tile[1][0] + j, True)
            drawn = max(drawn, found.drawn)
        pairs.with_exact_diagonal(self.correlations)
        if pairs.symmetric:
            np.fill_diagonal(p_values, np.nan)
        return p_values, doubtful, drawn

    def permute(self, plan: Plan) -> np.ndarray:
        """Pairs with gaps draw permutations of their own, unless y is joint."""
        pairs = self._pairs
        work = partial(tile_tests.by_permutation, pairs, self._unbiased, plan.on_copy())
        p_values, _, drawn = self._by_tile(work)
        gapped = pairs.gapped_pairs()
        for i, j in itertools.chain(pairs.factor_pairs(), gapped if pairs.is_joint else ()):
            drawn = max(drawn, self._permute_alone(plan.on_copy(), i, j, p_values))
        tile_tests.move_past(plan, drawn, pairs.n)
        for i, j in gapped:
            self._permute_alone(plan, i, j, p_values)
        return p_values

    def _permute_alone(self, plan: Plan, i: int, j: int, p_values: np.ndarray) -> int:
        """Test one pair as `dcov_test` would, and return how many permutations that drew."""
        if plan.count == 0 or np.isnan(self.correlations[i, j]):
            return 0
        variables, design = self._pairs.shared_rows(i, j)
        statistic = covariance_statistic(InnerProducts(variables, self._unbiased))
        tested = plan._replace(design=design).lone_p_value(Pairing(variables, "energy"), statistic)
        self._pairs.put_one(p_values, i, j, tested.p_values.item())
        return tested.drawn

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        pairs = self._pairs
        work = partial(tile_tests.by_approximation, pairs, self._unbiased, method)
        p_values, doubtful, _ = self._by_tile(work)
        # A pair with gaps has spectra of its own.
        for i, j in pairs.gapped_pairs() if method == "spectral" else ():
            variables, _ = pairs.shared_rows(i, j)
            if variables[0].n >= fewest_rows(unbiased=True):
                found = approximate_one(InnerProducts(variables, unbiased=True), self.count)
                pairs.put_one(p_values, i, j, found.p_values.item())
                pairs.put_one(doubtful, i, j, found.doubtful.item())
        return p_values, doubtful
