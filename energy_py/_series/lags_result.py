"""What `dcor_lags` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class DcorLags(Result):
    """Distance correlations by lag. It prints the most significant, and `to_frame` has them all.

    Attributes
    ----------
    lags, dcor : ndarray
        At lag k, ``x[t]`` is paired with ``y[t + k]``. Each array has an entry for each lag.
    p_value : ndarray
        For each lag by itself. ``pvalue`` is SciPy's name.
    p_adjusted : ndarray
        Under the null, the chance that any of these is at most a level is at most that level.
    band : ndarray
        A ``dcor`` above this has a ``p_adjusted`` of at most 0.05.
    n, R, block_length : int
        The rows, the permutations, and the rows in each block that they moved.
    method : str
    """

    __module__ = "energy_py"

    method: str
    lags: np.ndarray
    dcor: np.ndarray
    p_value: np.ndarray
    p_adjusted: np.ndarray
    band: np.ndarray
    n: int
    R: int
    block_length: int

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def _table(self) -> dict[str, Any]:
        return {
            "lag": self.lags,
            "dcor": self.dcor,
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
        }

    def _display(self) -> Display:
        setup = f"data:  {self.n} rows, replicates {self.R}"
        if self.block_length > 1:
            setup += f", in blocks of {self.block_length}"
        significant = np.count_nonzero(self.p_adjusted <= USUAL_LEVEL)
        summary = f"{significant} of {len(self.lags)} lags have an adjusted p <= {USUAL_LEVEL}"
        heading = [self.method, setup, summary if self.R else f"{len(self.lags)} lags, not tested"]
        return Display(heading, self._table(), np.lexsort((-self.dcor, self.p_adjusted)))

    def __repr__(self) -> str:
        return self._display().as_text("lags")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a spike for each lag, over the band that chance would fill; return the axes."""
        ax = plots.axes(ax)
        colours = np.where(self.p_adjusted <= USUAL_LEVEL, plots.MARK_COLOUR, plots.MAIN_COLOUR)
        if np.isfinite(self.band).any():
            edges = np.r_[self.lags, self.lags[-1] + 1] - 0.5
            label = f"chance, at {USUAL_LEVEL} over all lags"
            ax.stairs(self.band, edges, fill=True, color=plots.MAIN_COLOUR, alpha=0.15, label=label)
        ax.vlines(self.lags, 0, self.dcor, colours.tolist())
        ax.scatter(self.lags, self.dcor, 14, colours.tolist(), zorder=3)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.set_ylim(bottom=0)
        ax.set_xlabel("lag (above 0, x comes before y)" if self.lags[0] <= 0 else "lag")
        ax.set_ylabel("distance correlation")
        plots.set_title(ax, self.method)
        return ax
