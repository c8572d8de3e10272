"""`sortrank`, which R's package exports from its O(n log n) distance covariance."""

from __future__ import annotations

import numpy as np

from energy_py._base.api.aliases import Data
from energy_py._base.api.help import public
from energy_py._base.reading import inputs, rows
from energy_py._base.results.fields import Result, result_class


@result_class
class SortRank(Result):
    """What `sortrank` returns.

    Attributes
    ----------
    x : ndarray
        The sorted values.
    ix : ndarray
        Their positions in the input, from 0.
    r : ndarray
        The rank of each input value, from 1; ties in order of appearance.
    """

    __module__ = "energy_py"

    x: np.ndarray
    ix: np.ndarray
    r: np.ndarray


@public
def sortrank(x: Data) -> SortRank:
    """Sort, order and rank a vector at once.

    Parameters
    ----------
    $x_vector

    Returns
    -------
    SortRank
        With the sorted values ``x``, their positions ``ix`` from 0, and the ranks ``r`` from 1.

    Examples
    --------
    >>> from energy_py import sortrank
    >>> result = sortrank([2, 1, 2, 0])
    >>> result.ix, result.r
    (array([3, 1, 0, 2]), array([3, 2, 4, 1]))
    """
    values = rows.complete([inputs.data(x, "x")], "raise", least=1)[0].vector()
    order = np.argsort(values, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(1, len(order) + 1)
    return SortRank(x=values[order], ix=order, r=ranks)
