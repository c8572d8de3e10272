"""A confidence interval for the energy distance between two samples."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import exponent
from energy_py._base.api.help import public
from energy_py._base.arrays import group_labels
from energy_py._base.checks.common import check_result
from energy_py._base.checks.duplicates import first_rows, with_groups
from energy_py._base.random.stream import stream_for
from energy_py._base.reading import grouping, inputs, rows, tall
from energy_py._base.reading.design import samples_with_clusters
from energy_py._base.reading.variable import Variable
from energy_py._base.results.interval import Interval
from energy_py._runtime import progress
from energy_py._sums import intervals, row_blocks
from energy_py._sums.centring import centred_product
from energy_py._sums.cluster_products import cluster_products, unshrinking
from energy_py._sums.clusters import Clusters
from energy_py._sums.group_sums import reaches, rows_and_squares
from energy_py._sums.intervals import Jackknife, Spread
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample, padded, rescale

# With fewer rows than this that differ from the rest, a sample cannot show its own variance.
_FEW_EVENTS = 8
_MOST_EVENTS = 1000
# Samples of one law seldom give a standard error that is too small by more than this factor.
_MOST_SHORTFALL = 2


@public
def energy_distance_interval(
    x: Data,
    y: Data,
    confidence_level: float = 0.95,
    *,
    clusters: LabelColumns | None = None,
    block_size: Count | None = None,
    seed: Seed = None,
    index: float = 1,
    nan_policy: str = "raise",
) -> Interval:
    """The energy distance between two samples, with a confidence interval.

    It takes linear memory, and O(n log n) time for one column. Rows must be independent, unless
    `clusters` says which are not. Only `block_size` draws anything; each block then has its share
    of both samples, and at least five rows or clusters of each.

    Parameters
    ----------
    $two_samples $confidence_level
    clusters : pair of array_like, or array_like, optional
        For rows that are not independent, such as those of one subject: ``(labels of x, labels of
        y)``, or the labels of x's rows and then y's. A label in both is one cluster. The estimate
        then leaves out the pairs within a cluster.
    $block_size $seed $index $nan_policy

    Returns
    -------
    Interval
        With ``energy_distance(x, y, kind="U")`` as ``estimate``, its ``standard_error``, ``low``
        and ``high``. This is the squared scale: the root of the energy distance is a metric.

    See Also
    --------
    energy_distance : The estimate alone.
    eqdist_etest : Whether the distance is 0.

    Notes
    -----
    The interval holds every value g that a test would accept, whose variance is that under equal
    distributions plus ``k g``, with k from the jackknife. From 50 rows, a 95% interval covers at
    least 91% of the time in simulations.

    References
    ----------
    @review

    Examples
    --------
    >>> from energy_py import energy_distance_interval
    >>> from energy_py.datasets import iris
    >>> low, high = energy_distance_interval(iris[50:100, 0:4], iris[100:150, 0:4])
    >>> round(low, 2), round(high, 2)
    (1.15, 1.98)
    """
    level = intervals.confidence(confidence_level)
    size = row_blocks.block_rows(block_size)
    stream = stream_for(seed)
    index = exponent(index)
    given = inputs.samples({"x": x, "y": y}, tall.read)
    least = intervals.FEWEST_ROWS
    if clusters is None:
        samples = [rows.complete([sample], nan_policy, least)[0] for sample in given]
        codes = None
        units = [sample.n for sample in samples]
    else:
        samples, codes = samples_with_clusters(given, clusters, nan_policy, least)
        units = [len(np.unique(own)) for own in codes]
        intervals.check_clusters(min(units), "xy"[units.index(min(units))])
    grouping.check_columns(samples)
    sizes = np.array([sample.n for sample in samples])
    n = int(sizes.sum())
    count = max(1, min(n // (size or n), min(units) // least))
    progress.expect_passes(1.5)
    if codes is None:
        blocks = row_blocks.over_blocks(
            partial(_block, index), samples, count, stream, paired=False
        )
    else:
        work = partial(_cluster_block, index)
        blocks = row_blocks.over_cluster_blocks(work, samples, codes, count, stream)
    unit = max(block.unit for block in blocks)
    factors = [rescale(1, block.unit - unit) for block in blocks]
    scaled = list(zip(factors, blocks, strict=True))
    estimate = sum(factor * block.estimate for factor, block in scaled) / count
    changed = Jackknife(*np.sum([b.changed.scaled(factor / count) for factor, b in scaled], axis=0))
    deviations = np.sqrt(sum(factor**2 * block.variances for factor, block in scaled) / count)
    floors = [_least_deviation(own, other, index, unit) for own, other in (samples, samples[::-1])]
    shares = _shares(np.maximum(deviations, floors), sizes, estimate, count, level)
    weak_slope = 4 * (shares * [intervals.leading_eigenvalue(s, index) for s in samples]).sum()
    spread = Spread.fitted(estimate, 2 * count * shares.sum() ** 2, weak_slope, changed, level)
    error = spread.standard_error(estimate)
    reach = spread.quantile
    low, high = spread.limits(estimate, max(estimate, 0) + reach * (error + reach * spread.slope))
    if low > 0 and codes is None:
        _check_finding(samples)
    return Interval(
        method="Unbiased energy distance",
        estimate=rescale(estimate, unit),
        standard_error=rescale(error, unit),
        low=rescale(low, unit),
        high=rescale(high, unit),
        confidence_level=level,
        n=n,
        blocks=count,
        clusters=None if codes is None else int(max(own.max() for own in codes)) + 1,
    )


def _check_finding(samples: list[Variable]) -> None:
    firsts = first_rows(samples)
    labels = group_labels(np.array([first.n for first in firsts]))
    check_result(with_groups(grouping.pool(firsts), labels), 0)


def _shares(
    deviations: np.ndarray, sizes: np.ndarray, estimate: float, blocks: int, level: float
) -> np.ndarray:
    """Each sample's distance standard deviation, over its size.

    A small sample may have missed rare, far values that the large one has. Its own deviation is
    then far too small. Where only that would rule out 0, it gets the deviation of both together.
    """
    from scipy.special import ndtri

    own = deviations / sizes
    if_alike = np.sqrt(np.average(deviations**2, weights=sizes)) / sizes
    margin = ndtri((1 + level) / 2) * math.sqrt(2 * blocks)
    changes_verdict = margin * own.sum() < estimate < margin * if_alike.sum()
    if changes_verdict and if_alike.sum() > _MOST_SHORTFALL * own.sum():
        return np.asarray(np.maximum(own, if_alike))
    return np.asarray(own)


def _least_deviation(own: Variable, other: Variable, index: float, unit: float) -> float:
    """For a sample in which nearly all rows are one value, which the other sample has too.

    Its few events say little of their rate, and none would give a variance of 0. So two more are
    supposed, of the size that the events of both samples have, as in Agresti and Coull's interval.
    """
    some = [intervals.some_rows(sample) for sample in (own, other)]
    usual = np.sort(some[0].values, axis=0)[some[0].n // 2]
    differs = [(sample.values != usual).any(axis=1) for sample in some]
    if differs[0].sum() >= min(_FEW_EVENTS, own.n / 3) or differs[1].all():
        return 0.0
    events = [_events(sample, usual) for sample in (own, other)]
    seen = len(events[0])
    if seen >= _FEW_EVENTS or seen + len(events[1]) == 0:
        return 0.0
    with_usual = Sample(Variable("x", np.vstack([*events, usual]), own.levels), index)
    last = with_usual.n - 1
    size = reaches(with_usual, padded(np.full(last + 1, 0.5)), (last, last + 1), (0, last)) / last
    rate = (seen + 2) / (own.n + 4)
    return rescale(2 * rate * (1 - rate) * size.item(), with_usual.unit - unit)


def _events(sample: Variable, usual: np.ndarray) -> np.ndarray:
    """The first rows that differ from the usual one."""
    found = [rows[(rows != usual).any(axis=1)][:_MOST_EVENTS] for _, rows in sample.stretches()]
    return np.concatenate(found)[:_MOST_EVENTS]


class _DistanceBlock(NamedTuple):
    """In units of 2 to the `unit`. `variances` are the samples' squared distance variances."""

    estimate: float
    changed: Jackknife
    variances: np.ndarray
    unit: float


