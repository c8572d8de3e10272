"""Change points, as R's `ecp` package finds them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from energy_py._base.checks import reach
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.plan import plan_for
from energy_py._runtime.alerts import SmallSampleWarning

from ._base.api import arguments
from ._base.api.aliases import Count, Data, Labels, Seed
from ._base.api.help import public
from ._base.arrays import group_labels
from ._base.reading import conversion, inputs, rows
from ._base.reading.variable import Variable
from ._runtime.quoting import shown
from ._series import blocks, dates, merging, pruning, series_checks
from ._series.change_points import Series
from ._series.change_points_result import EAgglo, EDivisive, stages
from ._series.pruning_result import ECp3o
from ._series.series_plot import drawing_of
from ._sums.sample import Sample, rescale, rescale_all

__all__ = ["EAgglo", "ECp3o", "EDivisive", "e_agglo", "e_cp3o", "e_divisive"]

# Autocorrelation is measured between the likeliest changes: so many, and more in a long series.
_CUTS_TO_LOOK_PAST = 4


@public
def e_divisive(
    X: Data,
    sig_lvl: float = 0.05,
    R: Count = 199,
    k: Count | None = None,
    min_size: Count = 30,
    alpha: float = 1,
    *,
    block_length: Count | str | None = None,
    seed: Seed = None,
) -> EDivisive:
    """Find where a series changes its distribution, by splitting it again and again.

    Each step takes the best split of all the segments, and keeps it if a permutation test agrees.
    As in R, the test assumes independent rows, so pass ``block_length="auto"`` for a series that
    may be autocorrelated. A warning says when it is, or when a steady trend would explain as much.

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
    $alpha
    block_length : int or "auto", optional
        Permute blocks of so many rows within each segment, which keeps their autocorrelation.
        "auto" chooses from the data, and the result's ``block_length`` says what it chose.
    $seed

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
    @ecp

    Examples
    --------
    >>> from energy_py import rnorm, set_seed
    >>> from energy_py.ecp import e_divisive
    >>> set_seed(250)
    >>> x = [*rnorm(100), *rnorm(100, 0, 3), *rnorm(100, 2, 1), *rnorm(100, 2, 4)]
    >>> e_divisive(x, R=499).estimates
    array([  0, 107, 200, 307, 400])
    """
    level = arguments.real(sig_lvl, "sig_lvl")
    index = arguments.exponent(alpha, "alpha")
    if not 0 < level < 1:
        raise ValueError(f"sig_lvl must be in (0, 1), not {sig_lvl}")
    least = arguments.truncated(min_size, "min_size", 2)
    if R is None and k is None:
        raise TypeError("R must be a number, not None; to split without testing, give k")
    most = math.inf if k is None else arguments.truncated(k, "k")
    (data,) = rows.complete([inputs.data_or_dist(X, "X")], "raise", least=1)
    message = (
        f"R={{count}} replicates are too few for any p-value to reach sig_lvl={level}, so no "
        "change can be found; use R={needed} or more"
    )
    plan = plan_for(0 if R is None else R, seed)
    if k is not None:
        plan = plan._replace(R=0)
    report(reach.too_few_replicates(plan.R, reach.Goal(level, message)))
    count = plan.count
    if data.n < 2 * least and most:
        message = (
            f"X has {data.n} rows, fewer than two segments of min_size={least}, so no change can "
            "be found, however large. Lower min_size to the shortest segment that you expect"
        )
        report(Finding(SmallSampleWarning, message))
    report(dates.out_of_order(data))
    series = Series(data, index, least, count)
    length = 1 if block_length is None else blocks.length_argument(block_length, data.n)
    needed = 1
    if count and block_length is not None:
        needed = blocks.needed_length(data, series.cut_untested(_CUTS_TO_LOOK_PAST + data.n // 500))
    length = length or blocks.affordable(needed, data.n)
    held = None
    p_values = []
    proposed: list[int] = []
    while len(proposed) < most:
        split = series.propose()
        if split is None:
            break
        if not (count or proposed or split.magnitude):  # no test would stop a constant series
            break
        proposed.append(split.position)
        p_values.append(series.p_value(split, plan, length) if count else 0.0)
        if p_values[-1] > level:
            break
        held = held or series.held_back(split)
        series.cut(split.position)
    estimates = np.array(series.bounds)
    if len(estimates) > 2:
        if count and block_length is None:
            # A step that is cut in the wrong place would pass for autocorrelation.
            steps = np.union1d(estimates, [held.position]) if held else estimates
            dependence = partial(series_checks.autocorrelated, data, steps)
        else:
            dependence = partial(blocks.too_short, length, needed, data.n, "X")
        too_short = held.finding if held else None
        report(series_checks.trend(data, estimates) or dependence() or too_short)
    return EDivisive(
        k_hat=len(estimates) - 1,
        order_found=np.array([0, data.n, *proposed[: len(estimates) - 2]]),
        estimates=estimates,
        considered_last=proposed[-1] if proposed else None,
        p_values=np.array(p_values),
        permutations=np.full(len(p_values), count),
        cluster=group_labels(np.diff(estimates)) + 1,
        labels=_labels_at(data, estimates[:-1]),
        block_length=length if count and block_length is not None else None,
        **drawing_of(data, estimates).as_fields(),
    )


@public
def e_agglo(
    X: Data,
    member: Labels | None = None,
    alpha: float = 1,
    penalty: Callable[[np.ndarray], float] | None = None,
) -> EAgglo:
    """Find where a series changes its distribution, by merging neighbouring segments.

    It merges until one segment is left, and returns the stage with the best fit. Nothing is tested,
    and **without a penalty it over-segments**: it often keeps dozens of changes in pure noise. Give
    it longer starting segments and a penalty, or use `e_divisive`, which tests each change.

    Parameters
    ----------
    X : array_like or Dist
        The series: a vector, observations in rows, or the distances among them. Any matrix is data.
    member : array_like, optional
        A label for each row, which cuts the series into consecutive starting segments. Changes are
        found only between them. By default each row is a segment.
    $alpha
    penalty : callable, optional
        It is given a stage's row of ``progression`` (the segments' starts from 0, and then the
        number of rows), and returns a number to add to that stage's fit. So a penalty is negative,
        as in ``lambda starts: -len(starts)``. The fit is in the units of `X`, raised to `alpha`.

    Returns
    -------
    EAgglo
        With ``estimates``, ``cluster``, ``fit``, ``merged`` and ``progression``.

    See Also
    --------
    e_divisive : Slower, but it tests each change.

    Notes
    -----
    The fit is twice the sum of the energy distances between neighbouring segments, which merges
    update by Ward's formula. As in R, the last segment is a neighbour of the first, and may merge
    with it. It takes O(n^2) time and O(n) memory.

    References
    ----------
    @ecp

    Examples
    --------
    >>> import numpy as np
    >>> from energy_py import rnorm
    >>> from energy_py.ecp import e_agglo
    >>> x = rnorm(120, seed=1) + np.repeat([0, 3, 6], 40)
    >>> e_agglo(x, member=np.arange(120) // 10).estimates
    array([  0,  40,  80, 120])
    """
    index = arguments.exponent(alpha, "alpha")
    if penalty is not None and not callable(penalty):
        raise TypeError(
            "penalty must be a function of the segments' starts, such as "
            f"lambda starts: -len(starts), not {shown(penalty)}"
        )
    given = [inputs.data_or_dist(X, "X")]
    given += [] if member is None else [conversion.factor(member, "member")]
    data, *members = rows.complete(given, "raise", least=1)
    starting = _bounds_of(members[0]) if members else np.arange(data.n + 1)
    report(dates.out_of_order(data))
    sample = Sample(data, index)
    ring = merging.Ring(sample, np.diff(starting))
    removed = np.array(ring.removed, np.int64)
    compared = np.array(ring.fits)
    fit = rescale_all(compared, sample.unit)
    slack = merging.TIE * abs(compared).max()
    if penalty is not None:
        added = [
            arguments.real(penalty(row), "penalty's result") for row in stages(starting, removed)
        ]
        compared = fit = fit + added
        slack = rescale(slack, sample.unit)
    best = int((compared >= compared.max() - slack).argmax())
    if not compared.any():  # every stage of a constant series ties, and it has no change
        best = len(removed)
    starts = np.setdiff1d(starting[:-1], removed[:best])
    starts = starts if len(starts) > 1 else np.zeros(1, np.int64)  # one segment has no change
    bounds = np.union1d(starts, [0, data.n])
    wraps = starts[0] > 0
    merged = np.array(ring.merged, np.int64).reshape(-1, 2)
    count = len(fit)
    return EAgglo(
        estimates=starts if wraps else bounds,
        cluster=group_labels(np.diff(bounds)).astype(np.int64) % len(starts) + 1,
        fit=fit,
        merged=np.where(merged < count, -merged - 1, merged - count + 1),
        labels=_labels_at(data, bounds[:-1]),
        _removed=removed,
        _bounds=starting,
        **drawing_of(data, bounds).as_fields(),
    )


@public
def e_cp3o(
    Z: Data, K: Count = 1, minsize: Count = 30, alpha: float = 1, verbose: bool = False
) -> ECp3o:
    """Find the best 1 to `K` changes in a series by a pruned search, and choose how many to keep.

    Nothing is tested, and **it cannot answer "no change"**: it reports one change if `K` is 1 or
    2, and otherwise from 2 to ``K - 1``, even in pure noise. `e_divisive` can.

    Parameters
    ----------
    Z : array_like or Dist
        The series: a vector, observations in rows, or the distances among them. Any matrix is data.
    K : int
        The most changes to look for. It is lowered to ``n // minsize``.
    minsize : int
        The fewest rows in a segment; at least 2.
    $alpha
    verbose : bool
        Print each number of changes, with its fit.

    Returns
    -------
    ECp3o
        With ``number``, ``estimates``, ``gofM`` and ``cpLoc``.

    See Also
    --------
    e_divisive : It tests each change.

    Notes
    -----
    The fit adds up the unbiased energy distances between neighbouring segments of p and q rows,
    each times ``p q / (p + q)^2``. The number kept is where that fit bends most. It takes
    O(n^2 K) time and O(n K) memory.

    References
    ----------
    @cp3o

    Examples
    --------
    >>> import numpy as np
    >>> from energy_py import rnorm
    >>> from energy_py.ecp import e_cp3o
    >>> x = rnorm(150, seed=1) + np.repeat([0, 5, 0], 50)
    >>> e_cp3o(x, K=4, minsize=15).estimates
    array([ 50, 100])
    """
    started = time.perf_counter()
    most = arguments.truncated(K, "K", 1)
    least = arguments.truncated(minsize, "minsize", 2)
    index = arguments.exponent(alpha, "alpha")
    prints = arguments.flag(verbose, "verbose")
    (data,) = rows.complete([inputs.data_or_dist(Z, "Z")], "raise", least=1)
    if data.n < 2 * least:
        raise ValueError(
            f"Z has {data.n} rows, fewer than two segments of minsize={least}. Lower minsize to "
            "the shortest segment that you expect"
        )
    report(dates.out_of_order(data))
    found = pruning.search(data, index, min(most, data.n // least), least)
    if prints:
        for fit, changes in zip(found.fits, found.changes, strict=True):
            print(f"changes at {changes.tolist()}: fit {fit:.7g}")
    estimates = found.changes[found.number - 1]
    bounds = np.r_[0, estimates, data.n]
    return ECp3o(
        number=found.number,
        estimates=estimates,
        gofM=found.fits,
        cpLoc=found.changes,
        cluster=group_labels(np.diff(bounds)) + 1,
        labels=_labels_at(data, bounds[:-1]),
        _seconds=time.perf_counter() - started,
        **drawing_of(data, bounds, "Z").as_fields(),
    )


def _bounds_of(member: Variable) -> np.ndarray:
    """Where each run of equal labels starts, and then the number of rows."""
    codes = member.vector().astype(np.intp)
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    again = np.setdiff1d(starts, np.unique(codes, return_index=True)[1])
    if len(again):
        label = (member.levels or [])[codes[again[0]]]
        raise ValueError(
            f"member must cut the rows into consecutive segments, but {shown(label)} comes back in "
            f"row {again[0]}; give each segment a label of its own"
        )
    return np.append(starts, member.n)


def _labels_at(data: Variable, starts: np.ndarray) -> tuple[Any, ...] | None:
    if data.labels is None or data.labels.automatic:
        return None
    return data.labels.take(starts).names()
