"""Distances for directions, compositions, shapes and positive definite matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base import condensed
from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import choice
from energy_py._base.api.help import public
from energy_py._base.arrays import unit_scaled
from energy_py._base.exact import ExactRows
from energy_py._base.reading import conversion, inputs, rows, squares
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.contents import Array
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.blas import serial_blas

_METHODS = ("geodesic", "compositional", "riemann", "bhattacharyya", "angular", "spd")
# Wide enough for single precision, or for coordinates printed to five decimals.
_UNIT_TOLERANCE = 1e-4
# As in R. It lets equal angles tie, which Ball statistics can see.
_DECIMALS = 13
# A variable of which only this share is not explained by the earlier ones leaves only rounding.
_SINGULAR = 1e-14


def _normalised(values: np.ndarray) -> np.ndarray:
    values = values / np.abs(values).max(axis=1, keepdims=True)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def _refuse(wrong: Any, problem: str) -> None:
    if wrong.any():
        raise ValueError(problem.format(wrong.argmax()))


def _directions(x: Any, method: str, nan_policy: str) -> np.ndarray:
    data = inputs.data(x, "x")
    given = data.values
    values = rows.complete([data], nan_policy, least=1)[0].values
    if method == "geodesic":
        off_sphere = np.abs(np.linalg.norm(np.clip(given, -2, 2), axis=1) - 1) > _UNIT_TOLERANCE
        _refuse(off_sphere, "row {} of x is not a unit vector; divide each row by its length")
        return _normalised(values)
    _refuse(~given.any(axis=1), "row {} of x is empty: all of its parts are 0")
    if method == "angular":
        return _normalised(np.abs(values))
    _refuse((given < 0).any(axis=1), "row {} of x has a negative part, so it is no composition")
    return _normalised(np.sqrt(values))


def _angles(directions: np.ndarray) -> np.ndarray:
    """2 atan(|u - v| / |u + v|), which unlike arccos(u . v) is accurate near 0 and pi."""
    n, p = directions.shape
    angles = condensed.allocate_square(n)
    points = ExactRows(Variable("x", np.vstack([directions, -directions])))

    def fill(span: tasks.Span) -> None:
        chords = points.rows(np.arange(*span, dtype=np.int32))
        angles[slice(*span)] = np.round(2 * np.arctan2(chords[:, :n], chords[:, n:]), _DECIMALS)

    tasks.fill_spans(fill, tasks.spans(n, n * (100 + 2 * p)), "distances")
    return angles


def _preshapes(x: Any, nan_policy: str) -> np.ndarray:
    """[specimen, landmark, dimension], each centred and of unit size."""
    array = conversion.numeric_array(x, "x")
    if array.ndim != 3:
        raise ValueError(
            f"x must be landmarks x dimensions x specimens, not of shape {array.shape}"
        )
    specimens = np.moveaxis(array, 2, 0)
    _refuse(
        (specimens == specimens[:, :1]).all(axis=(1, 2)),
        "specimen {} of x has no shape: all of its landmarks coincide",
    )
    flat = Variable("x (a specimen to a row)", specimens.reshape(len(specimens), -1))
    flat = rows.complete([flat], nan_policy, least=1)[0]
    scaled = unit_scaled(flat.values, axis=1)
    shapes = scaled.reshape(-1, *array.shape[:2])
    shapes = shapes - shapes[:, :1]
    shapes -= shapes.mean(axis=1, keepdims=True)
    return _normalised(shapes.reshape(len(shapes), -1)).reshape(shapes.shape)


def _shape_distances(shapes: np.ndarray) -> np.ndarray:
    """The angle between two shapes once one is rotated, but not reflected, onto the other."""
    n = len(shapes)
    distances = condensed.allocate_square(n)

    def fill(span: tasks.Span) -> None:
        for i in range(*span):
            left, _, right = np.linalg.svd(shapes[:i].transpose(0, 2, 1) @ shapes[i])
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
            chords = np.linalg.norm(shapes[:i] @ (left @ right) - shapes[i], axis=(1, 2))
            angles = np.round(2 * np.arcsin(np.minimum(chords / 2, 1)), _DECIMALS)
            distances[i, :i] = distances[:i, i] = angles
            distances[i, i] = 0

    tasks.fill_spans(fill, tasks.spans(n, n * (10_000 + 10 * shapes[0].size)), "distances")
    return distances


def _cholesky_factors(x: Any, nan_policy: str) -> np.ndarray:
    """[matrix, row, column], for the complete matrices."""
    contents = adapt(x, "x")
    array = conversion.numeric_array(contents, "x")
    if array.ndim != 3 or array.shape[0] != array.shape[1] or not isinstance(contents, Array):
        raise ValueError(
            f"x must be p x p x n, not of shape {array.shape}; np.dstack joins a list of matrices"
        )
    matrices = np.moveaxis(array, 2, 0)
    precision = contents.precision
    flat = Variable("x (a matrix to a row)", matrices.reshape(len(matrices), -1))
    rows.complete([flat], nan_policy, least=1)
    factors = []
    for k in np.flatnonzero(~np.isnan(flat.values).any(axis=1)):
        rounding = squares.rounding_of(Variable("x", matrices[k], precision=precision))
        fault = squares.symmetry_fault(matrices[k], rounding)
        if fault:
            raise ValueError(f"matrix {k} of x is not symmetric: {fault}")
        try:
            factors.append(np.linalg.cholesky(matrices[k]))
            definite = (factors[-1].diagonal() ** 2 > _SINGULAR * matrices[k].diagonal()).all()
        except np.linalg.LinAlgError:
            definite = False
        if not definite:
            raise ValueError(f"matrix {k} of x is not positive definite")
    return np.array(factors)


def _affine_invariant(factors: np.ndarray) -> np.ndarray:
    """The eigenvalues of inv(A) B are the squared singular values of their factors' quotient."""
    n, p = factors.shape[:2]
    # Equal matrices are measured once, so that their distances tie.
    distinct, which = np.unique(factors, axis=0, return_inverse=True)
    memory.require(16 * n * n, f"a {n} x {n} matrix")
    distances = np.zeros((len(distinct),) * 2)
    cycles = 5000 + 200 * p * p + 4 * p**3

    def fill(span: tasks.Span) -> None:
        for i in range(*span):
            inverse = np.linalg.inv(distinct[i])
            for block in (slice(*part) for part in tasks.spans(i, cycles)):
                singular = np.linalg.svd(inverse @ distinct[block], compute_uv=False)
                lengths = np.round(2 * np.linalg.norm(np.log(singular), axis=1), _DECIMALS)
                distances[i, block] = distances[block, i] = lengths

    with serial_blas():
        tasks.fill_spans(fill, tasks.spans(len(distinct), n * cycles), "distances")
    return distances[np.ix_(which.ravel(), which.ravel())]


