"""One column of a model: a number or a factor."""

from __future__ import annotations

import numpy as np

from energy_py._base.reading.variable import Variable
from energy_py._sums.clusters import Clusters

from .basis import require_room

# Knots closer than this share of their range would make a spline of rounding errors.
_CLOSEST_KNOTS = 1e-6
# A curve is flat from this many interquartile ranges out, so that no outlier takes all its knots.
_FENCE = 10


def indicators(codes: np.ndarray, name: str) -> np.ndarray:
    """A column of 0s and 1s for each level."""
    levels = np.arange(codes.max() + 1)
    require_room(len(codes), len(levels), name)
    return (codes[:, None] == levels).astype(float)


def crossed(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Each column of `a` times each of `b`."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def standardised(values: np.ndarray) -> np.ndarray:
    """Of a column that varies."""
    scaled = np.ldexp(values, -np.frexp(abs(values).max())[1])
    centred = scaled - scaled.mean()
    return centred / centred.std()


def _quantiles(ascending: np.ndarray, shares: np.ndarray) -> np.ndarray:
    last = len(ascending) - 1
    return np.asarray(np.interp(shares * last, np.arange(last + 1), ascending))


def curves(values: np.ndarray, count: int, every: int = 1) -> np.ndarray:
    """Natural cubic splines with `count` inner knots at quantiles. Those span the constant too.

    With `every`, only each so-manyth knot is used, which gives a coarser part of the same space.
    """
    from scipy.interpolate import CubicSpline

    lower, upper = _quantiles(np.sort(values), np.array([0.25, 0.75]))
    reach = _FENCE * (upper - lower) or np.inf
    fenced = np.clip(values, lower - reach, upper + reach)
    distinct = np.unique(fenced)
    # Heavy ties would put several knots on one value, so the distinct values get them instead.
    knots = _quantiles(distinct, np.linspace(0, 1, min(count + 2, len(distinct))))
    knots = np.r_[knots[:-1:every], knots[-1]]
    is_apart = np.diff(knots) > _CLOSEST_KNOTS * (knots[-1] - knots[0])
    knots = np.r_[knots[:-1][is_apart], knots[-1]]
    if len(knots) < 3:
        return np.empty((len(values), 0))
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(fenced)


class Covariate:
    """A factor has `codes`, and a number a standardised `line`. One of two values is a factor."""

    def __init__(self, variable: Variable, name: str) -> None:
        self.name = name
        self.values = variable.vector()
        distinct, codes = np.unique(self.values, return_inverse=True)
        self.is_number = variable.levels is None and len(distinct) > 2
        self.levels = distinct.tolist() if variable.levels is None else variable.level_names()
        self.codes = codes
        self.df = 1 if self.is_number else len(distinct) - 1
        self.line = standardised(self.values) if self.is_number else np.zeros(variable.n)

    def columns(self) -> np.ndarray:
        """What it spans before any curve is allowed."""
        return self.line[:, None] if self.is_number else indicators(self.codes, self.name)


def varies_between(columns: np.ndarray, clusters: Clusters) -> bool:
    """Whether they vary mostly between clusters, beyond what chance would make of their means."""
    if clusters.are_rows:
        return False
    centred = columns - columns.mean(axis=0)
    between = (clusters.sums(centred) ** 2 / clusters.sizes[:, None]).sum()
    by_chance = clusters.count / clusters.n
    return between > (1 + by_chance) / 2 * (centred**2).sum()
