"""The table that `disco` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.api.arguments import position
from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_names, format_number
from energy_py._base.results.names import shortened
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
# R's widths, which grow to fit.
_COLUMNS = {"Source": 15, "Df": 4, "Sum Dist": 10, "Mean Dist": 10, "F-ratio": 9, "p-value": 9}


@result_class
class Disco(Result):
    """A DISCO decomposition. It prints as R's table, which `to_frame` gives too.

    Attributes
    ----------
    statistic, p_value : ndarray
        The F ratio and p-value of each factor. ``pvalue`` is SciPy's name.
    between, withins, Df_trt : ndarray
        Each factor's one-way components and degrees of freedom.
    within, total : float
        ``within`` is the total less every ``between``.
    Df_e, N, k : int
        Error degrees of freedom, observations and factors.
    stats : ndarray
        A row for each factor: between, within, df1, df2, F and p.
    null_distribution : ndarray
        Replicates of F, one column a factor.
    factor_names, factor_levels, sample_sizes
        Each factor's name, number of levels and group sizes.
    index : float
    method : str
    groups : tuple or None
        The names of the groups, if ``groups=`` gave them.
    n : int
        The number of rows that were used.
    """

    __module__ = "energy_py"

    method: str
    statistic: np.ndarray
    p_value: np.ndarray
    k: int
    N: int
    between: np.ndarray
    withins: np.ndarray
    within: float
    total: float
    Df_trt: np.ndarray
    Df_e: int
    index: float
    factor_names: tuple[str, ...]
    factor_levels: np.ndarray
    sample_sizes: tuple[np.ndarray, ...]
    stats: np.ndarray
    null_distribution: np.ndarray
    groups: tuple[Any, ...] | None = None
    n: int | None = None

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def plot(self, ax: Axes | None = None, *, factor: int | str = 0) -> Axes:
        """Draw a factor's null distribution with its F ratio marked; return the axes."""
        factor = position(factor, "factor", self.factor_names)
        return plots.null_distribution(
            ax,
            self.null_distribution[:, factor],
            self.statistic[factor],
            "F ratio",
            self.p_value[factor],
            f"DISCO: {shortened(self.factor_names)[factor]}",
        )

    def _mean_within(self) -> float:
        return self.within / self.Df_e if self.Df_e > 0 else np.nan

    def _table(self) -> dict[str, Any]:
        between, _, df, _, ratio, p = np.asarray(self.stats).T
        return {
            "source": [*self.factor_names, "Within", "Total"],
            "df": np.r_[df, self.Df_e, self.N - 1].astype(np.int64),
            "sum_dist": np.r_[between, self.within, self.total],
            "mean_dist": np.r_[between / df, self._mean_within(), np.nan],
            "F": np.r_[ratio, np.nan, np.nan],
            "p_value": np.r_[p, np.nan, np.nan],
        }

    def _display(self) -> Display:
        setup = f"index {format_number(self.index)}, replicates {len(self.null_distribution)}"
        return Display(["Distance components (DISCO)", setup], self._table())

    def __repr__(self) -> str:
        rows = [list(_COLUMNS)]
        for name, (between, _, df, _, ratio, p) in zip(self.factor_names, self.stats, strict=True):
            figures = _fixed(between, 5), _fixed(between / df, 5), _fixed(ratio, 3)
            rows.append([name, f"{df:.0f}", *figures, format_number(p, 4)])
        within = _fixed(self.within, 5), _fixed(self._mean_within(), 5)
        rows.append(["Within", str(self.Df_e), *within])
        rows.append(["Total", str(self.N - 1), _fixed(self.total, 5)])
        widths = [
            max(least, *(len(row[k]) for row in rows if k < len(row)))
            for k, least in enumerate(_COLUMNS.values())
        ]
        lines = [f"disco(x = x, factors = factors, R = {len(self.null_distribution)})", ""]
        if self.groups:
            lines.append(f"Groups: {format_names(self.groups)}")
        lines.append(f"Distance Components: index {self.index:5.2f}")
        for name, *cells in rows:
            lines.append(" ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
        return "\n".join(lines)


def _fixed(value: float, decimals: int) -> str:
    """R's fixed decimals, unless they would show fewer than two digits, or a flood of them."""
    readable = value == 0 or 10.0 ** (1 - decimals) <= abs(value) < 10**9
    return f"{value:.{decimals}f}" if readable else f"{value:.3e}"
