"""A confidence interval for the squared distance correlation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_result
from energy_py._base.checks.duplicates import first_rows
from energy_py._base.random.stream import stream_for
from energy_py._base.reading import inputs, tall
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.interval import Interval
from energy_py._runtime import progress
from energy_py._sums import intervals, row_blocks
from energy_py._sums.centring import ROUNDING, pair_count
from energy_py._sums.cluster_products import cluster_products, unshrinking
from energy_py._sums.clusters import Clusters
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.intervals import Jackknife, Spread
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample, trimmed

from . import jackknife

# A variance that one row all but makes by itself is lost in rounding once that row is left out.
_NOTHING_LEFT = 1e-9


@public
def dcor_interval(
    x: Data,
    y: Data,
    confidence_level: float = 0.95,
    *,
    clusters: LabelColumns | None = None,
    block_size: Count | None = None,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> Interval:
    """The squared distance correlation, with a confidence interval.

    It takes linear memory, and O(n log n) time for single columns and factors. Rows must be
    independent, unless `clusters` says which are not. Only `block_size` draws anything.

    Parameters
    ----------
    $xy $confidence_level $interval_clusters $block_size $seed $nan_policy

    Returns
    -------
    Interval
        With `bcdcor` as ``estimate``, its ``standard_error``, ``low`` and ``high``. All are on the
        squared scale; the printout gives their roots too.

    See Also
    --------
    bcdcor : The estimate alone.
    dcor_test : Whether the correlation is 0.

    Notes
    -----
    The interval holds every value g that a test of ``log(1 - g)`` would accept. That test's
    variance is ``2 / (n (n - 3)) + k g``, with k from the jackknife. From 50 rows, a 95% interval
    covers at least 91% of the time in simulations. Do not bootstrap `dcor` instead: repeated rows
    pass for dependence.

    References
    ----------
    @partial

    Examples
    --------
    >>> from energy_py import dcor_interval
    >>> from energy_py.datasets import iris
    >>> low, high = dcor_interval(iris[0:50, 0], iris[0:50, 1])
    >>> round(low, 2), round(high, 2)
    (0.3, 0.67)
    """
    level = intervals.confidence(confidence_level)
    size = row_blocks.block_rows(block_size)
    stream = stream_for(seed)
    given = {"x": x, "y": y}
    read = [tall.read(value, name, inputs.anything) for name, value in given.items()]
    sampling = Sampling(None, clusters)
    variables, design = complete_with_design(read, sampling, nan_policy, intervals.FEWEST_ROWS)
    n = variables[0].n
    count = max(1, n // (size or n))
    progress.expect_passes(2)
    if design.clusters is None:
        units = n
        blocks = row_blocks.over_blocks(_block, variables, count, stream, paired=True)
    else:
        units = len(design.cluster_sizes)
        intervals.check_clusters(units, "the study")
        count = min(count, units // intervals.FEWEST_ROWS)
        codes = [design.clusters] * 2
        blocks = row_blocks.over_cluster_blocks(_cluster_block, variables, codes, count, stream)
    estimate, changed = _recombined(blocks)
    null_variance = sum(block.null_variance for block in blocks) / count**2
    # As many independent rows would give the same variance.
    effective_rows = n if design.clusters is None else math.sqrt(2 * count / null_variance)
    weak_slope = 4 * math.prod(map(intervals.leading_eigenvalue, variables)) / effective_rows
    room = max(1 - estimate, ROUNDING)
    spread = Spread.fitted(estimate, null_variance, weak_slope, changed.scaled(1 / room), level)
    low, high = spread.limits(estimate, 1, _stretched)
    if room < _NOTHING_LEFT:
        low = min(estimate, _least_if_perfect(variables[0], units, level))
        high = 1.0
    if low > 0:
        check_result(first_rows(variables), 0, design)
    return Interval(
        method="Bias-corrected distance correlation",
        estimate=estimate,
        standard_error=spread.standard_error(estimate) * min(1 - estimate, 1),
        low=low,
        high=high,
        confidence_level=level,
        n=n,
        blocks=count,
        clusters=None if design.clusters is None else units,
        _root_name="dCor",
    )


def _stretched(g: float) -> float:
    """A correlation's error shrinks with its distance from 1, but not on this scale."""
    return -math.log1p(-min(g, 1 - ROUNDING))


