"""Distance covariance and correlation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, overload

from energy_py._base.aliases import (
    Data,
)
from energy_py._base.arguments import choice, exponent, flag
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector, Result, result_class
from energy_py._sums.centring import fewest_rows
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import rescale

Reader = Callable[[Any, str], Variable]


def v_statistics(
    x: Any, y: Any, index: Any, nan_policy: str, weights: Any = None, read: Reader = inputs.anything
) -> InnerProducts:
    index = exponent(index)
    variables, shares = [read(x, "x"), read(y, "y")], None
    if weights is None:
        variables = rows.complete(variables, nan_policy)
    else:
        *variables, given = rows.complete(
            [*variables, rows.read_weights(weights, "weights")], nan_policy
        )
        variables, shares = rows.weighted(variables, given)
    return InnerProducts(variables, False, index, shares)


def u_statistics(x: Any, y: Any, nan_policy: str, read: Reader = inputs.anything) -> InnerProducts:
    variables = rows.complete([read(x, "x"), read(y, "y")], nan_policy, fewest_rows(unbiased=True))
    return InnerProducts(variables, unbiased=True)


def squared(gram: InnerProducts, k: int, other: int) -> float:
    """An inner product, in the units of the data."""
    return rescale(gram[k, other], gram.samples[k].unit + gram.samples[other].unit)


def rooted(gram: InnerProducts, k: int, other: int) -> float:
    """Its root; 0 where distances that are not Euclidean make it negative."""
    unit = (gram.samples[k].unit + gram.samples[other].unit) / 2
    return rescale(math.sqrt(max(gram[k, other], 0)), unit)


def rooted_correlation(gram: InnerProducts) -> float:
    return math.sqrt(max(gram.correlation(0, 1), 0))


def dcov(
    x: Data, y: Data, index: float = 1.0, *, weights: Data | None = None, nan_policy: str = "raise"
) -> float:
    """Distance covariance.

    The root of ``mean(A * B)``, where A and B are the double-centred distance matrices of the two
    samples. No matrix is formed, and one column against one takes O(n log n) time.

    Parameters
    ----------
    x, y : array_like, factor or Dist
        Paired observations in rows. A matrix that is square, symmetric, non-negative and zero on
        the diagonal is taken as distances. A factor (a categorical, or a vector of strings) has
        distance 0 or 1; an ordered one uses its codes.
    index : float
        The exponent on distances, in (0, 2].
    weights : array_like, optional
        A non-negative weight for each row. Whole numbers act as repeated rows.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error or drops its row from every input.

    References
    ----------
    Szekely, Rizzo and Bakirov (2007), Annals of Statistics 35(6), 2769-2794.

    Examples
    --------
    >>> from energy_py import dcov
    >>> from energy_py.datasets import iris
    >>> round(dcov(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    0.1025087
    """
    return rooted(v_statistics(x, y, index, nan_policy, weights), 0, 1)


def dcor(
    x: Data, y: Data, index: float = 1.0, *, weights: Data | None = None, nan_policy: str = "raise"
) -> float:
    """Distance correlation, in [0, 1].

    ``dcov(x, y) / sqrt(dcov(x, x) * dcov(y, y))``, or 0 if either sample is constant. The
    arguments are those of `dcov`.

    Examples
    --------
    >>> from energy_py import dcor
    >>> from energy_py.datasets import iris
    >>> round(dcor(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    0.3060479
    """
    return rooted_correlation(v_statistics(x, y, index, nan_policy, weights))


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


def summary(gram: InnerProducts) -> DCORResult:
    return DCORResult(
        dCov=rooted(gram, 0, 1),
        dCor=rooted_correlation(gram),
        dVarX=rooted(gram, 0, 0),
        dVarY=rooted(gram, 1, 1),
    )


def DCOR(x: Data, y: Data, index: float = 1.0, *, nan_policy: str = "raise") -> DCORResult:
    """Distance covariance, correlation and both variances, from one pass.

    As `dcov`, except that only a Dist is taken as distances: any matrix is data.

    Examples
    --------
    >>> from energy_py import DCOR
    >>> from energy_py.datasets import iris
    >>> round(DCOR(iris[0:50, 0:4], iris[50:100, 0:4]).dVarX, 7)
    0.2712927
    """
    return summary(v_statistics(x, y, index, nan_policy, read=inputs.data_or_dist))


def dcovU(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """The unbiased estimate of squared distance covariance, which can be negative.

    ``sum(A * B) / (n (n - 3))``, where A and B are U-centred. It needs four rows. Only a Dist is
    taken as distances: any matrix is data.

    References
    ----------
    Szekely and Rizzo (2014), Annals of Statistics 42(6), 2382-2412.

    Examples
    --------
    >>> from energy_py import dcovU
    >>> from energy_py.datasets import iris
    >>> round(dcovU(iris[0:50, 0:4], iris[50:100, 0:4]), 9)
    -0.002748351
    """
    return squared(u_statistics(x, y, nan_policy, inputs.data_or_dist), 0, 1)


def bcdcor(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """Bias-corrected squared distance correlation, in [-1, 1].

    ``dcovU(x, y) / sqrt(dcovU(x, x) * dcovU(y, y))``, or 0 if the denominator is. `x` and `y` are
    as in `dcov`, with at least four rows.

    Examples
    --------
    >>> from energy_py import bcdcor
    >>> from energy_py.datasets import iris
    >>> round(bcdcor(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    -0.0271709
    """
    return u_statistics(x, y, nan_policy).correlation(0, 1)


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
    x: Data, y: Data, type: str = ..., all_stats: Literal[False] = ..., *, nan_policy: str = ...,
) -> float: ...  # fmt: skip
@overload
def dcov2d(
    x: Data, y: Data, type: str = ..., all_stats: Literal[True] = ..., *, nan_policy: str = ...,
) -> NamedVector: ...  # fmt: skip
@overload
def dcov2d(
    x: Data, y: Data, type: str = ..., all_stats: bool = ..., *, nan_policy: str = ...,
) -> float | NamedVector: ...  # fmt: skip
def dcov2d(
    x: Data, y: Data, type: str = "V", all_stats: bool = False, *, nan_policy: str = "raise"
) -> float | NamedVector:
    """Squared distance covariance of two vectors, in O(n log n) time.

    Parameters
    ----------
    x, y : array_like
        One column each.
    type : {"V", "U"}
        ``dcov(x, y) ** 2``, or ``dcovU(x, y)``.
    all_stats : bool
        Return the squared distance variances too, as ``dvarX`` and ``dvarY``.
    nan_policy : {"raise", "omit"}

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


def dcor2d(x: Data, y: Data, type: str = "V", *, nan_policy: str = "raise") -> float:
    """Squared distance correlation of two vectors, in O(n log n) time.

    ``dcor(x, y) ** 2`` for ``type="V"``, and ``bcdcor(x, y)`` for ``type="U"``.

    Examples
    --------
    >>> from energy_py import dcor2d
    >>> round(dcor2d([1, 2, 3, 4], [1, 4, 9, 16]), 4)
    0.9763
    """
    gram = _bivariate(x, y, type, nan_policy)
    return gram.correlation(0, 1) if gram.unbiased else max(gram.correlation(0, 1), 0.0)
