"""What `pairwise_etest` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.inference.multiplicity import USUAL_LEVEL, how_many_significant
from energy_py._base.results import export, plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("group1", "group2", "n1", "n2", "statistic", "energy_distance", "p_value", "p_adjusted")
# A plot names at most this many comparisons, and at least this many. The rest share a few rows.
_MOST_NAMED = 30
_FEWEST_NAMED = 8
_ROWS_FOR_THE_REST = 6


@result_class
class PairwiseETest(Result):
    """What `pairwise_etest` returns, with an entry for each comparison in every vector.

    `to_frame` has a row for each comparison.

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
    n : int
        The number of rows that were used.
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
    n: int | None = None

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def _table(self) -> dict[str, Any]:
        doubts = ("doubtful",) * export.shows_doubts(self.method, self.doubtful)
        unbiased = ("energy_distance_U",) * (self.energy_distance_U is not None)
        return {name: self[name] for name in _COLUMNS + unbiased + doubts}

    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The effects, and their order from the largest."""
        effects = self.energy_distance if self.energy_distance_U is None else self.energy_distance_U
        return effects, np.argsort(-effects, kind="stable")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the energy distances, the significant ones on top and named; return the axes."""
        effects, order = self._ranked()
        order = order[np.argsort(~(self.p_adjusted[order] <= USUAL_LEVEL), kind="stable")]
        found = self.p_adjusted[order] <= USUAL_LEVEL
        named = len(order)
        if named > _MOST_NAMED:
            named = int(np.clip(found.sum(), _FEWEST_NAMED, _MOST_NAMED))
        ticks = np.arange(named, dtype=float)
        names = self._names(order[:named])
        rows = np.r_[ticks, named + np.linspace(0.2, _ROWS_FOR_THE_REST, len(order) - named)]
        if named < len(order):
            ticks = np.append(ticks, named + _ROWS_FOR_THE_REST / 2)
            names.append(f"and {len(order) - named:,} more")
        ax = plots.axes(ax, 4.5 + plots.inches_for(names, 9), 1.5 + 0.2 * rows[-1])
        sizes = np.where(np.arange(len(order)) < named, 36, 9)
        tested = not np.isnan(self.p_value).all()
        for shown, colour, label in (
            (~found, plots.FAINT_COLOUR, "not significant" if tested else "not tested"),
            (found, plots.MARK_COLOUR, f"adjusted p <= {USUAL_LEVEL} ({self.adjust})"),
        ):
            if shown.any():
                style = {"label": label, "zorder": 2 + (shown is found)}
                ax.scatter(effects[order][shown], rows[shown], sizes[shown], colour, **style)
        ax.axvline(0, color=plots.FAINT_COLOUR, linewidth=0.5)
        ax.set_yticks(ticks, names, fontsize=9)
        ax.grid(axis="y", alpha=0.3)
        ax.set_ylim(rows[-1] + 0.7, -0.7)
        against = "" if self.control is None else f" to {self._labels(self.group2[:1])[0]}"
        ax.set_xlabel(f"energy distance{against}")
        plots.set_title(ax, "Pairwise two-sample energy tests")
        return ax

    def _labels(self, groups: Any) -> list[str]:
        return plots.labels(groups, among=self.group1 + self.group2)

    def _names(self, comparisons: np.ndarray) -> list[str]:
        first = self._labels(self.group1[k] for k in comparisons)
        if self.control is not None:
            return first
        second = self._labels(self.group2[k] for k in comparisons)
        return [f"{a} vs {b}" for a, b in zip(first, second, strict=True)]

    def _display(self) -> Display:
        columns = self._table()
        order = self._ranked()[1]
        if self.energy_distance_U is not None:  # it takes the place of the biased one
            columns = {
                "energy_distance_U" if name == "energy_distance" else name: column
                for name, column in columns.items()
            }
        summary = how_many_significant(self.p_adjusted, "comparisons", self.adjust)
        return Display([self.method, summary], columns, order)

    def __repr__(self) -> str:
        return self._display().as_text("comparisons")
