"""What `bd_gwas_test` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_number
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class GwasScreening(Result):
    """The screening step of `bd_gwas_test`. Pass it back as `screening_result` to skip that step.

    `to_frame` has a row for each SNP.

    Attributes
    ----------
    statistic, p_value : ndarray
        One for each SNP.
    permuted_statistic : ndarray
        A column of replicates for each entry of ``genotype_counts``; only the first 2,000 of a
        matched null.
    genotype_counts : ndarray
        The number of genotypes in each shared null, ascending.
    n : int
    names : list or None
        Of the SNPs, if they had any.
    """

    __module__ = "ball_py"

    statistic: np.ndarray
    p_value: np.ndarray
    permuted_statistic: np.ndarray
    genotype_counts: np.ndarray
    n: int
    _digest: str
    names: list[Any] | None = None
    _matched_count: int | None = None
    _strata_digest: int | None = None

    def _table(self) -> dict[str, Any]:
        snp = np.arange(len(self.statistic)) if self.names is None else self.names
        return {"snp": snp, "statistic": self.statistic, "p_value": self.p_value}

    def _display(self) -> Display:
        return Display([repr(self)], self._table(), np.lexsort((-self.statistic, self.p_value)))

    def __repr__(self) -> str:
        draws, nulls = self.permuted_statistic.shape
        means = f"{draws} permutations"
        if self._matched_count is not None:
            means = f"{nulls} matched nulls of up to {self._matched_count} permutations"
        return f"Screening of {len(self.statistic)} SNPs in {self.n} subjects, by {means}"


@result_class
class GwasTest(Result):
    """What `bd_gwas_test` returns. `to_frame` has a row for each SNP.

    Attributes
    ----------
    statistic, p_value : ndarray
        One for each SNP, refined where it was. ``pvalue`` is SciPy's name.
    permuted_statistic : ndarray
        The screening replicates; also called ``null_distribution``.
    refined_snp, refined_p_value : ndarray
        The positions (from 0) and p-values of the refined SNPs; empty if there are none.
    refined_permuted_statistic : ndarray
        A column of replicates for each of them.
    screening_result : GwasScreening
    alpha : float
    names : list or None
        Of the SNPs, if they had any.
    n : int
        The number of rows that were used.
    """

    __module__ = "ball_py"

    statistic: np.ndarray
    permuted_statistic: np.ndarray
    p_value: np.ndarray
    refined_snp: np.ndarray
    refined_p_value: np.ndarray
    refined_permuted_statistic: np.ndarray
    screening_result: GwasScreening
    alpha: float
    n: int | None = None
    names: list[Any] | None = None

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    @property
    def null_distribution(self) -> np.ndarray:
        return self.permuted_statistic

    def _table(self) -> dict[str, Any]:
        positions = np.arange(len(self.statistic))
        return {
            "snp": positions if self.names is None else self.names,
            "statistic": self.statistic,
            "p_value": self.p_value,
            "refined": np.isin(positions, self.refined_snp),
        }

    def _display(self) -> Display:
        order = np.lexsort((-self.statistic, self.p_value))
        found = np.count_nonzero(self.p_value < self.alpha)
        alpha = format_number(self.alpha, 3)
        summary = f"{len(self.refined_snp)} refined; {found} with a p-value below alpha = {alpha}"
        heading = ["Ball Divergence tests by SNP", repr(self.screening_result), summary]
        return Display(heading, self._table(), order)

    def __repr__(self) -> str:
        return self._display().as_text("SNPs")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a Manhattan plot, with `alpha` and the refined SNPs marked; return the axes."""
        if np.isnan(self.p_value).all():
            raise ValueError("this result has no p-values to plot; run the test with permutations")
        ax = plots.axes(ax)
        heights = -np.log10(self.p_value)
        ax.plot(heights, ".", color=plots.MAIN_COLOUR, label="screened")
        refined = self.refined_snp
        if len(refined):
            ax.plot(refined, heights[refined], "o", color=plots.MARK_COLOUR, label="refined")
        if self.alpha > 0:
            threshold = f"alpha = {format_number(self.alpha, 3)}"
            ax.axhline(-np.log10(self.alpha), color=plots.FAINT_COLOUR, ls="--", label=threshold)
        ax.set(xlabel="SNP", ylabel="-log10(p)")
        ax.locator_params(axis="x", integer=True)
        ax.set_ylim(bottom=0)
        plots.set_title(ax, "Ball divergence by SNP")
        return ax
