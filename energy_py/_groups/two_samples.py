"""The energy distance between two samples, which may be weighted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import choice, exponent
from energy_py._base.api.help import public
from energy_py._base.reading import design, grouping, inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._sums.centring import ROUNDING
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import (
    group_sums,
)
from energy_py._sums.sample import Sample, rescale
from energy_py._sums.wide_rows import as_distances_if_wide

# Weights that are shares can add up to a hair over 1, and must not pass for counts.
_SHARES_SLACK = 1e-9


def _weighted_sample(data: Variable, weights: Any, nan_policy: str) -> tuple[Variable, np.ndarray]:
    """A sample's complete rows that have any weight, and those weights."""
    if weights is None:
        (data,) = rows.complete([data], nan_policy, least=1)
        return data, np.ones(data.n)
    given = design.read_weights(weights, f"{data.name}_weights")
    data, given = rows.complete([data, given], nan_policy, least=1)
    (data, given), _ = design.weighted([data, given], given)
    return data, given.vector()


@public
def energy_distance(
    x: Data,
    y: Data,
    *,
    kind: str = "V",
    index: float = 1,
    x_weights: Data | None = None,
    y_weights: Data | None = None,
    nan_policy: str = "raise",
) -> float:
    """The energy distance ``2 A - B - C`` between two samples, not scaled by their sizes.

    A is the mean distance between the samples, and B and C the mean distances within each.

    Parameters
    ----------
    $two_samples
    kind : {"V", "U", "H"}
        "U" leaves each point's distance to itself out of B and C, which makes the estimate
        unbiased and lets it be negative. "H" divides by ``2 A``, for a scale-free value in [0, 1].
    $index
    x_weights, y_weights : array_like, optional
        A non-negative weight for each row. Whole numbers act as repeated rows. For "U" they are
        always read as counts, and must add up to more than 1.
    $nan_policy

    Returns
    -------
    float
        The distance. Its population value is 0 only if the distributions are equal, for `index`
        below 2.

    See Also
    --------
    edist : Several samples, scaled by their sizes as in R.
    eqdist_etest : A test that it is 0.

    References
    ----------
    @review

    Examples
    --------
    >>> from energy_py import energy_distance
    >>> energy_distance([0, 1], [10, 11]), energy_distance([0, 1], [10, 11], kind="H")
    (19.0, 0.95)
    """
    kind = choice(kind, "kind", ("V", "U", "H"))
    index = exponent(index)
    given = inputs.samples({"x": x, "y": y})
    if x_weights is None and y_weights is None:
        return unweighted_distance(given, kind, index, nan_policy)
    x_rows, x_counts = _weighted_sample(given[0], x_weights, nan_policy)
    y_rows, y_counts = _weighted_sample(given[1], y_weights, nan_policy)
    relative = [counts / counts.max() for counts in (x_counts, y_counts)]
    masses = [float(weights.sum()) for weights in relative]
    totals = [float(x_counts.sum()), float(y_counts.sum())]
    return _distance([x_rows, y_rows], kind, index, totals, masses, np.concatenate(relative))


def unweighted_distance(given: list[Variable], kind: str, index: float, nan_policy: str) -> float:
    samples = [rows.complete([sample], nan_policy, least=1)[0] for sample in given]
    sizes = [sample.n for sample in samples]
    return _distance(samples, kind, index, sizes, sizes, None)


def _distance(
    samples: list[Variable],
    kind: str,
    index: float,
    counts: Sequence[float],
    masses: Sequence[float],
    weights: np.ndarray | None,
) -> float:
    """`masses` are the samples' sums of `weights`, and `counts` those of the weights as given."""
    for sample, count in zip(samples, counts, strict=True):
        if kind == "U" and count <= 1 + _SHARES_SLACK:
            raise ValueError(
                f'kind="U" needs more than one row in {sample.name}, counting weights, '
                f"not {count:g}"
            )
    pooled, sizes = grouping.stack_complete(samples)
    distances = Sample(as_distances_if_wide(pooled), index)
    (in_x, _), (between, in_y) = group_sums(distances, pair_weights_for(sizes), weights).tolist()
    distance = float(from_sums((in_x, in_y, between), masses, counts, kind))
    return distance if kind == "H" else rescale(distance, distances.unit)


def mean_within(pair_sum: Any, mass: Any, count: Any, kind: str) -> Any:
    """From the sum over a sample's pairs. "U" leaves out each point's 0 from itself."""
    mean = 2 * pair_sum / (mass * mass)
    return mean + mean / (count - 1) if kind == "U" else mean


def from_sums(sums: Sequence[Any], masses: Sequence[Any], counts: Sequence[Any], kind: str) -> Any:
    """From the sums within x, within y and between them: numbers, or arrays of many problems."""
    between = sums[2] / (masses[0] * masses[1])
    in_x = mean_within(sums[0], masses[0], counts[0], kind)
    in_y = mean_within(sums[1], masses[1], counts[1], kind)
    distance = 2 * between - (in_x + in_y)
    distance = distance * (abs(distance) > ROUNDING * between) + 0.0
    if kind == "H":
        # Where all the points are equal, that makes 0 over 1.
        return np.clip(distance / (2 * between + (between == 0)), 0, 1)
    return distance
