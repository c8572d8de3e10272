"""The blocks of columns that may join a basis: curves, levels, products and breaks.

A block is the same subspace whatever the order of the rows, the covariates or their levels, and
whatever a covariate's sign or units.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial, reduce
from typing import TypeVar

import numpy as np

from energy_py import _kernels
from energy_py._base.arrays import crossed_codes
from energy_py._runtime import memory

from .basis import Basis
from .blocks import Blocks, Cells, Family
from .covariates import Covariate, crossed, indicators
from .scores import codes_of, cosines, normal_scores

# A curve may have so many waves, but no more than one for every five rows.
_WAVES = 2, 3, 6, 12, 24, 48
_ROWS_A_WAVE = 5
# Pairs are crossed among at most so many covariates.
_MOST_FOR_PAIRS = 100
# Among at most so many, triples are crossed too, and pairs of curves with these numbers of waves.
_MOST_FOR_SURFACES = 6
_SURFACE_WAVES = (2, 4, 7)
# Only levels and cells, which are cheap, come in wider blocks than this.
_WIDEST = 200
# Scores that agree to this share are a tie, and ties are taken together.
TIE = 1e-7
# A fit that explains less than this share is rounding.
_NO_FIT = 1e-9
# A break leaves at least so many rows on each side. If very many tie, none stands out.
_FEWEST_BESIDE_A_BREAK = 4
_MOST_TIED_BREAKS = 8
# A family of blocks has about this many numbers, and those kept take this share of the budget.
_FAMILY_SIZE = 2**20
_SHARE_OF_MEMORY = 0.25

Item = TypeVar("Item")
Group = Sequence[Covariate]
# A function that makes some blocks, of about _WIDEST columns in all.
Maker = Callable[[], Iterable[np.ndarray]]


def _curves(line: np.ndarray, codes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield curves of one standardised number, from the simplest to the finest."""
    square = line * line
    yield square
    yield np.column_stack([square, square * line])
    yield normal_scores(codes)
    most = min(len(codes) / _ROWS_A_WAVE, codes.max())
    counts = [count for count in _WAVES if count <= most]
    waves = cosines(codes, max(counts, default=0))
    for count in counts:
        yield waves[:, 1 : count + 1]


def _curves_of_all(numbers: Group) -> Iterator[np.ndarray]:
    """Many small effects of one shape can be found only together."""
    squares = np.column_stack([number.tamed**2 for number in numbers])
    scores = np.column_stack([normal_scores(number.codes) for number in numbers])
    waves = np.column_stack([cosines(number.codes, 2)[:, 1:] for number in numbers])
    blocks = squares, scores, np.column_stack([squares, scores, waves])
    return (block for block in blocks if block.shape[1] <= _WIDEST)


def _products(groups: Sequence[Group], waves: int, room: int) -> Iterator[np.ndarray]:
    """Cross each group of covariates. A number enters as its line, or else by so many waves."""

    def width(covariate: Covariate) -> int:
        return min(waves + 1, covariate.count) if covariate.is_number else covariate.count

    def columns(covariate: Covariate) -> np.ndarray:
        if not covariate.is_number:
            return indicators(covariate.codes)
        return cosines(covariate.codes, waves) if waves else covariate.tamed[:, None]

    for group in groups:
        if math.prod(map(width, group)) <= min(room, _WIDEST):
            yield reduce(crossed, map(columns, group))


def _has_number(group: Group) -> bool:
    return any(covariate.is_number for covariate in group)


def _may_be_codes(number: Covariate) -> bool:
    """Say whether most of its values repeat, as the codes of batches do."""
    return bool(np.median(np.bincount(number.codes)) > 1)


def _crossings(covariates: Group) -> list[Group]:
    """Return the pairs and the triples that are to be crossed."""
    limits = {2: _MOST_FOR_PAIRS, 3: _MOST_FOR_SURFACES}
    sizes = [size for size, most in limits.items() if len(covariates) <= most]
    return [group for size in sizes for group in itertools.combinations(covariates, size)]


