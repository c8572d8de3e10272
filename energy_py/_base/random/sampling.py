"""R's `sample`."""

from __future__ import annotations

import numbers
from typing import Any, TypeVar, overload

import numpy as np

from energy_py._base import _kernels, floats
from energy_py._base.api.aliases import Count, Data, Numbers, Pandas, Seed
from energy_py._base.api.arguments import as_rectangle, flag, truncated, whole
from energy_py._base.api.help import public
from energy_py._base.reading import libraries

from .parameters import vector
from .stream import Stream, stream_for

# Above this population R finds a small sample by rejecting repeats rather than from a pool.
_LARGEST_POOLED = 10**7


_LARGEST_POPULATION = 45 * 10**14


Rows = TypeVar("Rows", bound=Pandas)
# With replacement, R uses aliases once more items than this have a tenth of the mean weight.
_MOST_FOR_SEARCH = 200


@overload
def sample(
    x: Rows,
    size: Count | None = ...,
    replace: bool = ...,
    prob: Numbers | None = ...,
    *,
    seed: Seed = ...,
) -> Rows: ...
@overload
def sample(
    x: float | Data,
    size: Count | None = ...,
    replace: bool = ...,
    prob: Numbers | None = ...,
    *,
    seed: Seed = ...,
) -> np.ndarray: ...
@public
def sample(
    x: float | Data,
    size: Count | None = None,
    replace: bool = False,
    prob: Numbers | None = None,
    *,
    seed: Seed = None,
) -> np.ndarray | Pandas:
    """A random sample or permutation.

    Parameters
    ----------
    x : int or array_like
        An integer n stands for the positions 0 to n - 1, so ``data[sample(n)]`` is R's
        ``data[sample(n), ]``. Of an array, a data frame or a column, rows are drawn.
    size : int, optional
        How many to draw; all of them by default.
    replace : bool
        Whether one may be drawn again.
    prob : array_like, optional
        A weight for each, 0 or more. They need not add up to 1.
    $seed

    Returns
    -------
    ndarray, data frame or column
        The positions, or the rows in the kind of container that they came in.

    Examples
    --------
    >>> from energy_py import sample
    >>> sample(5, seed=1)
    array([0, 3, 2, 4, 1])
    >>> sample(["a", "b"], 6, replace=True, prob=[0.7, 0.3], seed=1).tolist()
    ['a', 'a', 'a', 'b', 'a', 'b']
    """
    positions_only = isinstance(x, numbers.Number) or getattr(x, "shape", None) == ()
    population = truncated(x, "x", 0, _LARGEST_POPULATION) if positions_only else _row_count(x)
    count = truncated(population if size is None else size, "size")
    replace = flag(replace, "replace")
    if count > population and not (replace and population):
        raise ValueError(f"size is {count}, but x has only {population} to draw from")
    if prob is None:
        positions = _positions(stream_for(seed), population, count, replace)
    else:
        shares = _shares(prob, population, 1 if replace else max(count, 1))
        positions = _weighted_positions(stream_for(seed), shares, count, replace)
    return positions if positions_only else libraries.take_rows(x, positions)


def _row_count(x: Any) -> int:
    shape = getattr(x, "shape", None) or as_rectangle(x, "x").shape
    if not shape:
        raise TypeError(f"x must be a number or an array, not {type(x).__name__}")
    return shape[0]


def _positions(stream: Stream, population: int, count: int, replace: bool) -> np.ndarray:
    if replace:
        return stream.indices(population, count)
    if population > _LARGEST_POOLED and count <= population / 2:
        distinct: dict[int, None] = {}
        while len(distinct) < count:
            wanted = min(count - len(distinct), 10**6)
            distinct |= dict.fromkeys(stream.indices(population, wanted).tolist())
        return np.array(list(distinct), dtype=np.int64)
    return stream.without_replacement(whole(population, "x", 0, np.iinfo(np.int32).max), count)


def _shares(prob: Any, population: int, needed: int) -> np.ndarray:
    weights = vector(prob, "prob", least=0)
    if len(weights) != population:
        raise ValueError(f"prob has {len(weights)} weights, but x has {population} to draw from")
    positive = np.count_nonzero(weights)
    if positive < needed:
        raise ValueError(f"prob has only {positive} positive weights, but {needed} are needed")
    if weights.max() > floats.SAFE_TO_SUM:
        weights = np.ldexp(weights, -floats.HEADROOM)
    return weights / weights.cumsum()[-1]  # added one by one, as in R


def _weighted_positions(
    stream: Stream, shares: np.ndarray, count: int, replace: bool
) -> np.ndarray:
    kernels = _kernels.weighted
    n = len(shares)
    out = np.empty(count, np.int64)
    if replace and n > _MOST_FOR_SEARCH and np.count_nonzero(n * shares > 0.1) > _MOST_FOR_SEARCH:
        cutoffs = n * shares
        below = np.flatnonzero(cutoffs < 1)
        rest = np.flatnonzero(cutoffs >= 1)
        aliases = kernels.find_aliases(cutoffs, np.r_[below, rest[::-1]], len(below))
        return stream.in_spans(kernels.take_by_alias, out, 100, cutoffs, aliases, stream.rounding)
    items = kernels.sort_largest_first(shares)
    if replace:
        return items[shares[:-1].cumsum().searchsorted(stream.uniform(count))]
    return stream.in_spans(kernels.take_by_mass, out, 4 * n, shares, items, np.ones(1))
