"""Say so when strata or clusters leave too few arrangements for a p-value to reach 0.05.

A replicate that repeats the observed arrangement ties with the statistic, so the exact p-value is
at least one over the number of arrangements that the statistic can tell apart.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from energy_py._base.arrays import by_first_appearance
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import InferenceWarning, warn

from .multiplicity import USUAL_LEVEL
from .study_design import StudyDesign

# Counts are kept as logarithms. This many is plenty for any adjustment, and far from overflow.
_PLENTY = math.log(1e30)


def _log_orderings(counts: np.ndarray) -> float:
    """The logarithm of the product of their factorials."""
    values, repeats = np.unique(counts, return_counts=True)
    return sum(
        k * math.lgamma(v + 1) for v, k in zip(values.tolist(), repeats.tolist(), strict=True)
    )


def _log_count(design: StudyDesign, kinds: np.ndarray, are_labels: bool) -> float:
    """How many ways there are to deal out the units, with rows of one kind counted as alike.

    If the kinds `are_labels`, a statistic cannot tell which group has which name either.
    """
    if design.clusters is not None:
        if design.split_cluster(kinds) is None:
            kinds = design.by_cluster(kinds)
        else:  # clusters are then alike if their rows are, one by one
            parts, seen = np.split(kinds[design.members], design.starts[1:]), dict[bytes, int]()
            kinds = np.array([seen.setdefault(part.tobytes(), len(seen)) for part in parts])
            are_labels = False
    blocks = design.blocks()
    blocks = np.zeros(len(kinds), np.int64) if blocks is None else blocks.astype(np.int64)
    cells, counts = np.unique(kinds * (width := blocks.max() + 1) + blocks, return_counts=True)
    total = _log_orderings(np.bincount(blocks)) - _log_orderings(counts)
    if are_labels and total > 0:
        # Groups can swap names if they have as many units as each other in every block.
        profiles = np.split(
            np.c_[cells % width, counts], np.flatnonzero(np.diff(cells // width)) + 1
        )
        alike = Counter(profile.tobytes() for profile in profiles)
        total -= _log_orderings(np.array(list(alike.values()), np.int64))
    return max(total, 0.0)


def _as_count(logarithm: float) -> int:
    return round(math.exp(min(logarithm, _PLENTY)))


def count_for_groups(design: StudyDesign, labels: np.ndarray, any_sizes: bool) -> int:
    """With `any_sizes`, each cluster lies in one group, and the labels move among all of them."""
    if any_sizes and design.clusters is not None:
        design, labels = design.among_clusters(), design.by_cluster(labels)
    return _as_count(_log_count(design, labels, are_labels=True))


def warn_for_groups(design: StudyDesign, labels: np.ndarray, name: str, any_sizes: bool) -> None:
    """For a test that compares groups, which `name` describes."""
    if design.restricts:
        warn_if_few(design, count_for_groups(design, labels, any_sizes), name, any_sizes)


def warn_for_variables(design: StudyDesign, variables: Sequence[Variable]) -> None:
    """For a test of independence. Only the way the variables lie against each other matters."""
    if not design.restricts:
        return
    found = []
    for variable in variables:
        if (kinds := variable.row_kinds()).max() == 0:
            return  # then no design could help
        are_labels = variable.levels is not None or kinds.max() == 1
        found.append((_log_count(design, kinds, bool(are_labels)), variable.name))
    found.sort(key=lambda entry: entry[0])
    total = sum(logarithm for logarithm, _ in found[:-1])
    warn_if_few(design, _as_count(total), found[0][1], any_sizes=False)


def unmoved_columns(design: StudyDesign, values: np.ndarray) -> np.ndarray:
    """Which columns vary, and yet are left as they are by every permutation."""
    blocks = design.blocks()
    assert blocks is not None
    # If moving each unit to the first of its block changes nothing, then no permutation does.
    blocks = by_first_appearance(blocks)
    firsts = np.unique(blocks, return_index=True)[1]
    moved = values[design.as_rows(firsts[blocks][None])[0]]
    changed = (moved != values) & ~(np.isnan(moved) | np.isnan(values))
    lacks_reference = np.isnan(moved) & ~np.isnan(values)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    return varies & ~(changed | lacks_reference).any(axis=0)


def count_for_rows(design: StudyDesign, n: int) -> int:
    """If no two rows are alike."""
    return _as_count(_log_count(design, np.arange(n), are_labels=False))


def cure(design: StudyDesign, count: int, any_sizes: bool) -> str:
    if design.clusters is None:
        if count > 1:
            return "The study needs more strata, or larger ones"
        return "If the strata are subjects with several rows each, pass them as clusters= instead"
    if not any_sizes and np.ptp(design.cluster_sizes):
        return (
            "Only clusters of the same size trade places here: keep as many rows from each, or "
            "one row of summaries. To compare groups of clusters of any sizes, use eqdist_etest"
        )
    if count > 1 or len(design.cluster_sizes) < 3:
        return "The study needs more clusters; for a series, use shorter blocks"
    if design.strata is not None:
        return "The clusters of a stratum must differ; leave out strata if they do not"
    return "If each subject has the same conditions, pass the subjects as strata= instead"


def warn_if_few(design: StudyDesign, count: int, name: str, any_sizes: bool) -> None:
    if count * USUAL_LEVEL >= 1:
        return
    if count > 1:
        cause = (
            f"the design allows only {count} distinct arrangements, too few to reach "
            f"{USUAL_LEVEL}: the exact p-value is at least {1 / count:.3g}"
        )
    else:
        how = "within strata" if design.clusters is None else "whole clusters"
        cause = f"permuting {how} allows no other arrangement of {name}, so the p-value is 1"
    warn(f"{cause}. {cure(design, count, any_sizes)}", InferenceWarning)
