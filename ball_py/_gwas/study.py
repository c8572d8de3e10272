"""The SNPs as the tests of a screen: their statistics, and the nulls that they share or own."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ball_py._balls.divergence_sums import batch_size
from ball_py._balls.results import ball_p_values, magnitude
from energy_py._base.arrays import by_first_appearance, group_labels
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference import arrangements
from energy_py._base.inference.nulls import Arrangements, Relabelling
from energy_py._base.inference.plan import Plan, Statistic
from energy_py._base.inference.resampling import Batched, Route
from energy_py._base.inference.screened import Limited, Tests
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.alerts import ApproximationWarning

from . import sharing
from .genotypes import UNCALLED, Genotypes
from .phenotypes import Phenotype, phenotype_for, tied_share
from .refinement import Refinement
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


def permutations_in(screening: GwasScreening) -> int:
    return screening._matched_count or len(screening.permuted_statistic)


def _checksum(codes: np.ndarray) -> int:
    return zlib.crc32(codes.astype("<i4").tobytes())


class SnpTests(Tests):
    """A SNP is screened against a null of its own if no other SNP's could stand in for that.

    Testing the SNPs sets `screening`, unless `reuse` has, and then lets `refinement` redo the best.
    """

    noun = "SNPs"

    def __init__(
        self,
        x: Variable,
        genotypes: Genotypes,
        design: StudyDesign,
        matched: bool,
        refinement: Refinement,
    ) -> None:
        self._x = x
        self._genotypes = genotypes
        self._matched = matched
        self._refinement = refinement
        self.design = design
        self.count = genotypes.count
        self.screening: GwasScreening | None = None
        self._sizes, self._gapped, self._digest = genotypes.survey()
        if design.clusters is not None:
            self._digest += f", {_checksum(design.clusters)}"
        self._strata_digest = None
        if design.strata is not None:
            self._strata_digest = _checksum(by_first_appearance(design.strata))
        self._lopsided = _MOST_TIED < tied_share(x) < 1
        self._varies = np.array([len(sizes) > 1 for sizes in self._sizes])
        # With strata or clusters, a null depends on how the genotypes are spread over those.
        none_can_share = design.restricts or (matched and self._lopsided)
        self._shared = self._varies & ~(self._gapped | none_can_share)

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

    def limited(self, enough: float) -> Iterator[Limited]:
        """A test has as many arrangements as the poorer of its SNP and the phenotype."""
        of_x = arrangements.for_variable(self.design, self._x, enough)
        limited_by_x = 0
        for snp in np.flatnonzero(self._varies).tolist():
            count = self._arrangements(snp)
            if count < min(of_x, enough):
                yield Limited(count, 1, partial(self._described, count, snp))
            else:
                limited_by_x += 1
        yield Limited(of_x, limited_by_x, partial(Arrangements, of_x, "x", self.design))

    def _arrangements(self, snp: int) -> float:
        if not self.design.restricts:
            return arrangements.for_sizes(tuple(self._sizes[snp]), are_labels=True)
        rows, labels = self._calls(snp)
        return arrangements.for_kinds(self._design_of(rows), labels, are_labels=True)

    def _described(self, count: float, snp: int) -> Arrangements:
        rows, _ = self._calls(snp)
        return Arrangements(count, self.name(snp), self._design_of(rows))

    def variables(self, test: int) -> tuple[list[Variable], StudyDesign]:
        rows, labels = self._calls(test)
        genotypes = Variable(self.name(test), labels[:, None], levels=[])
        return [self._x.block(rows), genotypes], self._design_of(rows)

    def limiting_replicates(self, plan: Plan) -> int:
        """The step with fewer permutations is the one that limits the p-values."""
        if self.screening is None:
            return plan.count
        screened = permutations_in(self.screening)
        return min(screened, plan.count) if self._refinement.is_wanted else screened

    def permute(self, plan: Plan) -> np.ndarray:
        self.screening = screening = self.screening or self._screen(plan)
        if not self._matched and permutations_in(screening):
            report(self._misfits(screening))
        return self._refinement.run(screening, plan, self._own_replicates, self.name)

    def _misfits(self, screening: GwasScreening) -> Finding | None:
        misfits = sharing.misfits(self._sizes, self._shared, screening.permuted_statistic)
        if self._lopsided and self._shared.any():
            cause = "most subjects have the same phenotype, as when there are few cases, and that"
        elif len(misfits):
            worst = int(misfits[0])
            cause = (
                f"{len(misfits)} of {self.count} SNPs have group sizes too far from the shared "
                f"design, such as {self.name(worst)} with {self._sizes[worst]}. A rare genotype"
            )
        else:
            return None
        message = f'{cause} makes R\'s screening p-values invalid; use screening_method="matched"'
        return Finding(ApproximationWarning, message)

    def _screen(self, plan: Plan) -> GwasScreening:
        statistic = self._shared_statistics()
        p_value = np.full(self.count, np.nan)
        classes = sharing.classes(self._sizes, self._shared, self._matched)
        kept = min(plan.count, _FIRST_DRAWS) if self._matched else plan.count
        nulls = np.empty((kept, len(classes)))
        for k, (snps, typical) in enumerate(classes):
            null = self._shared_null(plan, kept, typical, statistic[snps])
            nulls[:, k] = null[:kept]
            p_value[snps] = ball_p_values(statistic[snps], null)
        alone = np.flatnonzero(self._varies & ~self._shared).tolist()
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
        if not self._shared.any():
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
        null = _replicates(self._phenotype, labels, plan._replace(R=first))
        while len(null) < plan.count:
            exceedances = ball_p_values(statistics, null).min() * len(null)
            if exceedances >= _ENOUGH_EXCEEDANCES:
                break
            more = plan._replace(R=min(len(null), plan.count - len(null)))
            null = np.append(null, _replicates(self._phenotype, labels, more))
        return null

    def _screen_alone(self, plan: Plan, snp: int) -> tuple[float, float]:
        rows, labels = self._calls(snp)
        route = _route(self._phenotype_of(rows), labels)
        observed = route(labels[None]).item()
        statistic = Statistic(observed, magnitude(observed), lambda: route)
        own = plan._replace(design=self._design_of(rows))
        return observed, own.lone_p_value(Relabelling(labels, "ball"), statistic).p_values.item()

    def _own_replicates(self, snp: int, plan: Plan) -> np.ndarray:
        rows, labels = self._calls(snp)
        # R shuffles consecutive groups. With a design, each subject must keep its own genotype.
        if not self.design.restricts:
            labels = np.sort(labels)
        own = plan._replace(design=self._design_of(rows))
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
