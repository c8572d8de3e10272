"""The plot of a screen against one outcome: its leading features, beside a QQ plot of them all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.inference import multiplicity
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.results import plots

_MOST_NAMED = 20
# Past so many of the least p-values, the QQ plot's points overlap, and only some are drawn.
_ALL_DRAWN = 1000
_LEAST_P_VALUE = 1e-300


def draw(
    ax: Any,
    names: Sequence[Any],
    p_values: np.ndarray,
    p_adjusted: np.ndarray,
    effects: np.ndarray,
    adjust: str,
    title: str,
) -> Any:
    """Draw the leading features on `ax`. The QQ plot takes the right of the space that it had."""
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.lexsort((-effects[tested], p_values[tested]))]
    heights = -np.log10(np.maximum(p_values[order], _LEAST_P_VALUE))
    is_found = p_adjusted[order] <= USUAL_LEVEL
    labels = plots.labels([names[k] for k in order[:_MOST_NAMED]], among=names)
    ax = plots.axes(ax, 8.5 + plots.inches_for(labels, 9), 1.4 + 0.18 * len(labels))
    beside = _split(ax)
    level = -np.log10(_raw_level(adjust, int(is_found.sum()), len(order)))
    colours = np.where(is_found, plots.MARK_COLOUR, plots.FAINT_COLOUR)
    named = slice(len(labels))
    ax.hlines(range(len(labels)), 0, heights[named], colours[named].tolist(), linewidth=1)
    ax.scatter(heights[named], range(len(labels)), 30, colours[named].tolist(), zorder=3)
    found = f"adjusted p <= {USUAL_LEVEL} ({adjust}): {is_found.sum():,} of {len(order):,}"
    ax.axvline(level, color=plots.MARK_COLOUR, linestyle="--", linewidth=1, label=found)
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlim=(0, 1.08 * max(heights[0], level)))
    ax.set_xlabel("-log10(p)")
    plots.set_title(ax, title)
    _draw_quantiles(beside, heights, colours, level)
    return ax


def _split(ax: Any) -> Any:
    """Shrink the axes to the left, and return new ones beside them."""
    if ax.get_subplotspec() is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom, 0.5 * width, height))
        return ax.figure.add_axes((left + 0.62 * width, bottom, 0.38 * width, height))
    is_laid_out = ax.figure.get_layout_engine() is not None
    halves = ax.get_subplotspec().subgridspec(1, 2, wspace=0.06 if is_laid_out else 0.35)
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1])


def _raw_level(adjust: str, found: int, tests: int) -> float:
    """Return the p-value that the last finding had to reach, or else the first would have."""
    return USUAL_LEVEL / multiplicity.factor(adjust, tests, max(found, 1))


def _draw_quantiles(ax: Any, heights: np.ndarray, colours: np.ndarray, level: float) -> None:
    from scipy.special import betaincinv

    count = len(heights)
    later = np.geomspace(min(_ALL_DRAWN, count), count, _ALL_DRAWN).round().astype(int)
    ranks = np.union1d(np.arange(1, min(_ALL_DRAWN, count) + 1), later)
    expected = -np.log10(ranks / (count + 1))
    low, high = (-np.log10(betaincinv(ranks, count + 1 - ranks, q)) for q in (0.975, 0.025))
    style = {"color": plots.MAIN_COLOUR, "alpha": 0.15, "linewidth": 0}
    ax.fill_between(expected, low, high, label="95% if unrelated and independent", **style)
    ax.plot([0, expected[0]], [0, expected[0]], color=plots.MAIN_COLOUR, linewidth=1)
    ax.scatter(expected, heights[ranks - 1], 10 if count > 50 else 30, colours[ranks - 1].tolist())
    ax.axhline(level, color=plots.MARK_COLOUR, linestyle="--", linewidth=1)
    ax.set(xlabel="expected -log10(p)", ylabel="observed -log10(p)")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    plots.set_title(ax, f"All {count:,} p-values")
