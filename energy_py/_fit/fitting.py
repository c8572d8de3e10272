"""Fit one of SciPy's families to sorted values.

Maximum likelihood is tried first. But SciPy's search can stall far from the data, and for many
families the likelihood has no maximum: it grows without limit as an end of the law nears a value.
So each fit is checked by the product of the spacings of its distribution function, which is bounded
and has its maximum near the true law. A poor fit gives way to the law that maximises that product.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .laws import Family, FrozenLaw, parameter_names

FIT_ERRORS = ValueError, RuntimeError, ArithmeticError
# A fit is looked at again if it misses the sample's distribution function by this over sqrt(n),
# which a sound one of the right family does in one sample of twenty or fewer.
_SUSPECT_GAP = 0.9
# It is replaced if another has a log product of spacings that is greater by this much, and misses
# by less than this share.
_CLEARLY_BETTER = 3
_CLEARLY_CLOSER = 0.8
_SHAPES_TO_TRY = 0.3, 0.7, 1.5, 4.0, 12.0, -0.3, -1.5
_MOST_STARTS = 60
_PROBABILITIES = np.linspace(0.1, 0.9, 9)
# Beyond this size a shape changes a law no more, and SciPy's functions lose their digits.
_LARGEST_SHAPE = 1e4
# A negative binomial law of this size is all but Poisson's.
_LARGEST_SIZE = 1e6


class Fit(NamedTuple):
    """The law, and the values in its standard form. It `failed` if no search ended well."""

    law: FrozenLaw
    standard: np.ndarray
    failed: bool = False


def fit(family: Family, values: np.ndarray, hint: Sequence[float] = ()) -> Fit:
    """`hint` has shapes from which to start, if the usual fit is poor."""
    if FrozenLaw(family.family).is_discrete:
        counts = values - family.fixed["loc"]
        # SciPy draws only if numbers of trials and the like are integers.
        found = [shape if shape % 1 else int(shape) for shape in _discrete_shapes(family, counts)]
        return Fit(FrozenLaw(family.family, tuple(found), family.fixed["loc"]), counts)
    # SciPy's search works well only on values of moderate size.
    centre = family.fixed.get("loc", float(np.median(values)))
    gaps = abs(values - centre)
    spread = family.fixed.get("scale") or float(np.median(gaps)) or float(gaps.max()) or 1.0
    moderate = (values - centre) / spread
    parameters, failed = _checked_parameters(family.in_standard_form(), moderate, hint)
    *shapes, loc, scale = map(float, parameters)
    if not (np.isfinite(parameters).all() and scale > 0):
        raise ValueError("no search found parameters under which these values can occur")
    law = FrozenLaw(family.family, tuple(shapes), centre + spread * loc, spread * scale)
    return Fit(law, (moderate - loc) / scale, failed)


def _checked_parameters(
    family: Family, values: np.ndarray, hint: Sequence[float]
) -> tuple[Sequence[float], bool]:
    names = parameter_names(family.family)
    if not family.free:
        return [family.fixed[name] for name in names], False
    try:
        usual = family.family.fit(values, **{f"f{name}": v for name, v in family.fixed.items()})
    except RuntimeError:  # SciPy's search went astray, or the family has none
        _require_whole_shapes(family)
        usual = [family.fixed.get(name, math.nan) for name in names]  # any other is better
    has_free_shapes = any(name in family.free for name in names[:-2])
    if not has_free_shapes and _covers(family, usual, values):
        return usual, False
    ran_away = not family.fixed and _has_run_away(usual)
    gap = _gap(family, usual, values)
    if gap <= _SUSPECT_GAP and not ran_away:
        return usual, False
    spacings = _Spacings(family, values)
    other, has_converged = spacings.search(usual, hint)
    other_gap = _gap(family, other, values)
    is_better = spacings(other) < spacings(usual) - _CLEARLY_BETTER
    if ran_away or (is_better and other_gap < _CLEARLY_CLOSER * gap):
        return other, other_gap > _SUSPECT_GAP and not has_converged
    return usual, math.isinf(min(spacings(other), spacings(usual)))


def _require_whole_shapes(family: Family) -> None:
    """Our searches cannot step from one whole number to the next."""
    # SciPy says this of its own families, and nothing of a user's.
    described: list[Any] = getattr(family.family, "_shape_info", list)()
    whole = [shape.name for shape in described if shape.integrality and shape.name in family.free]
    if whole:
        example = ", ".join(f'"{name}": ...' for name in whole)
        raise ValueError(f"parameters that are whole numbers must be given, as fixed={{{example}}}")


def _has_run_away(parameters: Sequence[float]) -> bool:
    return any(abs(shape) > _LARGEST_SHAPE for shape in parameters[:-2])


def _covers(family: Family, parameters: Sequence[float], values: np.ndarray) -> bool:
    low, high = family.family.support(*parameters)
    slack = 1e-9 * parameters[-1]
    return bool(low - slack <= values[0] and values[-1] <= high + slack)


def _gap(family: Family, parameters: Sequence[float], values: np.ndarray) -> float:
    if not _covers(family, parameters, values):
        return math.inf
    n = len(values)
    gaps = abs(family.family.cdf(values, *parameters) - (np.arange(n) + 0.5) / n)
    return float(np.nan_to_num(gaps.max(), nan=np.inf)) * math.sqrt(n)


class _Spacings:
    """Minus the log of the product of spacings, for a family's parameters."""

    def __init__(self, family: Family, values: np.ndarray) -> None:
        self._family = family
        self._names = parameter_names(family.family)
        self._values = values
        # Tied values share the spacing below them.
        self._distinct, counts = np.unique(values, return_counts=True)
        self._weights = np.append(counts, 1)

    def __call__(self, parameters: Sequence[float]) -> float:
        below = self._family.family.cdf(self._distinct, *parameters)
        spacings = np.diff(below, prepend=0, append=1)
        if not (spacings >= 0).all():
            return math.inf
        if len(spacings) > 2 and not (spacings[0] and spacings[-1]):
            if not _covers(self._family, parameters, self._distinct):
                return math.inf
            # Maximum likelihood may rightly put an end of the law on a value.
            spacings[0] = spacings[0] or spacings[1]
            spacings[-1] = spacings[-1] or spacings[-2]
        return -float(self._weights @ np.log(np.maximum(spacings, 1e-300)))

    def _starts(self, hint: Sequence[float]) -> Iterator[list[float]]:
        """Some shapes, each with the location and scale that match the sample's quantiles."""
        fixed = self._family.fixed
        choices = [[fixed[name]] if name in fixed else _SHAPES_TO_TRY for name in self._names[:-2]]
        grid = list(itertools.islice(itertools.product(*choices), _MOST_STARTS**2))
        n = len(self._values)
        quantiles = np.quantile(self._values, _PROBABILITIES)
        for shapes in [*grid[:: -(-len(grid) // _MOST_STARTS)], *([hint] if hint else [])]:
            low, high = self._family.family.support(*shapes)
            if math.isnan(low):
                continue
            own = self._family.family.ppf(_PROBABILITIES, *shapes)
            scale = fixed.get("scale", quantiles.std() / own.std())
            loc = quantiles.mean() - scale * own.mean()
            margin = np.ptp(self._values) / n
            loc = min(loc, self._values[0] - margin - scale * low)
            if "loc" in fixed:
                loc = fixed["loc"]
                scale = fixed.get("scale", abs(quantiles - loc).mean() / abs(own).mean())
            elif loc + scale * high <= self._values[-1] and math.isinf(low):
                loc = self._values[-1] + margin - scale * high
            if loc + scale * high <= self._values[-1] and "scale" not in fixed and high > 0:
                scale = (self._values[-1] + margin - loc) / high
            yield [*shapes, loc, scale]

    def search(self, usual: Sequence[float], hint: Sequence[float]) -> tuple[list[float], bool]:
        """The best parameters, and whether the search converged."""
        starts = [] if _has_run_away(usual) else [list(usual)]
        with contextlib.suppress(*FIT_ERRORS), warnings.catch_warnings(action="ignore"):
            starts.extend(self._starts(hint))
        start = np.array(min(starts or [list(usual)], key=self))
        is_free = np.isin(self._names, self._family.free)

        def filled(free: np.ndarray) -> np.ndarray:
            parameters = start.copy()
            parameters[is_free] = free
            return parameters

        def cost(free: np.ndarray) -> float:
            parameters = list(filled(free))
            return math.inf if _has_run_away(parameters) else self(parameters)

        best, has_converged = _minimum(cost, start[is_free])
        return filled(best).tolist(), has_converged


def _minimum(cost: Callable[[np.ndarray], float], start: np.ndarray) -> tuple[np.ndarray, bool]:
    from scipy.optimize import minimize

    if not math.isfinite(cost(start)):
        return start, False
    options = {"xatol": math.inf, "fatol": 1e-3, "maxfev": 200 * len(start)}
    # The first steps are wide, so that a flat stretch does not pass for the minimum.
    simplex = np.vstack([start, start + np.diag(np.maximum(abs(start), 0.1) / 5)])
    found = minimize(
        cost, start, method="Nelder-Mead", options=options | {"initial_simplex": simplex}
    )
    return found.x, bool(found.success)


def _discrete_shapes(family: Family, counts: np.ndarray) -> tuple[float, ...]:
    """By maximum likelihood."""
    if (counts % 1).any():
        raise ValueError("it takes only whole numbers")
    fixed = family.fixed
    name = family.family.name
    mean = float(counts.mean())
    if name == "nbinom" and "p" not in fixed:
        size = fixed.get("n") or _negative_binomial_size(counts)
        return size, size / (size + mean)
    by_mean = {
        "bernoulli": lambda: (mean,),
        "binom": lambda: (fixed["n"], mean / fixed["n"]),
        "geom": lambda: (1 / max(mean, 1),),
        "poisson": lambda: (mean,),
    }
    if name in by_mean and family.free in (["p"], ["mu"]):
        return by_mean[name]()
    return _searched_shapes(family, counts)


def _negative_binomial_size(counts: np.ndarray) -> float:
    from scipy.optimize import brentq
    from scipy.special import digamma

    mean = counts.mean()

    def slope(log_size: float) -> float:
        size = math.exp(log_size)
        return float((digamma(counts + size) - digamma(size)).mean() - math.log1p(mean / size))

    ends = -math.log(_LARGEST_SIZE), math.log(_LARGEST_SIZE / 10)
    if counts.min() < 0 or counts.var() <= mean or slope(ends[1]) >= 0:
        return _LARGEST_SIZE
    return math.exp(brentq(slope, *ends))


def _searched_shapes(family: Family, counts: np.ndarray) -> tuple[float, ...]:
    names = parameter_names(family.family)[:-1]
    if family.family.name != "nbinom":
        _require_whole_shapes(family)
    distinct, repeats = np.unique(counts, return_counts=True)

    def filled(free: Sequence[float]) -> tuple[float, ...]:
        given = family.fixed | dict(zip(family.free, map(float, free), strict=True))
        return tuple(given[name] for name in names)

    def cost(free: np.ndarray) -> float:
        log_likelihood = float(repeats @ family.family.logpmf(distinct, *filled(list(free))))
        return math.inf if math.isnan(log_likelihood) else -log_likelihood

    if not family.free:
        return filled([])
    starts = map(np.array, itertools.product(_SHAPES_TO_TRY, repeat=len(family.free)))
    best, _ = _minimum(cost, min(starts, key=cost))
    if math.isinf(cost(best)):
        raise ValueError("some values are outside the range that it can cover")
    return filled(list(best))
