"""R's `p.adjust`."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, TypeVar, overload

import numpy as np

from energy_py._base.api.aliases import Count, Numbers, Pandas
from energy_py._base.api.arguments import choice, whole
from energy_py._base.api.help import public
from energy_py._base.reading import conversion
from energy_py._base.results.fields import NamedVector
from energy_py._base.results.matrix import NamedMatrix

from .multiplicity import OTHER_NAMES, adjust_sorted

Labelled = TypeVar("Labelled", bound=Pandas | NamedVector)
_METHODS = "holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"


@overload
def p_adjust(p: Labelled, method: str = ..., n: Count | None = ...) -> Labelled: ...
@overload
def p_adjust(
    p: Mapping[Any, Any], method: str = ..., n: Count | None = ...
) -> dict[Any, float]: ...
@overload
def p_adjust(p: Numbers, method: str = ..., n: Count | None = ...) -> np.ndarray: ...
@public
def p_adjust(
    p: Numbers | Mapping[Any, Any], method: str = "holm", n: Count | None = None
) -> object:
    """Adjust p-values for their number, as R's ``p.adjust`` does.

    Parameters
    ----------
    p : array_like or dict
        The p-values. A missing one stays missing, and is not counted. Every entry of a matrix is a
        test, so give only one triangle of a symmetric one.
    method : {"holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"}
        The first four bound the chance of any false discovery; "BH" (or "fdr") and "BY" bound the
        expected share of false ones. "holm", "bonferroni" and "BY" hold under any dependence among
        the tests. The others need tests that are independent or positively dependent.
    n : int, optional
        The number of tests, if `p` holds only the least of their p-values.

    Returns
    -------
    ndarray
        The adjusted p-values, in the shape of `p`. A pandas object, a dict or a named result keeps
        its names.

    Examples
    --------
    >>> from energy_py import p_adjust
    >>> p_adjust([0.01, 0.04, 0.03])
    array([0.03, 0.06, 0.06])
    >>> p_adjust([0.01, 0.04, 0.03], "BH")
    array([0.03, 0.04, 0.04])
    """
    if not (isinstance(method, str) and method in OTHER_NAMES):
        method = choice(method, "method", _METHODS)
    method = OTHER_NAMES.get(method, method)
    values = _read(p)
    flat = values.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]  # NaN sorts last
    tests = len(order) if n is None else whole(n, "n", len(order))
    if len(order) and method != "none":
        flat[order] = adjust_sorted(flat[order], method, tests)
    return _named_like(p, values)


def _read(p: Any) -> np.ndarray:
    """Return a new array, in C order."""
    given = list(p.values()) if isinstance(p, Mapping) else p
    if isinstance(given, numbers.Real) or getattr(given, "ndim", None) == 0:
        given = [given]
    if isinstance(given, list | tuple) and not given:
        return np.empty(0)
    if 0 in getattr(given, "shape", ()):
        return np.empty(given.shape)
    values = np.array(conversion.numeric_array(given, "p"), order="C")
    outside = (values < 0) | (values > 1)
    if outside.any():
        raise ValueError(f"p must hold p-values, from 0 to 1, but has {values[outside][0]}")
    return values


def _named_like(p: Any, values: np.ndarray) -> Any:
    if isinstance(p, Mapping):
        return dict(zip(p, values.tolist(), strict=True))
    if isinstance(p, NamedVector):
        return NamedVector(p.names, values)
    if isinstance(p, NamedMatrix):
        return NamedMatrix(values, p.index, p.columns)
    if hasattr(p, "iloc"):
        names = {"name": p.name} if p.ndim == 1 else {"columns": p.columns}
        return type(p)(values.reshape(p.shape), index=p.index, **names)
    return values
