"""Notice columns that are linear combinations of each other but for the way they were rounded."""

import numpy as np

from energy_py._base import _kernels
from energy_py._base.reading.variable import Variable

# Rounding to a step of 1 adds a variance of 1 / 12. Three times that leaves room for chance.
_ROUNDING_VARIANCE = 3 / 12
_ROWS_EXAMINED = 200
_FLOATS = {2: np.float16, 4: np.float32, 8: np.float64}


def _root_mean_square(values: np.ndarray) -> float:
    return float(values.max() * np.sqrt(np.mean((values / values.max()) ** 2)))


def _rounding_step(column: np.ndarray, precision: int) -> float:
    """Return the coarsest rounding: that of a float, of decimals or of significant digits."""
    column = column[column != 0][:_ROWS_EXAMINED]
    stored = column.astype(_FLOATS[precision]) if precision < 8 else column
    if not np.array_equal(stored, column):  # other columns of a frame were the narrow ones
        stored = column
    if stored.itemsize == 8 and _kernels.scans.looks_single(column):
        stored = column.astype(np.float32)
    texts = [np.format_float_scientific(abs(value), trim="-").split("e") for value in stored]
    powers = np.array([int(power) for _, power in texts])
    digits = np.array([len(mantissa.replace(".", "")) for mantissa, _ in texts])
    decimal = np.maximum(powers - digits.max(), (powers - digits).min()) + 1
    return _root_mean_square(np.maximum(10.0**decimal, np.spacing(abs(stored))))


def is_rounding_alone(data: Variable) -> bool:
    """Say whether, in some direction, the rows vary no more than rounding would make them."""
    with np.errstate(all="ignore"):
        steps = [_rounding_step(column, data.precision) for column in data.values.T]
        in_steps = data.values / steps
    if not np.isfinite(in_steps).all():
        return False
    least = np.linalg.svd(in_steps - in_steps.mean(axis=0), compute_uv=False)[-1]
    return bool(least < np.sqrt(_ROUNDING_VARIANCE * (data.n - 1)))
