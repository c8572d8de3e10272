"""What `ecp.e_divisive` returns."""

from __future__ import annotations

import datetime
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.results import export, plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_head, format_p_value, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_DRAWN = 5  # columns


@result_class
class EDivisive(Result):
    """What `e_divisive` returns. Positions count from 0.

    Attributes
    ----------
    k_hat : int
        The number of segments.
    estimates : ndarray
        Where each segment starts, and then the number of rows.
    order_found : ndarray
        0, the number of rows, and then the changes as they were found.
    considered_last : int or None
        The last split proposed, whether or not it was kept; None if there was none to propose.
    p_values, permutations : ndarray
        One for each split proposed, the rejected one included. Both are 0 if it was not tested.
    cluster : ndarray
        Each row's segment, from 1.
    labels : tuple or None
        The labels of the rows at which segments start, if the rows had labels.
    """

    __module__ = "energy_py.ecp"

    k_hat: int
    order_found: np.ndarray
    estimates: np.ndarray
    considered_last: int | None
    p_values: np.ndarray
    permutations: np.ndarray
    cluster: np.ndarray
    labels: tuple[Any, ...] | None
    # For the plot: a few columns with their names, what they are, and every row's label.
    _lines: np.ndarray
    _names: list[Any]
    _shown: str
    _index: Any

    def to_frame(self) -> pd.DataFrame:
        """A pandas data frame with a row for each segment, and the p-value of the change to it."""
        return export.data_frame(self._by_segment())

    def _by_segment(self) -> dict[str, Any]:
        changes = self.order_found[2:]
        labelled = {} if self.labels is None else {"label": self.labels}
        p_values = np.where(self.permutations > 0, self.p_values, np.nan)[: len(changes)]
        return {
            "segment": np.arange(1, self.k_hat + 1),
            "start": self.estimates[:-1],
            "stop": self.estimates[1:],
            "size": np.diff(self.estimates),
            **labelled,
            "p_value": np.append(np.nan, p_values[np.argsort(changes)]),
        }

    def __repr__(self) -> str:
        table, changes = self._by_segment(), self.k_hat - 1
        lines = [
            "",
            "\tE-divisive change points",
            "",
            f"{_counted(changes)} in {len(self.cluster)} rows",
        ]
        if self.permutations.any():
            lines[-1] += f", by tests of {self.permutations[0]} permutations"
        else:
            lines[-1] += ", untested"
            del table["p_value"]
        lines.append(format_head(table, range(self.k_hat), "segments"))
        if len(self.p_values) > changes:
            p_value = format_p_value(self.p_values[-1])
            lines.append(f"The next split, at {self.considered_last}, was rejected: {p_value}")
        return "\n".join([*lines, ""])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the series, with a line at each change; return the axes.

        Of many columns it draws the first five, and of distances each row's mean.
        """
        ax, times = plots.axes(ax), self._times()
        x = np.arange(len(self.cluster)) if times is None else times
        several = len(self._names) > 1
        for name, line in zip(self._names, self._lines.T, strict=True):
            style = {"alpha": 0.7, "label": plots.literal(shortened(name))}
            ax.plot(x, line, linewidth=0.8, **(style if several else {"color": plots.MAIN_COLOUR}))
        for start in self.estimates[1:-1]:
            ax.axvline(x[start], color="black" if several else plots.MARK_COLOUR, linestyle="--")
        if times is None and self.labels is not None:
            names = [plots.literal(shortened(label)) for label in self.labels]
            ax.set_xticks(self.estimates[:-1], names, rotation=30, ha="right")
        elif times is not None and not isinstance(times[0], numbers.Real):
            ax.tick_params(axis="x", labelrotation=30)
        ax.set(title=f"E-divisive: {_counted(self.k_hat - 1)}", ylabel=plots.literal(self._shown))
        ax.set_xlabel("row" if self.labels is None else "")
        if several:
            ax.margins(y=0.2)
            ax.legend(loc="upper center", ncols=3, framealpha=1, fontsize="small")
        return ax

    def _times(self) -> np.ndarray | None:
        """The labels, if they are dates or numbers that rise."""
        if self._index is None:
            return None
        times = np.asarray(self._index)
        if times.dtype.kind == "m":  # which counts as a number, but cannot be drawn as one
            return None
        kinds = numbers.Real | datetime.date | np.datetime64
        alike = isinstance(times[0], kinds) and len(set(map(type, times))) == 1
        return times if alike and (times[1:] > times[:-1]).all() else None


def _counted(changes: int) -> str:
    return {0: "no change", 1: "1 change"}.get(changes, f"{changes} changes")
