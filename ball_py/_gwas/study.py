"""The SNPs as the tests of a screen: their statistics, and the nulls that they share or own."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ball_py._balls.divergence_sums import batch_size
from ball_py._balls.results import ball_p_values, magnitude
from energy_py._base.arrays import by_first_appearance, group_labels
from energy_py._base.inference import arrangements
from energy_py._base.inference.family import Shortage, Tests
from energy_py._base.inference.nulls import Relabelling, Variety
from energy_py._base.inference.plan import Plan, Statistic
from energy_py._base.inference.resampling import Batched, Route
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks

from . import sharing
from .genotypes import UNCALLED, Genotypes
from .phenotypes import Phenotype, phenotype_for, tied_share
from .results import GwasScreening

# A matched null starts this long, and doubles until each of its SNPs is exceeded this often.
_FIRST_DRAWS = 2000
_ENOUGH_EXCEEDANCES = 50
# If more pairs of subjects than this share a phenotype, as with under one case in ten, a null is
# so lumpy that it fits only its own group sizes.
_MOST_TIED = 0.82


def _observe(phenotype: Phenotype, block: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Each SNP's statistic. It is NaN if the SNP has one genotype, or missing calls."""
    labels, sizes = block
    statistics = np.full(len(labels), np.nan)
    varies = sizes[:, 1] > 0
    whole = varies & (sizes.sum(axis=1) == labels.shape[1])
    if whole.any():
        statistics[whole] = phenotype(labels[whole], sizes[whole])
    return statistics


def _route(phenotype: Phenotype, labels: np.ndarray) -> Route:
    sizes = np.bincount(labels)
    return Batched(partial(phenotype, sizes=sizes), batch_size(len(labels), len(sizes)))


def _replicates(phenotype: Phenotype, labels: np.ndarray, plan: Plan) -> np.ndarray:
    return plan.replicates(Relabelling(labels, "ball"), partial(_route, phenotype, labels))


def _checksum(codes: np.ndarray) -> int:
    return zlib.crc32(codes.astype("<i4").tobytes())


