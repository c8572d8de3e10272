"""The replicate of every dependence test: an inner product with one side permuted.

There are five routes. Columns reuse their sorts. One column against anything else has a permutation
to a lane. Small samples store both matrices. Otherwise the fixed side is stored and the moving side
gathered or, when that is slower or too large, the moving side is recomputed.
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
from energy_py._sums.centring import centred_product, pair_count
from energy_py._sums.factor_sums import Line, line_sums
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample, padded
from energy_py._sums.squares import Squares

from .permuted_column import PermutedColumn, is_column

MOST_FOR_NARROW_INDICES = 2**16 - 1

# A sample's position in an InnerProducts, and the multiple of the third to take off it.
Side = tuple[int, float]


def permuted_product(gram: InnerProducts, moving: Side, fixed: Side) -> Route:
    """Evaluates the product of moving[p[i], p[j]] with fixed[i, j] for a batch of p."""
    fewest = tuning.FEWEST_TO_SORT_FOR_PERMUTING[len(gram.samples)]
    if len(gram.samples) == 2 and any(sample.is_factor for sample in gram.samples):
        fewest = tuning.FEWEST_TO_SORT_BESIDE_A_FACTOR
    lines = gram.lines_from(fewest)
    if lines is not None:
        return _Sorted(_terms(lines, moving), _terms(lines, fixed), gram.unbiased)
    for column, other in (moving, fixed), (fixed, moving):
        position, slope = column
        sample = gram.samples[position]
        if gram.n >= tuning.FEWEST_FOR_PERMUTED_COLUMN and not slope and is_column(sample):
            inverse = column is not moving
            return PermutedColumn(_projected(gram, other), sample, gram.unbiased, inverse)
    if _squares_pay_off(gram):
        # A V-statistic centres one side only; see _Pairwise.
        moved = _projected(gram, moving) if gram.unbiased else gram.samples[moving[0]]
        squares = _kernels.permuted.squares(_projected(gram, fixed), moved)
        return Squares(*squares, pair_count(gram.n, gram.unbiased) / 2)
    return _Pairwise(_projected(gram, moving), _projected(gram, fixed), gram.unbiased)


def _terms(lines: list[Line], side: Side) -> list[tuple[float, Line]]:
    """A side as a sum of multiples of sorted columns."""
    position, slope = side
    terms = [(1.0, lines[position])]
    if slope:
        terms.append((-slope, lines[2]))
    return terms


def _projected(gram: InnerProducts, side: Side) -> Sample:
    position, slope = side
    centred = gram.centred(position)
    return centred.less(slope, gram.centred(2)) if slope else centred


def _squares_pay_off(gram: InnerProducts) -> bool:
    """Whether both matrices are small enough to keep whole, and to fetch entries from."""
    most_rows = tuning.MOST_FOR_SQUARES
    # One column is quicker to recompute than to fetch, once that pays for its set-up.
    if all(sample.p == 1 for sample in gram.samples):
        most_rows //= 4
    return gram.n <= most_rows and memory.can_cache(16 * gram.n**2)


class _Sorted:
    def __init__(
        self,
        moving: list[tuple[float, Line]],
        fixed: list[tuple[float, Line]],
        unbiased: bool,
    ) -> None:
        self._terms = [(a * b, x, y) for a, x in fixed for b, y in moving]
        self._unbiased = unbiased
        n = moving[0][1].n
        cycles = len(self._terms) * tuning.sorted_pair_cycles(n)
        self.batch = 1 if n >= tuning.LONG_COLUMN else resampling.batch_size(4 * n, cycles)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        total = np.zeros(len(permutations))
        for coefficient, x, y in self._terms:
            products, row_products = line_sums(x, y, permutations).T
            total += coefficient * centred_product(
                products, row_products, x.totals * y.totals, float(x.n), self._unbiased
            )
        return total


def _is_coordinates(sample: Sample) -> bool:
    return sample.p > 0 and (sample.minus is None or sample.minus.p > 0)


def _recomputing_pays_off(sample: Sample, distances_fit: bool) -> bool:
    if not _is_coordinates(sample):
        return False
    stays_in_cache = 4 * sample.n**2 < tuning.CACHE_BYTES
    gather_cycles = tuning.GATHER_CYCLES * (1 if stays_in_cache else 2)
    return sample.cycles <= gather_cycles or not distances_fit


class _Pairwise:
    def __init__(self, moving: Sample, fixed: Sample, unbiased: bool) -> None:
        n = moving.n
        self._divisor = pair_count(n, unbiased) / 2
        fits = memory.can_cache(4 * n * n)
        # Permuting the other side by the inverse gives the same sum, so sides may swap.
        cheapest = min(moving, fixed, key=lambda side: (not _is_coordinates(side), side.cycles))
        self._recompute = _recomputing_pays_off(cheapest, fits)
        self._swapped = cheapest is not moving
        if self._swapped:
            moving, fixed = fixed, moving
        # Centring one side is enough. A V-statistic must leave the other alone, as the sum skips
        # the diagonal; a U-statistic centres both, which keeps outliers from costing digits.
        if self._recompute:
            self._moving = moving if unbiased else moving.shifted(None)
            self._fixed = fixed
            self.batch = resampling.batch_size(8 * n * (2 + 6 * moving.cycles))
        else:
            self._moving = moving
            self._fixed = fixed if unbiased else fixed.shifted(None)
            self.batch = resampling.batch_size(12 * n, most=256)
            condensed = fixed.is_stored and not fixed.square
            as_given = condensed and fixed.minus is None and not (unbiased and fits)
            self._stored = fixed.values if as_given else self._fixed.condensed()

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        route = self._recomputed if self._recompute else self._gathered
        return route(permutations) / self._divisor

    def _recomputed(self, permutations: np.ndarray) -> np.ndarray:
        if self._swapped:
            permutations = _kernels.sorting.invert(permutations)
        moving = self._moving
        n = self._moving.n
        points = moving.packed_copies(permutations)
        minus_points = moving.minus.packed_copies(permutations) if moving.minus else points
        offsets = points if moving.offsets is None else padded(moving.offsets[permutations])
        cycles = len(permutations) * moving.cycles + self._fixed.cycles
        work = partial(
            _kernels.permuted.recomputed,
            self._fixed,
            moving,
            points,
            minus_points,
            offsets,
            thread_count(n * n * cycles / 2),
        )
        return tasks.sum_spans(work, tasks.triangle_spans(0, n, cycles), "pairs", local=True)

    def _gathered(self, permutations: np.ndarray) -> np.ndarray:
        inverses = _kernels.sorting.invert(permutations)
        if self._swapped:
            permutations, inverses = inverses, permutations
        n = self._moving.n
        index_type = np.uint16 if n <= MOST_FOR_NARROW_INDICES else np.int32
        indices = np.full((len(permutations), n + 8), n, index_type)
        indices[:, :n] = permutations
        cycles = n * (len(permutations) + self._moving.cycles)
        work = partial(
            _kernels.permuted.gathered,
            self._stored,
            self._moving,
            indices,
            inverses.T.copy(),
            thread_count(n * cycles),
        )
        spans = tasks.spans(n, min(cycles / 2, tasks.TASK_CYCLES / 64))
        return tasks.sum_spans(work, spans, "pairs", local=True)