def _makers(covariates: Group, room: int) -> Iterator[Maker]:
    numbers = [covariate for covariate in covariates if covariate.is_number]
    for number in numbers:
        yield partial(_curves, number.tamed, number.codes)
    if len(numbers) > 1:
        yield partial(_curves_of_all, numbers)
    groups = list(filter(_has_number, _crossings(covariates)))
    for some in _in_lots(groups, _WIDEST // 4):
        yield partial(_products, some, 0, room)
    if len(covariates) <= _MOST_FOR_SURFACES:
        pairs = [group for group in groups if len(group) == 2]
        for waves, some in itertools.product(_SURFACE_WAVES, _in_lots(pairs, 4)):
            yield partial(_products, some, waves, room)


def _in_lots(items: list[Item], size: int) -> list[list[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _blocks_of(makers: Sequence[Maker], n: int) -> Blocks:
    return Blocks((block for maker in makers for block in maker()), n)


def _cells_of(groups: Sequence[Group], room: int) -> Cells:
    codings = (crossed_codes([covariate.codes for covariate in group]) for group in groups)
    return Cells(codes for codes in codings if codes.max() < room)


class Candidates:
    """These are the blocks for some covariates, in `count` families. None is wider than `room`."""

    def __init__(self, covariates: Group, n: int, room: int) -> None:
        self._covariates = covariates
        self._numbers = [covariate for covariate in covariates if covariate.is_number]
        self._n = n
        cells: list[Group] = [[number] for number in self._numbers if _may_be_codes(number)]
        cells += [group for group in _crossings(covariates) if not _has_number(group)]
        lot = max(_FAMILY_SIZE // (n * _WIDEST), 1)
        makers = list(_makers(covariates, room))
        self._families: list[Callable[[], Family]] = [
            *(partial(_blocks_of, some, n) for some in _in_lots(makers, lot)),
            *(partial(_cells_of, some, room) for some in _in_lots(cells, 8 * lot)),
        ]
        self.count = len(self._families)
        self._kept: dict[int, Family] = {}
        self._kept_bytes = 0

    def family(self, position: int) -> Family:
        """Return one family, which is made anew if there was no room to keep it."""
        if position in self._kept:
            return self._kept[position]
        family = self._families[position]()
        if memory.can_cache((self._kept_bytes + family.nbytes) / _SHARE_OF_MEMORY):
            self._kept[position] = family
            self._kept_bytes += family.nbytes
        return family

    def curves_of_fit(self, basis: Basis, values: np.ndarray) -> Iterable[np.ndarray]:
        """Return curves of the leading component of the fitted values, as for a link function."""
        if len(self._covariates) < 2:
            return []
        columns = basis.columns[:, 1:]
        coefficients = columns.T @ values
        sizes, directions = np.linalg.eigh(coefficients.T @ coefficients)
        is_fitted = sizes[-1] > _NO_FIT * np.vdot(values, values)
        leads_alone = len(sizes) == 1 or sizes[-2] < (1 - TIE) * sizes[-1]
        if not (is_fitted and leads_alone):
            return []
        fitted = columns @ (coefficients @ directions[:, -1]) * math.sqrt(self._n / sizes[-1])
        return _curves(fitted, codes_of(fitted))

    @cached_property
    def _multipliers(self) -> np.ndarray:
        """This is the constant, and the lines whose slopes may change at a break."""
        has_pairs = len(self._covariates) <= _MOST_FOR_PAIRS
        lines = [each.tamed for each in self._covariates if each.df == 1 and has_pairs]
        return np.column_stack([np.ones(self._n), *lines])

    @cached_property
    def _cuts(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """This lists, for each number, the order of its rows and how many lie below each cut."""
        cuts = []
        for number in self._numbers:
            below = np.bincount(number.codes).cumsum()
            is_inside = np.minimum(below, self._n - below) >= _FEWEST_BESIDE_A_BREAK
            cuts.append((number.codes.argsort(), below[is_inside]))
        return cuts

    def best_break(self, residuals: np.ndarray) -> Iterable[np.ndarray]:
        """Return a block for the step or change of slope, along any number, that fits best."""

        def scores_along(order: np.ndarray, cuts: np.ndarray) -> np.ndarray:
            return _kernels.selection.break_scores(order, cuts, self._multipliers, residuals)

        best = [scores_along(*each).max(initial=0) for each in self._cuts]
        least = (1 - TIE) * max(best, default=0)
        columns = []
        for order, cuts in itertools.compress(self._cuts, np.greater(best, least)):
            tied = np.argwhere(scores_along(order, cuts) > least)
            for cut, multiplier in tied[: _MOST_TIED_BREAKS + 1]:
                side = np.ones(self._n)
                side[order[: cuts[cut]]] = -1
                columns += [side, side * self._multipliers[:, multiplier]]
        return [np.column_stack(columns)] if 0 < len(columns) <= 2 * _MOST_TIED_BREAKS else []
