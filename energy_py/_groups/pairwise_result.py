"""What `pairwise_etest` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.multiplicity import USUAL_LEVEL
from energy_py._base.results import export, plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_head, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLUMNS = ("group1", "group2", "n1", "n2", "statistic", "energy_distance", "p_value", "p_adjusted")
# A plot names each of this many comparisons on its axis. Of more, it names only the largest few.
_MOST_ON_AXIS, _NAMED_AMONG_MANY = 25, 8


@result_class
class PairwiseETest(Result):
    """What `pairwise_etest` returns, with an entry for each comparison in every vector.

    Attributes
    ----------
    group1, group2 : tuple
        The names of the two groups. A control is always the second.
    n1, n2 : ndarray
        Their sizes.
    statistic : ndarray
        As from `eqdist_e`.
    energy_distance : ndarray
        As from `energy_distance`. It is biased upwards, the more so the smaller the groups.
    energy_distance_U : ndarray
        The same with ``kind="U"``, which is unbiased, and NaN for a group of one row. The printout
        and the plot rank by it. A result that was stored without it has None.
    p_value, p_adjusted : ndarray
        Raw and adjusted p-values. ``pvalue`` is the first.
    doubtful : ndarray
        True where a spectral p-value's approximation is known not to fit.
    control : label, tuple of labels, or None
    method, adjust : str
    """

    __module__ = "energy_py"

    method: str
    group1: tuple[Any, ...]
    group2: tuple[Any, ...]
    n1: np.ndarray
    n2: np.ndarray
    statistic: np.ndarray
    energy_distance: np.ndarray
    p_value: np.ndarray
    p_adjusted: np.ndarray
    adjust: str
    control: Any
    energy_distance_U: np.ndarray | None = None
    doubtful: np.ndarray | None = None

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def to_frame(self) -> pd.DataFrame:
        """A pandas data frame with a row for each comparison."""
        return export.data_frame(self._by_comparison())

    def _by_comparison(self) -> dict[str, Any]:
        doubts = ("doubtful",) * export.shows_doubts(self.method, self.doubtful)
        unbiased = ("energy_distance_U",) * (self.energy_distance_U is not None)
        return {name: self[name] for name in _COLUMNS + unbiased + doubts}

    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The effects, and their order from the largest."""
        effects = self.energy_distance if self.energy_distance_U is None else self.energy_distance_U
        return effects, np.argsort(-effects, kind="stable")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the energy distances by rank, with the significant ones marked; return the axes."""
        ax = plots.axes(ax)
        effects, order = self._ranked()
        distances, ranks = effects[order], np.arange(1, len(order) + 1)
        found, few = self.p_adjusted[order] <= USUAL_LEVEL, len(order) <= _MOST_ON_AXIS
        for shown, colour, label in (
            (found, plots.MARK_COLOUR, f"adjusted p <= {USUAL_LEVEL} ({self.adjust})"),
            (~found, plots.FAINT_COLOUR, "not significant"),
        ):
            if shown.any():
                ax.scatter(distances[shown], ranks[shown], 36 if few else 9, colour, label=label)
        ax.axvline(0, color=plots.FAINT_COLOUR, linewidth=0.5)
        names = [self._name(k) for k in order[: len(order) if few else _NAMED_AMONG_MANY]]
        if few:
            ax.set_yticks(ranks, names)
            ax.grid(axis="y", alpha=0.3)
        else:
            ax.set_ylabel("rank")
            listed = "\n".join(["largest:", *names])
            ax.text(0.97, 0.5, listed, transform=ax.transAxes, ha="right", va="center")
        against = "" if self.control is None else f" to {plots.literal(shortened(self.group2[0]))}"
        ax.set(xlabel=f"energy distance{against}", title="Pairwise two-sample energy tests")
        ax.set_ylim(1.03 * len(order) + 0.5, 0.5 - 0.03 * len(order))
        ax.legend(loc="lower right")
        return ax

    def _name(self, k: int) -> str:
        groups = [self.group1[k]] + ([self.group2[k]] if self.control is None else [])
        return plots.literal(" vs ".join(map(shortened, groups)))

    def __repr__(self) -> str:
        found = np.count_nonzero(self.p_adjusted <= USUAL_LEVEL)
        columns, order = self._by_comparison(), self._ranked()[1]
        if self.energy_distance_U is not None:  # it takes the place of the biased one
            columns = {
                name + "_U" * (name == "energy_distance"): column
                for name, column in columns.items()
            }
        table = format_head(columns, order, "comparisons")
        return (
            f"\n\t{self.method}\n\n{found} of {len(order)} comparisons have an adjusted p-value of "
            f"at most {USUAL_LEVEL} ({self.adjust})\n{table}\n"
        )
