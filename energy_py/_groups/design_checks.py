"""Designs in which moving the labels of groups gives the wrong answer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference.study_design import StudyDesign
from energy_py._runtime.alerts import ConfoundingWarning
from energy_py._runtime.quoting import clipped
from energy_py._sums.centring import ROUNDING


def check_clusters(study: StudyDesign, labels: np.ndarray, name: str) -> None:
    if study.clusters is None:
        return
    split = study.split_cluster(labels)
    if split is not None:
        raise ValueError(
            f"each cluster must lie in one group, but cluster {clipped(split)} has rows in "
            f"several of {name}. To compare conditions within subjects, use disco_model with these "
            "clusters, or pass the subjects as strata= if each has several conditions. If the "
            "labels start again in each group, pass both columns as clusters"
        )
    report(_unlike_sizes(study, labels, name))


def _unlike_sizes(study: StudyDesign, labels: np.ndarray, name: str) -> Finding | None:
    groups = study.by_cluster(labels)
    mean_sizes = np.bincount(groups, study.cluster_sizes) / np.bincount(groups)
    are_apart = mean_sizes.max() > thresholds.CLUSTER_SIZE_RATIO * mean_sizes.min()
    if are_apart and _differ(np.log(study.cluster_sizes), groups):
        return Finding(
            ConfoundingWarning,
            f"{name} have clusters of unlike sizes, from {mean_sizes.min():.3g} rows on average to "
            f"{mean_sizes.max():.3g}. Such clusters cannot trade places, so the p-value may be far "
            "too small or too large. Use disco_model with these clusters, which takes any sizes",
        )
    return None


def _differ(values: np.ndarray, groups: np.ndarray) -> bool:
    """By a one-way analysis of variance."""
    from scipy.special import fdtri

    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    between_df = groups.max()
    within_df = len(values) - between_df - 1
    if within_df == 0:
        return False
    between = ((means - values.mean()) ** 2).sum() / between_df
    within = ((values - means) ** 2).sum() / within_df
    return bool(between > fdtri(between_df, within_df, 1 - thresholds.CLUSTER_SIZE_LEVEL) * within)


class Components(Protocol):
    name: str
    labels: np.ndarray
    between: float
    within: float
    total: float
    df: tuple[int, int]


def confounded(factors: Sequence[Components]) -> Finding | None:
    """Each factor's row of disco's table ignores the others, so what they share counts twice."""
    pairs = itertools.combinations(factors, 2)
    overlapping = [f"{a.name} and {b.name}" for a, b in pairs if _overlap(a, b)]
    explained = sum(factor.between for factor in factors)
    is_negative = explained > factors[0].total * (1 + len(factors) * ROUNDING)
    if overlapping or is_negative:
        which = ", ".join(overlapping[:3]) or "the factors"
        also = ", and `within` is negative" if is_negative else ""
        return Finding(
            ConfoundingWarning,
            f"{which} are nested or confounded. Each factor is tested alone, so it is credited "
            f"with the others' effects too{also}. Use disco_model, which tests each with the "
            "others held fixed; for nested factors, pass the inner one as its clusters=",
        )
    return None


def _overlap(a: Components, b: Components) -> bool:
    n = len(a.labels)
    a_sizes = np.bincount(a.labels)
    b_sizes = np.bincount(b.labels)
    cells, counts = np.unique(a.labels * np.int64(len(b_sizes)) + b.labels, return_counts=True)
    is_nested = len(cells) == max(len(a_sizes), len(b_sizes))
    i, j = np.divmod(cells, len(b_sizes))
    chi_square = n * ((counts / a_sizes[i] * counts / b_sizes[j]).sum() - 1)
    df = a.df[0] * b.df[0]
    excess = chi_square - df - thresholds.CHI_SQUARE_DEVIATIONS * math.sqrt(2 * df)
    if is_nested or excess > thresholds.FACTOR_ASSOCIATION * n * min(a.df[0], b.df[0]):
        return True
    # The share of one factor's effect that falls on each degree of freedom of the other.
    shared = chi_square / (n * df)
    return excess > 0 and (_leaks(a, shared) or _leaks(b, shared))


def _leaks(factor: Components, shared: float) -> bool:
    noise = factor.within / max(factor.df[1], 1)
    effect = factor.between - factor.df[0] * noise
    return shared * effect > thresholds.FACTOR_LEAK * noise
