"""Hierarchical clustering by minimum energy distance."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed, floats
from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import exponent
from energy_py._base.api.help import public
from energy_py._base.dist import Dist
from energy_py._base.reading import inputs, rows
from energy_py._base.trees import Hclust
from energy_py._runtime import tasks
from energy_py._runtime.threads import MOST_BARRIERS, thread_count
from energy_py._sums import tuning
from energy_py._sums.sample import rescale_all

from . import rounds


@public
def energy_hclust(dst: Data, alpha: float = 1) -> Hclust:
    """Merge, step by step, the two clusters that are closest in energy distance.

    This is R's ``hclust(dst^alpha, "ward.D")``, with the same tree on tied data: of equally close
    pairs (i < j) it merges the one with the least i, then j. SciPy breaks ties differently.

    Parameters
    ----------
    dst : Dist or array_like
        Distances, from `dist`, as a square matrix or from SciPy's ``pdist``. At most two copies are
        made, and only one if `max_memory` allows no more.
    $alpha

    Returns
    -------
    Hclust
        The tree, with ``merge``, ``height``, ``order`` and ``plot()``.

    See Also
    --------
    cutree : Cut the tree into groups.
    kgroups : A given number of clusters, in linear memory.

    References
    ----------
    @hclust

    Examples
    --------
    >>> from energy_py import dist, energy_hclust
    >>> energy_hclust(dist([1, 2, 4, 8, 16, 17])).height
    array([ 1. ,  1. ,  3. ,  7.5, 29.5])
    """
    alpha = exponent(alpha, "alpha")
    (given,) = rows.complete([inputs.distances(dst, "dst")], "raise")
    n = given.n
    values = given.values
    largest = condensed.extremes(values)[1]
    shift = 0 if floats.within(largest, floats.SAFE_TO_SQUARE) else math.frexp(largest)[1]
    working = _powered_copy(values, n, alpha, shift) if shift or alpha != 1 else values
    tree = rounds.agglomerate(working, n) if n >= tuning.FEWEST_FOR_ROUNDS else None
    merge, height = tree or _one_by_one(
        _powered_copy(values, n, 1, 0) if working is values else working, n
    )
    return Hclust(
        merge=merge,
        height=rescale_all(height, shift * alpha),
        order=_kernels.ward.leaf_order(merge),
        labels=given.labels.names() if given.labels else None,
        method="ward.D",
        dist_method=dst.method if isinstance(dst, Dist) else None,
    )


def _one_by_one(working: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge one pair at a time, rounding as R does so that ties agree. Overwrites the distances."""
    merger = _kernels.ward.Agglomeration(working, n)
    search = partial(merger.find_neighbours, thread_count(n * n))
    tasks.fill_spans(search, tasks.spans(n - 1, n), "neighbours")
    shared = max(0, n - tuning.FEWEST_TO_SHARE_A_MERGE)

    def advance(span: tasks.Span) -> None:
        merger.advance(thread_count() if span[0] < shared else 1, span)

    merges = [*tasks.spans(shared, 40 * n, MOST_BARRIERS), (shared, n - 1)]
    tasks.fill_spans(advance, merges, "merges")
    return merger.merge, merger.height


def _powered_copy(values: np.ndarray, n: int, alpha: float, shift: int) -> np.ndarray:
    """`(values / 2 ** shift) ** alpha`. The shift is 0 unless the updates could overflow."""
    working = condensed.allocate(n)
    for start, stop in tasks.spans(len(values), 20):
        block = values[start:stop]
        target = working[start:stop]
        target[:] = np.ldexp(block, -shift) if shift else block
        if alpha != 1:
            condensed.exact_power(target, alpha, out=target)
    return working
