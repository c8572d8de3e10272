"""Distance covariance and correlation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np

from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import choice, exponent, flag
from energy_py._base.api.help import public
from energy_py._base.reading import design, inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector, Result, result_class
from energy_py._sums import short_way
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts, are_two_tables
from energy_py._sums.pair_products import PairProducts
from energy_py._sums.whitening import for_affine

Reader = Callable[[Any, str], Variable]


def whitened_if(
    affine: Any, variables: list[Variable], weights: np.ndarray | None = None
) -> list[Variable]:
    if not flag(affine, "affine"):
        return variables
    return [for_affine(variable, weights) for variable in variables]


def pair_products(
    x: Any,
    y: Any,
    nan_policy: Any,
    unbiased: bool = False,
    index: Any = 1.0,
    read: Reader = inputs.anything,
    affine: Any = False,
    weights: Any = None,
) -> PairProducts:
    """Every statistic of two samples starts here, and takes the short way if it can."""
    index = exponent(index)
    is_plain = index == 1 and affine is False and weights is None
    most_columns = 1 if read is _one_column else math.inf
    is_policy = type(nan_policy) is str and nan_policy in ("raise", "omit")
    found = short_way.products(x, y, unbiased, most_columns) if is_plain and is_policy else None
    if found:
        return found
    variables = [read(x, "x"), read(y, "y")]
    if weights is not None:
        return _weighted(variables, weights, index, affine, nan_policy).pair()
    variables = rows.complete(variables, nan_policy, fewest_rows(unbiased))
    # Once they have been read, lists, integers and tables go the same way as arrays.
    if is_plain and are_two_tables(variables):
        found = short_way.products(variables[0].values, variables[1].values, unbiased)
        if found:
            return found
    return InnerProducts(whitened_if(affine, variables), unbiased, index).pair()


def _weighted(
    variables: list[Variable], weights: Any, index: float, affine: Any, nan_policy: str
) -> InnerProducts:
    given = design.read_weights(weights, "weights")
    *variables, given = rows.complete([*variables, given], nan_policy)
    variables, shares = design.weighted(variables, given)
    # A covariance is corrected for the total weight, so whitening needs more than the shares.
    counts = given.vector()[given.vector() > 0]
    variables = whitened_if(affine, variables, counts)
    return InnerProducts(variables, unbiased=False, index=index, weights=shares)


def u_statistics(
    x: Any,
    y: Any,
    nan_policy: str,
    read: Reader = inputs.anything,
    index: float = 1.0,
    affine: Any = False,
) -> InnerProducts:
    variables = rows.complete([read(x, "x"), read(y, "y")], nan_policy, fewest_rows(unbiased=True))
    return InnerProducts(whitened_if(affine, variables), unbiased=True, index=index)


@public
def dcov(
    x: Data,
    y: Data,
    index: float = 1.0,
    *,
    weights: Data | None = None,
    affine: bool = False,
    nan_policy: str = "raise",
) -> float:
    """Distance covariance.

    The root of ``mean(A * B)``, where A and B are the double-centred distance matrices of the two
    samples. No matrix is formed, and one column against one takes O(n log n) time.

    Parameters
    ----------
    $xy $index $weights $affine $nan_policy

    Returns
    -------
    float
        The distance covariance, 0 or more.

    See Also
    --------
    dcor : The same, scaled to [0, 1].
    dcovU : An unbiased estimate of its square.
    dcov_test : A test of independence.

    References
    ----------
    @dcov @brownian @affine

    Examples
    --------
    >>> from energy_py import dcov
    >>> from energy_py.datasets import iris
    >>> round(dcov(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    0.1025087
    """
    return pair_products(x, y, nan_policy, index=index, affine=affine, weights=weights).covariance()


@public
def dcor(
    x: Data,
    y: Data,
    index: float = 1.0,
    *,
    weights: Data | None = None,
    affine: bool = False,
    nan_policy: str = "raise",
) -> float:
    """Distance correlation, in [0, 1].

    ``dcov(x, y) / sqrt(dcov(x, x) * dcov(y, y))``, or 0 if either sample is constant.

    Parameters
    ----------
    $xy $index $weights $affine $nan_policy

    Returns
    -------
    float
        The distance correlation. Its population value is 0 only under independence.

    See Also
    --------
    bcdcor : Corrected for bias, which is large with few rows or many columns.
    dcor_test : A test of independence.
    dcor_matrix : Every pair of columns.
    pdcor : With a third variable removed.

    References
    ----------
    @dcov @brownian @affine

    Examples
    --------
    >>> from energy_py import dcor
    >>> from energy_py.datasets import iris
    >>> round(dcor(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    0.3060479
    """
    products = pair_products(x, y, nan_policy, index=index, affine=affine, weights=weights)
    return products.rooted_correlation()


@result_class
class DCORResult(Result):
    """What `DCOR` returns.

    Attributes
    ----------
    dCov, dCor, dVarX, dVarY : float
    """

    __module__ = "energy_py"

    dCov: float
    dCor: float
    dVarX: float
    dVarY: float


@public
def DCOR(x: Data, y: Data, index: float = 1.0, *, nan_policy: str = "raise") -> DCORResult:
    """Distance covariance, correlation and both variances, from one pass.

    Parameters
    ----------
    $xy_data_or_dist $index $nan_policy

    Returns
    -------
    DCORResult
        With ``dCov``, ``dCor``, ``dVarX`` and ``dVarY``, none of them squared.

    See Also
    --------
    dcov, dcor : One of these alone, for factors and distance matrices too.

    References
    ----------
    @dcov

    Examples
    --------
    >>> from energy_py import DCOR
    >>> from energy_py.datasets import iris
    >>> round(DCOR(iris[0:50, 0:4], iris[50:100, 0:4]).dVarX, 7)
    0.2712927
    """
    products = pair_products(x, y, nan_policy, index=index, read=inputs.data_or_dist)
    dCov, dCor, dVarX, dVarY = products.summary()
    return DCORResult(dCov=dCov, dCor=dCor, dVarX=dVarX, dVarY=dVarY)


@public
def dcovU(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """The unbiased estimate of squared distance covariance, which can be negative.

    ``sum(A * B) / (n (n - 3))``, where A and B are U-centred. It needs four rows.

    Parameters
    ----------
    $xy_data_or_dist $nan_policy

    Returns
    -------
    float
        The estimate, on the scale of ``dcov(x, y) ** 2``.

    See Also
    --------
    dcov : The biased estimate, rooted.
    bcdcor : The same, scaled to [-1, 1].

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import dcovU
    >>> from energy_py.datasets import iris
    >>> round(dcovU(iris[0:50, 0:4], iris[50:100, 0:4]), 9)
    -0.002748351
    """
    products = pair_products(x, y, nan_policy, unbiased=True, read=inputs.data_or_dist)
    return products.squared_covariance()


@public
def bcdcor(x: Data, y: Data, *, affine: bool = False, nan_policy: str = "raise") -> float:
    """Bias-corrected squared distance correlation, in [-1, 1].

    ``dcovU(x, y) / sqrt(dcovU(x, x) * dcovU(y, y))``, or 0 if the denominator is. It needs four
    rows.

    Parameters
    ----------
    $xy $affine $nan_policy

    Returns
    -------
    float
        The estimate, on the scale of ``dcor(x, y) ** 2``. It is near 0 under independence.

    See Also
    --------
    dcor : The biased estimate, rooted.
    dcorT_test, dcor_chisq_test : Tests that use it without permutations.

    References
    ----------
    @partial @affine

    Examples
    --------
    >>> from energy_py import bcdcor
    >>> from energy_py.datasets import iris
    >>> round(bcdcor(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    -0.0271709
    """
    return pair_products(x, y, nan_policy, unbiased=True, affine=affine).correlation()


def _one_column(value: Any, name: str) -> Variable:
    variable = inputs.data(value, name)
    variable.vector()
    return variable


def _bivariate(x: Any, y: Any, kind: str, nan_policy: str) -> tuple[PairProducts, bool]:
    unbiased = choice(kind, "type", ("V", "U")) == "U"
    return pair_products(x, y, nan_policy, unbiased, read=_one_column), unbiased


@overload
def dcov2d(
    x: Data,
    y: Data,
    type: str = ...,
    all_stats: Literal[False] = ...,
    *,
    nan_policy: str = ...,
) -> float: ...
@overload
def dcov2d(
    x: Data,
    y: Data,
    type: str = ...,
    all_stats: Literal[True] = ...,
    *,
    nan_policy: str = ...,
) -> NamedVector: ...
@overload
def dcov2d(
    x: Data,
    y: Data,
    type: str = ...,
    all_stats: bool = ...,
    *,
    nan_policy: str = ...,
) -> float | NamedVector: ...
@public
def dcov2d(
    x: Data, y: Data, type: str = "V", all_stats: bool = False, *, nan_policy: str = "raise"
) -> float | NamedVector:
    """Squared distance covariance of two vectors, in O(n log n) time.

    Parameters
    ----------
    $xy_vectors
    type : {"V", "U"}
        ``dcov(x, y) ** 2``, or ``dcovU(x, y)``.
    all_stats : bool
        Return the squared distance variances too, as ``dvarX`` and ``dvarY``.
    $nan_policy

    Returns
    -------
    float or NamedVector
        The squared covariance or, with `all_stats`, that and the two variances.

    See Also
    --------
    dcov, dcovU : As fast on vectors, and they take any number of columns.

    References
    ----------
    @one_column

    Examples
    --------
    >>> from energy_py import dcov2d
    >>> dcov2d([1, 2, 3, 4], [1, 4, 9, 16])
    4.0625
    """
    all_stats = flag(all_stats, "all_stats")
    products, _ = _bivariate(x, y, type, nan_policy)
    if not all_stats:
        return products.squared_covariance()
    values = products.squared_covariance(), *products.squared_variances()
    return NamedVector(("", "dvarX", "dvarY"), values)


@public
def dcor2d(x: Data, y: Data, type: str = "V", *, nan_policy: str = "raise") -> float:
    """Squared distance correlation of two vectors, in O(n log n) time.

    Parameters
    ----------
    $xy_vectors
    type : {"V", "U"}
        ``dcor(x, y) ** 2``, or ``bcdcor(x, y)``.
    $nan_policy

    Returns
    -------
    float
        The squared correlation.

    See Also
    --------
    dcor, bcdcor : As fast on vectors, and they take any number of columns.

    References
    ----------
    @one_column

    Examples
    --------
    >>> from energy_py import dcor2d
    >>> round(dcor2d([1, 2, 3, 4], [1, 4, 9, 16]), 4)
    0.9763
    """
    products, unbiased = _bivariate(x, y, type, nan_policy)
    return products.correlation() if unbiased else max(products.correlation(), 0.0)
