"""R's `dist` and `as.dist`."""

from __future__ import annotations

import numpy as np

from energy_py._runtime.quoting import shown

from . import condensed
from .api.aliases import Data, Labels
from .api.arguments import choice, real
from .api.help import public
from .dist import Dist, adopt
from .exact import METHODS, measure
from .reading import inputs, rows, squares
from .reading.adapters import adapt

# Metrics that R's dist lacks, as vegan or SciPy name them, each with SciPy's name.
_SCIPY_METRICS = {
    "bray": "braycurtis",
    **{name: name for name in ("braycurtis", "chebyshev", "cityblock", "correlation", "cosine")},
    **{name: name for name in ("dice", "hamming", "jaccard", "jensenshannon", "mahalanobis")},
    **{name: name for name in ("seuclidean", "sqeuclidean")},
}
_OTHER_METRICS = ("aitchison", "chisq", "gower", "hellinger", "horn", "kulczynski", "unifrac")


def _refuse_other_metrics(method: object) -> None:
    name = "".join(filter(str.isalpha, method.lower())) if isinstance(method, str) else ""
    if name in _SCIPY_METRICS:
        cure = f'as_dist(scipy.spatial.distance.pdist(x, "{_SCIPY_METRICS[name]}"))'
    elif name.endswith(_OTHER_METRICS):
        cure = "as_dist(m), for a matrix m from another library, such as scikit-bio"
    else:
        return
    raise ValueError(f"method must be one of R's, which lack {shown(method)}. Use {cure}")


@public
def dist(
    x: Data,
    method: str = "euclidean",
    diag: bool = False,
    upper: bool = False,
    p: float = 2,
    *,
    nan_policy: str = "raise",
) -> Dist:
    """Distances between the rows of `x`, as R's ``dist`` gives them (Euclidean bit for bit).

    Parameters
    ----------
    x : array_like
        Observations in rows. A data frame's index becomes the labels.
    method : {"euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski"}
        The metric, as R defines it.
    diag, upper : bool
        Accepted so that R's calls port, and ignored: in R they only affect printing.
    p : float
        The power of the Minkowski distance.
    $nan_policy

    Returns
    -------
    Dist
        The distances, each stored once.

    See Also
    --------
    as_dist : Distances that you already have.
    calc_dist : A full square matrix.
    ball_py.nhdist : Directions, compositions and shapes.

    Examples
    --------
    >>> from energy_py import dist
    >>> dist([[0, 0], [3, 4], [6, 8]])
       1  2
    2  5
    3 10  5
    """
    _refuse_other_metrics(method)
    method = choice(method, "method", METHODS)
    power = real(p, "p")
    if power <= 0:
        raise ValueError(f"p must be positive, not {p}")
    (variable,) = rows.complete([inputs.data(x, "x")], nan_policy, least=1)
    return adopt(measure(variable.values, method, power), variable.labels, method)


@public
def as_dist(m: Data, *, labels: Labels | None = None) -> Dist:
    """Mark a square matrix or a condensed vector as distances. The values are copied.

    Parameters
    ----------
    m : array_like
        A symmetric matrix, or its lower triangle with 0 or NaN above; the diagonal is ignored, as
        in R. Or a vector such as SciPy's ``pdist`` returns.
    labels : sequence, optional
        Names of the points; by default, a data frame's index.

    Returns
    -------
    Dist
        The distances, which no function can then take for data.

    See Also
    --------
    dist : Distances from data.

    Examples
    --------
    >>> from energy_py import as_dist
    >>> as_dist([1, 2, 3]).as_matrix()
    array([[0., 1., 2.],
           [1., 0., 3.],
           [2., 3., 0.]])
    """
    contents = adapt(m, "m")
    if isinstance(contents, Dist):
        return contents if labels is None else adopt(np.asarray(contents), labels, contents.method)
    variable = inputs.data(contents, "m")
    rounding = squares.rounding_of(variable)
    if inputs.is_condensed(contents):
        rows.missing_rows(variable, omit=False)
        values = np.asarray(Dist(variable.vector()))
    else:
        values = _lower_triangle(variable.values, rounding)
    own = None if inputs.is_condensed(contents) else variable.labels
    values = squares.without_rounding_below_zero(values, rounding)
    return adopt(values, own if labels is None else labels)


def _lower_triangle(square: np.ndarray, rounding: squares.Rounding) -> np.ndarray:
    """R ignores the rest of the matrix. Here the rest must be blank, or agree."""
    fault = squares.symmetry_fault(square, rounding)
    if fault is None:
        return condensed.from_square(square)
    if square.shape[0] == square.shape[1]:
        lower = condensed.from_square(square)
        upper = condensed.from_square(square.T)
        if np.isfinite(lower).all() and (not np.nan_to_num(upper).any() or (upper == lower).all()):
            return lower
        if not np.nan_to_num(lower).any():
            fault = "only its upper triangle is filled; pass its transpose"
    raise ValueError(f"m must be a square, symmetric matrix or a lower triangle, but {fault}")