def _block(index: float, samples: row_blocks.Block) -> _DistanceBlock:
    pooled = Sample(grouping.pool(samples), index)
    to_all = rows_and_squares(pooled)[0]
    first = samples[0].n
    estimate = 0.0
    changes = []
    variances = []
    for own in np.arange(first), np.arange(first, pooled.n):
        n = len(own)
        within, squares = rows_and_squares(pooled.take(own))
        between = (to_all[own] - within) / (pooled.n - n)
        estimate += between.mean() - within.mean() / (n - 1)
        changes.append(2 * (within / (n - 2) - between) / (n - 1))
        variance = centred_product(squares, (within * within).sum(), within.sum() ** 2, n, True)
        variances.append(max(variance, 0))
    # A block of equal rows has no scale, and must not set that of the other blocks.
    unit = pooled.unit if to_all.any() else -1e6
    return _DistanceBlock(float(estimate), Jackknife.of(changes), np.array(variances), unit)


def _cluster_block(index: float, block: row_blocks.ClusterBlock) -> _DistanceBlock:
    """Pairs within a cluster are left out. The variances grow by what the clusters cost."""
    codes = np.unique(np.concatenate(block.codes), return_inverse=True)[1]
    order = codes.argsort(kind="stable")
    sizes = np.array([sample.n for sample in block.variables])
    sides = np.eye(2).repeat(sizes, axis=0)[order]
    clusters = Clusters(codes[order])
    distances = PairMatrix(Sample(grouping.pool(block.variables).block(order), index), clusters)
    # Each is [cluster, sample of its own rows, sample of the other clusters' rows].
    sums = clusters.sums(sides[:, :, None] * distances.times(sides)[:, None, :])
    members = clusters.sums(sides)
    pairs = members[:, :, None] * (sizes - members)[:, None, :]
    estimate = _energy_distance(sums.sum(axis=0) / pairs.sum(axis=0))
    changed = Jackknife.of([_energy_distance(_without_each(sums) / _without_each(pairs))])
    as_rows = _block(index, block.variables)
    variance_as_rows = 2 * (np.sqrt(as_rows.variances) / sizes).sum() ** 2
    weights = sides @ ([1, -1] / np.sqrt(pairs.sum(axis=0).diagonal()))
    contrast = PairMatrix.outer(weights[:, None], weights[:, None], clusters)
    variance = cluster_products(distances.centred(sides / np.sqrt(sizes)), contrast).variance
    variance *= unshrinking(np.count_nonzero(members, axis=0).min())
    design_effect = variance / variance_as_rows if variance_as_rows else 1
    return _DistanceBlock(float(estimate), changed, design_effect * as_rows.variances, as_rows.unit)


def _without_each(sums: np.ndarray) -> np.ndarray:
    return np.asarray(sums.sum(axis=0) - sums - sums.swapaxes(1, 2))


def _energy_distance(means: np.ndarray) -> np.ndarray:
    return np.asarray(2 * means[..., 0, 1] - means[..., 0, 0] - means[..., 1, 1])
