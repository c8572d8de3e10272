"""SciPy's distributions, as the test of fit needs them: in standard form, and fitted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.arguments import real
from energy_py._runtime.quoting import shown

Function = Callable[[Any], np.ndarray]


class InfiniteEnergy(ValueError):
    """A tail falls no faster than 1 / sqrt(u)."""


class FrozenLaw(NamedTuple):
    """The law of `loc + scale * Z`, where Z has SciPy's `family` with these `shapes`.

    Its functions are those of Z. Working with Z keeps every digit at any location and scale.
    """

    family: Any
    shapes: tuple[Any, ...] = ()
    loc: float = 0.0
    scale: float = 1.0
    on_circle: bool = False

    @property
    def name(self) -> str:
        return str(getattr(self.family, "name", None) or type(self.family).__name__)

    @property
    def is_discrete(self) -> bool:
        kinds = {kind.__name__ for kind in type(self.family).__mro__}
        return bool(kinds & {"rv_discrete", "DiscreteDistribution"})

    @property
    def lacks_cdf(self) -> bool:
        """Whether SciPy has no formula for it, and so sums the pmf or integrates the pdf."""
        from scipy.stats import rv_continuous, rv_discrete

        return getattr(type(self.family), "_cdf", None) in (rv_continuous._cdf, rv_discrete._cdf)

    def function(self, name: str) -> Function:
        """Such as cdf, sf or ppf. SciPy's newer classes have other names for the last two."""
        newer = {"sf": "ccdf", "ppf": "icdf"}
        method = getattr(self.family, name if hasattr(self.family, name) else newer[name])
        return lambda z: np.asarray(method(z, *self.shapes), float)

    def support(self) -> tuple[float, float]:
        low, high = self.family.support(*self.shapes)
        return float(low), float(high)

    def wrapped(self, values: np.ndarray) -> np.ndarray:
        """Angles from other turns of the circle are moved to the law's own."""
        if not self.on_circle:
            return values
        low, high = self.support()
        is_inside = (low <= values) & (values <= high)
        return np.where(is_inside, values, low + (values - low) % math.tau)

    def draw(self, bits: np.random.BitGenerator, shape: tuple[int, int]) -> np.ndarray:
        if not hasattr(self.family, "rvs"):
            return np.asarray(self.family.sample(shape, rng=np.random.Generator(bits)), float)
        # NumPy promises never to change what a RandomState draws.
        source = np.random.RandomState(bits)
        return np.asarray(self.family.rvs(*self.shapes, size=shape, random_state=source), float)


class Family(NamedTuple):
    """One of SciPy's families, and the parameters of it that are known."""

    family: Any
    fixed: dict[str, float]

    @property
    def free(self) -> list[str]:
        return [name for name in parameter_names(self.family) if name not in self.fixed]

    def in_standard_form(self) -> Family:
        """The same, for samples of a law with location 0 and scale 1."""
        standard = {"loc": 0.0, "scale": 1.0}
        return self._replace(fixed={k: standard.get(k, v) for k, v in self.fixed.items()})


def parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if FrozenLaw(family).is_discrete else [*shapes, "loc", "scale"]


def read(dist: Any, fixed: Any) -> FrozenLaw | Family:
    """What the arguments `dist` and `fixed` stand for."""
    from scipy import stats

    generic = stats.rv_continuous | stats.rv_discrete
    _refuse_circular(dist)
    # A histogram, or a table of masses, is a whole law although it is not frozen.
    if isinstance(dist, stats.rv_continuous) and not isinstance(dist, stats.rv_histogram):
        return Family(dist, _known_parameters(dist, fixed))
    if isinstance(dist, stats.rv_discrete) and dist.shapes:
        return Family(dist, {"loc": 0.0} | _known_parameters(dist, fixed))
    if isinstance(getattr(dist, "dist", None), generic):
        law = _unfrozen(dist)
    elif isinstance(dist, generic) or (hasattr(dist, "icdf") and not isinstance(dist, type)):
        law = FrozenLaw(dist)
    else:
        raise TypeError(
            "dist must be one of SciPy's distributions of one variable, frozen as in "
            f"scipy.stats.gamma(2) or to be fitted as in scipy.stats.gamma, not {shown(dist)}"
        )
    law = law._replace(on_circle=law.name in ("vonmises", "wrapcauchy"))
    if law.name == "vonmises":  # whose distribution function runs on past 0 and 1
        law = law._replace(family=stats.vonmises_line)
    if fixed:
        raise ValueError("fixed is for a family that is fitted, but dist has all its parameters")
    ends = np.asarray(law.family.support(*law.shapes), float)
    if ends.shape != (2,):
        raise ValueError("dist must be one law, but its parameters are arrays")
    if np.isnan(ends).any() or law.scale <= 0:
        raise ValueError(f"dist has parameters that {law.name} does not allow")
    return law


def _refuse_circular(dist: Any) -> None:
    """SciPy moves these laws round a circle, but `loc + scale * Z` moves them along a line."""
    is_frozen = hasattr(dist, "dist")
    name = getattr(dist.dist if is_frozen else dist, "name", None)
    if name not in ("vonmises", "vonmises_line", "wrapcauchy"):
        return
    if not is_frozen or (name != "vonmises_line" and _is_moved(_unfrozen(dist))):
        raise ValueError(
            f"{name} is a law on a circle, and this test measures distances along a line. Turn the "
            "angles so that loc is 0, and pass it frozen"
        )


def _is_moved(law: FrozenLaw) -> bool:
    return law.loc != 0 or law.scale != 1


def _unfrozen(frozen: Any) -> FrozenLaw:
    names = parameter_names(frozen.dist)
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    loc, scale = (real(given[name], f"the {name} of dist") for name in ("loc", "scale"))
    shapes = tuple(given[name] for name in names[: names.index("loc")])
    return FrozenLaw(frozen.dist, shapes, loc, scale)


def _known_parameters(family: Any, fixed: Any) -> dict[str, float]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping):
        raise TypeError(f'fixed must be a dict, such as {{"loc": 0}}, not {shown(fixed)}')
    names = parameter_names(family)
    for name in fixed:
        if name not in names:
            raise ValueError(
                f"fixed has {shown(name)}, but the parameters of {family.name} are "
                + ", ".join(names)
            )
    known = {name: real(value, f"fixed[{shown(name)}]") for name, value in fixed.items()}
    if known.get("scale", math.inf) <= 0:
        raise ValueError(f"fixed['scale'] must be positive, not {known['scale']}")
    return known
