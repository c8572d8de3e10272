"""Inner products of centred distance matrices, from sums that need no matrix.

Every dependence statistic is a function of these: squared distance covariance is the inner
product of two samples, and distance correlation is its cosine.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py import _kernels
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import run_each, thread_count

from . import short_way, tuning
from .centring import ROUNDING, centred_product, centring_offsets, noise_floor
from .factor_sums import Levels, Line, line_sums
from .pair_products import PairProducts
from .sample import Sample, padded, trimmed
from .sorted_columns import SortedColumns
from .wide_rows import as_distances_if_wide

# A variance this far below the mean squared distance has lost too many digits to cancellation.
_ILL_CONDITIONED = 1e-5
# With weights, this far below would leave fewer than six digits, and no other route helps.
_TOO_UNEVEN = 1e-10


class PairSums:
    """This is a task of `_kernels.pairs.sum_pairs`, for `spans` of the rows."""

    def __init__(self, samples: Sequence[Sample], weights: np.ndarray | None) -> None:
        self.samples = samples
        self.weights = None if weights is None else padded(weights)
        self.cycles = sum([sample.cycles for sample in samples])

    def __call__(self, span: tasks.Span) -> np.ndarray:
        threads = thread_count((span[1] - span[0]) * span[1] * self.cycles / 2)
        return _kernels.pairs.sum_pairs(self.samples, self.weights, threads, span)

    def over_all(self) -> np.ndarray:
        spans = tasks.triangle_spans(0, self.samples[0].n, self.cycles)
        return tasks.sum_spans(self, spans, "pairs")


def are_two_tables(variables: Sequence[Variable]) -> bool:
    """Say whether these are two samples of numbers, as against factors or distances."""
    are_numbers = all(each.levels is None and not each.is_distance for each in variables)
    return are_numbers and len(variables) == 2


class InnerProducts:
    """These are the inner products among up to three samples, in their scaled units.

    `self[k, l]`, for k <= l, is the V-statistic or, if `unbiased`, the U-statistic. `weights`
    add up to 1, and apply to V-statistics only.
    """

    lines: list[Line] | None = None

    def __init__(
        self,
        variables: Sequence[Variable],
        unbiased: bool,
        index: float = 1.0,
        weights: np.ndarray | None = None,
    ) -> None:
        given = map(trimmed, variables) if unbiased and index == 1 else variables
        samples = [Sample(as_distances_if_wide(each), index, in_place=True) for each in given]
        self.variables = variables
        self.samples = samples
        self.unbiased = unbiased
        self.n = samples[0].n
        self._is_plain = index == 1 and weights is None and are_two_tables(variables)
        self._mass = self.n if weights is None else 1
        if self.n >= tuning.FEWEST_TO_SORT_FOR_PRODUCTS and self._can_sort():
            sums = self._sum_lines(weights)
        else:
            self._row_sums, sums = self._sum_pairs(samples, weights)
        self._totals = sums[0]
        self._raw = sums[1]
        self._centre(*sums)
        if unbiased and self.lines is None:
            self._refine()
        if weights is not None and any(self[k, k] < _TOO_UNEVEN * self.summed(k) for k in (0, 1)):
            raise ValueError(
                f"weights are too uneven for an accurate result: one row has a share of "
                f"{weights.max():.3g}, and another {weights.min():.3g}"
            )

    def __getitem__(self, pair: tuple[int, int]) -> float:
        return self._products[pair]

    def correlation(self, k: int, other: int) -> float:
        """Return the cosine: 0 if either sample does not vary."""
        return self.pair(k, other).correlation()

    def pair(self, k: int = 0, other: int = 1) -> PairProducts:
        """A test reports the very digits of its statistic's own function, so ask the short way."""
        if self._is_plain and k != other:
            x, y = (variable.values for variable in self.variables)
            found = short_way.products(x, y, self.unbiased, only_small=True)
            if found:
                return found
        return self.summed_pair(k, other)

    def summed_pair(self, k: int = 0, other: int = 1) -> PairProducts:
        """Return the products as they were summed here, in the samples' units."""
        products = self._products
        units = self.samples[k].unit, self.samples[other].unit
        return PairProducts(products[k, k], products[k, other], products[other, other], *units)

    def mean_distance(self, k: int) -> float:
        return float(self._totals[k]) / self._mass**2

    def root_mean_square(self, k: int) -> float:
        """Return the size of sample k's distances before centring."""
        return math.sqrt(self._raw[k, k]) / self._mass

    def summed(self, k: int) -> float:
        """Return the mean of the squares that sample k's variance was actually summed from."""
        return self._summed[k, k] / self._mass**2

    def magnitude(self, k: int, other: int) -> float:
        """Return the size of the terms in a permuted product, against which ties are judged."""
        if_first_moves = self.size(k) * math.sqrt(self._products[other, other])
        if_second_moves = self.size(other) * math.sqrt(self._products[k, k])
        return max(if_first_moves, if_second_moves)

    def size(self, k: int) -> float:
        """Return the size of sample k's terms.

        What centring first cost in rounding averages out.
        """
        return math.sqrt(self.summed(k)) + self.root_mean_square(k) / self.n

    def centred(self, k: int) -> Sample:
        sample = self.samples[k]
        row_sums = PairSums([sample], None).over_all()[0] if self.lines else self._row_sums[k]
        return sample.shifted(centring_offsets(row_sums[: self.n], self.unbiased, self._totals[k]))

    def _sum_pairs(
        self, samples: Sequence[Sample], weights: np.ndarray | None
    ) -> tuple[np.ndarray, Any]:
        row_sums = PairSums(samples, weights).over_all()
        return row_sums, _kernels.pairs.finish_sums(row_sums, self.n, weights)

    def lines_from(self, fewest: int) -> list[Line] | None:
        """Return sorted columns for replicates, or None if sorting would cost time or digits."""
        if self.n < fewest:
            return None
        if self.lines is None and self._summed is self._raw:
            return self._sorted(None) if self._can_sort() else None
        return self.lines

    def _can_sort(self) -> bool:
        return all(sample.on_line or sample.is_factor for sample in self.samples)

    def _sorted(self, weights: np.ndarray | None) -> list[Line]:
        def sort(sample: Sample) -> Line:
            if sample.is_factor:
                return Levels(sample, weights)
            return SortedColumns(sample.line[None], weights=weights)

        return run_each(sort, self.samples, tuning.sorted_pair_cycles(self.n))

    def _sum_lines(self, weights: np.ndarray | None) -> Any:
        self.lines = lines = self._sorted(weights)
        products = {}
        row_products = {}
        for k, line in enumerate(lines):
            products[k, k] = line.squares.item()
            row_products[k, k] = line.row_squares.item()
            for other in range(k):
                sums = line_sums(lines[other], line)
                products[other, k], row_products[other, k] = sums[0].tolist()
        return [line.totals.item() for line in lines], products, row_products

    def _centre(self, totals: list[float], products: Any, row_products: Any) -> None:
        n = self._mass
        self._products = {}
        self._summed = products
        for (k, other), product in products.items():
            centred = centred_product(
                product, row_products[k, other], totals[k] * totals[other], n, self.unbiased
            )
            noise = noise_floor(products[k, k], products[other, other], n)
            # A variance cannot be negative.
            real = (centred if k == other else abs(centred)) > noise
            self._products[k, other] = centred if real else 0.0

    def _refine(self) -> None:
        """U-centring can cancel nearly everything, as with one far outlier. Then centre first."""
        everyone = range(len(self.samples))
        squares = [self.root_mean_square(k) ** 2 for k in everyone]
        if all(self[k, k] >= _ILL_CONDITIONED * squares[k] for k in everyone):
            return
        self._centre(*self._sum_pairs([self.centred(k) for k in everyone], None)[1])
        flat = [self[k, k] <= ROUNDING**2 * squares[k] for k in everyone]
        for k, other in self._products:
            if flat[k] or flat[other]:
                self._products[k, other] = 0.0
