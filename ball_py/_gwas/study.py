"""The statistics of many SNPs, and the nulls that they share or get for themselves.

A SNP's "design" is the sorted sizes of its genotype groups.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np

from ball_py._balls.divergence_sums import batch_size, pairwise_divergences, two_sample_divergences
from ball_py._balls.ranked import Balls
from ball_py._balls.results import ball_p_values
from energy_py._base import resampling
from energy_py._base.arrays import group_labels
from energy_py._base.random.permutations import Permutations, relabel
from energy_py._base.random.stream import Stream
from energy_py._runtime import tasks

from .genotypes import Genotypes
from .results import GwasScreening

Design = list[int]

# A group of m subjects raises the null mean by about this over m, for each other group.
_BIAS = 5 / 6
# A shift of this many of the null's standard deviations makes a 5% test reject about 12%.
_TOO_FAR = 0.5
# Matched sizes have reciprocals within one over this, and above it are within a factor of two.
_MATCHING = 50
# A matched null starts this long, and doubles until each of its SNPs is exceeded this often.
_FIRST_DRAWS, _ENOUGH_EXCEEDANCES = 2000, 50


def _combine(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum over pairs of groups of na nb / (na + nb) times their divergence."""
    a, b = sizes[..., :, None], sizes[..., None, :]
    return (table[..., 0] * (a * b / np.maximum(a + b, 1))).sum(axis=(1, 2)) / 2


def _observe(balls: Balls, block: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    labels, sizes = block
    statistics = _combine(pairwise_divergences(balls, sizes, labels), sizes)
    return np.where(sizes[:, 1] > 0, statistics, np.nan)


def _permuted(
    balls: Balls, labels: np.ndarray, sizes: np.ndarray, permutations: np.ndarray
) -> np.ndarray:
    labels = relabel(labels, permutations, False)
    if len(sizes) == 2:
        return two_sample_divergences(balls, sizes, labels)[:, 0] * (sizes.prod() / sizes.sum())
    return _combine(pairwise_divergences(balls, sizes, labels), sizes)


def _likeness(design: Design) -> Hashable:
    """Equal for designs that can share a null. The largest group follows from the rest."""
    return len(design), *(
        _MATCHING // size or -int(math.log2(size / _MATCHING)) for size in design[:-1]
    )


class Study:
    def __init__(self, balls: Balls, genotypes: Genotypes, count: int) -> None:
        self._balls, self._genotypes, self._count = balls, genotypes, count
        self.designs, self._digest = genotypes.survey()
        balls.keep_rows()

    def _null(
        self, labels: np.ndarray, count: int, stream: Stream, strata: np.ndarray | None = None
    ) -> np.ndarray:
        sizes, n = np.bincount(labels), self._balls.n
        draw = Permutations(stream, n, "ball", strata)
        evaluate = partial(_permuted, self._balls, labels, sizes)
        return resampling.replicate(evaluate, draw, count, batch_size(n, len(sizes)))

    def _classes(self, key: Callable[[Design], Any]) -> list[tuple[list[int], np.ndarray]]:
        """The SNPs with each key, ascending, and their typical design."""
        members = defaultdict(list)
        for snp, design in enumerate(self.designs):
            if len(design) > 1:
                members[key(design)].append(snp)
        return [(members[k], self._typical(members[k], key is len)) for k in sorted(members)]

    def _typical(self, snps: list[int], as_r: bool) -> np.ndarray:
        """R rounds the mean sizes down. The last group takes what is left."""
        means = np.mean([self.designs[snp] for snp in snps], axis=0)
        sizes = (means if as_r else means + 0.5).astype(np.int64)
        sizes[-1] = self._balls.n - sizes[:-1].sum()
        return sizes if sizes[-1] > 0 else self._typical(snps, as_r=True)

    def screen(self, stream: Stream, matched: bool) -> GwasScreening:
        spans = self._genotypes.blocks()
        blocks = map(self._genotypes.labels, spans)
        observed = tasks.run(partial(_observe, self._balls), blocks, len(spans), "SNPs")
        statistic, classes = (
            np.concatenate(list(observed)),
            self._classes(_likeness if matched else len),
        )
        first = min(self._count, _FIRST_DRAWS) if matched else self._count
        p_value, nulls = np.full(len(statistic), np.nan), np.empty((first, len(classes)))
        for k, (snps, typical) in enumerate(classes):
            labels = group_labels(typical)
            nulls[:, k] = null = self._null(labels, first, stream)
            p_value[snps] = ball_p_values(statistic[snps], null)
            while len(null) < self._count and p_value[snps].min() * len(null) < _ENOUGH_EXCEEDANCES:
                more = self._null(labels, min(len(null), self._count - len(null)), stream)
                p_value[snps] = ball_p_values(statistic[snps], null := np.append(null, more))
        return GwasScreening(
            statistic=statistic,
            p_value=p_value,
            permuted_statistic=nulls,
            genotype_counts=np.array([len(typical) for _, typical in classes], np.int64),
            n=self._balls.n,
            names=self._genotypes.names,
            _digest=self._digest,
            _matched_count=self._count if matched else None,
        )

    def misfits(self, screening: GwasScreening) -> np.ndarray:
        """The SNPs whose own null is far from the one that R makes them share, the worst first."""
        shifts = np.zeros(len(self.designs))
        for (snps, typical), null in zip(
            self._classes(len), screening.permuted_statistic.T, strict=True
        ):
            if len(null) > 1 and (spread := null.std(ddof=1)) > 0:
                own = (1 / np.array([self.designs[snp] for snp in snps])).sum(axis=1)
                shifts[snps] = _BIAS * (len(typical) - 1) * abs(own - (1 / typical).sum()) / spread
        return np.argsort(-shifts, kind="stable")[: np.count_nonzero(shifts > _TOO_FAR)]

    def refine(self, snp: int, stream: Stream, strata: np.ndarray | None) -> np.ndarray:
        (labels,), _ = self._genotypes.labels((snp, snp + 1))
        # R shuffles consecutive groups. Within strata, each must keep its own genotypes.
        labels = np.sort(labels) if strata is None else labels
        return self._null(labels, self._count, stream, strata)

    def check(self, screening: GwasScreening) -> GwasScreening:
        """The digest vouches for the genotypes, and one statistic for the phenotype."""
        if screening._digest == self._digest:
            snp = int(np.isnan(screening.statistic).argmin())
            again = _observe(self._balls, self._genotypes.labels((snp, snp + 1)))
            if np.allclose(again, screening.statistic[snp], atol=0, equal_nan=True):
                return screening
        raise ValueError("screening_result comes from other data than this x and snp")
