"""Two-sample energy tests of many pairs of groups."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Labels, Seed
from energy_py._base.api.help import public
from energy_py._base.inference import multiplicity
from energy_py._base.inference.screen import Screen
from energy_py._base.reading import conversion, grouping, inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._sums.adjusting.covariates import require_few

from . import controls
from .adjusted_pairs import AdjustedPairs
from .group_pairs import GroupPairs
from .pairwise_result import PairwiseETest


@public
def pairwise_etest(
    x: Data,
    groups: Labels,
    *,
    control: Hashable | Labels | None = None,
    covariates: Data | None = None,
    method: str = "permutation",
    R: Count | Literal["auto"] = "auto",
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
    covariates : array_like, data frame or dict, optional
        A column for each number or factor to allow for. Each pair is then tested on its own rows as
        `disco_model` would test it, by random signs, and `clusters` may span the groups. The
        distances are those that the covariates' lines and levels leave between the groups.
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
    adjust = multiplicity.adjustment(adjust)
    sampling = Sampling(strata, clusters)
    screen = Screen(method, ("permutation", "adaptive", "spectral"), R, adjust, seed, sampling)
    data = inputs.pooled_rows(x, "x", distance)
    held = inputs.mixed_columns(covariates, "covariates", data.n)
    labels = conversion.factor(groups, "groups")
    pooled = None
    if controls.is_several(control, labels):
        labels, pooled = controls.pool(labels, control)
        control = (labels.levels or [])[-1]
    study: GroupPairs | AdjustedPairs
    if held:
        _refuse_with_covariates(screen, sampling, len(held))
        grouping.warn_if_measured(labels)
        given = [data, labels, *held]
        study = AdjustedPairs(*complete_with_design(given, sampling, nan_policy), control)
    else:
        study = GroupPairs(grouping.by_labels(data, labels, sampling, nan_policy), control)
    screened = screen.run(study)
    title = screened.title.replace("permutation test", "random signs") if held else screened.title
    first, second = np.array(study.pairs).T
    distances, unbiased = study.distances()
    return PairwiseETest(
        method=f"Pairwise two-sample energy tests ({title})",
        group1=tuple(study.names[k] for k in first),
        group2=tuple(study.names[k] for k in second),
        n=int(study.sizes.sum()),
        n1=study.sizes[first],
        n2=study.sizes[second],
        statistic=study.statistics,
        energy_distance=distances,
        energy_distance_U=unbiased,
        p_value=screened.p_values,
        p_adjusted=screened.p_adjusted,
        adjust=adjust,
        control=pooled or (None if study.control is None else study.names[study.control]),
        doubtful=screened.doubtful,
    )


def _refuse_with_covariates(screen: Screen, sampling: Sampling, count: int) -> None:
    require_few(count, "covariates")
    if not screen.permutes:
        raise ValueError(
            'method="spectral" cannot allow for covariates. Leave method out, or use "adaptive"'
        )
    if sampling.strata is not None:
        raise ValueError(
            "with covariates nothing is permuted, so there is no use for strata. Pass them as a "
            "categorical column of covariates= instead"
        )