class Study(Tests):
    """A SNP is screened against a null of its own if no other SNP's could stand in for that.

    Testing the SNPs sets `screening`, unless `reuse` has, and keeps the `plan` for refining.
    """

    noun = "SNPs"
    plan: Plan

    def __init__(
        self, x: Variable, genotypes: Genotypes, design: StudyDesign, matched: bool
    ) -> None:
        self._x = x
        self._genotypes = genotypes
        self._matched = matched
        self.design = design
        self.count = genotypes.count
        self.screening: GwasScreening | None = None
        self.designs, self._gapped, self._digest = genotypes.survey()
        if design.clusters is not None:
            self._digest += f", {_checksum(design.clusters)}"
        self._strata_digest = None
        if design.strata is not None:
            self._strata_digest = _checksum(by_first_appearance(design.strata))
        self.lopsided = _MOST_TIED < tied_share(x) < 1
        self._varies = np.array([len(sizes) > 1 for sizes in self.designs])
        # With strata or clusters, a null depends on how the genotypes are spread over those.
        none_can_share = design.restricts or (matched and self.lopsided)
        self.shared = self._varies & ~(self._gapped | none_can_share)

    @cached_property
    def _phenotype(self) -> Phenotype:
        return phenotype_for(self._x)

    def name(self, test: int) -> str:
        return f"SNP {self._genotypes.name(test)}"

    def _calls(self, snp: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the subjects who were called for this SNP, and their genotypes."""
        (labels,), _ = self._genotypes.labels((snp, snp + 1))
        rows = np.flatnonzero(labels != UNCALLED)
        return rows, labels[rows]

    def _design_of(self, rows: np.ndarray) -> StudyDesign:
        return self.design if len(rows) == self._x.n else self.design.take(rows)

    def _phenotype_of(self, rows: np.ndarray) -> Phenotype:
        return self._phenotype if len(rows) == self._x.n else phenotype_for(self._x.take(rows))

    def shortages(self, enough: float) -> Iterator[Shortage]:
        """A test has as many arrangements as the poorer of its SNP and the phenotype."""
        of_x = arrangements.for_variable(self.design, self._x, enough)
        limited_by_x = 0
        for snp in np.flatnonzero(self._varies).tolist():
            count = self._arrangements(snp)
            if count < min(of_x, enough):
                yield Shortage(count, 1, partial(self._variety, count, snp))
            else:
                limited_by_x += 1
        yield Shortage(of_x, limited_by_x, partial(Variety, of_x, "x", self.design))

    def _arrangements(self, snp: int) -> float:
        if not self.design.restricts:
            return arrangements.for_sizes(tuple(self.designs[snp]), are_labels=True)
        rows, labels = self._calls(snp)
        return arrangements.for_kinds(self._design_of(rows), labels, are_labels=True)

    def _variety(self, count: float, snp: int) -> Variety:
        rows, _ = self._calls(snp)
        return Variety(count, self.name(snp), self._design_of(rows))

    def permute(self, plan: Plan) -> np.ndarray:
        self.plan = plan
        self.screening = self.screening or self._screen(plan)
        return self.screening.p_value

    def _screen(self, plan: Plan) -> GwasScreening:
        statistic = self._shared_statistics()
        p_value = np.full(self.count, np.nan)
        classes = sharing.classes(self.designs, self.shared, self._matched)
        kept = min(plan.count, _FIRST_DRAWS) if self._matched else plan.count
        nulls = np.empty((kept, len(classes)))
        for k, (snps, typical) in enumerate(classes):
            null = self._shared_null(plan, kept, typical, statistic[snps])
            nulls[:, k] = null[:kept]
            p_value[snps] = ball_p_values(statistic[snps], null)
        alone = np.flatnonzero(self._varies & ~self.shared).tolist()
        if alone:
            work = partial(self._screen_alone, plan)
            found = list(tasks.run(work, alone, len(alone), "SNPs", local=True))
            statistic[alone], p_value[alone] = np.array(found).T
        return GwasScreening(
            statistic=statistic,
            p_value=p_value,
            permuted_statistic=nulls,
            genotype_counts=np.array([len(typical) for _, typical in classes], np.int64),
            n=self._x.n,
            names=self._genotypes.names,
            _digest=self._digest,
            _matched_count=plan.count if self._matched else None,
            _strata_digest=self._strata_digest,
        )

    def _shared_statistics(self) -> np.ndarray:
        if not self.shared.any():
            return np.full(self.count, np.nan)
        spans = self._genotypes.blocks()
        blocks = map(self._genotypes.labels, spans)
        observed = tasks.run(partial(_observe, self._phenotype), blocks, len(spans), "SNPs")
        return np.concatenate(list(observed))

    def _shared_null(
        self, plan: Plan, first: int, sizes: np.ndarray, statistics: np.ndarray
    ) -> np.ndarray:
        """`first` replicates, doubled up to the plan's count until they resolve the statistics."""
        labels = group_labels(sizes)
        null = _replicates(self._phenotype, labels, plan.varied(count=first))
        while len(null) < plan.count:
            exceedances = ball_p_values(statistics, null).min() * len(null)
            if exceedances >= _ENOUGH_EXCEEDANCES:
                break
            more = plan.varied(count=min(len(null), plan.count - len(null)))
            null = np.append(null, _replicates(self._phenotype, labels, more))
        return null

    def _screen_alone(self, plan: Plan, snp: int) -> tuple[float, float]:
        rows, labels = self._calls(snp)
        route = _route(self._phenotype_of(rows), labels)
        observed = route(labels[None]).item()
        statistic = Statistic(observed, magnitude(observed), lambda: route)
        own = plan.varied(design=self._design_of(rows))
        return observed, own.lone_p_value(Relabelling(labels, "ball"), statistic)

    def refine(self, snp: int, plan: Plan) -> np.ndarray:
        rows, labels = self._calls(snp)
        # R shuffles consecutive groups. With a design, each subject must keep its own genotype.
        if not self.design.restricts:
            labels = np.sort(labels)
        own = plan.varied(design=self._design_of(rows))
        return _replicates(self._phenotype_of(rows), labels, own)

    def reuse(self, screening: GwasScreening) -> None:
        """One that was made with other strata answers another question, so it is made again."""
        if not self._is_of_these_data(screening):
            raise ValueError("screening_result comes from other data than this x and snp")
        if screening._strata_digest == self._strata_digest:
            self.screening = screening

    def _is_of_these_data(self, screening: GwasScreening) -> bool:
        """The digest vouches for genotypes and clusters, and one statistic for the phenotype."""
        if screening._digest != self._digest:
            return False
        snp = int(np.isnan(screening.statistic).argmin())
        if not self._varies[snp]:
            return True
        rows, labels = self._calls(snp)
        again = _route(self._phenotype_of(rows), labels)(labels[None])
        return np.allclose(again, screening.statistic[snp], atol=0)
