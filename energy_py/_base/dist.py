"""R's `dist` objects."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from energy_py._runtime import tasks

from . import condensed
from .api.aliases import Data, Integers, Labels
from .labels import RowLabels
from .results import export
from .results.formatting import format_numbers, format_table
from .results.notebook import matrix_as_html

if TYPE_CHECKING:
    import pandas as pd

_MOST_PRINTED = 30
# NumPy's functions, besides its ufuncs, whose result has each pair's value in that pair's place.
_ENTRY_BY_ENTRY = {
    "round",
    "around",
    "round_",
    "fix",
    "clip",
    "where",
    "select",
    "piecewise",
    "interp",
    "nan_to_num",
    "copy",
    "astype",
    "real",
    "sinc",
}


class Dist(NDArrayOperatorsMixin):
    """Distances among n points, each stored once. Make one with `dist` or `as_dist`.

    ``np.asarray(d)`` is the condensed vector, in the order that R and SciPy share. Arithmetic
    such as ``d ** 0.5`` or ``np.sqrt(d)`` gives a new Dist, and so do ``np.round``, ``np.clip``
    and ``np.where``. The vector's other methods, such as ``d.max()``, work too.
    ``d[np.ix_(rows, rows)]`` is the Dist among those points, as R's ``as.matrix(d)[rows, rows]``.

    Attributes
    ----------
    size : int
        The number of points.
    labels : tuple or None
        Their names.
    method : str or None
        How the distances were measured.
    """

    __module__ = "energy_py"

    def __init__(
        self, values: Data, labels: Labels | None = None, method: str | None = None
    ) -> None:
        self._hold(np.array(values, dtype=np.float64, order="C"), labels, method)

    def _hold(self, values: np.ndarray, labels: Any, method: str | None) -> None:
        self._values = values.view()
        self._values.setflags(write=False)
        if values.ndim != 1 or not condensed.is_triangular(len(values)):
            raise ValueError(
                "condensed distances must be a vector of n (n - 1) / 2 values, "
                f"not of shape {values.shape}"
            )
        self.method = method
        self._rows: RowLabels | None = None
        if isinstance(labels, RowLabels):
            self._rows = labels._replace(aligning=False)
        elif labels is not None:
            self.labels = labels

    @property
    def labels(self) -> tuple[Any, ...] | None:
        return None if self._rows is None else self._rows.names()

    @labels.setter
    def labels(self, labels: Any) -> None:
        if labels is not None and not (hasattr(labels, "__len__") and len(labels) == self.size):
            raise ValueError(f"labels must have an entry for each of the {self.size} points")
        listed = labels.to_pylist() if hasattr(labels, "to_pylist") else labels
        self._rows = None if labels is None else RowLabels.of(listed)

    @property
    def size(self) -> int:
        return condensed.point_count(len(self._values))

    def as_matrix(self) -> np.ndarray:
        """The full symmetric matrix."""
        return condensed.to_square(self._values)

    def to_frame(self) -> pd.DataFrame:
        """The square matrix as a pandas data frame, with the labels on both sides."""
        names = self.labels and list(self.labels)
        return export.data_frame(self.as_matrix(), index=names, columns=names)

    def _repr_html_(self) -> str:
        def corner(rows: int, columns: int) -> np.ndarray:
            return condensed.rows(self._values, np.arange(rows, dtype=np.int32))[:, :columns]

        return matrix_as_html(corner, [self.labels or range(self.size)] * 2)

    def to_json(self) -> str:
        """The size, labels, method and condensed values, as JSON."""
        fields = {"size": self.size, "labels": self.labels, "method": self.method}
        return export.json_text(fields | {"values": self._values})

    def _like(self, result: Any) -> Any:
        """A Dist again if there is a float for each pair: a vector would be taken for data."""
        floats = type(result) is np.ndarray and result.dtype.kind == "f"
        if not floats or result.shape != self._values.shape:
            return result
        return adopt(np.ascontiguousarray(result, np.float64), self._rows, self.method)

    def _vector_attribute(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'Dist' object has no attribute {name!r}")
        found = getattr(self._values, name)
        if name in ("round", "clip", "copy", "astype"):
            return lambda *arguments, **keywords: self._like(found(*arguments, **keywords))
        return found

    if not TYPE_CHECKING:  # or a type checker would pass any misspelling
        __getattr__ = _vector_attribute

    def __round__(self, decimals: int = 0) -> Dist:
        return self._like(self._values.round(decimals))

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        plain = {name: _as_arrays(value) for name, value in keywords.items()}
        result = function(*_as_arrays(arguments), **plain)
        return self._like(result) if function.__name__ in _ENTRY_BY_ENTRY else result

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype) if copy else np.asarray(self._values, dtype)

    def __float__(self) -> float:
        if len(self._values) != 1:
            raise TypeError(f"only a Dist of 2 points is one number, not one of {self.size}")
        return float(self._values[0])

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, key: int) -> float: ...
    @overload
    def __getitem__(self, key: tuple[np.ndarray, ...]) -> Dist: ...
    @overload
    def __getitem__(self, key: slice | Integers) -> np.ndarray: ...
    def __getitem__(self, key: Any) -> float | np.ndarray | Dist:
        if isinstance(key, tuple) and len(key) == 2 and not any(k is None or k is ... for k in key):
            return self._among(*key)
        return self._values[key]

    def _among(self, down: Any, across: Any) -> Dist:
        is_mesh = np.shape(down)[1:] == (1,) and np.shape(across)[:-1] == (1,)
        points = np.arange(self.size)
        if not is_mesh or not np.array_equal(points[np.ravel(down)], points[np.ravel(across)]):
            raise IndexError(
                "a Dist takes one index, into its condensed vector, or np.ix_(rows, rows) for the "
                "distances among some points; for any other part, index its as_matrix()"
            )
        rows = points[np.ravel(down)]
        if len(rows) == 0:
            raise IndexError("a Dist needs at least one point")
        values = condensed.take(self._values, rows) if len(rows) > 1 else np.empty(0)
        is_named = self._rows is not None and not self._rows.automatic
        return adopt(
            values, self._rows.take(rows) if self._rows and is_named else None, self.method
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Dist, (self._values, self.labels, self.method)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(target, Dist) for target in keywords.get("out", ())):
            del keywords["out"]  # `d *= 2` makes a new one
        arrays = [np.asarray(item) if isinstance(item, Dist) else item for item in inputs]
        plain = method == "__call__" and not keywords and ufunc.nout == 1 and not ufunc.signature
        if not plain or any(np.ndim(item) for item in inputs if not isinstance(item, Dist)):
            result = getattr(ufunc, method)(*arrays, **keywords)
            return self._like(result) if method == "__call__" and not ufunc.signature else result
        sizes = {item.size for item in inputs if isinstance(item, Dist)}
        if len(sizes) > 1:
            raise ValueError(f"cannot combine distances among {min(sizes)} and {max(sizes)} points")

        def part(start: int, stop: int) -> list[Any]:
            return [array[start:stop] if np.ndim(array) else array for array in arrays]

        for other in inputs:
            if isinstance(other, Dist) and self._rows and other._rows:
                self._rows.warn_unless_equal(other._rows, "the two Dists")
        if ufunc(*part(0, 0)).dtype != np.float64:
            return ufunc(*arrays)
        operation: Callable[..., Any] = condensed.exact_power if ufunc is np.power else ufunc
        out = condensed.allocate(self.size)
        for start, stop in tasks.spans(len(out), 50):
            operation(*part(start, stop), out=out[start:stop])
        return self._like(out)

    def __repr__(self) -> str:
        n = self.size
        if not 2 <= n <= _MOST_PRINTED:
            return f"Dist of {n} points" + (f" ({self.method})" if self.method else "")
        names = [str(label) for label in self.labels or range(1, n + 1)]
        texts = format_numbers(self._values)
        cells = (text.rjust(max(map(len, texts))) for text in texts)
        columns = [[""] * j + [next(cells) for _ in range(j + 1, n)] for j in range(n - 1)]
        return format_table(names[1:], names[:-1], columns)


def _as_arrays(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [*map(_as_arrays, value)] if isinstance(value, list) else (*map(_as_arrays, value),)
    return np.asarray(value) if isinstance(value, Dist) else value


def adopt(values: np.ndarray, labels: Any = None, method: str | None = None) -> Dist:
    """A Dist over a fresh array, without the copy that protects a caller's."""
    distances = Dist.__new__(Dist)
    distances._hold(values, labels, method)
    return distances
