"""Distance matrices themselves, for checking a computation step by step."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from energy_py._base import condensed, floats
from energy_py._base.aliases import (
    Data,
)
from energy_py._base.arguments import real
from energy_py._base.exact import measure
from energy_py._base.help import public
from energy_py._base.reading import inputs, rows, squares
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._runtime import memory, tasks
from energy_py._sums.centring import (
    ROUNDING,
    centring_offsets,
    fewest_rows,
    pair_count,
)
from energy_py._sums.sample import rescale

_R_TOLERANCE = 100 * sys.float_info.epsilon


def _distance_matrix(variable: Variable, nan_policy: str, least: int) -> np.ndarray:
    (variable,) = rows.complete([variable], nan_policy, least)
    memory.require(12 * variable.n**2, f"a {variable.n} x {variable.n} distance matrix")
    values = variable.values
    return condensed.to_square(values if variable.is_distance else measure(values))


def _symmetric(value: Any, name: str, least: int) -> Variable:
    """A symmetric matrix that may be written to."""
    contents = adapt(value, name)
    if inputs.is_condensed(contents):
        given = inputs.distances(contents, name)
        return Variable(name, _distance_matrix(given, "raise", least), labels=given.labels)
    (given,) = rows.complete([inputs.data(contents, name)], "raise", least)
    if fault := squares.symmetry_fault(given.values, squares.rounding_of(given)):
        raise ValueError(f"{name} must be a square, symmetric matrix, but {fault}")
    square = condensed.allocate_square(given.n)
    square[:] = given.values
    return Variable(name, square, labels=given.labels)


def _centre(square: np.ndarray, unbiased: bool) -> np.ndarray:
    """In place."""
    # Sums of entries near the largest float would overflow.
    largest = max(map(abs, condensed.extremes(square)))
    factor = 2.0**-floats.HEADROOM if largest > floats.SAFE_TO_SUM else 1.0
    sums = np.concatenate([(block * factor).sum(axis=1) for block in condensed.blocks(square)])
    offsets = centring_offsets(sums, unbiased) / factor
    for start, stop in tasks.spans(len(square), 10 * len(square)):
        square[start:stop] -= offsets[start:stop, None] + offsets
    if unbiased:
        np.fill_diagonal(square, 0)
    return square


@public
def calc_dist(x: Data, *, nan_policy: str = "raise") -> np.ndarray:
    """The full Euclidean distance matrix of the rows of `x`.

    Parameters
    ----------
    $x_data $nan_policy

    Returns
    -------
    ndarray
        The n x n distances.

    See Also
    --------
    dist : Half the memory, and other metrics.

    Examples
    --------
    >>> from energy_py import calc_dist
    >>> calc_dist([[0, 0], [3, 4]])
    array([[0., 5.],
           [5., 0.]])
    """
    return _distance_matrix(inputs.data(x, "x"), nan_policy, 1)


@public
def is_dmatrix(x: object, tol: float = _R_TOLERANCE) -> bool:
    """Whether `x` is a square, symmetric, non-negative matrix with a zero diagonal.

    Parameters
    ----------
    x : object
        Anything. As in R, a Dist is not a matrix.
    tol : float
        How far from symmetric, from non-negative and from a zero diagonal it may be, relative to
        the largest entry. R's default stands for the rounding that every function here allows.

    Returns
    -------
    bool
        Whether it is.

    See Also
    --------
    as_dist : Mark such a matrix as distances.

    Examples
    --------
    >>> from energy_py import is_dmatrix
    >>> is_dmatrix([[0, 5], [5, 0]]), is_dmatrix([[0, 5], [4, 0]])
    (True, False)
    """
    if (tolerance := real(tol, "tol")) < 0:
        raise ValueError(f"tol must not be negative, not {tol}")
    try:
        matrix = inputs.data(x, "x")
    except (TypeError, ValueError):
        return False
    rounding = (
        squares.rounding_of(matrix) if tol == _R_TOLERANCE else squares.Rounding(tolerance, 0)
    )
    return squares.distance_fault(matrix.values, rounding) is None


@public
def Dcenter(x: Data, *, nan_policy: str = "raise") -> np.ndarray:
    """The double-centred distance matrix of data or a Dist.

    Parameters
    ----------
    $x_data_or_dist $nan_policy

    Returns
    -------
    ndarray
        The n x n matrix, whose rows and columns add up to 0.

    See Also
    --------
    D_center : The same, from a square matrix of distances.
    Ucenter : The centring of the unbiased statistics.

    Examples
    --------
    >>> from energy_py import Dcenter
    >>> Dcenter([0, 2])
    array([[-1.,  1.],
           [ 1., -1.]])
    """
    return _centre(_distance_matrix(inputs.data_or_dist(x, "x"), nan_policy, 1), unbiased=False)


@public
def Ucenter(x: Data, *, nan_policy: str = "raise") -> np.ndarray:
    """The U-centred distance matrix of data or a Dist.

    Parameters
    ----------
    $x_data_or_dist $nan_policy

    Returns
    -------
    ndarray
        The n x n matrix, whose rows and columns add up to 0, with 0 on the diagonal.

    See Also
    --------
    U_center : The same, from a square matrix of distances.
    Dcenter : The centring of the biased statistics.

    Examples
    --------
    >>> from energy_py import Ucenter
    >>> Ucenter([0, 1, 4, 9])[0].round(6)
    array([ 0., -2.,  1.,  1.])
    """
    return _centre(_distance_matrix(inputs.data_or_dist(x, "x"), nan_policy, 3), unbiased=True)


@public
def D_center(Dx: Data) -> np.ndarray:
    """A symmetric matrix less its row and column means, plus its grand mean.

    Parameters
    ----------
    Dx : array_like or Dist
        A square, symmetric matrix, usually of distances; or condensed distances.

    Returns
    -------
    ndarray
        The double-centred matrix.

    See Also
    --------
    Dcenter : The same, from data.
    U_center : The centring of the unbiased statistics.

    Examples
    --------
    >>> from energy_py import D_center
    >>> D_center([[0, 2], [2, 0]])
    array([[-1.,  1.],
           [ 1., -1.]])
    """
    return _centre(_symmetric(Dx, "Dx", 1).values, unbiased=False)


@public
def U_center(Dx: Data) -> np.ndarray:
    """A symmetric matrix, U-centred.

    ``a_ij - (a_i. + a_.j) / (n - 2) + a.. / ((n - 1) (n - 2))``, where dots mark sums, with 0 on
    the diagonal.

    Parameters
    ----------
    Dx : array_like or Dist
        A square, symmetric matrix, usually of distances; or condensed distances.

    Returns
    -------
    ndarray
        The U-centred matrix.

    See Also
    --------
    Ucenter : The same, from data.
    U_product : The inner product of two such matrices.

    Examples
    --------
    >>> from energy_py import U_center, calc_dist
    >>> U_center(calc_dist([0, 1, 4, 9]))[0].round(6)
    array([ 0., -2.,  1.,  1.])
    """
    return _centre(_symmetric(Dx, "Dx", 3).values, unbiased=True)


def _scaled_pair(a: Any, b: Any, names: tuple[str, str]) -> list[tuple[np.ndarray, int]]:
    """Each matrix divided by 2 ** unit so that its largest entry is about 1, with that unit."""
    pair = [
        _symmetric(m, n, fewest_rows(unbiased=True)) for m, n in zip((a, b), names, strict=True)
    ]
    rows.check_pairing(pair)
    scaled = []
    for variable in pair:
        unit = math.frexp(max(map(abs, condensed.extremes(variable.values))))[1]
        scaled.append((np.ldexp(variable.values, -unit, out=variable.values), unit))
    return scaled


def _product(u: np.ndarray, v: np.ndarray) -> float:
    return float(np.einsum("ij,ij->i", u, v).sum()) / pair_count(len(u), unbiased=True)


@public
def U_product(U: Data, V: Data) -> float:
    """The inner product of U-centred matrices: the off-diagonal sum of U V, over n (n - 3).

    Parameters
    ----------
    U, V : array_like
        U-centred matrices of the same size, with at least four rows.

    Returns
    -------
    float
        The inner product.

    See Also
    --------
    dcovU : The same from data, with no matrix formed.

    Examples
    --------
    >>> from energy_py import U_product, Ucenter
    >>> round(U_product(Ucenter([0, 1, 4, 9]), Ucenter([0, 1, 4, 9])), 6)
    6.0
    """
    (u, u_unit), (v, v_unit) = _scaled_pair(U, V, ("U", "V"))
    np.fill_diagonal(u, 0)
    return rescale(_product(u, v), u_unit + v_unit)


@public
def dcovU_stats(Dx: Data, Dy: Data) -> NamedVector:
    """``dCovU``, ``bcdcor``, ``dVarXU`` and ``dVarYU``, from two distance matrices.

    Parameters
    ----------
    Dx, Dy : array_like or Dist
        Distances among at least four points, as square matrices or condensed.

    Returns
    -------
    NamedVector
        The four statistics, all on the squared scale.

    See Also
    --------
    dcovU, bcdcor : The first two from data, with no matrix formed.

    Examples
    --------
    >>> from energy_py import calc_dist, dcovU_stats
    >>> from energy_py.datasets import iris
    >>> stats = dcovU_stats(calc_dist(iris[0:50, 0:4]), calc_dist(iris[50:100, 0:4]))
    >>> round(stats["bcdcor"], 7)
    -0.0271709
    """
    (a, a_unit), (b, b_unit) = _scaled_pair(Dx, Dy, ("Dx", "Dy"))
    a, b = _centre(a, unbiased=True), _centre(b, unbiased=True)
    ab, aa, bb = _product(a, b), _product(a, a), _product(b, b)
    r = max(-1.0, min(ab / math.sqrt(aa * bb), 1.0)) if min(aa, bb) > ROUNDING**2 else 0.0
    values = rescale(ab, a_unit + b_unit), r, rescale(aa, 2 * a_unit), rescale(bb, 2 * b_unit)
    return NamedVector(("dCovU", "bcdcor", "dVarXU", "dVarYU"), values)
