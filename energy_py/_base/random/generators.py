"""R's random functions, draw for draw. Parameters may be vectors, which are recycled as in R."""

from __future__ import annotations

import numbers
from typing import Any, TypeVar, overload

import numpy as np

from energy_py._base import _kernels, condensed
from energy_py._base.aliases import (
    Data,
    Numbers,
    Pandas,
    Seed,
)
from energy_py._base.arguments import as_rectangle, flag, whole
from energy_py._base.help import public
from energy_py._base.reading import conversion, libraries

from .stream import Stream, stream_for

# Above this population R finds a small sample by rejecting repeats rather than from a pool.
_LARGEST_POOLED = 10**7
_LARGEST_POPULATION = 45 * 10**14
_LARGEST_POISSON_MEAN = 1e18
Rows = TypeVar("Rows", bound=Pandas)


def _parameter(value: Any, name: str, count: int, least: float = -np.inf) -> np.ndarray:
    """One value, or `count` of them."""
    values = conversion.numeric_array(np.atleast_1d(as_rectangle(value, name)), name).ravel()
    if (wrong := ~(np.isfinite(values) & (values >= least))).any():
        limit = "" if least == -np.inf else f" and at least {least}"
        raise ValueError(f"{name} must be finite{limit}, not {values[wrong][0]}")
    return values if len(values) == 1 else np.resize(values, count)


def _spread(draw: Any, count: int, centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    """centre + width * draw. As in R, a width of 0 uses no random number."""
    if width.all():
        values = draw(count)
    else:
        values, drawn = np.zeros(count), np.broadcast_to(width != 0, count)
        values[drawn] = draw(np.count_nonzero(drawn))
    values *= width
    values += centre
    return values


@public
def runif(n: int, min: Numbers = 0, max: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
    """`n` uniform numbers between `min` and `max`.

    Parameters
    ----------
    $n
    min, max : float or array_like
        The ends of the range. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import runif
    >>> runif(2, 0, 10, seed=1)
    array([2.65508663, 3.721239  ])
    """
    count = whole(n, "n")
    low, high = np.broadcast_arrays(_parameter(min, "min", count), _parameter(max, "max", count))
    if (wrong := high < low).any():
        raise ValueError(f"min must not exceed max, but {low[wrong][0]} > {high[wrong][0]}")
    return _spread(stream_for(seed).uniform, count, low, high - low)


@public
def rnorm(n: int, mean: Numbers = 0, sd: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
    """`n` normal numbers, by inversion.

    R fills a matrix by columns, so ``matrix(rnorm(6), 3, 2)`` is
    ``rnorm(6).reshape(3, 2, order="F")``.

    Parameters
    ----------
    $n
    mean, sd : float or array_like
        The mean and the standard deviation. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rnorm
    >>> rnorm(2, seed=1)
    array([-0.62645381,  0.18364332])
    """
    count = whole(n, "n")
    centre, width = _parameter(mean, "mean", count), _parameter(sd, "sd", count, least=0)
    return _spread(stream_for(seed).normal, count, centre, width)


@public
def rlnorm(n: int, meanlog: Numbers = 0, sdlog: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
    """`n` log-normal numbers.

    Parameters
    ----------
    $n
    meanlog, sdlog : float or array_like
        The mean and the standard deviation of the logarithms. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rlnorm
    >>> rlnorm(2, seed=1)
    array([0.53448383, 1.20158717])
    """
    count = whole(n, "n")
    centre, width = _parameter(meanlog, "meanlog", count), _parameter(sdlog, "sdlog", count, 0)
    values = _spread(stream_for(seed).normal, count, centre, width)
    for block in condensed.blocks(values):
        _kernels.variates.exponentiate(block)
    return values


@public
def rexp(n: int, rate: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
    """`n` exponential numbers with mean ``1 / rate``.

    Parameters
    ----------
    $n
    rate : float or array_like
        One over the mean. A vector is recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rexp
    >>> rexp(2, seed=1)
    array([0.75518183, 1.18164278])
    """
    count = whole(n, "n")
    rates = _parameter(rate, "rate", count, least=0)
    if not rates.all():
        raise ValueError("rate must be positive, not 0")
    return 1 / rates * stream_for(seed).exponential(count)


@public
def rpois(n: int, lambda_: Numbers, *, seed: Seed = None) -> np.ndarray:
    """`n` Poisson counts with mean `lambda_` (R's ``lambda``, a keyword in Python).

    Parameters
    ----------
    $n
    lambda_ : float or array_like
        The mean. A vector is recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` counts, as integers.

    Examples
    --------
    >>> from energy_py import rpois
    >>> rpois(5, 3, seed=1)
    array([2, 2, 3, 5, 2])
    """
    count = whole(n, "n")
    means = _parameter(lambda_, "lambda_", count, least=0)
    if means.max(initial=0) > _LARGEST_POISSON_MEAN:
        raise ValueError(f"lambda_ must be at most {_LARGEST_POISSON_MEAN}, not {means.max()}")
    return stream_for(seed).poisson(np.broadcast_to(means, count)).astype(np.int64)


@overload
def sample(x: Rows, size: int | None = ..., replace: bool = ..., *, seed: Seed = ...) -> Rows: ...
@overload
def sample(
    x: int | Data, size: int | None = ..., replace: bool = ..., *, seed: Seed = ...,
) -> np.ndarray: ...  # fmt: skip
@public
def sample(
    x: int | Data, size: int | None = None, replace: bool = False, *, seed: Seed = None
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
    """
    positions_only = isinstance(x, numbers.Number) or getattr(x, "shape", None) == ()
    population = whole(x, "x", 0, _LARGEST_POPULATION) if positions_only else _row_count(x)
    count = whole(population if size is None else size, "size")
    replace = flag(replace, "replace")
    if count > population and not (replace and population):
        raise ValueError(f"size is {count}, but x has only {population} to draw from")
    positions = _positions(stream_for(seed), population, count, replace)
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
