"""What `dcor_matrix_test` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from energy_py._base.inference.multiplicity import USUAL_LEVEL, how_many_significant
from energy_py._base.results import export, plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.matrix import names_along
from energy_py._base.results.notebook import Display

from . import screen_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Matrix = TypeVar("Matrix")

_MOST_NAMED = 80
_INCHES_A_CELL = 0.15


@result_class
class DcorMatrixTest(Result, Generic[Matrix]):
    """What `dcor_matrix_test` returns. Its matrices are labelled as `dcor_matrix`'s is.

    `to_frame` has a row for each pair: its columns' names, and its results.

    Attributes
    ----------
    statistic : ndarray or DataFrame
        As from `dcor_matrix`.
    p_value, p_adjusted : ndarray or DataFrame
        Raw and adjusted p-values; NaN for a column with itself. ``pvalue`` is the first.
    n : ndarray or DataFrame
        The rows that each pair used.
    doubtful : ndarray or DataFrame
        True where an approximate p-value is known not to fit.
    method, adjust : str
    """

    __module__ = "energy_py"

    method: str
    statistic: Matrix
    p_value: Matrix
    p_adjusted: Matrix
    adjust: str
    n: Matrix
    doubtful: Matrix | None = None
    _one_table: bool | None = None

    @property
    def pvalue(self) -> Matrix:
        return self.p_value

    def _table(self) -> dict[str, Any]:
        names = [names_along(self.statistic, axis) for axis in (0, 1)]
        fields = {key: np.asarray(self[key]) for key in ("statistic", "p_value", "p_adjusted", "n")}
        if export.shows_doubts(self.method, self.doubtful):
            fields["doubtful"] = np.asarray(self.doubtful)
        listed = np.ones(fields["n"].shape, bool)
        if self._is_one_table():
            listed = np.triu(listed, 1)
        i, j = np.nonzero(listed)
        pairs = {"x": [names[0][k] for k in i], "y": [names[1][k] for k in j]}
        return pairs | {key: values[i, j] for key, values in fields.items()}

    def _is_one_table(self) -> bool:
        """Whether columns were paired with each other, which leaves the diagonal untested."""
        if self._one_table is not None:
            return self._one_table
        # A result that was stored without that field must be judged by its looks.
        statistic = np.asarray(self.statistic)
        return bool(
            names_along(self.statistic, 0) == names_along(self.statistic, 1)
            and np.isnan(np.asarray(self.p_value).diagonal()).all()
            and np.array_equal(statistic, statistic.T, equal_nan=True)
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a heat map of the statistics, with the significant pairs dotted; return the axes.

        Against one outcome, it draws the leading features, beside a QQ plot of all the p-values.
        """
        values = np.array(self.statistic, float)
        p_values = np.asarray(self.p_value).ravel()
        if min(values.shape) == 1 and not np.isnan(p_values).all():
            features = names_along(self.statistic, int(values.shape[1] > 1))
            results = p_values, np.asarray(self.p_adjusted).ravel(), values.ravel()
            return screen_plot.draw(ax, features, *results, self.adjust, self.method)
        if self._is_one_table():  # its diagonal of ones would take up the whole scale of colours
            np.fill_diagonal(values, np.nan)
        names = [names_along(self.statistic, axis) for axis in (0, 1)]
        rows, columns = (plots.labels(each) if len(each) <= _MOST_NAMED else [] for each in names)
        height, width = np.clip(_INCHES_A_CELL * np.array([len(rows), len(columns)]), 3.5, None)
        is_new = ax is None
        ax = plots.axes(
            ax, 2 + width + plots.inches_for(rows, 8), 1 + height + plots.inches_for(columns, 8)
        )
        if not is_new:
            width, height = ax.bbox.size / ax.figure.dpi
        points = 72 * min(height / values.shape[0], width / values.shape[1])  # a cell's side
        image = ax.imshow(values, "Blues", aspect="auto", interpolation="nearest")
        image.set_cmap(image.get_cmap().with_extremes(bad="#bbbbbb"))
        image.set_clim(0, np.nanmax(values, initial=1e-3))
        ax.figure.colorbar(image, ax=ax, label="distance correlation")
        i, j = np.nonzero(np.asarray(self.p_adjusted) <= USUAL_LEVEL)
        label = f"adjusted p <= {USUAL_LEVEL} ({self.adjust})"
        if len(i) == 0:
            label += ": none"
        size = float(np.clip(points / 2, 2.5, 8))
        ax.plot(j, i, "o", color=plots.MARK_COLOUR, ms=size, mec="white", mew=size / 8, label=label)
        for axis, shown, turn in (ax.yaxis, rows, 0), (ax.xaxis, columns, 90):
            if shown:
                axis.set_ticks(range(len(shown)), shown, fontsize=min(8, points), rotation=turn)
            else:
                axis.set_label_text("position of the column")
        plots.set_title(ax, self.method)
        return ax

    def _display(self) -> Display:
        pairs = self._table()
        order = np.lexsort((-pairs["statistic"], pairs["p_value"]))
        summary = how_many_significant(pairs["p_adjusted"], "pairs", self.adjust)
        return Display([self.method, summary], pairs, order)

    def __repr__(self) -> str:
        return self._display().as_text("pairs")
