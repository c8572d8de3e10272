"""The statistics of many SNPs, and the nulls that they share or get for themselves.

A SNP's "design" is the sorted sizes of its genotype groups.
"""

from __future__ import annotations

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ball_py._balls.divergence_sums import batch_size
from ball_py._balls.results import ball_p_values, magnitude
from energy_py._base.arrays import group_labels
from energy_py._base.inference import arrangements, sequential
from energy_py._base.inference.resampling import Null
from energy_py._base.inference.study_design import INDEPENDENT_ROWS, StudyDesign
from energy_py._base.random.permutations import Permutations, relabel
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks

from .genotypes import UNCALLED, Genotypes
from .phenotypes import Phenotype, phenotype_for, tied_share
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
# If more pairs of subjects than this share a phenotype, as with under one case in ten, a null is
# so lumpy that it fits only its own group sizes.
_MOST_TIED = 0.82


def _observe(phenotype: Phenotype, block: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Each SNP's statistic. It is NaN if the SNP has one genotype, or missing calls."""
    labels, sizes = block
    statistics = np.full(len(labels), np.nan)
    if (whole := (sizes[:, 1] > 0) & (sizes.sum(axis=1) == labels.shape[1])).any():
        statistics[whole] = phenotype(labels[whole], sizes[whole])
    return statistics


def _permuted(
    phenotype: Phenotype, labels: np.ndarray, sizes: np.ndarray, permutations: np.ndarray
) -> np.ndarray:
    return phenotype(relabel(labels, permutations, False), sizes)


def _null(phenotype: Phenotype, labels: np.ndarray, stream: Stream, study: StudyDesign) -> Null:
    sizes, n = np.bincount(labels), len(labels)
    evaluate = partial(_permuted, phenotype, labels, sizes)
    return Null(evaluate, Permutations(stream, n, "ball", study), batch_size(n, len(sizes)))


def _likeness(design: Design) -> Hashable:
    """Equal for designs that can share a null. The largest group follows from the rest."""
    return len(design), *(
        _MATCHING // size or -int(math.log2(size / _MATCHING)) for size in design[:-1]
    )


class Study:
    """A SNP is screened against a null of its own if no other SNP's could stand in for that."""

    def __init__(
        self, x: Variable, genotypes: Genotypes, study: StudyDesign, count: int, matched: bool
    ) -> None:
        self._x, self._genotypes, self._study = x, genotypes, study
        self._count, self._matched = count, matched
        self.designs, self._gapped, self._digest = genotypes.survey()
        if study.clusters is not None:
            self._digest += f", {zlib.crc32(study.clusters.astype('<i4').tobytes())}"
        self.lopsided = _MOST_TIED < tied_share(x) < 1
        varies = np.array([len(design) > 1 for design in self.designs])
        alone = self._gapped | (study.clusters is not None) | (matched and self.lopsided)
        self.shared, self._alone = varies & ~alone, varies & alone

    @cached_property
    def _phenotype(self) -> Phenotype:
        return phenotype_for(self._x)

    def _called(self, snp: int) -> tuple[Phenotype, np.ndarray, StudyDesign]:
        """The phenotype, genotypes and design of the subjects who were called for this SNP."""
        (labels,), _ = self._genotypes.labels((snp, snp + 1))
        if not self._gapped[snp]:
            return self._phenotype, labels, self._study
        rows = np.flatnonzero(labels != UNCALLED)
        return phenotype_for(self._x.take(rows)), labels[rows], self._study.take(rows)

    def _classes(self, key: Callable[[Design], Any]) -> list[tuple[list[int], np.ndarray]]:
        """The SNPs that share a null with each key, ascending, and their typical design."""
        members = defaultdict(list)
        for snp in np.flatnonzero(self.shared).tolist():
            members[key(self.designs[snp])].append(snp)
        return [(members[k], self._typical(members[k], key is len)) for k in sorted(members)]

    def _typical(self, snps: list[int], as_r: bool) -> np.ndarray:
        """The mean group sizes of these SNPs, which R rounds down. The last takes what is left."""
        means = np.mean([self.designs[snp] for snp in snps], axis=0)
        sizes = (means if as_r else means + 0.5).astype(np.int64)
        sizes[-1] = self._x.n - sizes[:-1].sum()
        return sizes if sizes[-1] > 0 else self._typical(snps, as_r=True)

    def warn_of_design(self) -> None:
        """Going by the most varied SNP, which can be arranged in about the most ways."""
        if self._study.restricts:
            snp = int(np.argmax([sum(design[:-1]) for design in self.designs]))
            labels = self._genotypes.labels((snp, snp + 1))[0].T.astype(float)
            arrangements.warn_for_variables(self._study, [self._x, Variable("snp", labels)])

    def _screen_alone(self, stream: Stream, snp: int) -> tuple[float, float]:
        phenotype, labels, study = self._called(snp)
        statistic = phenotype(labels[None], np.bincount(labels)).item()
        null = _null(phenotype, labels, stream, study)
        return statistic, sequential.p_value(statistic, magnitude(statistic), null, self._count)

    def screen(self, stream: Stream) -> GwasScreening:
        statistic, p_value = np.full((2, len(self.designs)), np.nan)
        if self.shared.any():
            spans = self._genotypes.blocks()
            blocks = map(self._genotypes.labels, spans)
            observed = tasks.run(partial(_observe, self._phenotype), blocks, len(spans), "SNPs")
            statistic = np.concatenate(list(observed))
        matched = self._matched
        classes = self._classes(_likeness if matched else len)
        first = min(self._count, _FIRST_DRAWS) if matched else self._count
        nulls = np.empty((first, len(classes)))
        for k, (snps, typical) in enumerate(classes):
            shared = partial(
                _null, self._phenotype, group_labels(typical), stream, INDEPENDENT_ROWS
            )
            nulls[:, k] = null = shared().replicates(first)
            p_value[snps] = ball_p_values(statistic[snps], null)
            while len(null) < self._count and p_value[snps].min() * len(null) < _ENOUGH_EXCEEDANCES:
                more = shared().replicates(min(len(null), self._count - len(null)))
                p_value[snps] = ball_p_values(statistic[snps], null := np.append(null, more))
        if alone := np.flatnonzero(self._alone).tolist():
            test = partial(self._screen_alone, stream)
            found = list(tasks.run(test, alone, len(alone), "SNPs", local=True))
            statistic[alone], p_value[alone] = np.array(found).T
        return GwasScreening(
            statistic=statistic,
            p_value=p_value,
            permuted_statistic=nulls,
            genotype_counts=np.array([len(typical) for _, typical in classes], np.int64),
            n=self._x.n,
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

    def refine(self, snp: int, stream: Stream) -> np.ndarray:
        phenotype, labels, study = self._called(snp)
        # R shuffles consecutive groups. With a design, each subject must keep its own genotype.
        labels = labels if study.restricts else np.sort(labels)
        return _null(phenotype, labels, stream, study).replicates(self._count)

    def check(self, screening: GwasScreening) -> GwasScreening:
        """The digest vouches for genotypes and clusters, and one statistic for the phenotype."""
        if screening._digest == self._digest:
            snp = int(np.isnan(screening.statistic).argmin())
            if len(self.designs[snp]) < 2:
                return screening
            phenotype, labels, _ = self._called(snp)
            again = phenotype(labels[None], np.bincount(labels))
            if np.allclose(again, screening.statistic[snp], atol=0):
                return screening
        raise ValueError("screening_result comes from other data than this x and snp")
