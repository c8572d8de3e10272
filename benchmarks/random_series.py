"""Series with no change, drawn at random from many kinds of dependence."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

_BURN_IN = 300


def ar(rng: np.random.Generator, n: int, r: float) -> np.ndarray:
    """Return AR(1), with a standard deviation of 1."""
    return lfilter([(1 - r * r) ** 0.5], [1, -r], rng.normal(size=n + _BURN_IN))[_BURN_IN:]


def garch(rng: np.random.Generator, n: int, r: float) -> np.ndarray:
    shock = rng.uniform(0.08, 0.2)
    memory = 0.85 + 0.14 * r - shock
    values = rng.normal(size=n + _BURN_IN)
    variance = 1.0
    for t in range(len(values)):
        values[t] *= variance**0.5
        variance = 0.05 + shock * values[t] ** 2 + memory * variance
    return values[_BURN_IN:]


def moving_average(rng: np.random.Generator, n: int, r: float) -> np.ndarray:
    width = 2 + int(12 * r)
    return np.convolve(rng.normal(size=n + width - 1), np.ones(width), "valid")


KINDS = {
    "independent": lambda rng, n, r: rng.normal(size=n),
    "AR(1)": ar,
    "AR(1) under noise": lambda rng, n, r: ar(rng, n, r) + rng.uniform(0.7, 2) * rng.normal(size=n),
    "log-normal AR(1)": lambda rng, n, r: np.exp(ar(rng, n, r)),
    "counts": lambda rng, n, r: rng.poisson(np.exp(rng.uniform(0, 2) + 0.5 * ar(rng, n, r))),
    "yes or no": lambda rng, n, r: ar(rng, n, r) > rng.uniform(0, 1),
    "moving average": moving_average,
    "GARCH": garch,
    "wandering spread": lambda rng, n, r: rng.normal(size=n) * np.exp(0.6 * ar(rng, n, r)),
    "3 columns under noise": lambda rng, n, r: np.transpose(
        [ar(rng, n, r) + rng.normal(size=n) for _ in range(3)]
    ),
}


class Drawn(NamedTuple):
    """`r` is the autocorrelation of what drives the series."""

    kind: str
    r: float
    values: np.ndarray


def draw(rng: np.random.Generator) -> Drawn:
    kind = list(KINDS)[rng.integers(len(KINDS))]
    r = float(rng.choice([0.3, 0.5, 0.7, 0.8, 0.9]))
    n = int(rng.choice([150, 200, 300, 500]))
    return Drawn(kind, r, 1.0 * KINDS[kind](rng, n, r))
