"""Samples with their covariance taken out, so that no linear change of their columns matters."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base.arrays import unit_scaled
from energy_py._base.checks.findings import Finding, report
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.alerts import RoundingWarning, SmallSampleWarning
from energy_py._runtime.quoting import shown
from energy_py._runtime.threads import thread_count

from . import tuning
from .collinearity import is_rounding_alone

# Columns are collinear when this little of one is left after regression on the earlier ones.
_COLLINEAR = 1e-10
# With under this much left, that may be all rounding.
_NEARLY_COLLINEAR = 0.1


def whiten_in_place(samples: np.ndarray) -> np.ndarray:
    """Whiten each [sample, column, row]; return how much of each column was its own."""
    count, d, _ = samples.shape
    shares = np.empty((count, d))
    threads = min(thread_count(tuning.whitening_cycles(samples.size, d)), count)
    work = partial(_kernels.fit.whiten, samples, shares, threads)
    tasks.fill_spans(work, tasks.spans(d, 2 * samples.size), "columns")
    return shares


def whitened(data: Variable) -> np.ndarray:
    """Return the data as [column, row], with mean 0 and unit covariance.

    Their covariance must not be singular.
    """
    n, d = data.values.shape
    singular = f"{data.name} has a singular covariance matrix"
    if n <= d:
        raise ValueError(f"{singular}: {n} rows are too few for {d} columns")
    names = data.columns or range(d)
    scaled = unit_scaled(data.values)
    columns = np.ascontiguousarray((scaled - scaled[0]).T)
    shares = whiten_in_place(columns[None])[0].tolist()
    if min(shares) < _COLLINEAR:
        c = next(c for c, share in enumerate(shares) if share < _COLLINEAR)
        constant = not np.ptp(scaled[:, c])
        cause = "constant" if constant else "a linear combination of the columns before it"
        raise ValueError(f"{singular}: column {shown(names[c])} is {cause}")
    if min(shares) < _NEARLY_COLLINEAR and is_rounding_alone(data):
        message = (
            f"column {shown(names[shares.index(min(shares))])} of {data.name} is a linear "
            "combination of the columns before it, but for their rounding. The statistic then "
            "judges the rounding errors as if they were data; leave that column out"
        )
        report(Finding(RoundingWarning, message))
    return columns


def for_affine(data: Variable, weights: np.ndarray | None = None) -> Variable:
    """Return what `affine=True` puts in the place of a sample. `weights` are all positive."""
    if data.is_distance or data.levels is not None:
        kind = "distances" if data.is_distance else "a factor"
        raise ValueError(f"affine=True needs columns of numbers, but {data.name} is {kind}")
    columns = whitened(data)
    if data.n == len(columns) + 1 > 2:
        message = (
            f"{data.name} has only one row more than it has columns, so affine=True puts all its "
            "rows equally far apart, whatever they were. Use fewer columns, or leave affine out"
        )
        report(Finding(SmallSampleWarning, message))
    return Variable(data.name, (columns if weights is None else _reweighted(columns, weights)).T)


def _reweighted(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Whiten again, by the weighted covariance. Whole numbers count as repeated rows."""
    shares = weights / weights.max()
    are_counts = np.array_equal(weights, np.round(weights))
    one_row = (
        1 / weights.max() / shares.sum() if are_counts else shares @ shares / shares.sum() ** 2
    )
    shares = shares / shares.sum()
    centred = columns - (columns @ shares)[:, None]
    axes, spreads, _ = np.linalg.svd(centred * np.sqrt(shares), full_matrices=False)
    if spreads[-1] <= _COLLINEAR * spreads[0] or one_row >= 1:
        raise ValueError("the weighted covariance matrix is singular: too few rows have any weight")
    return np.sqrt(1 - one_row) / spreads[:, None] * (axes.T @ centred)
