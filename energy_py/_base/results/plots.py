"""What the results' `plot` methods share. matplotlib is imported only when one is called."""

from typing import Any

import numpy as np

from .formatting import format_number, format_p_value

MAIN_COLOUR = "#4477aa"
MARK_COLOUR = "#cc3311"
FAINT_COLOUR = "#999999"
# Replicates that span less than this share of their size are all tied, and make no bins.
_TOO_NARROW = 1e-9


def axes(ax: Any) -> Any:
    """`ax`, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]


def literal(label: Any) -> str:
    """A user's label, kept from being read as mathematics."""
    return str(label).replace("$", r"\$")


def null_distribution(
    ax: Any, replicates: np.ndarray, statistic: float, name: str, p_value: float, title: str
) -> Any:
    finite = replicates[np.isfinite(replicates)]
    if len(finite) == 0:
        raise ValueError("this result has no replicates to plot; run the test with some")
    ax = axes(ax)
    low, high = finite.min(), finite.max()
    if high - low <= _TOO_NARROW * abs(high):
        low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
    bins = int(np.clip(np.sqrt(len(finite)), 5, 50))
    label = f"{len(replicates)} replicates"
    # The edge keeps the bars visible when a distant statistic squeezes them.
    ax.hist(finite, bins, range=(low, high), color=MAIN_COLOUR, ec=MAIN_COLOUR, label=label)
    observed = f"observed {format_number(statistic, 5)}, {format_p_value(p_value)}"
    ax.axvline(statistic, color=MARK_COLOUR, linewidth=2, label=observed)
    ax.set(xlabel=literal(name), ylabel="count", title=literal(title))
    ax.margins(y=0.25)
    ax.legend(loc="upper center", framealpha=1)
    return ax
