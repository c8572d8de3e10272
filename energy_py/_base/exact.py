"""Distances that equal R's bit for bit, for whatever depends on which of them tie."""

import math
from functools import partial

import numpy as np

from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import _kernels, condensed, floats
from .reading.variable import Variable

METHODS = ("euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski")


class _Points:
    """Coordinates laid out for the kernels."""

    def __init__(self, values: np.ndarray) -> None:
        self.columns, largest, least = _kernels.distances.lay_out(values)
        tiny, huge = floats.SAFE_TO_SQUARE
        # Whether some squares may overflow or vanish, so that those pairs need a second look.
        self.extreme = largest > huge or least < tiny
        self.unit = 1.0
        if largest > floats.SAFE_TO_SUM or largest < tiny:
            # A power of two changes no rounding, and keeps the distances themselves within range.
            shift = math.frexp(largest)[1] if largest < tiny else floats.HEADROOM
            self.columns = np.ldexp(self.columns, -shift)
            self.unit = math.ldexp(1.0, shift)


class ExactRows:
    """Rows of a variable's distance matrix, with R's bits up to a common power of two."""

    def __init__(self, variable: Variable) -> None:
        self._is_factor = variable.levels is not None
        self._source = variable.values if variable.is_distance else _Points(variable.values)
        self.cycles = 5 if variable.is_distance else variable.values.shape[1]

    def rows(self, centres: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        points = self._source
        if not isinstance(points, _Points):
            return condensed.rows(points, centres, out)
        out = np.empty((len(centres), points.columns.shape[1])) if out is None else out
        threads = thread_count(out.size * (self.cycles + 2))
        _kernels.distances.euclidean_rows(points.columns, points.extreme, centres, out, threads)
        return np.minimum(out, 1, out=out) if self._is_factor else out

    def square(self) -> np.ndarray:
        """The whole matrix of data, in its own units."""
        assert isinstance(self._source, _Points)
        n = self._source.columns.shape[1]
        unit = self._source.unit
        out = condensed.allocate_square(n)

        def fill(span: tasks.Span) -> None:
            block = self.rows(np.arange(*span, dtype=np.int32), out[slice(*span)])
            if unit != 1:
                with np.errstate(over="ignore", under="ignore"):
                    block *= unit

        tasks.fill_spans(fill, tasks.spans(n, 4 * n * (self.cycles + 4)), "distances")
        return out


def measure(values: np.ndarray, method: str = "euclidean", power: float = 2.0) -> np.ndarray:
    """The condensed distances among the rows of `values`."""
    n, p = values.shape
    out = condensed.allocate(n)
    if method in ("canberra", "binary"):
        columns = np.ascontiguousarray(values.T)
        unit = 1.0
        extreme = False
    else:
        points = _Points(values)
        columns = points.columns
        unit = points.unit
        extreme = method == "minkowski" or (method == "euclidean" and points.extreme)
    power = power if method == "minkowski" else 2.0
    cycles = n * (p + 4) * (60 if extreme else 4)
    work = partial(
        _kernels.distances.fill_condensed,
        columns,
        METHODS.index(method),
        power,
        unit,
        extreme,
        out,
        thread_count(n * cycles / 8),
    )
    tasks.fill_spans(work, tasks.spans(n - 1, cycles), "distances")
    return out
