"""Change points, as R's `ecp` package finds them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._base import arguments
from ._base.aliases import Count, Data, Seed
from ._base.arrays import group_labels
from ._base.help import public
from ._base.multiplicity import replicates_needed
from ._base.random.stream import stream_for
from ._base.reading import inputs, rows
from ._base.reading.variable import Variable
from ._groups import series_checks
from ._groups.change_points import Series
from ._groups.change_points_result import MOST_DRAWN, EDivisive
from ._runtime.alerts import InferenceWarning, warn
from ._sums.group_sums import row_sums
from ._sums.sample import Sample, rescale_all

__all__ = ["EDivisive", "e_divisive"]


@public
def e_divisive(
    X: Data,
    sig_lvl: float = 0.05,
    R: Count = 199,
    k: Count | None = None,
    min_size: Count = 30,
    alpha: float = 1,
    *,
    seed: Seed = None,
) -> EDivisive:
    """Find where a series changes its distribution, by splitting it again and again.

    Each step takes the best split of all the segments, and keeps it if a permutation test agrees.
    The test assumes independent rows: serial correlation makes it find changes that are not there,
    and a warning says when the segments show it.

    Parameters
    ----------
    X : array_like or Dist
        The series: a vector, observations in rows, or the distances among them. Any matrix is data.
    sig_lvl : float
        The search stops at the first p-value above this, in (0, 1).
    R : int
        The number of permutations for each test. With 0, every split is kept.
    k : int, optional
        Make up to this many splits, without testing.
    min_size : int
        The fewest rows in a segment; at least 2.
    $alpha $seed

    Returns
    -------
    EDivisive
        ``np.split(X, result.estimates[1:-1])`` gives the segments.

    See Also
    --------
    energy_py.eqdist_etest : When the segments are known beforehand.

    Notes
    -----
    A segment's first p rows are scored against its next q by ``p q / (p + q)`` times their unbiased
    energy distance. A replicate takes O(n^2) time and O(n) memory.

    References
    ----------
    Matteson and James (2014), Journal of the American Statistical Association 109, 334-345.
    James and Matteson (2014), Journal of Statistical Software 62(7).

    Examples
    --------
    >>> from energy_py import rnorm, set_seed
    >>> from energy_py.ecp import e_divisive
    >>> set_seed(250)
    >>> x = [*rnorm(100), *rnorm(100, 0, 3), *rnorm(100, 2, 1), *rnorm(100, 2, 4)]
    >>> e_divisive(x, R=499).estimates
    array([  0, 107, 200, 307, 400])
    """
    level, index = arguments.real(sig_lvl, "sig_lvl"), arguments.exponent(alpha, "alpha")
    if not 0 < level < 1:
        raise ValueError(f"sig_lvl must be in (0, 1), not {sig_lvl}")
    least, count = arguments.truncated(min_size, "min_size", 2), arguments.replicate_count(R)
    if R is None and k is None:
        raise TypeError("R must be a number, not None; to split without testing, give k")
    most, count = (math.inf, count) if k is None else (arguments.truncated(k, "k"), 0)
    stream = stream_for(seed)
    (data,) = rows.complete([inputs.data_or_dist(X, "X")], "raise", least=1)
    if 0 < count < (needed := replicates_needed(level)):
        warn(
            f"R={count} replicates are too few for any p-value to reach sig_lvl={level}, so no "
            f"change can be found; use R={needed} or more",
            InferenceWarning,
        )
    if data.n < 2 * least and most:
        warn(
            f"X has {data.n} rows, fewer than two segments of min_size={least}, so no change can "
            "be found, however large. Lower min_size to the shortest segment that you expect",
            InferenceWarning,
        )
    series_checks.warn_if_out_of_order(data.labels)
    series, p_values = Series(data, index, least, count), []
    proposed: list[int] = []
    while len(proposed) < most and (split := series.propose()):
        if not (count or proposed or split.magnitude):  # no test would stop a constant series
            break
        proposed.append(split.position)
        p_values.append(series.p_value(split, count, stream) if count else 0.0)
        if p_values[-1] > level:
            break
        series.cut(split.position)
    estimates = np.array(series.bounds)
    if count and len(estimates) > 2:
        series_checks.warn_if_autocorrelated(data, estimates)
    labels = None if data.labels is None or data.labels.automatic else data.labels
    return EDivisive(
        k_hat=len(estimates) - 1,
        order_found=np.array([0, data.n, *proposed[: len(estimates) - 2]]),
        estimates=estimates,
        considered_last=proposed[-1] if proposed else None,
        p_values=np.array(p_values),
        permutations=np.full(len(p_values), count),
        cluster=group_labels(np.diff(estimates)) + 1,
        labels=labels and labels.take(estimates[:-1]).names(),
        _index=labels and np.array(labels.values),
        **_drawing(data),
    )


def _drawing(data: Variable) -> dict[str, Any]:
    if data.is_distance:
        sample = Sample(data)
        means = rescale_all(row_sums(sample) / data.n, sample.unit) if data.n > 1 else np.zeros(1)
        return {"_lines": means[:, None], "_names": [""], "_shown": "mean distance to the rows"}
    width = data.values.shape[1]
    names = data.column_names() or (["X"] if width == 1 else [f"column {j}" for j in range(width)])
    shown = f"first {MOST_DRAWN} of {width} columns" if width > MOST_DRAWN else ""
    return {
        "_lines": data.values[:, :MOST_DRAWN].copy(),
        "_names": names[:MOST_DRAWN],
        "_shown": str(names[0]) if width == 1 else shown,
    }