@public
def nhdist(x: Data, method: str = "geodesic", *, nan_policy: str = "raise") -> np.ndarray:
    """A square matrix of distances between directions, compositions, shapes or covariances.

    Pass it on with ``distance=True``. Distances are rounded to 13 decimals, as in R.

    Parameters
    ----------
    x : array_like
        Observations in rows; for "riemann", landmarks x dimensions x specimens;
        for "spd", p x p x n.
    method : {"geodesic", "compositional", "bhattacharyya", "angular", "riemann", "spd"}
        "geodesic" is the great-circle distance between unit vectors. "compositional" and
        "bhattacharyya" are that of ``sqrt(row / sum(row))``, and "angular" that of
        ``abs(row) / norm(row)``. "riemann" is Kendall's distance between shapes, which ignores
        position, size and rotation. "spd", which R lacks, is the affine-invariant distance between
        positive definite matrices: the norm of the logarithms of the eigenvalues of ``inv(A) B``.
    nan_policy : {"raise", "omit"}
        Whether an observation with a missing value is an error or is dropped.

    Returns
    -------
    ndarray
        The n x n distances.

    See Also
    --------
    dist : Euclidean and other flat metrics.
    as_dist : Mark the result as distances.

    References
    ----------
    @ball

    Examples
    --------
    >>> from ball_py import nhdist
    >>> nhdist([[1, 0], [0, 1], [-1, 0]])[0].round(4)
    array([0.    , 1.5708, 3.1416])
    """
    method = choice(method, "method", _METHODS)
    if method == "spd":
        return _affine_invariant(_cholesky_factors(x, nan_policy))
    if method == "riemann":
        return _shape_distances(_preshapes(x, nan_policy))
    return _angles(_directions(x, method, nan_policy))
