"""Which SNPs can share a null. That depends on the sorted sizes of their genotype groups."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

Sizes = list[int]

# A group of m subjects raises the null mean by about this over m, for each other group.
_BIAS = 5 / 6
# A shift of this many of the null's standard deviations makes a 5% test reject about 12%.
_TOO_FAR = 0.5
# Matched sizes have reciprocals within one over this, and above it are within a factor of two.
_MATCHING = 50


class SnpClass(NamedTuple):
    """SNPs that share the null of `typical` sizes."""

    snps: list[int]
    typical: np.ndarray


def _size_band(size: int) -> int:
    """Equal for sizes that match. It falls as the size grows, and is 0 or less past _MATCHING."""
    if size <= _MATCHING:
        return _MATCHING // size
    doublings = int(math.log2(size / _MATCHING))
    return -doublings


def _likeness(sizes: Sizes, matched: bool) -> tuple[int, ...]:
    """Equal for sizes that share a null. R goes by the number of genotypes alone."""
    if not matched:
        return (len(sizes),)
    all_but_largest = sizes[:-1]  # which follows from the rest
    return (len(sizes), *map(_size_band, all_but_largest))


def _typical(by_snp: list[Sizes], as_r: bool) -> np.ndarray:
    """The mean group sizes, which R rounds down. The last group takes what is left."""
    means = np.mean(by_snp, axis=0)
    sizes = (means if as_r else means + 0.5).astype(np.int64)
    sizes[-1] = sum(by_snp[0]) - sizes[:-1].sum()
    return sizes if sizes[-1] > 0 else _typical(by_snp, as_r=True)


def classes(by_snp: list[Sizes], shared: np.ndarray, matched: bool) -> list[SnpClass]:
    """The classes of the SNPs that `shared` marks, those with the fewest genotypes first."""
    members = defaultdict(list)
    for snp in np.flatnonzero(shared).tolist():
        members[_likeness(by_snp[snp], matched)].append(snp)
    found = []
    for _, snps in sorted(members.items()):
        typical = _typical([by_snp[snp] for snp in snps], as_r=not matched)
        found.append(SnpClass(snps, typical))
    return found


def misfits(by_snp: list[Sizes], shared: np.ndarray, nulls: np.ndarray) -> np.ndarray:
    """The SNPs whose own null is far from the one that R makes them share, the worst first."""
    shifts = np.zeros(len(by_snp))
    for (snps, typical), null in zip(classes(by_snp, shared, False), nulls.T, strict=True):
        spread = null.std(ddof=1) if len(null) > 1 else 0
        if spread > 0:
            own = (1 / np.array([by_snp[snp] for snp in snps])).sum(axis=1)
            other_groups = len(typical) - 1
            shifts[snps] = _BIAS * other_groups * abs(own - (1 / typical).sum()) / spread
    worst_first = np.argsort(-shifts, kind="stable")
    return worst_first[: np.count_nonzero(shifts > _TOO_FAR)]
