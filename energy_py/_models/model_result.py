"""The table that `disco_model` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.api.arguments import position
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import (
    format_number,
    format_numbers,
    format_p_value,
    format_table,
)
from energy_py._base.results.names import shortened
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class DiscoModel(Result):
    """The distance components of a model. It prints as a table, which `to_frame` gives too.

    Attributes
    ----------
    terms : tuple of str
        Main effects come first. Each array below has an entry for each term.
    df : ndarray
        The degrees of freedom. A number has three for its curve, or one with ``curves=False``.
    between, share : ndarray
        What each term explains after those that do not contain it, and that over ``total``. They
        add up to the model's part only in a balanced design.
    statistic, p_value : ndarray
        The adjusted, bias-corrected distance correlation of x with the term, and its p-value.
        ``pvalue`` is SciPy's name.
    null_distribution : ndarray
        Replicates of ``statistic``, one column a term.
    within, total : float
        What the whole model leaves, and the sum of all pairwise distances over n.
    within_df, n : int
    clusters : int or None
        How many there are.
    index : float
    formula, method : str
    """

    __module__ = "energy_py"

    method: str
    formula: str
    terms: tuple[str, ...]
    df: np.ndarray
    between: np.ndarray
    share: np.ndarray
    statistic: np.ndarray
    p_value: np.ndarray
    null_distribution: np.ndarray
    within: float
    within_df: int
    total: float
    n: int
    clusters: int | None
    index: float

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def plot(self, ax: Axes | None = None, *, term: int | str | None = None) -> Axes:
        """Draw each term's share and p-value, or one `term`'s replicates; return the axes."""
        if term is not None:
            return self._plot_replicates(ax, position(term, "term", self.terms))
        names = plots.labels(self.terms)
        ax = plots.axes(ax, width=5 + plots.inches_for(names), height=1 + 0.3 * len(names))
        percentages = 100 * self.share
        is_significant = self.p_value <= USUAL_LEVEL
        colours = np.where(is_significant, plots.MAIN_COLOUR, plots.FAINT_COLOUR)
        bars = ax.barh(range(len(names)), percentages, height=0.6, color=colours.tolist())
        if len(self.null_distribution):
            ax.bar_label(bars, list(map(format_p_value, self.p_value)), padding=4, fontsize="small")
        ax.set_yticks(range(len(names)), names)
        ax.set_ylim(len(names) - 0.4, -0.6)
        ax.set_xlim(min(percentages.min(), 0), 1.35 * percentages.max() or 1)
        ax.set_xlabel("share of the total distance (%)")
        plots.set_title(ax, f"Distance components: {self.formula}")
        return ax

    def _plot_replicates(self, ax: Axes | None, term: int) -> Axes:
        return plots.null_distribution(
            ax,
            self.null_distribution[:, term],
            self.statistic[term],
            "adjusted bcdcor",
            self.p_value[term],
            f"Distance components: {shortened(self.terms)[term]}",
        )

    def _table(self) -> dict[str, Any]:
        return {
            "term": list(self.terms),
            "df": self.df,
            "between": self.between,
            "share": self.share,
            "p_value": self.p_value,
        }

    def _heading(self) -> list[str]:
        rows = f"{self.n} rows"
        if self.clusters is not None:
            rows += f" in {self.clusters} clusters"
        setup = f"index {format_number(self.index)}, replicates {len(self.null_distribution)}"
        return [self.method, f"data:  {rows}, {setup}"]

    def _display(self) -> Display:
        return Display(self._heading(), self._table())

    def __repr__(self) -> str:
        shares = np.r_[self.share, self.within / self.total if 0 < self.total < np.inf else 0]
        columns = {
            "Df": list(map(str, [*self.df, self.within_df, self.n - 1])),
            "Sum Dist": format_numbers([*self.between, self.within, self.total], 4),
            "Share": [*(f"{share:.3f}" for share in shares), ""],
            "p-value": [*format_numbers(self.p_value, 3), "", ""],
        }
        names = [*shortened(self.terms), "Within", "Total"]
        table = format_table(names, list(columns), list(columns.values()))
        title, setup = self._heading()
        lines = [line.rstrip() for line in table.splitlines()]
        return "\n".join(["", f"\t{title}", "", setup, *lines, ""])
