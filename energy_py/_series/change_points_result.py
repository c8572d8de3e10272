"""What `ecp.e_divisive` and `ecp.e_agglo` return."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_number, format_p_value
from energy_py._base.results.notebook import Display
from energy_py._runtime import memory

from .series_plot import Drawing, draw_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class EDivisive(Result):
    """What `e_divisive` returns. Positions count from 0.

    `to_frame` has a row for each segment, with the p-value of the change to it.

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
    block_length : int or None
        The rows in each block that the tests permuted, if blocks were asked for.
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
    block_length: int | None = None
    # The fields of a Drawing, for the plot.
    _lines: np.ndarray
    _names: list[Any]
    _shown: str
    _index: Any

    def _table(self) -> dict[str, Any]:
        changes = self.order_found[2:]
        p_values = np.where(self.permutations > 0, self.p_values, np.nan)[: len(changes)]
        return {
            **segments_table(self.estimates, np.arange(1, self.k_hat + 1), self.labels),
            "p_value": np.append(np.nan, p_values[np.argsort(changes)]),
        }

    def _display(self) -> Display:
        table = self._table()
        summary = f"{counted(self.k_hat - 1)} in {len(self.cluster)} rows"
        if self.permutations.any():
            summary += f", by tests of {self.permutations[0]} permutations"
            if self.block_length is not None:
                summary += f", in blocks of {self.block_length}"
        else:
            summary += ", untested"
            del table["p_value"]
        return Display(["E-divisive change points", summary], table)

    def __repr__(self) -> str:
        text = self._display().as_text("segments")
        if len(self.p_values) < self.k_hat:
            return text
        p_value = format_p_value(self.p_values[-1])
        return f"{text}The next split, at {self.considered_last}, was rejected: {p_value}\n"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the series, with a line at each change; return the axes.

        Of many columns it draws the five that changed most, and of distances each row's mean.
        """
        drawing = Drawing(self._lines, self._names, self._shown, self._index)
        title = f"E-divisive: {counted(self.k_hat - 1)}"
        return draw_series(ax, drawing, self.estimates[1:-1], title)


@result_class
class EAgglo(Result):
    """What `e_agglo` returns. Positions count from 0.

    Stage 0 is the starting segments, and each merge makes another stage. `to_frame` has a row for
    each segment of the best stage, and two for one that wraps round.

    Attributes
    ----------
    estimates : ndarray
        Where each segment of the best stage starts, and then the number of rows. If the last rows
        were merged with the first, it holds only the changes: neither 0 nor the number of rows.
    cluster : ndarray
        Each row's segment, from 1. One that wraps round from the last rows to the first is 1.
    fit : ndarray
        The fit at each stage, with its penalty.
    merged : ndarray
        A row for each merge, with its left and right segments. As in R's ``hclust``, -k is the
        k-th starting segment and k is the result of the k-th merge, both counted from 1.
    labels : tuple or None
        The labels of the first row and of those at which a change comes, if the rows had labels.
    """

    __module__ = "energy_py.ecp"

    estimates: np.ndarray
    cluster: np.ndarray
    fit: np.ndarray
    merged: np.ndarray
    labels: tuple[Any, ...] | None
    _removed: np.ndarray  # the start that each merge removed
    _bounds: np.ndarray  # the starts at stage 0, and then the number of rows
    # The fields of a Drawing, for the plot.
    _lines: np.ndarray
    _names: list[Any]
    _shown: str
    _index: Any

    @property
    def progression(self) -> list[np.ndarray]:
        """For each stage, where its segments start, and then the number of rows.

        It takes memory that is quadratic in the number of stages, so it is made when asked for.
        """
        memory.require(4 * len(self.fit) ** 2, f"the progression of {len(self.fit)} stages")
        return list(stages(self._bounds, self._removed))

    def __contains__(self, name: object) -> bool:
        return name == "progression" or super().__contains__(name)

    def _table(self) -> dict[str, Any]:
        bounds = np.union1d(self.estimates, [0, len(self.cluster)])
        return segments_table(bounds, self.cluster[bounds[:-1]], self.labels)

    def _display(self) -> Display:
        table = self._table()
        count = len(table["start"])
        best = format_number(self.fit.max(), 5)
        summary = (
            f"{counted(count - 1)} in {len(self.cluster)} rows, untested; "
            f"the best fit from {len(self.fit)} starting segments is {best}"
        )
        return Display(["E-agglomerative change points", summary], table)

    def __repr__(self) -> str:
        return self._display().as_text("segments")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the series, with a line at each change; return the axes.

        Of many columns it draws the five that changed most, and of distances each row's mean.
        """
        drawing = Drawing(self._lines, self._names, self._shown, self._index)
        changes = self._table()["start"][1:]
        return draw_series(ax, drawing, changes, f"E-agglomerative: {counted(len(changes))}")


def segments_table(
    bounds: np.ndarray, numbers: np.ndarray, labels: tuple[Any, ...] | None
) -> dict[str, Any]:
    table = {"segment": numbers, "start": bounds[:-1], "stop": bounds[1:], "size": np.diff(bounds)}
    return table if labels is None else {**table, "label": labels}


def stages(bounds: np.ndarray, removed: np.ndarray) -> Iterator[np.ndarray]:
    """`bounds`, and what is left of it as each of `removed` goes. Each is a new array."""
    yield bounds.copy()
    for start in removed:
        bounds = np.delete(bounds, bounds.searchsorted(start))
        yield bounds.copy()


def counted(changes: int) -> str:
    return {0: "no change", 1: "1 change"}.get(changes, f"{changes} changes")
