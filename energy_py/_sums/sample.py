"""A sample as the kernels see it: a source of distances, at a safe scale."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed, floats
from energy_py._base.reading.variable import SquareDistances, Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import tuning
from .tuning import PANEL

# Exponents that the kernels reach by roots and products alone.
_QUICK_INDICES = (0.5, 1, 1.5, 2)
# Scaled results are of moderate size, so a factor within 2 to this power cannot overflow them.
_HARMLESS_UNIT = 200


class Sample:
    """A sample's distances are raised to `index`. Dividing by `2 ** unit` prevents overflow.

    `values` holds packed coordinates or, when `p` is 0, condensed distances. Entry (i, j) may be
    adjusted by `- coefficient * minus[i, j] - offsets[i] - offsets[j]`. `cycles` is the rough cost
    of one entry. With `in_place`, distances that came as a `square` matrix are not copied; such a
    sample serves only the kernels that read it through tiles.
    """

    square = False
    index = 1.0
    cap = math.inf
    coefficient = 0.0
    minus: Sample | None = None
    offsets: np.ndarray | None = None
    # For many columns: the points about a centre, and their squared lengths.
    centred: np.ndarray | None = None
    norms: np.ndarray | None = None

    def __init__(self, variable: Variable, index: float = 1.0, in_place: bool = False) -> None:
        self.n = variable.n
        if variable.is_distance:
            self.p = 0
            self.cycles = tuning.FETCH_CYCLES
            if in_place and index == 1 and isinstance(variable, SquareDistances):
                self.square = True
                self.values = variable.square.ravel()
                self.unit = 0.0
            else:
                self.values, self.unit = _stored_distances(variable.values, index)
            return
        self.p = variable.values.shape[1]
        self.values, shift = _kernels.pairs.pack(variable.values)
        self.cycles = tuning.ROOT_CYCLES + self.p * tuning.COLUMN_CYCLES
        if variable.levels is None:
            self.index = index
            self.unit = shift * index
            is_long = self.n >= tuning.FEWEST_ROWS_FOR_INNER_PRODUCTS
            if is_long and self.p >= tuning.FEWEST_FOR_INNER_PRODUCTS:
                self.centred, self.norms = _kernels.pairs.centre(self.values, self.n, self.p)
                self.cycles = tuning.ROOT_CYCLES + self.p * tuning.COLUMN_CYCLES / 2
            if index not in _QUICK_INDICES:
                self.cycles += tuning.POWER_CYCLES
        else:
            self.unit = shift
            if len(variable.levels) > 2:
                self.cap = math.ldexp(1, -shift)

    @property
    def is_stored(self) -> bool:
        """This says whether `values` holds distances, rather than the coordinates of points."""
        return self.p == 0

    @property
    def on_line(self) -> bool:
        """This says whether sorting gives every sum, as it does for one column with exponent 1."""
        return self.p == 1 and self.index == 1 and self.cap == math.inf

    @property
    def is_factor(self) -> bool:
        """This says whether this is a factor of three levels or more.

        One of two is treated as 0s and 1s.
        """
        return self.cap < math.inf

    @property
    def line(self) -> np.ndarray:
        return self.values[: self.n]

    def _copy(self) -> Sample:
        twin = Sample.__new__(Sample)
        twin.__dict__.update(self.__dict__)
        return twin

    def take(self, rows: np.ndarray) -> Sample:
        """Return those points, at the same scale."""
        taken = self._copy()
        taken.n = len(rows)
        taken.centred = None
        taken.norms = None
        if self.is_stored:
            taken.values = condensed.take(self.values, rows)
        else:
            taken.values = self.packed_copies(np.ascontiguousarray(rows[None], np.int32))[0]
        return taken

    def first(self, count: int) -> Sample:
        """Return the first points, copied only if they are stored as distances."""
        if self.is_stored:
            return self.take(np.arange(count))
        fewer = self._copy()
        fewer.n = count
        return fewer

    def by_rows(self) -> np.ndarray:
        """Return the coordinates with a point to a row, from which points are quicker to fetch."""
        panels = self.values.reshape(-1, self.p, PANEL)
        return panels.transpose(0, 2, 1).reshape(-1, self.p)

    def packed_copies(self, permutations: np.ndarray) -> np.ndarray:
        threads = thread_count(3 * permutations.size * self.p)
        return _kernels.pairs.take_points(self.values, self.p, permutations, threads)

    def shifted(self, offsets: np.ndarray | None) -> Sample:
        """Return the sample with `offsets[i] + offsets[j]` taken off each entry."""
        shifted = self._copy()
        shifted.offsets = None if offsets is None else padded(offsets)
        return shifted

    def less(self, coefficient: float, other: Sample) -> Sample:
        """Return this sample's entries less a multiple of another's."""
        if coefficient == 0:
            return self
        difference = self._copy()
        difference.coefficient = coefficient
        difference.minus = other
        difference.cycles += other.cycles
        if self.offsets is not None and other.offsets is not None:
            difference.offsets = self.offsets - coefficient * other.offsets
        return difference

    def condensed(self) -> np.ndarray:
        """Return all the entries, stored."""
        out = condensed.allocate(self.n)
        cycles = self.n * (self.cycles + 8)
        work = partial(_kernels.pairs.fill_condensed, self, out, thread_count(self.n * cycles / 8))
        tasks.fill_spans(work, tasks.spans(self.n - 1, cycles), "distances")
        return out


def trimmed(variable: Variable) -> Variable:
    """Return one column with its two extreme points moved in to their neighbours.

    That adds a constant to one row and column of the distances, which changes no U-statistic, and
    it keeps a lone outlier from swamping the sums.
    """
    if not variable.is_one_column or variable.levels is not None:
        return variable
    return Variable(variable.name, _kernels.sorting.trimmed(variable.values))


def padded(values: np.ndarray) -> np.ndarray:
    """Return a copy with zeros after the last point, because the kernels read whole vectors."""
    out = np.zeros((*values.shape[:-1], values.shape[-1] + 32))
    out[..., : values.shape[-1]] = values
    return out


def _stored_distances(values: np.ndarray, index: float) -> tuple[np.ndarray, float]:
    largest = condensed.extremes(values)[1]
    if index == 1 and floats.within(largest, floats.SAFE_IN_PRODUCTS):
        return values, 0.0
    shift = math.frexp(largest)[1]
    out = condensed.allocate(condensed.point_count(len(values)))
    for block, target in zip(condensed.blocks(values), condensed.blocks(out), strict=True):
        # The factor comes in two steps, because 2^-shift itself may not be a float.
        np.multiply(block, 2.0 ** -(shift // 2), out=target)
        target *= 2.0 ** (shift // 2 - shift)
        target **= index
    return out, shift * index


def rescale(value: float, unit: float) -> float:
    """Return `value * 2 ** unit`, which overflows only if the true answer does."""
    if unit == 0:
        return float(value)
    whole = math.floor(unit)
    try:
        return math.ldexp(value * 2.0 ** (unit - whole), whole)
    except OverflowError:
        return math.copysign(math.inf, value)


def rescale_all(values: np.ndarray, unit: float) -> np.ndarray:
    if abs(unit) < _HARMLESS_UNIT:
        return values * 2.0**unit
    whole = math.floor(unit)
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(values * 2.0 ** (unit - whole), whole)
