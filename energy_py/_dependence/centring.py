"""Distance matrices themselves, for checking a computation step by step."""

from __future__ import annotations

import math
import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed
from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import real
from energy_py._base.api.help import public
from energy_py._base.exact import ExactRows
from energy_py._base.reading import inputs, rows, squares
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import NamedVector
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums.centring import (
    ROUNDING,
    centring_offsets,
    fewest_rows,
    pair_count,
)
from energy_py._sums.sample import rescale

_R_TOLERANCE = 100 * sys.float_info.epsilon


class _Square(NamedTuple):
    """A symmetric matrix in C order, whose entries are at most about `2 ** unit`."""

    values: np.ndarray
    unit: int
    is_copy: bool

    @classmethod
    def of(cls, values: np.ndarray, extremes: tuple[float, float], is_copy: bool) -> _Square:
        # Not so low that 2 ** -unit would overflow.
        unit = max(math.frexp(max(-extremes[0], extremes[1]))[1], sys.float_info.min_exp)
        return cls(values, unit, is_copy)


def _distance_matrix(variable: Variable, nan_policy: str, least: int) -> np.ndarray:
    (variable,) = rows.complete([variable], nan_policy, least)
    if variable.is_distance:
        return condensed.to_square(variable.values)
    return ExactRows(variable).square()


def _made(variable: Variable, nan_policy: str, least: int) -> _Square:
    square = _distance_matrix(variable, nan_policy, least)
    return _Square.of(square, condensed.extremes(square), is_copy=True)


def _symmetric(named: dict[str, Any], least: int) -> list[_Square]:
    """Matrices, or condensed distances, that must pair up."""
    variables = []
    found = []
    for name, value in named.items():
        given = inputs.condensed_or_data(value, name)
        variables.append(given)
        if given.is_distance:
            found.append(_made(given, "raise", least))
            continue
        survey = squares.survey(given.values)
        fault = squares.symmetry_fault(given.values, squares.rounding_of(given), survey)
        if fault or given.n < least:
            rows.complete([given], "raise", least)
            raise ValueError(f"{name} must be a square, symmetric matrix, but {fault}")
        values = given.values
        if survey.asymmetry == 0 and values.flags.f_contiguous:
            values = values.T
        if not values.flags.c_contiguous:
            memory.require(8 * given.n**2, f"a {given.n} x {given.n} matrix")
        extremes = survey.least, survey.greatest
        found.append(_Square.of(np.ascontiguousarray(values), extremes, is_copy=False))
    rows.check_pairing(variables)
    return found


def _centred(square: _Square, unbiased: bool) -> _Square:
    values = square.values
    n = len(square.values)
    spans = tasks.spans(n, 10 * n)
    sums = np.empty(n)
    factor = 2.0**-square.unit
    threads = thread_count(n * n)
    tasks.fill_spans(
        partial(_kernels.matrices.row_sums, values, factor, sums, threads), spans, "sums"
    )
    offsets = centring_offsets(sums, unbiased) / factor
    out = values if square.is_copy else condensed.allocate_square(n)
    subtract = _kernels.matrices.subtract_offsets
    work = partial(subtract, values, offsets, unbiased, out, threads)
    tasks.fill_spans(work, spans, "centring")
    return _Square(out, square.unit, is_copy=True)


def _product(a: _Square, b: _Square) -> float:
    """The inner product of two matrices, in units of 2 ** (a.unit + b.unit)."""
    n = len(a.values)
    work = partial(
        _kernels.matrices.lower_product,
        a.values,
        2.0**-a.unit,
        b.values,
        2.0**-b.unit,
        thread_count(n * n),
    )
    total = tasks.sum_spans(work, tasks.spans(n, 10 * n), "pairs", local=True)
    return 2 * total / pair_count(n, unbiased=True)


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
    tolerance = real(tol, "tol")
    if tolerance < 0:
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

    References
    ----------
    @dcov

    Examples
    --------
    >>> from energy_py import Dcenter
    >>> Dcenter([0, 2])
    array([[-1.,  1.],
           [ 1., -1.]])
    """
    return _centred(_made(inputs.data_or_dist(x, "x"), nan_policy, 1), unbiased=False).values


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

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import Ucenter
    >>> Ucenter([0, 1, 4, 9])[0].round(6)
    array([ 0., -2.,  1.,  1.])
    """
    return _centred(_made(inputs.data_or_dist(x, "x"), nan_policy, 3), unbiased=True).values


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

    References
    ----------
    @dcov

    Examples
    --------
    >>> from energy_py import D_center
    >>> D_center([[0, 2], [2, 0]])
    array([[-1.,  1.],
           [ 1., -1.]])
    """
    return _centred(_symmetric({"Dx": Dx}, 1)[0], unbiased=False).values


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

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import U_center, calc_dist
    >>> U_center(calc_dist([0, 1, 4, 9]))[0].round(6)
    array([ 0., -2.,  1.,  1.])
    """
    return _centred(_symmetric({"Dx": Dx}, 3)[0], unbiased=True).values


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

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import U_product, Ucenter
    >>> round(U_product(Ucenter([0, 1, 4, 9]), Ucenter([0, 1, 4, 9])), 6)
    6.0
    """
    u, v = _symmetric({"U": U, "V": V}, fewest_rows(unbiased=True))
    return rescale(_product(u, v), u.unit + v.unit)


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

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import calc_dist, dcovU_stats
    >>> from energy_py.datasets import iris
    >>> stats = dcovU_stats(calc_dist(iris[0:50, 0:4]), calc_dist(iris[50:100, 0:4]))
    >>> round(stats["bcdcor"], 7)
    -0.0271709
    """
    given = _symmetric({"Dx": Dx, "Dy": Dy}, fewest_rows(unbiased=True))
    a, b = (_centred(square, unbiased=True) for square in given)
    ab = _product(a, b)
    aa = _product(a, a)
    bb = _product(b, b)
    r = max(-1.0, min(ab / math.sqrt(aa * bb), 1.0)) if min(aa, bb) > ROUNDING**2 else 0.0
    values = rescale(ab, a.unit + b.unit), r, rescale(aa, 2 * a.unit), rescale(bb, 2 * b.unit)
    return NamedVector(("dCovU", "bcdcor", "dVarXU", "dVarYU"), values)
