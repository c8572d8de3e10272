"""The energy distance between two samples, which may be weighted."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.api.aliases import Data
from energy_py._base.api.arguments import choice, exponent
from energy_py._base.api.help import public
from energy_py._base.reading import design, grouping, inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._sums.group_design import design_for
from energy_py._sums.group_sums import (
    energy_distances,
    group_sums,
)
from energy_py._sums.sample import Sample, rescale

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
    x_rows, x_counts = _weighted_sample(given[0], x_weights, nan_policy)
    y_rows, y_counts = _weighted_sample(given[1], y_weights, nan_policy)
    weights = x_counts, y_counts
    pooled, sizes = grouping.stack([x_rows, y_rows], nan_policy)
    sample = Sample(pooled, index)
    relative = [w / w.max() for w in weights]
    unweighted = x_weights is None and y_weights is None
    sums = group_sums(sample, design_for(sizes), None if unweighted else np.concatenate(relative))
    masses = np.array([w.sum() for w in relative])
    means = (sums + sums.T) / np.outer(masses, masses)
    (distance,) = energy_distances(sums, masses)
    if kind == "H":
        return float(np.clip(distance / (2 * means[0, 1]), 0, 1)) if means[0, 1] else 0.0
    if kind == "U":
        for name, counts, own in zip("xy", weights, means.diagonal(), strict=True):
            count = counts.sum()
            if count <= 1 + _SHARES_SLACK:
                raise ValueError(
                    f'kind="U" needs more than one row in {name}, counting weights, not {count:g}'
                )
            distance -= own / (count - 1)
    return rescale(distance, sample.unit)
