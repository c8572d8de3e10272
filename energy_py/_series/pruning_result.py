"""What `ecp.e_cp3o` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_number
from energy_py._base.results.notebook import Display

from .change_points_result import counted, segments_table
from .series_plot import Drawing, draw_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class ECp3o(Result):
    """What `e_cp3o` returns. Positions count from 0, and `to_frame` has a row for each segment.

    Attributes
    ----------
    number : int
        The number of changes that was chosen.
    estimates : ndarray
        Where each segment but the first starts: ``cpLoc[number - 1]``.
    gofM : ndarray
        The best fit with 1 to K changes.
    cpLoc : tuple of ndarray
        The changes of each of those fits. Where not all fit in, only those that do.
    cluster : ndarray
        Each row's segment, from 1.
    labels : tuple or None
        The labels of the rows at which segments start, if the rows had labels.
    """

    __module__ = "energy_py.ecp"

    number: int
    estimates: np.ndarray
    gofM: np.ndarray
    cpLoc: tuple[np.ndarray, ...]
    cluster: np.ndarray
    labels: tuple[Any, ...] | None
    _seconds: float
    # The fields of a Drawing, for the plot.
    _lines: np.ndarray
    _names: list[Any]
    _shown: str
    _index: Any

    @property
    def time(self) -> float:
        """The seconds that it took. Two results can be equal whatever their times."""
        return self._seconds

    def __contains__(self, name: object) -> bool:
        return name == "time" or super().__contains__(name)

    def _table(self) -> dict[str, Any]:
        bounds = np.r_[0, self.estimates, len(self.cluster)]
        return segments_table(bounds, self.cluster[bounds[:-1]], self.labels)

    def _display(self) -> Display:
        fit = format_number(self.gofM[self.number - 1], 5)
        summary = (
            f"{counted(len(self.estimates))} in {len(self.cluster)} rows, untested; "
            f"chosen from up to {len(self.gofM)}, with a fit of {fit}"
        )
        return Display(["E-cp3o change points", summary], self._table())

    def __repr__(self) -> str:
        return self._display().as_text("segments")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the series, with a line at each change; return the axes.

        Of many columns it draws the five that changed most, and of distances each row's mean.
        """
        drawing = Drawing(self._lines, self._names, self._shown, self._index)
        return draw_series(ax, drawing, self.estimates, f"E-cp3o: {counted(len(self.estimates))}")
