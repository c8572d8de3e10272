"""Ball divergence tests of one phenotype against many SNPs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from energy_py._base import resampling
from energy_py._base.aliases import (
    Count,
    Data,
    Labels,
    Seed,
)
from energy_py._base.arguments import choice, flag, real, truncated, warn
from energy_py._base.arrays import group_labels
from energy_py._base.help import public
from energy_py._base.random.permutations import Permutations, relabel
from energy_py._base.random.stream import Stream, stream_for
from energy_py._base.reading import design, inputs
from energy_py._base.results.formatting import format_number
from energy_py._runtime import memory, tasks

from . import _arguments
from ._balls import Balls
from ._divergence_sums import batch_size, divergences, pairwise_divergences
from ._genotypes import Genotypes
from ._gwas_results import GwasScreening, GwasTest
from ._results import ball_p_values


def _combine(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum over pairs of groups of na nb / (na + nb) times their divergence."""
    a, b = sizes[..., :, None], sizes[..., None, :]
    return (table[..., 0] * (a * b / np.maximum(a + b, 1))).sum(axis=(1, 2)) / 2


def _observe(balls: Balls, block: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    labels, sizes = block
    return _combine(pairwise_divergences(balls, sizes, labels), sizes)


def _permuted(
    balls: Balls, labels: np.ndarray, sizes: np.ndarray, permutations: np.ndarray
) -> np.ndarray:
    return _combine(divergences(balls, sizes, relabel(labels, permutations, False)), sizes)


class _Study:
    def __init__(self, balls: Balls, genotypes: Genotypes, count: int) -> None:
        self.balls, self.genotypes, self.count = balls, genotypes, count
        self.designs, self.digest = genotypes.survey()
        balls.keep_rows()

    def null(self, labels: np.ndarray, stream: Stream, strata: np.ndarray | None) -> np.ndarray:
        sizes, n = np.bincount(labels), self.balls.n
        draw = Permutations(stream, n, "ball", strata)
        evaluate = partial(_permuted, self.balls, labels, sizes)
        return resampling.replicate(evaluate, draw, self.count, batch_size(n, len(sizes)))

    def screen(self, stream: Stream) -> GwasScreening:
        n, designs = self.balls.n, self.designs
        spans = self.genotypes.blocks()
        blocks = map(self.genotypes.labels, spans)
        observed = tasks.run(partial(_observe, self.balls), blocks, len(spans), "SNPs")
        statistic, groups = np.concatenate(list(observed)), np.array([len(d) for d in designs])
        counts, nulls, p_value = np.unique(groups), [], np.empty(len(statistic))
        for count in counts:
            typical = np.mean([d for d in designs if len(d) == count], axis=0).astype(np.int64)
            typical[-1] = n - typical[:-1].sum()
            nulls.append(self.null(group_labels(typical), stream, None))
            p_value[groups == count] = ball_p_values(statistic[groups == count], nulls[-1])
        return GwasScreening(
            statistic=statistic,
            p_value=p_value,
            permuted_statistic=np.column_stack(nulls),
            genotype_counts=counts,
            n=n,
            _digest=self.digest,
        )

    def refine(self, snp: int, stream: Stream, strata: np.ndarray | None) -> np.ndarray:
        (labels,), _ = self.genotypes.labels((snp, snp + 1))
        # R shuffles consecutive groups. Within strata, each must keep its own genotypes.
        return self.null(np.sort(labels) if strata is None else labels, stream, strata)

    def check(self, screening: Any) -> GwasScreening:
        if not isinstance(screening, GwasScreening):
            raise TypeError("screening_result must be the screening_result of an earlier call")
        # The digest vouches for the genotypes, and one statistic for the phenotype.
        if screening._digest != self.digest or not np.allclose(
            _observe(self.balls, self.genotypes.labels((0, 1))), screening.statistic[0], atol=0
        ):
            raise ValueError("screening_result comes from other data than this x and snp")
        return screening


@public
@_arguments.explains_old_names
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
    strata: Labels | None = None,
    nan_policy: str = "raise",
) -> GwasTest:
    """Test each SNP for a difference in the phenotype between its genotypes.

    A SNP's statistic is the sum over its pairs of genotypes of ``na nb / (na + nb)`` times `bd`.
    Screening compares it with one null that all SNPs with as many genotypes share. Refining gives
    each SNP whose p-value is below `alpha` a null of its own.

    Parameters
    ----------
    x : array_like or Dist
        The phenotype: observations in rows, or distances.
    snp : array_like
        Whole numbers, a column for each SNP, each with at least two genotypes. An integer matrix
        is read in blocks and never copied. Every number is a genotype, -1 and -9 too: mark
        missing calls with NaN or a mask. ``nan_policy="omit"`` then drops that subject from every
        SNP, with a warning, so impute scattered gaps instead.
    screening_method : {"permute"}
        How the shared nulls are made.
    refine : bool
        Whether to refine.
    num_permutations : int, optional
        100 times the number of SNPs by default.
    $distance
    alpha : float, optional
        SNPs with a p-value below this are refined; 0.05 over the number of SNPs by default.
    screening_result : GwasScreening, optional
        From an earlier call on the same data, to skip the screening.
    verbose : bool
        Print each step.
    $ball_seed $num_threads
    strata : array_like, optional
        A label for each row. Refining then permutes only within strata. Screening cannot, as its
        nulls are shared, so raise `alpha` (up to 1) to refine more SNPs.
    $nan_policy

    Returns
    -------
    GwasTest
        With a ``statistic`` and a ``p_value`` for each SNP.

    See Also
    --------
    bd_test : One grouping, with a null of its own.

    Examples
    --------
    >>> from ball_py import bd_gwas_test, rnorm, sample
    >>> snp = sample(3, 100 * 5, replace=True, seed=1).reshape(100, 5)
    >>> bd_gwas_test(rnorm(100, seed=2) + snp[:, 2], snp, verbose=False).refined_snp
    array([2])
    """
    if choice(screening_method, "screening_method", ("permute", "spectrum")) == "spectrum":
        raise ValueError('screening_method="spectrum" gives no p-values in R either; use "permute"')
    refine, report = flag(refine, "refine"), print if flag(verbose, "verbose") else lambda _: None
    if strata is not None and not refine:
        raise ValueError("strata applies when refining, so it needs refine=True")
    phenotype, genotypes = inputs.data_or_dist(x, "x", distance), Genotypes(snp)
    given = [phenotype, genotypes.row_numbers()]
    (phenotype, kept), blocks = design.complete_with_strata(given, strata, nan_policy)
    genotypes.kept = kept.vector().astype(np.intp)
    if kept.n < genotypes.n:
        warn(f"only {kept.n} of {genotypes.n} subjects are complete; all SNPs use just those")
    count = 100 * genotypes.count if num_permutations is None else num_permutations
    count = truncated(count, "num_permutations")
    alpha = 0.05 / genotypes.count if alpha is None else real(alpha, "alpha")
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must be in [0, 1], not {alpha}")
    seed = _arguments.resolve_seed(seed)

    with _arguments.threads(num_threads):
        study = _Study(Balls(phenotype), genotypes, count)
        if screening_result is None:
            report(f"Screening {genotypes.count} SNPs with {count} permutations")
            screening = study.screen(stream_for(seed))
        else:
            screening = study.check(screening_result)
        refined = np.flatnonzero((screening.p_value < alpha) & (refine and count > 0))
        memory.require(8 * count * len(refined), f"refining {len(refined)} SNPs")
        p_value, nulls = screening.p_value.copy(), np.empty((count, len(refined)))
        stream = stream_for(seed)
        for k, column in enumerate(refined.tolist()):
            nulls[:, k] = study.refine(column, stream, blocks)
            p_value[column] = ball_p_values(screening.statistic[column], nulls[:, k])
            p_text = format_number(p_value[column], 4)
            place = f"{genotypes.name(column)} ({k + 1} of {len(refined)})"
            report(f"Refined SNP {place}: p-value = {p_text}")
    if refine and len(refined) == 0:
        report(f"No SNP has a p-value below {format_number(alpha, 4)}, so none was refined")
    return GwasTest(
        statistic=screening.statistic,
        permuted_statistic=screening.permuted_statistic,
        p_value=p_value,
        refined_snp=refined,
        refined_p_value=p_value[refined],
        refined_permuted_statistic=nulls,
        screening_result=screening,
        alpha=alpha,
        names=genotypes.names,
    )
