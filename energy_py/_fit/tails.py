"""The integrals of a law's tail that the energy statistic needs.

A tail S(u) is the chance of lying more than u beyond the median, on one side. We need the integral
of S from 0 to any distance, and that of its square to infinity. A tail is held as a few pieces,
laid end to end: steps for a discrete law, polynomials, and a formula for a heavy tail's far end.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from .laws import FrozenLaw, Function, InfiniteEnergy

_NODES = chebyshev.chebpts1(16)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, 15)).T
# From a polynomial's Chebyshev coefficients: the powers' coefficients in its integral from -1.
_INTEGRALS = [chebyshev.cheb2poly(chebyshev.chebint(unit, lbnd=-1)) for unit in np.eye(16)]
_TO_INTEGRAL = np.array([np.pad(powers, (0, 17 - len(powers))) for powers in _INTEGRALS])
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)
_AT_GAUSS_NODES = chebyshev.chebvander(_GAUSS_NODES, 15).T
_AT_ENDS = chebyshev.chebvander([-1, 1], 15).T

# The rest of a tail is dropped once it would add less than this share to the integrals.
_NEGLIGIBLE = 1e-19
# A polynomial fits if it errs by this share of the tail; or, in a narrow cell, of the integrals.
_FITS = 1e-11
_FITS_IF_NARROW = 1e-14
# An error under this that halving a cell does not shrink is the noise of SciPy's own function.
_NOISE = 1e-7
# A tail that SciPy finds as 1 - cdf has too few digits left below this.
_COARSE = 1e-9
_MOST_CELLS = 2**15
_MOST_STEPS = 2**20
_FURTHEST = 1e290


class Piece(Protocol):
    """A stretch of a tail. `squared` is the integral of its square."""

    @property
    def squared(self) -> float: ...

    def integral(self, distances: np.ndarray) -> np.ndarray | float:
        """Over the part of this stretch that lies within each distance."""
        ...


class Steps:
    """`heights[k]` from `edges[k]` to `edges[k + 1]`."""

    def __init__(self, edges: np.ndarray, heights: np.ndarray) -> None:
        areas = heights * np.diff(edges)
        self._edges = edges
        self._totals = np.r_[0, np.cumsum(areas)]
        self.squared = float((areas * heights).sum())

    def integral(self, distances: np.ndarray) -> np.ndarray:
        return np.interp(distances, self._edges, self._totals)


class Polynomials:
    """A polynomial in each cell. The cells between `edges` are halved until theirs fit."""

    def __init__(self, tail: Function, edges: np.ndarray, size: float) -> None:
        starts = edges[:-1]
        widths = np.diff(edges)
        earlier = np.full(len(edges) - 1, np.inf)
        cells = []
        while len(starts):
            values = tail(starts[:, None] + widths[:, None] * (_NODES + 1) / 2)
            coefficients = values @ _TO_CHEBYSHEV
            # The ends are checked too, as a steep fall could hide between one and the nearest node.
            at_ends = coefficients @ _AT_ENDS
            errors = abs(at_ends - tail(np.c_[starts, starts + widths])).max(axis=1)
            errors += abs(coefficients[:, -2:]).sum(axis=1)
            if not np.isfinite(errors).all():
                raise ValueError("SciPy's distribution function gives NaN within its support")
            done = errors <= _FITS * values.max(axis=1) + 1e-15
            done |= errors * widths <= _FITS_IF_NARROW * size
            stalled = (errors > earlier / 8) & (errors < _NOISE)
            done |= (stalled & np.roll(stalled, len(stalled) // 2)) | (len(starts) > _MOST_CELLS)
            cells.append(np.c_[starts, widths, coefficients][done])
            starts = starts[~done]
            widths = widths[~done] / 2
            earlier = errors[~done]
            starts = np.r_[starts, starts + widths]  # all the left halves, and then the right
            widths = np.tile(widths, 2)
            earlier = np.tile(earlier, 2)
        table = np.vstack(cells)
        table = table[np.lexsort((table[:, 1], table[:, 0]))]
        self._starts = table[:, 0].copy()
        self._halves = table[:, 1] / 2
        coefficients = table[:, 2:]
        self._end = edges[-1]
        self.squared = float(
            self._halves @ ((coefficients @ _AT_GAUSS_NODES) ** 2 @ _GAUSS_WEIGHTS)
        )
        powers = coefficients @ _TO_INTEGRAL * self._halves[:, None]
        self._powers = np.ascontiguousarray(powers.T[::-1])
        areas = powers.sum(axis=1)
        self._before = np.r_[0, np.cumsum(areas)]
        self._onwards = np.cumsum(areas[::-1])[::-1]

    def integral(self, distances: np.ndarray) -> np.ndarray:
        cell, part = self._within_cells(distances)
        return self._before[cell] + part

    def integral_beyond(self, distances: np.ndarray) -> np.ndarray:
        cell, part = self._within_cells(distances)
        return self._onwards[cell] - part

    def _within_cells(self, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each distance's cell, and the integral from the start of that cell."""
        within = np.clip(distances, self._starts[0], self._end)
        cell = self._starts.searchsorted(within, side="right") - 1
        place = (within - self._starts[cell]) / self._halves[cell] - 1
        total = self._powers[0][cell]
        for coefficients in self._powers[1:]:
            total *= place
            total += coefficients[cell]
        return cell, total


