"""Multivariate normal samples, as MASS and mvtnorm draw them."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, Numbers, Seed
from energy_py._base.api.arguments import choice, flag, real, truncated
from energy_py._base.api.help import public
from energy_py._base.reading import inputs, rows, squares
from energy_py._runtime.alerts import AmbiguousInputWarning, warn

from .eigen import eigen
from .parameters import vector
from .stream import stream_for

# mvtnorm takes an eigenvalue this far below 0, relative to the largest, for rounding.
_NEGATIVE_BY_ROUNDING = math.sqrt(sys.float_info.epsilon)


def _covariance(value: Any, name: str, width: int | None) -> tuple[np.ndarray, str | None]:
    """The matrix, and what keeps it from being symmetric."""
    given = inputs.data([[value]] if np.isscalar(value) else value, name)
    rows.missing_rows(given, omit=False)
    width = given.n if width is None else width
    if given.values.shape != (width, width):
        raise ValueError(
            f"{name} must be {width} x {width}, with a row and a column for each mean, "
            f"but its shape is {given.values.shape}"
        )
    return given.values, squares.symmetry_fault(given.values, squares.rounding_of(given))


@public
def mvrnorm(
    n: Count = 1,
    mu: Numbers | None = None,
    Sigma: float | Data | None = None,
    tol: float = 1e-6,
    empirical: bool = False,
    *,
    seed: Seed = None,
) -> np.ndarray:
    """`n` multivariate normal rows, as ``MASS::mvrnorm`` draws them.

    Parameters
    ----------
    $n
    mu : array_like
        The means. It must be given.
    Sigma : array_like
        The covariance matrix, positive semi-definite. It must be given.
    tol : float
        How far below 0 an eigenvalue may be, relative to the largest.
    empirical : bool
        Whether the sample itself is to have exactly that mean and covariance.
    $seed

    Returns
    -------
    ndarray
        A row for each draw; as in R, a vector if `n` is 1.

    See Also
    --------
    rmvnorm : The same law, with the draws of the R package mvtnorm.

    Notes
    -----
    The rows are ``mu + z sqrt(L) V'``, for the eigenvalues L and eigenvectors V. Rounding decides
    the signs in V, and V itself if an eigenvalue is repeated, so R's own draws depend on its BLAS.
    These are the draws of R with the reference BLAS on x86-64. The law is the same with any.

    Examples
    --------
    >>> from energy_py import mvrnorm
    >>> mvrnorm(1, [0, 0], [[2, 1], [1, 3]], seed=1)
    array([-0.81009713, -0.90012574])
    """
    if mu is None or Sigma is None:
        raise TypeError("mvrnorm needs both mu and Sigma")
    count = truncated(n, "n")
    means = vector(mu, "mu")
    empirical = flag(empirical, "empirical")
    covariance, fault = _covariance(Sigma, "Sigma", len(means))
    if fault:
        warn(
            f"Sigma is not symmetric: {fault}. As in R, its lower triangle is used; "
            "make it symmetric to say which is meant",
            AmbiguousInputWarning,
        )
    values, vectors = eigen(covariance)
    if values[-1] < -real(tol, "tol") * abs(values[0]):
        raise ValueError(f"Sigma is not positive definite: it has the eigenvalue {values[-1]:.6g}")
    if empirical and count <= len(means):
        raise ValueError(f"empirical=True needs n above the {len(means)} columns, not {count}")
    z = stream_for(seed).normal(count * len(means)).reshape(len(means), count).T
    if empirical:  # principal components, each of variance 1
        z = z - z.mean(axis=0)
        z = z @ np.linalg.svd(z, full_matrices=False)[2].T
        z /= z.std(axis=0, ddof=1)
    drawn = means + z @ (vectors * np.sqrt(np.maximum(values, 0))).T
    return drawn[0] if count == 1 else drawn


def _root(covariance: np.ndarray, method: str) -> np.ndarray:
    """An A with A' A = covariance."""
    values, vectors = eigen(covariance)
    if values[-1] < -_NEGATIVE_BY_ROUNDING * abs(values[0]):
        warn(
            f"sigma is not positive semi-definite: it has the eigenvalue {values[-1]:.6g}. "
            "No draws can have that covariance, so check its entries",
            AmbiguousInputWarning,
        )
    if method == "eigen":
        return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    if method == "svd":
        left, singular, right = np.linalg.svd(covariance)
        return left * np.sqrt(singular) @ right
    from scipy.linalg.lapack import dpstrf

    factor, pivots, rank, _ = dpstrf(covariance)
    factor[rank:] = 0
    return np.triu(factor)[:, np.argsort(pivots)]


@public
def rmvnorm(
    n: Count,
    mean: Numbers | None = None,
    sigma: float | Data | None = None,
    method: str = "eigen",
    pre0_9_9994: bool = False,
    checkSymmetry: bool = True,
    *,
    seed: Seed = None,
) -> np.ndarray:
    """`n` multivariate normal rows, as ``mvtnorm::rmvnorm`` draws them.

    Parameters
    ----------
    $n
    mean : array_like, optional
        The means; 0 by default.
    sigma : array_like, optional
        The covariance matrix; the identity by default. It or `mean` must be given.
    method : {"eigen", "svd", "chol"}
        The root of `sigma` to use: the symmetric one, by either of the first two, or the pivoted
        Cholesky factor.
    pre0_9_9994 : bool
        Whether to fill the normal numbers by column, as mvtnorm did before version 0.9-9994.
    checkSymmetry : bool
        Whether an asymmetric `sigma` is an error.
    $seed

    Returns
    -------
    ndarray
        A row for each draw.

    See Also
    --------
    mvrnorm : The same law, with the draws of the R package MASS.

    Examples
    --------
    >>> from energy_py import rmvnorm
    >>> rmvnorm(1, sigma=[[2, 1], [1, 3]], seed=1)
    array([[-0.80257037,  0.1088855 ]])
    """
    if mean is None and sigma is None:
        raise TypeError("rmvnorm needs mean or sigma")
    count = truncated(n, "n")
    method = choice(method, "method", ("eigen", "svd", "chol"))
    by_column = flag(pre0_9_9994, "pre0_9_9994")
    check = flag(checkSymmetry, "checkSymmetry")
    means = np.zeros(1) if mean is None else vector(mean, "mean")
    given = np.eye(len(means)) if sigma is None else sigma
    covariance, fault = _covariance(given, "sigma", None if mean is None else len(means))
    if fault and check:
        raise ValueError(f"sigma must be symmetric, but {fault}")
    root = _root(covariance, method)
    shape = (count, len(covariance))
    z = stream_for(seed).normal(math.prod(shape)).reshape(shape, order="F" if by_column else "C")
    return means + z @ root
