"""R's lists and named vectors.

Result classes give the public package as their `__module__`, so that stored pickles do not depend
on the private layout.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from energy_py._runtime.quoting import shown

from . import export
from .formatting import format_named, format_number, python_name
from .notebook import Display, as_html

if TYPE_CHECKING:
    import pandas as pd

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def result_class(cls: Class) -> Class:
    dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
    names = {field.name for field in dataclasses.fields(cls)}
    checking_init = vars(cls)["__init__"]
    needed = {name for name in names if not hasattr(cls, name)}

    # A frozen dataclass sets its fields one slow call at a time, which shows in the smallest tests.
    @functools.wraps(checking_init)
    def init(self: Any, **fields: Any) -> None:
        if needed <= fields.keys() <= names:
            self.__dict__.update(fields)
        else:
            checking_init(self, **fields)

    cls.__init__ = init  # type: ignore[misc]
    return cls


class Result:
    """A list of fields, read as ``result.p_value`` or ``result["p.value"]``."""

    def keys(self) -> list[str]:
        """The names of the fields."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return [field.name for field in fields if not field.name.startswith("_")]

    def to_dict(self) -> dict[str, Any]:
        """The fields, by name."""
        return {name: getattr(self, name) for name in self.keys()}

    def to_json(self) -> str:
        """The fields as JSON. NaN becomes null, and an infinity the text "Infinity"."""
        return export.json_text(self)

    def to_frame(self) -> pd.DataFrame:
        """The result as a pandas data frame."""
        return export.data_frame(self._table())

    def _table(self) -> dict[str, Any]:
        """The columns of the data frame. Unless a class says otherwise, one for each field."""
        return {name: np.atleast_1d(value) for name, value in self.to_dict().items()}

    def _display(self) -> Display:
        return Display([], self._table())

    def _repr_html_(self) -> str:
        return as_html(self._display())

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"{shown(name)} is not one of the fields {', '.join(self.keys())}")
        return getattr(self, python_name(name))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and python_name(name) in self.keys()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result) or type(other) is not type(self):
            return NotImplemented
        return _same(self.to_dict(), other.to_dict())

    def __repr__(self) -> str:
        return "\n".join(f"${name}\n{_show(value)}\n" for name, value in self.to_dict().items())


def one_row(values: dict[str, Any]) -> dict[str, Any]:
    """A table of these values, without those that are None."""
    return {name: [value] for name, value in values.items() if value is not None}


def titled_by_method(table: dict[str, Any], *details: str) -> Display:
    """A table of one row, with its method moved up into the heading."""
    return Display([*table.pop("method"), *details], table)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, float) or hasattr(a, "__array__"):
        a = np.asarray(a)
        b = np.asarray(b)
        return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
    return a is b or bool(a == b)  # pandas' missing values equal nothing, and are singletons


def _show(value: Any) -> str:
    return f"[1] {format_number(value)}" if isinstance(value, float) else str(value)


class NamedVector(NDArrayOperatorsMixin):
    """Numbers with names: ``v["dCor"]`` or ``v[1]`` is one, and ``np.asarray(v)`` all of them.

    Attributes
    ----------
    names : tuple of str
    """

    __module__ = "energy_py"

    def __init__(self, names: Sequence[str], values: Iterable[float]) -> None:
        self.names = tuple(names)
        self._values = tuple(map(float, values))

    def keys(self) -> tuple[str, ...]:
        """The names."""
        return self.names

    def to_dict(self) -> dict[str, float]:
        """The values, by name."""
        return dict(zip(self.names, self._values, strict=True))

    def to_json(self) -> str:
        """The values by name, as JSON."""
        return export.json_text(self)

    def to_frame(self) -> pd.DataFrame:
        """A pandas data frame of one row."""
        return export.data_frame([self._values], columns=list(self.names))

    def _repr_html_(self) -> str:
        return as_html(Display([], one_row(self.to_dict())))

    @overload
    def __getitem__(self, key: str | int) -> float: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int] | np.ndarray) -> np.ndarray: ...
    def __getitem__(self, key: Any) -> float | np.ndarray:
        if not isinstance(key, str):
            chosen = np.array(self._values)[key]
            return float(chosen) if chosen.ndim == 0 else chosen
        for name, value in self.to_dict().items():
            if python_name(name) == python_name(key):
                return value
        raise KeyError(f"{shown(key)} is not one of the names {', '.join(self.names)}")

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[float]:
        return iter(self._values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(target, NamedVector) for target in keywords.get("out", ())):
            del keywords["out"]  # `v += 1` gives a new array, as it would give a new tuple
        arrays = [np.asarray(item) if isinstance(item, NamedVector) else item for item in inputs]
        return getattr(ufunc, method)(*arrays, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedVector, (self.names, self._values)

    def __repr__(self) -> str:
        return format_named(self.names, self._values)
