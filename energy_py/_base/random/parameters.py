"""The parameters of a law: numbers, or vectors to recycle."""

import math
from typing import Any

import numpy as np

from energy_py._base.reading import conversion

LARGEST = np.finfo(float).max.item()


def parameter(
    value: Any, name: str, least: float = -LARGEST, most: float = LARGEST
) -> float | np.ndarray:
    """A plain number stays one, which keeps small draws cheap."""
    if type(value) in (int, float) and least <= value <= min(most, LARGEST):
        return float(value)
    return vector(value, name, least, most)


def positive(value: Any, name: str, most: float = LARGEST) -> float | np.ndarray:
    checked = parameter(value, name, 0, most)
    if not (checked if isinstance(checked, float) else checked.all()):
        raise ValueError(f"{name} must be positive, not 0")
    return checked


def vector(value: Any, name: str, least: float = -LARGEST, most: float = LARGEST) -> np.ndarray:
    """As in R, a matrix is read by column."""
    given = (
        np.atleast_1d(value) if np.isscalar(value) or getattr(value, "shape", 0) == () else value
    )
    values = conversion.numeric_array(given, name).ravel(order="F")
    if not (values.min() >= least and values.max() <= most):
        limits = ["finite"] if most < math.inf else []
        limits += [f"at least {least}"] if least > -LARGEST else []
        limits += [f"at most {most:g}"] if most < LARGEST else []
        wrong = values[~((values >= least) & (values <= most))][0]
        raise ValueError(f"{name} must be {' and '.join(limits)}, not {wrong}")
    return values
