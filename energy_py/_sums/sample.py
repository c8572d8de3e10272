"""A sample as the kernels see it: a source of distances, at a safe scale."""

from __future__ import annotations

import copy
import math
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed, floats
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

# Exponents that the kernels reach by roots and products alone.
_QUICK_INDICES = (0.5, 1, 1.5, 2)
# For one entry; `_runtime/tasks.py` says how cycles are counted.
_FETCH_CYCLES = 4.0  # a scalar load with its index arithmetic
_ROOT_CYCLES = 1.0  # eight instructions for eight lanes
_COLUMN_CYCLES = 1 / 6  # a subtraction and a multiply-add for eight lanes, on two ports
_POWER_CYCLES = 5  # the series in power.pxd: forty instructions for eight lanes


class Sample:
    """Distances raised to `index` and divided by `2 ** unit`, so that no sum overflows.

    `values` holds packed coordinates or, when `p` is 0, condensed distances. Entry (i, j) may be
    adjusted by `- coefficient * minus[i, j] - offsets[i] - offsets[j]`.
    """

    index = 1.0
    cap = math.inf
    coefficient = 0.0
    minus: Sample | None = None
    offsets: np.ndarray | None = None

    def __init__(self, variable: Variable, index: float = 1.0) -> None:
        self.n = variable.n
        if variable.is_distance:
            self.p = 0
            self.values, self.unit = _stored_distances(variable.values, index)
            return
        self.p = variable.values.shape[1]
        self.values, shift = _kernels.pairs.pack(variable.values)
        if variable.levels is None:
            self.index, self.unit = index, shift * index
        else:
            self.unit = shift
            if len(variable.levels) > 2:
                self.cap = math.ldexp(1, -shift)

    @property
    def on_line(self) -> bool:
        """Whether sorting gives the distances away."""
        return self.p == 1 and self.index == 1 and self.cap == math.inf

    @property
    def line(self) -> np.ndarray:
        return self.values[: self.n]

    @property
    def cycles(self) -> float:
        """The rough cost of one entry."""
        own = _FETCH_CYCLES if self.p == 0 else _ROOT_CYCLES + self.p * _COLUMN_CYCLES
        if self.index not in _QUICK_INDICES:
            own += _POWER_CYCLES
        return own + (self.minus.cycles if self.minus else 0)

    def take(self, rows: np.ndarray) -> Sample:
        """Those points, at the same scale."""
        taken = copy.copy(self)
        taken.n = len(rows)
        if self.p == 0:
            taken.values = condensed.take(self.values, rows)
        else:
            taken.values = self.packed_copies(np.ascontiguousarray(rows[None], np.int32))[0]
        return taken

    def packed_copies(self, permutations: np.ndarray) -> np.ndarray:
        threads = thread_count(3 * permutations.size * self.p)
        return _kernels.pairs.take_points(self.values, self.p, permutations, threads)

    def shifted(self, offsets: np.ndarray | None) -> Sample:
        """With `offsets[i] + offsets[j]` taken off each entry."""
        shifted = copy.copy(self)
        shifted.offsets = None if offsets is None else padded(offsets)
        return shifted

    def less(self, coefficient: float, other: Sample) -> Sample:
        """This sample's entries less a multiple of another's."""
        if coefficient == 0:
            return self
        difference = copy.copy(self)
        difference.coefficient, difference.minus = coefficient, other
        if self.offsets is not None and other.offsets is not None:
            difference.offsets = self.offsets - coefficient * other.offsets
        return difference

    def condensed(self) -> np.ndarray:
        """All the entries, stored."""
        out = condensed.allocate(self.n)
        cycles = self.n * (self.cycles + 8)
        work = partial(_kernels.pairs.fill_condensed, self, out, thread_count(self.n * cycles / 8))
        tasks.fill_spans(work, tasks.spans(self.n - 1, cycles), "distances")
        return out


def padded(values: np.ndarray) -> np.ndarray:
    """With zeros after the last point, where the kernels read whole vectors."""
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
        np.ldexp(block, -shift, out=target)
        target **= index
    return out, shift * index


def rescale(value: float, unit: float) -> float:
    """`value * 2 ** unit`, which is infinite only if the true answer is too large for a float."""
    whole = math.floor(unit)
    try:
        return math.ldexp(value * 2.0 ** (unit - whole), whole)
    except OverflowError:
        return math.copysign(math.inf, value)


def rescale_all(values: np.ndarray, unit: float) -> np.ndarray:
    whole = math.floor(unit)
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(values * 2.0 ** (unit - whole), whole)
