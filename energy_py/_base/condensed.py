"""Distances stored once each, in SciPy's order, and their square form."""

import math
from functools import partial
from typing import Any

import numpy as np

from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

from . import _kernels


def point_count(pairs: int) -> int:
    return (1 + math.isqrt(1 + 8 * pairs)) // 2


def is_triangular(pairs: int) -> bool:
    n = point_count(pairs)
    return n * (n - 1) // 2 == pairs


def allocate(n: int) -> np.ndarray:
    memory.require(4 * n * (n - 1), f"storing the distances among {n} points")
    return np.empty(n * (n - 1) // 2)


def allocate_square(n: int) -> np.ndarray:
    memory.require(8 * n * n, f"a {n} x {n} matrix")
    return np.empty((n, n))


def blocks(values: np.ndarray) -> list[np.ndarray]:
    """Views short enough that a NumPy call on one does not hold up Ctrl-C."""
    row_size = values.size // max(len(values), 1)
    return [values[start:stop] for start, stop in tasks.spans(len(values), 20 * row_size)]


def extremes(values: np.ndarray) -> tuple[float, float]:
    """The least and greatest of `values` and 0; NaN if any is not finite."""
    if values.size < tasks.TASK_CYCLES / 20:
        return _kernels.scans.extremes(values.ravel("K"), thread_count(values.size))
    bounds = [_kernels.scans.extremes(block.ravel("K"), thread_count()) for block in blocks(values)]
    return float(np.min(bounds)), float(np.max(bounds))


def take(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The distances among `points`, in that order."""
    n = point_count(len(values))
    m = len(points)
    out = allocate(m)
    work = partial(
        _kernels.distances.take_condensed,
        values,
        n,
        np.ascontiguousarray(points, np.int32),
        out,
        thread_count(5 * m * m),
    )
    tasks.fill_spans(work, tasks.spans(m - 1, 20 * m), "distances")
    return out


def rows(values: np.ndarray, centres: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Those rows of the square matrix."""
    out = np.empty((len(centres), point_count(len(values)))) if out is None else out
    _kernels.distances.stored_rows(values, centres, out, thread_count(5 * out.size))
    return out


def to_square(values: np.ndarray) -> np.ndarray:
    n = point_count(len(values))
    if n == 1:
        return np.zeros((1, 1))
    square = allocate_square(n)

    def fill(span: tasks.Span) -> None:
        rows(values, np.arange(*span, dtype=np.int32), square[slice(*span)])

    tasks.fill_spans(fill, tasks.spans(n, 20 * n), "distances")
    return square


def from_square(square: np.ndarray) -> np.ndarray:
    n = len(square)
    out = allocate(n)
    work = partial(_kernels.distances.condense, square, out, thread_count(n * n))
    tasks.fill_spans(work, tasks.spans(n, 10 * n), "distances")
    return out


def exact_power(values: Any, exponent: Any, *, out: np.ndarray) -> None:
    """R's `^`. np.power may use a vector library that rounds differently from C's pow."""
    if np.ndim(exponent) == 0 and exponent == 2:
        np.square(values, out=out)
    else:
        np.float_power(values, exponent, out=out)
