"""R's random functions, draw for draw. As in R, parameters may be vectors, which are recycled."""

from __future__ import annotations

import math

import numpy as np

from energy_py._base import floats
from energy_py._base.api.aliases import Count, Numbers, Seed
from energy_py._base.api.arguments import truncated
from energy_py._base.api.help import public
from energy_py._base.checks.findings import Finding, report
from energy_py._runtime.alerts import ApproximationWarning

from .parameters import parameter, positive
from .stream import Law, stream_for

# Counts are returned as int64, which leaves room above this.
_LARGEST_COUNT = 1e18
# A beta variate is made from the product of the shapes.
_LARGEST_SHAPE = 1e150
# R's test of a binomial proposal overflows further than this from the mode; see binomial.pxi.
_WIDEST_SOUND_GAP = 46_340
_WIDE_VARIANCE = 1e5


def _draw(
    law: Law, n: Count, seed: Seed, first: float | np.ndarray, second: float | np.ndarray = 0.0
) -> np.ndarray:
    return stream_for(seed).variates(law, truncated(n, "n"), first, second)


def _recycled(values: float | np.ndarray, n: Count) -> np.ndarray:
    count = truncated(n, "n")
    return np.broadcast_to(values, count) if np.size(values) == 1 else np.resize(values, count)


