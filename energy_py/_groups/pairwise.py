"""Two-sample energy tests of many pairs of groups."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Labels, Seed
from energy_py._base.api.arguments import USUAL_R, choice, replicate_count
from energy_py._base.api.help import public
from energy_py._base.arrays import group_labels
from energy_py._base.inference import arrangements, multiplicity, sequential
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.random.stream import Stream, stream_for
from energy_py._base.reading import conversion, grouping, inputs
from energy_py._base.reading.design import Sampling
from energy_py._base.reading.variable import Variable
from energy_py._base.results.names import shortened
from energy_py._runtime import memory, tasks
from energy_py._runtime.alerts import InferenceWarning, warn
from energy_py._sums import tuning
from energy_py._sums.approximate.spectral_law import Approximation, approximate_one
from energy_py._sums.group_sums import pair_total
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample, rescale, rescale_all

from . import controls
from .comparison import Comparison
from .nulls.against_control import AgainstControl
from .nulls.relabelling import ClusterTable, Units, require_whole_clusters, units_for
from .pairwise_result import PairwiseETest

Pair = tuple[int, int]
# Squares of values this many times smaller than the largest are still far from underflow.
_FARTHEST = 1e100


@public
def pairwise_etest(
    x: Data,
    groups: Labels,
    *,
    control: Hashable | Labels | None = None,
    method: str = "permutation",
    R: Count = USUAL_R,
    adjust: str = "holm",
    seed: Seed = None,
    distance: bool = False,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> PairwiseETest:
    """The two-sample energy test of each group against a control, or of every pair of groups.

    It is the follow-up to a significant `eqdist_etest`, and the test of single-cell screens.

    Parameters
    ----------
    $x_pooled
    groups : array_like
        A label for each row, in any order.
    control : label or list of labels, optional
        The group to compare each other one with; several are pooled into one. Without it, every
        pair is compared.
    method : {"permutation", "adaptive", "spectral"}
        Permute the two groups' rows, and count ties. "adaptive" is exact too, but stops permuting a
        pair once 20 replicates have reached its statistic, so it can afford a far larger `R`.
        "spectral" is `dcor_spectral_test` of those rows against their group, which has no floor of
        ``1 / (R + 1)``, and is NaN for a single row.
    $R_adaptive $adjust $seed $distance $strata $group_clusters $nan_policy

    Returns
    -------
    PairwiseETest
        With an entry for each comparison, in the order of the levels. To rank them by their
        effect, use ``energy_distance_U``.

    See Also
    --------
    eqdist_etest : One test for all the groups.
    edist : The statistics of every pair, as a Dist.

    Notes
    -----
    Groups of up to a quarter of the control's size share its sums and one set of permutations, so
    the control's own distances are summed once.

    References
    ----------
    @k_samples @adaptive

    Examples
    --------
    >>> from energy_py import pairwise_etest
    >>> from energy_py.datasets import iris
    >>> result = pairwise_etest(iris[:, 0:4], iris["Species"], control="setosa", seed=1)
    >>> result.group1, result.statistic.round(2), result.p_adjusted
    (('versicolor', 'virginica'), array([123.55, 195.3 ]), array([0.002, 0.002]))
    """
    method = choice(method, "method", ("permutation", "adaptive", "spectral"))
    spectral, adaptive = method == "spectral", method == "adaptive"
    count, adjust, stream = replicate_count(R), multiplicity.adjustment(adjust), stream_for(seed)
    sampling = Sampling(strata, clusters)
    if spectral:
        sampling.refuse_without_permutations('"permutation" or "adaptive"')
    data, labels = inputs.pooled_rows(x, "x", distance), conversion.factor(groups, "groups")
    pooled = None
    if controls.is_several(control, labels):
        labels, pooled = controls.pool(labels, control)
        control = (labels.levels or [])[-1]
    study = _Study(grouping.by_labels(data, labels, sampling, nan_policy), control)
    others = multiplicity.other_cures(method, study.design.restricts)
    if adaptive and R is USUAL_R:
        count = multiplicity.enough_replicates(len(study.pairs), adjust)
    warned, doubtful = False, np.zeros(len(study.pairs), bool)
    if spectral:
        statistics = study.permutation_tests(0, stream, adaptive=False)[0]
        p_values, doubtful = study.spectral_p_values()
    else:
        warned = count > 0 and (
            study.warn_of_design(adjust)
            or multiplicity.warn_if_too_few(len(study.pairs), count, adjust, others)
        )
        statistics, p_values = study.permutation_tests(count, stream, adaptive)
    p_adjusted = multiplicity.adjusted(p_values, adjust)
    if not spectral and not warned:
        multiplicity.warn_if_held_at_floor(
            p_values, p_adjusted, len(p_values), count, adjust, others
        )
    first, second = np.array(study.pairs).T
    n1, n2 = study.sizes[first], study.sizes[second]
    distances, biases = statistics * (1 / n1 + 1 / n2), study.biases()
    return PairwiseETest(
        method=f"Pairwise two-sample energy tests ({multiplicity.described(method, count)})",
        group1=tuple(study.names[k] for k in first),
        group2=tuple(study.names[k] for k in second),
        n1=n1,
        n2=n2,
        statistic=statistics,
        energy_distance=distances,
        energy_distance_U=distances - biases[first] - biases[second],
        p_value=p_values,
        p_adjusted=p_adjusted,
        adjust=adjust,
        control=pooled or (None if study.control is None else study.names[study.control]),
        doubtful=doubtful,
    )


class _Study:
    """Rows in consecutive groups, and the pairs of groups to compare."""

    def __init__(self, groups: grouping.Groups, control: Any) -> None:
        self._pooled, self.sizes, self.design, names = groups
        self._labels = group_labels(self.sizes)
        require_whole_clusters(self.design, self._labels, "the groups")
        self.names, self._ends = names or (), np.cumsum(self.sizes)
        everyone = range(len(self.sizes))
        self.control = None if control is None else controls.position(control, self.names)
        if self.control is None:
            memory.require(100 * len(everyone) ** 2, f"comparing {len(everyone)} groups")
            self.pairs: list[Pair] = list(itertools.combinations(everyone, 2))
        else:
            self.pairs = [(k, self.control) for k in everyone if k != self.control]

    def biases(self) -> np.ndarray:
        """What each group adds to a V-statistic through self-distances; NaN for one row."""
        biases = np.full(len(self.sizes), np.nan)
        for k in np.flatnonzero(self.sizes > 1).tolist():
            own = Sample(self._pooled.block(self._rows(k)))
            biases[k] = rescale(2 * pair_total(own) / (own.n**2 * (own.n - 1)), own.unit)
        return biases

    def pair_name(self, k: int) -> str:
        return " with ".join(shortened([self.names[g] for g in self.pairs[k]], among=self.names))

    def warn_of_design(self, adjust: str) -> bool:
        """If some pairs have too few arrangements to reach the usual level; return whether so."""
        if not self.design.restricts:
            return False
        counts = np.empty(len(self.pairs))
        for k, rows in enumerate(itertools.starmap(self._rows, self.pairs)):
            design, labels = self.design.take(rows), self._labels[rows]
            counts[k] = arrangements.count_for_groups(design, labels, any_sizes=True)
        hopeless = np.flatnonzero(multiplicity.adjusted(1 / counts, adjust) > USUAL_LEVEL)
        if len(hopeless):
            most = int(counts[hopeless].max())
            warn(
                f"the design allows too few arrangements, at most {most}, for {len(hopeless)} of "
                f"{len(counts)} comparisons to reach an adjusted p-value of {USUAL_LEVEL}, such as "
                f"{self.pair_name(hopeless[0])}. {arrangements.cure(self.design, most, True)}",
                InferenceWarning,
            )
        return len(hopeless) == len(counts)

    def _near(self, group: int | None = None) -> np.ndarray:
        """Which groups could share this one's scale, without its squares underflowing.

        By default it is the group with the smallest values.
        """
        if self._pooled.is_distance:
            return np.ones(len(self.sizes), bool)
        values, starts = self._pooled.values, self._ends - self.sizes
        peaks = np.maximum.reduceat(np.maximum(values.max(axis=1), -values.min(axis=1)), starts)
        least = peaks[peaks > 0].min(initial=math.inf)
        return peaks / _FARTHEST <= (least if group is None else peaks[group] or least)

    @cached_property
    def _table(self) -> ClusterTable | None:
        """The sums between all the clusters, which then serve every pair of groups."""
        if self.design.clusters is None or not self._near().all():
            return None
        units = units_for(Sample(self._pooled), self.design)
        return units if isinstance(units, ClusterTable) else None

    def _rows(self, *groups: int) -> np.ndarray:
        ends, sizes = self._ends, self.sizes
        return np.concatenate([np.arange(ends[k] - sizes[k], ends[k]) for k in groups])

    def permutation_tests(
        self, count: int, stream: Stream, adaptive: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The statistics and their p-values."""
        results, groups = np.empty((2, len(self.pairs))), np.array(self.pairs)[:, 0]
        shared = np.zeros(len(groups), bool)
        if self.control is not None and not self.design.restricts:
            control_rows = int(self.sizes[self.control])
            shared = self.sizes[groups] <= tuning.most_to_share(
                control_rows, self._pooled.is_one_column
            )
            shared &= self._near(self.control)[groups]
            if shared.any():
                sample = Sample(self._pooled.take(self._rows(self.control, *groups[shared])))
                route = AgainstControl(sample, control_rows, self.sizes[groups[shared]])
                observed = rescale_all(route.observed, sample.unit)
                results[:, shared] = observed, route.p_values(count, stream, adaptive)
        if alone := [pair for pair, done in zip(self.pairs, shared, strict=True) if not done]:
            test = partial(self._permute_pair, count, stream, adaptive)
            outcomes = tasks.run(test, alone, len(alone), "pairs of groups", local=True)
            results[:, ~shared] = np.array(list(outcomes)).T
        return results[0], results[1]

    def _permute_pair(
        self, count: int, stream: Stream, adaptive: bool, pair: Pair
    ) -> tuple[float, float]:
        rows = self._rows(*pair)
        units: Units
        if self._table is None:
            units = units_for(Sample(self._pooled.take(rows)), self.design.take(rows))
        else:
            units = self._table.take(rows)
        test = Comparison(units, self.sizes[list(pair)])
        p_value = math.nan
        if count:
            null = test.null(stream)
            p_value = sequential.p_value(test.statistic, test.magnitude, null, count, adaptive)
        return rescale(test.statistic, units.unit), p_value

    def spectral_p_values(self) -> Approximation:
        found = tasks.run(self._approximate_pair, self.pairs, len(self.pairs), "pairs of groups")
        approximation = Approximation(*map(np.concatenate, zip(*found, strict=True)))
        remedy = 'method="adaptive", which is exact; `doubtful` in the result marks them'
        approximation.warn_of_doubts(remedy, "comparisons", self.pair_name)
        return approximation

    def _approximate_pair(self, pair: Pair) -> Approximation:
        sizes = self.sizes[list(pair)]
        if sizes.min() < 2:
            return Approximation(np.array([math.nan]), np.array([False]))
        group = Variable("groups", np.repeat([0.0, 1.0], sizes)[:, None])
        return approximate_one(InnerProducts([self._pooled.take(self._rows(*pair)), group], True))
