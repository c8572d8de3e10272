"""Ball divergence tests of one phenotype against many SNPs."""

from __future__ import annotations

import numpy as np

from ball_py._balls import arguments
from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import choice, flag, real, truncated
from energy_py._base.api.help import public
from energy_py._base.checks.reach import Goal
from energy_py._base.inference.screen import Screen
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import inputs
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_number
from energy_py._runtime.alerts import UnusedInputWarning, warn

from .genotypes import Genotypes
from .refinement import Refinement
from .results import GwasScreening, GwasTest
from .study import SnpTests, permutations_in

_PER_SNP = 'nan_policy="per_snp" tests each SNP on the subjects who were called for it'


def _is_matched(method: str, earlier: GwasScreening | None) -> bool:
    method = choice(method, "screening_method", ("permute", "matched", "spectrum"))
    if method == "spectrum":
        raise ValueError('screening_method="spectrum" gives no p-values in R either; use "permute"')
    if earlier is None:
        return method == "matched"
    if not isinstance(earlier, GwasScreening):
        raise TypeError("screening_result must be the screening_result of an earlier call")
    if method == "matched" and earlier._matched_count is None:
        raise ValueError('screening_result was not made with screening_method="matched"')
    return earlier._matched_count is not None


def _read(
    phenotype: Variable, genotypes: Genotypes, sampling: Sampling, nan_policy: str
) -> tuple[Variable, StudyDesign]:
    """The phenotype and design of the subjects who are kept, which `genotypes` is told too."""
    per_snp = nan_policy == "per_snp"
    numbers = genotypes.row_numbers(show_gaps=not per_snp)
    lacks_a_call = np.isnan(numbers.vector())
    complete = genotypes.n - np.count_nonzero(lacks_a_call)
    if lacks_a_call.any() and (nan_policy == "raise" or complete < 2):
        raise ValueError(
            f"snp has a missing value (NaN) in row {lacks_a_call.argmax()}, and {complete} "
            f"complete rows; {_PER_SNP}"
        )
    policy = "omit" if per_snp else nan_policy
    (phenotype, kept), design = complete_with_design([phenotype, numbers], sampling, policy)
    genotypes.kept = kept.vector().astype(np.intp)
    if lacks_a_call.any():
        warn(
            f"only {kept.n} of {genotypes.n} subjects are complete, and all SNPs use just those; "
            + _PER_SNP,
            UnusedInputWarning,
        )
    return phenotype, design


def _goal(alpha: float, more_advice: str = "") -> Goal:
    message = (
        "{count} permutations are too few for any p-value to fall below alpha = "
        f"{format_number(alpha, 4)}; use num_permutations={{needed}} or more{more_advice}"
    )
    just_below = alpha * (1 - 1e-9)
    return Goal(just_below, message)


