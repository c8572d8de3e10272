"""The table that `disco` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from energy_py._base.arguments import position
from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class Disco(Result):
    """A DISCO decomposition. It prints as R's table.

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

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def plot(self, ax: Axes | None = None, *, factor: int | str = 0) -> Axes:
        """Draw a factor's null distribution with its F ratio marked; return the axes."""
        factor = position(factor, "factor", self.factor_names)
        return plots.null_distribution(
            ax, self.null_distribution[:, factor], self.statistic[factor], "F ratio",
            self.p_value[factor], f"DISCO: {self.factor_names[factor]}",
        )  # fmt: skip

    def __repr__(self) -> str:
        lines = [
            f"disco(x = x, factors = factors, R = {len(self.null_distribution)})",
            "",
            f"Distance Components: index {self.index:5.2f}",
            "Source            Df   Sum Dist  Mean Dist   F-ratio   p-value",
        ]
        for name, (between, _, df, _, ratio, p) in zip(self.factor_names, self.stats, strict=True):
            figures = f"{between:10.5f} {between / df:10.5f} {ratio:9.3f} {format_number(p, 4):>9}"
            lines.append(f"{name:<15} {df:4.0f} {figures}")
        mean_within = self.within / self.Df_e if self.Df_e > 0 else np.nan
        lines.append(f"{'Within':<15} {self.Df_e:4d} {self.within:10.5f} {mean_within:10.5f}")
        lines.append(f"{'Total':<15} {self.N - 1:4d} {self.total:10.5f}")
        return "\n".join(lines)
