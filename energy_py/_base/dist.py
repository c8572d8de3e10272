"""R's `dist` objects."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from energy_py._runtime import tasks

from . import condensed
from .aliases import Data, Integers, Labels
from .results.formatting import format_numbers, format_table

_MOST_PRINTED = 30


class Dist(NDArrayOperatorsMixin):
    """Distances among n points, each stored once. Make one with `dist` or `as_dist`.

    ``np.asarray(d)`` is the condensed vector, in the order that R and SciPy share. Arithmetic
    with numbers or another Dist, such as ``d ** 0.5`` or ``np.sqrt(d)``, gives a new Dist.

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
        self._values.flags.writeable = False
        if values.ndim != 1 or self.size * (self.size - 1) // 2 != len(values):
            raise ValueError(
                "condensed distances must be a vector of n (n - 1) / 2 values, "
                f"not of shape {values.shape}"
            )
        if labels is not None and (not isinstance(labels, Collection) or len(labels) != self.size):
            raise ValueError(f"labels must have an entry for each of the {self.size} points")
        self.labels: tuple[Any, ...] | None = None if labels is None else tuple(labels)
        self.method = method

    @property
    def size(self) -> int:
        return condensed.point_count(len(self._values))

    def as_matrix(self) -> np.ndarray:
        """The full symmetric matrix."""
        return condensed.to_square(self._values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype) if copy else np.asarray(self._values, dtype)

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, key: int) -> float: ...
    @overload
    def __getitem__(self, key: slice | Integers) -> np.ndarray: ...
    def __getitem__(self, key: Any) -> float | np.ndarray:
        return self._values[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Dist, (self._values, self.labels, self.method)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        # Arithmetic must give a Dist again, as a bare vector would be taken for data.
        if any(isinstance(target, Dist) for target in keywords.get("out", ())):
            del keywords["out"]  # `d *= 2` makes a new one
        arrays = [np.asarray(item) if isinstance(item, Dist) else item for item in inputs]
        plain = method == "__call__" and not keywords and ufunc.nout == 1 and not ufunc.signature
        if not plain or any(np.ndim(item) for item in inputs if not isinstance(item, Dist)):
            return getattr(ufunc, method)(*arrays, **keywords)
        if len(sizes := {item.size for item in inputs if isinstance(item, Dist)}) > 1:
            raise ValueError(f"cannot combine distances among {min(sizes)} and {max(sizes)} points")

        def part(start: int, stop: int) -> list[Any]:
            return [array[start:stop] if np.ndim(array) else array for array in arrays]

        if ufunc(*part(0, 0)).dtype != np.float64:
            return ufunc(*arrays)
        operation: Callable[..., Any] = condensed.exact_power if ufunc is np.power else ufunc
        out = condensed.allocate(self.size)
        for start, stop in tasks.spans(len(out), 50):
            operation(*part(start, stop), out=out[start:stop])
        return adopt(out, self.labels, self.method)

    def __repr__(self) -> str:
        n = self.size
        if not 2 <= n <= _MOST_PRINTED:
            return f"Dist of {n} points" + (f" ({self.method})" if self.method else "")
        names = [str(label) for label in self.labels or range(1, n + 1)]
        texts = format_numbers(self._values)
        cells = (text.rjust(max(map(len, texts))) for text in texts)
        columns = [[""] * j + [next(cells) for _ in range(j + 1, n)] for j in range(n - 1)]
        return format_table(names[1:], names[:-1], columns)


def adopt(values: np.ndarray, labels: Any = None, method: str | None = None) -> Dist:
    """A Dist over a fresh array, without the copy that protects a caller's."""
    distances = Dist.__new__(Dist)
    distances._hold(values, labels, method)
    return distances
