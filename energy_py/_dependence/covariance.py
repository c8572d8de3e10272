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
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import rescale
from energy_py._sums.whitening import for_affine

Reader = Callable[[Any, str], Variable]


def whitened_if(
    affine: Any, variables: list[Variable], weights: np.ndarray | None = None
) -> list[Variable]:
    if not flag(affine, "affine"):
        return variables
    return [for_affine(variable, weights) for variable in variables]


def v_statistics(
    x: Any,
    y: Any,
    index: Any,
    nan_policy: str,
    weights: Any = None,
    read: Reader = inputs.anything,
    affine: Any = False,
) -> InnerProducts:
    index = exponent(index)
    variables = [read(x, "x"), read(y, "y")]
    if weights is None:
        variables = rows.complete(variables, nan_policy)
        return InnerProducts(whitened_if(affine, variables), unbiased=False, index=index)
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


def squared(gram: InnerProducts, k: int, other: int) -> float:
    """An inner product, in the units of the data."""
    return rescale(gram[k, other], gram.samples[k].unit + gram.samples[other].unit)


def rooted(gram: InnerProducts, k: int, other: int) -> float:
    """The root of an inner product, or 0 if distances that are not Euclidean made it negative."""
    unit = (gram.samples[k].unit + gram.samples[other].unit) / 2
    return rescale(math.sqrt(max(gram[k, other], 0)), unit)


def rooted_correlation(gram: InnerProducts) -> float:
    return math.sqrt(max(gram.correlation(0, 1), 0))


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
    return rooted(v_statistics(x, y, index, nan_policy, weights, affine=affine), 0, 1)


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
    return rooted_correlation(v_statistics(x, y, index, nan_policy, weights, affine=affine))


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


def summary(gram: InnerProducts) -> tuple[float, float, float, float]:
    """dCov, dCor and the two distance variances."""
    return rooted(gram, 0, 1), rooted_correlation(gram), rooted(gram, 0, 0), rooted(gram, 1, 1)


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
    dCov, dCor, dVarX, dVarY = summary(
        v_statistics(x, y, index, nan_policy, read=inputs.data_or_dist)
    )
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
    return squared(u_statistics(x, y, nan_policy, inputs.data_or_dist), 0, 1)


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
    return u_statistics(x, y, nan_policy, affine=affine).correlation(0, 1)


def _one_column(value: Any, name: str) -> Variable:
    variable = inputs.data(value, name)
    variable.vector()
    return variable


def _bivariate(x: Any, y: Any, kind: str, nan_policy: str) -> InnerProducts:
    if choice(kind, "type", ("V", "U")) == "U":
        return u_statistics(x, y, nan_policy, _one_column)
    return v_statistics(x, y, 1.0, nan_policy, read=_one_column)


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
    gram = _bivariate(x, y, type, nan_policy)
    if not all_stats:
        return squared(gram, 0, 1)
    values = squared(gram, 0, 1), squared(gram, 0, 0), squared(gram, 1, 1)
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
    gram = _bivariate(x, y, type, nan_policy)
    return gram.correlation(0, 1) if gram.unbiased else max(gram.correlation(0, 1), 0.0)
