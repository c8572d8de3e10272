"""What the results' `plot` methods share. matplotlib is imported only when one is called."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from .formatting import format_number, format_p_value
from .names import shortened

MAIN_COLOUR = "#4477aa"
MARK_COLOUR = "#cc3311"
FAINT_COLOUR = "#999999"
# Replicates that span less than this share of their size are all tied, and make no bins.
_TOO_NARROW = 1e-9
_FAR = 30  # times the median replicate


def axes(ax: Any, width: float = 0, height: float = 0) -> Any:
    """`ax`, or those of a new figure that is at least this large, in inches."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    size = np.maximum(pyplot.rcParams["figure.figsize"], (width, height))
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def literal(label: Any) -> str:
    """A user's label, kept from being read as mathematics."""
    return str(label).replace("$", r"\$")


def labels(names: Iterable[Any], among: Iterable[Any] = ()) -> list[str]:
    return list(map(literal, shortened(names, among)))


def inches_for(texts: list[str], points: float = 10) -> float:
    """About how long the longest is, in type of this size."""
    return 0.6 * points / 72 * max(map(len, texts), default=0)


def wrapped(text: str, width: int = 45) -> str:
    return literal(textwrap.fill(text, width, max_lines=3, placeholder=" .."))


def set_title(ax: Any, title: str) -> None:
    """With a legend of whatever has a label. It goes above the axes, where it covers no data."""
    entries = len(ax.get_legend_handles_labels()[0])
    if entries:
        style = {"frameon": False, "fontsize": "small", "borderaxespad": 0.1, "columnspacing": 1}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=entries, **style)
    ax.set_title(wrapped(title, 60), pad=22 if entries else None, wrap=True)


def null_distribution(
    ax: Any, replicates: np.ndarray, statistic: float, name: str, p_value: float, title: str
) -> Any:
    finite = replicates[np.isfinite(replicates)]
    if len(finite) == 0:
        raise ValueError(
            "this result has no replicates to plot. Run the test with some or, if it takes its "
            "p-value from a formula, plot a permutation test such as dcov_test"
        )
    ax = axes(ax)
    low = finite.min()
    high = finite.max()
    if high - low <= _TOO_NARROW * abs(high):
        low = low - (abs(low) or 1) / 10
        high = high + (abs(high) or 1) / 10
    count = int(np.clip(np.sqrt(len(finite)), 5, 50))
    bins = np.linspace(low, high, count + 1)
    # A few far replicates would otherwise squeeze all the others into one bar.
    if low > 0 and high > _FAR * np.median(finite):
        bins = np.geomspace(low, high, count + 1)
        ax.set_xscale("log")
    label = f"{len(replicates)} replicates"
    # The edge keeps the bars visible when a distant statistic squeezes them.
    ax.hist(finite, bins, color=MAIN_COLOUR, ec=MAIN_COLOUR, label=label)
    # Where R's rule gives 0, all that the replicates show is that p is below one in so many.
    p = f"p < {format_number(1 / len(replicates), 2)}" if p_value == 0 else format_p_value(p_value)
    observed = f"observed {format_number(statistic, 5)}, {p}"
    ax.axvline(statistic, color=MARK_COLOUR, linewidth=2, label=observed)
    ax.set(xlabel=literal(name), ylabel="count")
    set_title(ax, title)
    return ax