class FarEnd(NamedTuple):
    """`height * (1 + (u - start) / width) ** -power`, from `start` on."""

    start: float
    height: float
    width: float
    power: float

    @property
    def squared(self) -> float:
        return self.height * self.width * self.height / (2 * self.power - 1)

    def integral(self, distances: np.ndarray) -> np.ndarray | float:
        from scipy.special import exprel

        if not (distances > self.start).any():
            return 0.0
        logs = np.log1p(np.maximum(distances - self.start, 0) / self.width)
        return self.height * self.width * logs * exprel((1 - self.power) * logs)


def pieces_of(law: FrozenLaw, median: float, side: int) -> list[Piece]:
    """The tail above the median if `side` is 1, and below it if -1."""
    beyond = law.function("sf" if side > 0 else "cdf")
    end = side * (law.support()[side > 0] - median)
    if end <= 0:
        return []
    if not law.is_discrete:
        quartile = side * (float(law.function("ppf")(0.5 + side / 4)) - median)
        first = max(quartile, 4 * math.ulp(median), 1e-300)
        if law.lacks_cdf:
            density = law.function("pdf")
            tail = _integrated(lambda u: density(median + side * u), first, end)
            return _smooth(tail, 0.0, first, end)

        def tail_to_end(u: np.ndarray) -> np.ndarray:
            """Some laws give NaN within rounding of their end."""
            heights = beyond(median + side * u)
            return np.where(np.isnan(heights) & (u > end * (1 - 1e-9)), 0, heights)

        return _smooth(tail_to_end, 0.0, first, end)
    if hasattr(law.family, "xk"):  # a table of values and their masses
        distances = side * (law.family.xk[::side] - median)
        masses = law.family.pk[::side][distances > 0]
        return [Steps(np.r_[0, distances[distances > 0]], np.cumsum(masses[::-1])[::-1])]
    # Between k and k + 1 from the median, the tail is the mass of the integers further than k.
    return _lattice(law, lambda k: beyond(median + side * k - (side < 0)), median, side, end)


def _integrated(density: Function, first: float, end: float) -> Function:
    """The tail of a density. SciPy would integrate afresh for each point, slowly and noisily."""

    def finite(u: np.ndarray) -> np.ndarray:
        return np.nan_to_num(density(u), posinf=0)

    distances = np.unique(np.minimum(first * 2.0 ** np.arange(200), end))
    masses = distances * finite(distances)
    count = min(np.flatnonzero(masses > _NEGLIGIBLE**2).max(initial=0) + 2, len(masses))
    table = Polynomials(finite, np.r_[0, distances[:count]], 1.0)
    last = distances[count - 1]
    rest = 0
    if last == end:  # if the density is infinite there, the cells miss some of the half beyond
        rest = 0.5 - table.integral_beyond(np.zeros(1))[0] if np.isinf(density(end)) else 0
    elif masses[count - 2] > masses[count - 1] > 0:  # it goes on as a power
        rest = masses[count - 1] / math.log2(masses[count - 2] / masses[count - 1])
    return lambda u: np.where(u <= last * (1 + 1e-15), table.integral_beyond(u) + rest, np.nan)