@public
def runif(n: Count, min: Numbers = 0, max: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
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
    low = parameter(min, "min")
    high = parameter(max, "max")
    if not (isinstance(low, float) and isinstance(high, float) and low <= high):
        lows, highs = (_recycled(ends, n) for ends in (low, high))
        wrong = highs < lows
        if wrong.any():
            raise ValueError(f"min must not exceed max, but {lows[wrong][0]} > {highs[wrong][0]}")
    return _draw(Law.UNIFORM, n, seed, low, high)


@public
def rnorm(n: Count, mean: Numbers = 0, sd: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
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
    return _draw(Law.NORMAL, n, seed, parameter(mean, "mean"), parameter(sd, "sd", 0))


@public
def rlnorm(n: Count, meanlog: Numbers = 0, sdlog: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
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
    return _draw(
        Law.LOGNORMAL, n, seed, parameter(meanlog, "meanlog"), parameter(sdlog, "sdlog", 0)
    )


@public
def rexp(n: Count, rate: Numbers = 1, *, seed: Seed = None) -> np.ndarray:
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
    return _draw(Law.EXPONENTIAL, n, seed, positive(rate, "rate"))


@public
def rpois(n: Count, lambda_: Numbers, *, seed: Seed = None) -> np.ndarray:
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
    means = parameter(lambda_, "lambda_", 0, _LARGEST_COUNT)
    return _draw(Law.POISSON, n, seed, means).astype(np.int64)


@public
def rcauchy(
    n: Count, location: Numbers = 0, scale: Numbers = 1, *, seed: Seed = None
) -> np.ndarray:
    """`n` Cauchy numbers.

    Parameters
    ----------
    $n
    location, scale : float or array_like
        The median, and half of the interquartile range. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rcauchy
    >>> rcauchy(2, seed=1)
    array([1.1025199, 2.3538306])
    """
    return _draw(Law.CAUCHY, n, seed, parameter(location, "location"), parameter(scale, "scale", 0))


@public
def rgamma(
    n: Count,
    shape: Numbers,
    rate: Numbers | None = None,
    scale: Numbers | None = None,
    *,
    seed: Seed = None,
) -> np.ndarray:
    """`n` gamma numbers, by the algorithms of Ahrens and Dieter (1974, 1982).

    Parameters
    ----------
    $n
    shape : float or array_like
        0 or more. A vector is recycled.
    rate, scale : float or array_like, optional
        Either one, as each is one over the other; 1 by default. A vector is recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rgamma
    >>> rgamma(2, shape=3, rate=2, seed=1)
    array([0.80380032, 2.52234439])
    """
    scales = 1 / positive(1 if rate is None else rate, "rate")
    if scale is not None:
        scales, from_rate = parameter(scale, "scale", 0), scales
        if rate is not None and not np.array_equal(np.ravel(scales), np.ravel(from_rate)):
            raise ValueError("give rate or scale, not both")
    return _draw(Law.GAMMA, n, seed, parameter(shape, "shape", 0), scales)


@public
def rchisq(n: Count, df: Numbers, ncp: Numbers = 0, *, seed: Seed = None) -> np.ndarray:
    """`n` chi-square numbers.

    Parameters
    ----------
    $n
    df, ncp : float or array_like
        The degrees of freedom and the noncentrality, both 0 or more. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rchisq
    >>> rchisq(2, df=3, seed=1)
    array([0.94331457, 5.54378157])
    """
    noncentrality = parameter(ncp, "ncp", 0, _LARGEST_COUNT)
    return _draw(Law.CHI_SQUARE, n, seed, parameter(df, "df", 0), noncentrality)


@public
def rt(n: Count, df: Numbers, ncp: Numbers | None = None, *, seed: Seed = None) -> np.ndarray:
    """`n` numbers from Student's t.

    Parameters
    ----------
    $n
    df : float or array_like
        The degrees of freedom, which may be infinite if there is no `ncp`. A vector is recycled.
    ncp : float or array_like, optional
        The noncentrality. As in R, giving any, even 0, changes the order of the draws.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rt
    >>> rt(2, df=3, seed=1)
    array([-0.70272107, -0.56931957])
    """
    if ncp is None:
        return _draw(Law.T, n, seed, positive(df, "df", math.inf))
    degrees = positive(df, "df")
    means = parameter(ncp, "ncp")
    count = truncated(n, "n")
    stream = stream_for(seed)
    normals = stream.variates(Law.NORMAL, count, means, 1.0)
    with np.errstate(divide="ignore"):
        return normals / np.sqrt(
            stream.variates(Law.CHI_SQUARE, count, degrees) / _recycled(degrees, n)
        )


@public
def rbeta(
    n: Count, shape1: Numbers, shape2: Numbers, ncp: Numbers | None = None, *, seed: Seed = None
) -> np.ndarray:
    """`n` beta numbers, by the algorithms of Cheng (1978).

    Parameters
    ----------
    $n
    shape1, shape2 : float or array_like
        Both 0 or more. Vectors are recycled.
    ncp : float or array_like, optional
        The noncentrality. As in R, giving any, even 0, changes the algorithm.
    $seed

    Returns
    -------
    ndarray
        The `n` numbers.

    Examples
    --------
    >>> from energy_py import rbeta
    >>> rbeta(2, 2, 3, seed=1)
    array([0.25509981, 0.44687066])
    """
    first = parameter(shape1, "shape1", 0, _LARGEST_SHAPE)
    second = parameter(shape2, "shape2", 0, _LARGEST_SHAPE)
    if ncp is None:
        return _draw(Law.BETA, n, seed, first, second)
    count = truncated(n, "n")
    stream = stream_for(seed)
    part = stream.variates(
        Law.CHI_SQUARE, count, 2 * first, parameter(ncp, "ncp", 0, _LARGEST_COUNT)
    )
    return part / (part + stream.variates(Law.CHI_SQUARE, count, 2 * second))


@public
def rbinom(n: Count, size: Numbers, prob: Numbers, *, seed: Seed = None) -> np.ndarray:
    """`n` binomial counts, by the algorithms of Kachitvichyanukul and Schmeiser (1988).

    Parameters
    ----------
    $n
    size, prob : float or array_like
        The number of trials, and the chance of success in each. Vectors are recycled.
    $seed

    Returns
    -------
    ndarray
        The `n` counts, as integers.

    Examples
    --------
    >>> from energy_py import rbinom
    >>> rbinom(5, 10, 0.3, seed=1)
    array([2, 2, 3, 5, 2])
    """
    trials = parameter(size, "size", 0, floats.EXACT_INTEGERS)
    chances = parameter(prob, "prob", 0, 1)
    fractions = trials % 1
    if np.count_nonzero(fractions):
        raise ValueError(f"size must hold whole numbers, not {np.extract(fractions, trials)[0]}")
    counts = _draw(Law.BINOMIAL, n, seed, trials, chances)
    if np.count_nonzero(trials > _WIDEST_SOUND_GAP):
        trials = _recycled(trials, n)
        chances = _recycled(chances, n)
        if (abs(counts - trials * chances)[counts >= 0] > _WIDEST_SOUND_GAP + 1).any():
            message = (
                "these are R's draws, but with so many trials its tails are too heavy; "
                "numpy.random.Generator.binomial has the right law"
            )
            report(Finding(ApproximationWarning, message))
        left = np.flatnonzero(counts < 0)
        if len(left):  # uniforms that the kernel left to invert
            counts[left] = _binomial_quantiles(-counts[left], trials[left], chances[left])
    return counts.astype(np.int64)


def _binomial_quantiles(above: np.ndarray, trials: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The least counts that leave at most these chances above them.

    SciPy's lose digits on a wide law, just where the Cornish-Fisher expansion becomes exact.
    """
    from scipy import stats

    z = stats.norm.isf(above)
    variance = trials * p * (1 - p)
    tilt = 1 - 2 * p
    spread = np.sqrt(np.maximum(variance, _WIDE_VARIANCE) - 1 / 12)  # Sheppard's correction
    second = (1 - 6 * p * (1 - p)) * (z**3 - 3 * z) / 24 - tilt**2 * (2 * z**3 - 5 * z) / 36
    counts = np.ceil(trials * p + spread * z + tilt * (z * z - 1) / 6 + second / spread - 0.5)
    narrow = variance < _WIDE_VARIANCE
    counts[narrow] = stats.binom.isf(above[narrow], trials[narrow], p[narrow])
    return counts
