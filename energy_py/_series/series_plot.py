"""The plot of a series with its change points."""

from __future__ import annotations

import datetime
import numbers
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._base.results import plots
from energy_py._sums.group_sums import row_sums
from energy_py._sums.sample import Sample, rescale_all

_MOST_COLUMNS = 5
_MOST_TICKS = 8
_MOST_BOLD_CHANGES = 20
# Columns are compared at this many quantiles, and in at most this many rows.
_QUANTILES = 15
_ROWS_COMPARED = 5000


class Drawing(NamedTuple):
    """What a result keeps of its series: a few columns, what they are, and every row's label."""

    lines: np.ndarray
    names: list[Any]
    shown: str
    index_labels: np.ndarray | None

    def as_fields(self) -> dict[str, Any]:
        return dict(zip(("_lines", "_names", "_shown", "_index"), self, strict=True))


def drawing_of(data: Variable, bounds: np.ndarray, name: str = "X") -> Drawing:
    """`bounds` are the starts of the segments, and then the number of rows."""
    labels = None if data.labels is None or data.labels.automatic else np.array(data.labels.values)
    if data.is_distance:
        sample = Sample(data)
        means = rescale_all(row_sums(sample) / data.n, sample.unit) if data.n > 1 else np.zeros(1)
        return Drawing(means[:, None], [""], "mean distance to the rows", labels)
    width = data.width
    names = data.column_names() or ([name] if width == 1 else [f"column {j}" for j in range(width)])
    chosen = np.arange(width)
    shown = str(names[0]) if width == 1 else ""
    if width > _MOST_COLUMNS and len(bounds) == 2:
        chosen = chosen[:_MOST_COLUMNS]
        shown = f"first {_MOST_COLUMNS} of {width} columns"
    elif width > _MOST_COLUMNS:
        changes = [_change(column, bounds) for column in data.values.T]
        chosen = np.argsort(np.negative(changes), kind="stable")[:_MOST_COLUMNS]
        shown = f"the {_MOST_COLUMNS} of {width} columns that changed most"
    return Drawing(data.values[:, chosen], [names[j] for j in chosen], shown, labels)


def _change(column: np.ndarray, bounds: np.ndarray) -> float:
    """How far the segments' distribution functions are from the column's own, free of its units."""
    rows = np.arange(0, len(column), -(-len(column) // _ROWS_COMPARED))
    values = column[rows]
    starts = np.unique(rows.searchsorted(bounds[bounds <= rows[-1]]))
    quantiles = np.sort(values)[len(rows) * np.arange(1, _QUANTILES + 1) // (_QUANTILES + 1)]
    below = values[:, None] <= quantiles
    excess = np.add.reduceat(below - below.mean(axis=0), starts)
    return float((excess**2 / np.diff(starts, append=len(rows))[:, None]).sum())


def draw_series(ax: Any, drawing: Drawing, changes: np.ndarray, title: str) -> Any:
    names = plots.labels(drawing.names)
    times = _as_times(drawing.index_labels)
    ax = plots.axes(ax, 5.5 + plots.inches_for(names))
    x = np.arange(len(drawing.lines)) if times is None else times
    several = len(drawing.names) > 1
    # Columns may be in any units, so each of several has a band of its own, named on the axis.
    heights = -np.arange(len(drawing.names))
    lines = _in_bands(drawing.lines) + heights if several else drawing.lines
    ax.plot(x, lines, linewidth=0.8, color=plots.MAIN_COLOUR)
    if several:
        ax.set_yticks(heights, names)
    style = {"linestyle": "--"} if len(changes) <= _MOST_BOLD_CHANGES else {"lw": 0.4, "zorder": 1}
    for start in changes:
        ax.axvline(x[start], color=plots.MARK_COLOUR, **style)
    if times is None and drawing.index_labels is not None:
        ticks = _spaced([0, *changes], len(x) / (2.5 * _MOST_TICKS))
        if not len(changes):
            ticks = list(range(0, len(x), -(-len(x) // _MOST_TICKS)))
        ax.set_xticks(ticks, plots.labels(drawing.index_labels[ticks]), rotation=30, ha="right")
    elif times is not None and not isinstance(times[0], numbers.Real):
        from matplotlib.dates import ConciseDateFormatter

        zone = getattr(times[0], "tzinfo", None)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator(), zone))
    ax.set_xlabel("row" if drawing.index_labels is None else "")
    ax.set_ylabel(plots.wrapped(drawing.shown))
    plots.set_title(ax, title)
    return ax


def _in_bands(lines: np.ndarray) -> np.ndarray:
    """Each column from -0.45 to 0.45."""
    scaled = unit_scaled(lines)
    low = scaled.min(axis=0)
    high = scaled.max(axis=0)
    return 0.9 * (scaled - (low + high) / 2) / np.where(high > low, high - low, 1)


def _spaced(rows: list[int], gap: float) -> list[int]:
    """Those that are at least `gap` after the last one kept."""
    kept = rows[:1]
    for row in rows:
        if row - kept[-1] >= gap:
            kept.append(row)
    return kept


def _as_times(labels: np.ndarray | None) -> np.ndarray | None:
    """The labels, if they are dates or numbers that rise."""
    if labels is None or labels.dtype.kind == "m":  # a time span is a number that cannot be drawn
        return None
    kinds = numbers.Real | datetime.date | np.datetime64
    alike = isinstance(labels[0], kinds) and len(set(map(type, labels))) == 1
    return labels if alike and (labels[1:] > labels[:-1]).all() else None