def _smooth(tail: Function, start: float, first: float, end: float) -> list[Piece]:
    """From `start` to `end`, in cells that double in length from the distance `first`."""
    distances, heights = _doublings(tail, first, end)
    sizes = distances * heights**2
    size = max(sizes.max(), first / 16 * (start == 0))
    last = distances[-1]
    edges = np.r_[start, distances]
    if last == end:  # a density is often not smooth there, so cells that halve save many rounds
        edges = np.union1d(edges, end - (end - edges[-2]) * 0.5 ** np.arange(1, 44))
    pieces: list[Piece] = [Polynomials(tail, edges, size)]
    if last < end and len(heights) > 1 and heights[-1] > 0:
        power = math.log2(heights[-2] / heights[-1])
        if power > 0.50001:
            pieces.append(FarEnd(last, heights[-1], last, power))
        elif sizes[-1] > 1e-12 * size:  # less is only the noise in a tail that has ended
            raise InfiniteEnergy
    return pieces


def _doublings(tail: Function, first: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances that double until the tail ends or can be followed no further, and its heights."""
    distances = np.empty(0)
    heights = np.empty(0)
    while True:
        count = min(max(6, len(distances)), 48)
        more = np.minimum(first * 2.0 ** np.arange(count), end)
        distances = np.r_[distances, more]
        heights = np.r_[heights, tail(more)]
        first = 2 * more[-1]
        sizes = distances * heights**2
        ended = (sizes <= _NEGLIGIBLE * np.fmax.accumulate(sizes)) | (distances >= end)
        ended |= (heights < _COARSE) & (heights == 1 - (1 - heights)) | (distances > _FURTHEST)
        # Far out, SciPy's function may break down: it rises, gives NaN, or overflows into 0.
        ended[:-1] |= ~(heights[1:] <= heights[:-1] + 1e-15)
        ended[:-1] |= (heights[1:] == 0) & (heights[:-1] < _COARSE**2)
        if ended.any():
            stop = ended.argmax() + 1
            return distances[:stop], heights[:stop]


def _lattice(law: FrozenLaw, step: Function, median: float, side: int, end: float) -> list[Piece]:
    """A law on the integers, whose tail is `step(k)` from k to k + 1."""
    count = 16
    while count < min(end, _MOST_STEPS) and count * float(step(count)) ** 2 > _NEGLIGIBLE:
        count *= 2
    count = int(min(count, end))
    edges = np.arange(count + 1.0)
    if law.lacks_cdf:
        masses = law.function("pmf")(median + side * edges)
        heights = max(float(step(count)), 0) + np.r_[np.cumsum(masses[:0:-1])[::-1], 0]
    else:
        heights = step(edges)
    steps = Steps(edges, heights[:-1])
    if count < _MOST_STEPS or count == end or count * heights[-1] ** 2 <= _NEGLIGIBLE:
        return [steps]
    if law.lacks_cdf:
        return [steps, *_far_end_of_sums(heights, masses, steps.squared)]

    def smoothed(u: np.ndarray) -> np.ndarray:
        """This far out the steps are so fine that a line through their middles will do."""
        k = np.floor(u - 0.5)
        return step(k) + (u - 0.5 - k) * (step(k + 1) - step(k))

    return [steps, *_smooth(smoothed, count, 2.0 * count, end)]


def _far_end_of_sums(heights: np.ndarray, masses: np.ndarray, squared: float) -> list[Piece]:
    """In a tail that is a power, the height over the density grows in a straight line."""
    count = len(heights) - 1
    if count * heights[-1] ** 2 <= 1e-14 * squared:
        return []
    at = count // np.array([4, 2, 1])
    ratios = heights[at] / masses[at] + 0.5
    before, slope = np.diff(ratios) / np.diff(at)
    if slope >= 1.9999:
        raise InfiniteEnergy
    far = FarEnd(count, heights[-1] + masses[-1] / 2, ratios[-1] / slope, 1 / slope)
    if not (slope > 0 and abs(before / slope - 1) * far.squared <= 1e-7 * squared):
        raise ValueError(f"it spreads over more than {count} integers, which are too many to sum")
    return [far]