def _least_if_perfect(x: Variable, units: int, level: float) -> float:
    """Categories that agree in every row may still disagree in a share too small to have shown."""
    some = intervals.some_rows(x)
    if 2 * (some.row_kinds().max() + 1) > some.n:
        return 1.0
    unseen = 1 - ((1 - level) / 2) ** (1 / units)
    return max(1 - 2 * unseen, 0) ** 2


class _CovarianceBlock(NamedTuple):
    """The covariance and both variances, and their changes; each is over 2 to the `units`.

    `null_variance` is that of the correlation, if x and y are unrelated.
    """

    statistics: np.ndarray
    changes: np.ndarray
    units: np.ndarray
    null_variance: float


def _units(samples: list[Sample], statistics: np.ndarray) -> np.ndarray:
    # A sample that does not vary has no scale, and must not set that of the other blocks.
    own = [
        sample.unit if variance else -1e6
        for sample, variance in zip(samples, statistics[1:], strict=True)
    ]
    return np.array([own[k] + own[other] for k, other in jackknife.PRODUCTS])


def _block(variables: row_blocks.Block) -> _CovarianceBlock:
    gram = InnerProducts(variables, unbiased=True)
    statistics = np.array([gram[pair] for pair in jackknife.PRODUCTS])
    null_variance = 2 / pair_count(gram.n, True)
    return _CovarianceBlock(
        statistics, jackknife.changes(gram), _units(gram.samples, statistics), null_variance
    )


def _cluster_block(block: row_blocks.ClusterBlock) -> _CovarianceBlock:
    """Pairs within a cluster are left out, as they would pass for dependence."""
    clusters = Clusters(np.unique(block.codes[0], return_inverse=True)[1])
    samples = [Sample(trimmed(variable)) for variable in block.variables]
    constant = np.full((clusters.n, 1), clusters.n**-0.5)
    a, b = (PairMatrix(sample, clusters).centred(constant) for sample in samples)
    sums, variance = cluster_products(a, b)
    _, aa, bb = sums.sum(axis=1)
    null_variance = 2 / pair_count(clusters.n, True)
    if aa > a.floor and bb > b.floor:
        null_variance = max(unshrinking(clusters.count) * variance / (aa * bb), null_variance)
    else:
        sums[:] = 0
    sums /= (clusters.n / clusters.count) ** 2
    statistics = sums.sum(axis=1) / pair_count(clusters.count, True)
    changes = jackknife.changes_from(sums)
    return _CovarianceBlock(statistics, changes, _units(samples, statistics), null_variance)


def _recombined(blocks: list[_CovarianceBlock]) -> tuple[float, Jackknife]:
    """The correlation of the blocks' mean statistics, and how each row changes it."""
    units = np.array([block.units for block in blocks])
    x_unit, y_unit = units[:, 1:].max(axis=0)
    with np.errstate(under="ignore"):
        weights = 2.0 ** (units - [(x_unit + y_unit) / 2, x_unit, y_unit]) / len(blocks)
    means = (weights * [block.statistics for block in blocks]).sum(axis=0)
    spread = math.sqrt(means[1] * means[2])
    if not spread:
        return 0.0, Jackknife(0, 0)

    def without_each_row(block: _CovarianceBlock, weight: np.ndarray) -> np.ndarray:
        covariance, x, y = means[:, None] + weight[:, None] * block.changes
        varies = (x > _NOTHING_LEFT * means[1]) & (y > _NOTHING_LEFT * means[2])
        return np.clip(covariance / np.sqrt(np.where(varies, x * y, np.inf)), -1, 1)

    estimate = max(-1.0, min(float(means[0]) / spread, 1.0))
    return estimate, Jackknife.of(map(without_each_row, blocks, weights))
