"""The energy statistics of the R package Rfast, with its names and arguments.

Every matrix is data, and samples may differ in width.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from ._base.api import arguments as _arguments
from ._base.api.aliases import Data
from ._base.api.help import public
from ._base.reading import grouping as _grouping
from ._base.reading import inputs as _inputs
from ._base.reading import rows as _rows
from ._base.results import fields as _results
from ._dependence import partial as _partial
from ._groups import ksample as _ksample
from ._sums import centring as _centring
from ._sums import inner_products as _inner_products

__all__ = ["DcorResult", "dcor", "dcov", "dvar", "edist", "pdcor"]


@_results.result_class
class DcorResult(_results.Result):
    """What `dcor` returns.

    Attributes
    ----------
    dcov, dvarX, dvarY, dcor : float
    """

    dcov: float
    dvarX: float
    dvarY: float
    dcor: float


def _gram(bc: bool, nan_policy: str, **samples: Any) -> _inner_products.InnerProducts:
    unbiased = _arguments.flag(bc, "bc")
    given = [_inputs.data(value, name) for name, value in samples.items()]
    variables = _rows.complete(given, nan_policy, _centring.fewest_rows(unbiased))
    return _inner_products.InnerProducts(variables, unbiased)


def _covariance(gram: _inner_products.InnerProducts, k: int, other: int) -> float:
    products = gram.pair(k, other)
    return products.squared_covariance() if gram.unbiased else products.covariance()


@overload
def edist(x: Data, y: Data, *, nan_policy: str = ...) -> float: ...
@overload
def edist(x: Sequence[Data], y: None = ..., *, nan_policy: str = ...) -> np.ndarray: ...
@public
def edist(x: Data, y: Data | None = None, *, nan_policy: str = "raise") -> float | np.ndarray:
    """The two-sample energy statistic or, for a list of samples, a square matrix of them.

    Parameters
    ----------
    x, y : array_like
        Two samples with observations in rows; or, in `x` alone, a list of samples.
    $nan_policy

    Returns
    -------
    float or ndarray
        ``n1 n2 / (n1 + n2)`` times the energy distance, for the two samples or for each pair.

    See Also
    --------
    energy_py.edist : The same, for stacked samples or distances.

    References
    ----------
    @k_samples

    Examples
    --------
    >>> from energy_py import rfast
    >>> from energy_py.datasets import iris
    >>> round(rfast.edist(iris[0:50, 0:4], iris[50:100, 0:4]), 5)
    123.55381
    """
    if y is not None:
        named = {"x": x, "y": y}
    elif isinstance(x, list | tuple) and len(x) > 1:
        named = {f"x[{k}]": sample for k, sample in enumerate(x)}
    else:
        raise TypeError("without y, x must be a list of two or more samples")
    pooled, sizes = _grouping.stack(
        [_inputs.data(v, name) for name, v in named.items()], nan_policy
    )
    distances = _ksample.edist(pooled.values, sizes, nan_policy=nan_policy)
    return distances.as_matrix() if y is None else np.asarray(distances).item()


@public
def dvar(x: Data, bc: bool = False, *, nan_policy: str = "raise") -> float:
    """Distance variance: ``dcov(x, x, bc)``.

    Parameters
    ----------
    $x_data $bc $nan_policy

    Returns
    -------
    float
        The distance variance.

    References
    ----------
    @dcov @partial

    Examples
    --------
    >>> from energy_py import rfast
    >>> from energy_py.datasets import iris
    >>> round(rfast.dvar(iris[0:50, 0:4]), 7)
    0.2712927
    """
    return _covariance(_gram(bc, nan_policy, x=x), 0, 0)


@public
def dcov(x: Data, y: Data, bc: bool = False, *, nan_policy: str = "raise") -> float:
    """Distance covariance or, with `bc`, the U-statistic for its square.

    Parameters
    ----------
    $xy_data $bc $nan_policy

    Returns
    -------
    float
        The distance covariance.

    See Also
    --------
    energy_py.dcov, energy_py.dcovU : The same, for distances too.

    References
    ----------
    @dcov @partial

    Examples
    --------
    >>> from energy_py import rfast
    >>> from energy_py.datasets import iris
    >>> round(rfast.dcov(iris[0:50, 0:4], iris[50:100, 0:4], bc=True), 9)
    -0.002748351
    """
    return _covariance(_gram(bc, nan_policy, x=x, y=y), 0, 1)


@public
def dcor(x: Data, y: Data, bc: bool = False, *, nan_policy: str = "raise") -> DcorResult:
    """Distance correlation and its parts.

    Parameters
    ----------
    $xy_data $bc $nan_policy

    Returns
    -------
    DcorResult
        With ``dcov``, ``dvarX``, ``dvarY`` and ``dcor``.

    See Also
    --------
    energy_py.dcor, energy_py.bcdcor : The correlation alone, for distances and factors too.

    References
    ----------
    @dcov @partial

    Examples
    --------
    >>> from energy_py import rfast
    >>> from energy_py.datasets import iris
    >>> round(rfast.dcor(iris[0:50, 0:4], iris[50:100, 0:4], bc=True).dcor, 7)
    -0.0271709
    """
    gram = _gram(bc, nan_policy, x=x, y=y)
    return DcorResult(
        dcov=_covariance(gram, 0, 1),
        dvarX=_covariance(gram, 0, 0),
        dvarY=_covariance(gram, 1, 1),
        dcor=gram.correlation(0, 1) if bc else gram.pair().rooted_correlation(),
    )


@public
def pdcor(x: Data, y: Data, z: Data, *, nan_policy: str = "raise") -> float:
    """Partial distance correlation of `x` and `y`, with `z` removed.

    Parameters
    ----------
    x, y, z : array_like
        Paired observations in at least four rows. Any matrix is data.
    $nan_policy

    Returns
    -------
    float
        The partial correlation, in [-1, 1].

    See Also
    --------
    energy_py.pdcor : The same, for distances and factors too.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import rfast
    >>> from energy_py.datasets import iris
    >>> round(rfast.pdcor(iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4]), 8)
    -0.02722611
    """
    return _partial.Projection(x, y, z, nan_policy, read=_inputs.data).correlation