@public
@arguments.explains_slips
def bd_gwas_test(
    x: Data,
    snp: Data,
    screening_method: str = "permute",
    refine: bool = True,
    num_permutations: Count | None = None,
    distance: bool = False,
    alpha: float | None = None,
    screening_result: GwasScreening | None = None,
    verbose: bool = True,
    seed: Seed = 1,
    num_threads: int = 0,
    *,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> GwasTest:
    """Test each SNP for a difference in the phenotype between its genotypes.

    A SNP's statistic is the sum over its pairs of genotypes of ``na nb / (na + nb)`` times `bd`.
    Screening compares it with a null that many SNPs share. Refining gives each SNP whose p-value is
    below `alpha` a null of its own.

    Parameters
    ----------
    x : array_like or Dist
        The phenotype: observations in rows, or distances.
    snp : array_like
        Whole numbers or labels, a column for each SNP. An integer matrix is read in blocks and
        never copied. Every value is a genotype, so mark missing calls with NaN, None or a mask. A
        warning points out codes such as -9 and ``./.``, and ``1/0`` beside ``0/1``.
    screening_method : {"permute", "matched"}
        As in R, "permute" has one null for all SNPs with as many genotypes. That is invalid for a
        SNP with a rare genotype, and a warning says so; a SNP with one genotype is an error.
        "matched" has a null for each class of SNPs with like group sizes, and gives a SNP with one
        genotype NaN. Such a null starts with 2,000 permutations, and doubles, up to
        `num_permutations`, until 50 of them reach the class's largest statistic. If most
        subjects have the same phenotype, as with few cases, each SNP gets a null of its own.
    refine : bool
        Whether to refine.
    num_permutations : int, optional
        100 times the number of SNPs by default.
    $distance
    alpha : float, optional
        SNPs with a p-value below this are refined; 0.05 over the number of SNPs by default.
        A warning says when the permutations are too few to get there.
    screening_result : GwasScreening, optional
        From an earlier call on the same data, to skip the screening. If that call had other
        `strata`, the SNPs are screened again.
    verbose : bool
        Print each step.
    $ball_seed $num_threads
    $strata $clusters
    nan_policy : {"raise", "omit", "per_snp"}
        "omit" drops a subject with any missing call from every SNP. "per_snp" tests each SNP on the
        subjects who were called for it, and gives NaN if they have only one genotype. Both drop
        subjects whose phenotype is missing.

    Returns
    -------
    GwasTest
        With a ``statistic`` and a ``p_value`` for each SNP.

    See Also
    --------
    bd_test : One grouping, with a null of its own.

    Notes
    -----
    A SNP with missing calls, and every SNP if there are `strata` or `clusters`, is screened against
    a null of its own. That stops once 20 replicates reach the statistic, after about 200 for most
    SNPs.

    References
    ----------
    @gwas

    Examples
    --------
    >>> from ball_py import bd_gwas_test, rnorm, sample
    >>> snp = sample(3, 100 * 5, replace=True, seed=1).reshape(100, 5)
    >>> bd_gwas_test(rnorm(100, seed=2) + snp[:, 2], snp, verbose=False).refined_snp
    array([2])
    """
    matched = _is_matched(screening_method, screening_result)
    refine = flag(refine, "refine")
    say = print if flag(verbose, "verbose") else lambda _: None
    nan_policy = choice(nan_policy, "nan_policy", ("raise", "omit", "per_snp"))
    phenotype = inputs.data_or_dist(x, "x", distance)
    genotypes = Genotypes(snp, monomorphic=matched or nan_policy == "per_snp")
    sampling = Sampling(strata, clusters)
    phenotype, design = _read(phenotype, genotypes, sampling, nan_policy)
    count = 100 * genotypes.count if num_permutations is None else num_permutations
    count = truncated(count, "num_permutations")
    alpha = 0.05 / genotypes.count if alpha is None else real(alpha, "alpha")
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must be in [0, 1], not {alpha}")
    seed = arguments.resolve_seed(seed)
    refinement = Refinement(refine and count > 0, alpha, seed, say)
    with arguments.threads(num_threads):
        study = SnpTests(phenotype, genotypes, design, matched, refinement)
        if screening_result is not None:
            study.reuse(screening_result)
        if study.screening is None:
            say(f"Screening {genotypes.count} SNPs with {count} permutations")
        has_fewer = study.screening is not None and permutations_in(study.screening) < count
        goal = _goal(alpha, ", without that screening_result" if refine and has_fewer else "")
        screen = Screen("adaptive", ["adaptive"], count, None, seed, sampling, goal)
        p_value = screen.run(study).p_values
    screening = study.screening
    assert screening is not None
    refined = refinement.snps
    if refine and len(refined) == 0:
        say(f"No SNP has a p-value below {format_number(alpha, 4)}, so none was refined")
    return GwasTest(
        statistic=screening.statistic,
        permuted_statistic=screening.permuted_statistic,
        p_value=p_value,
        refined_snp=refined,
        refined_p_value=p_value[refined],
        refined_permuted_statistic=refinement.nulls,
        screening_result=screening,
        alpha=alpha,
        n=screening.n,
        names=genotypes.names,
    )
