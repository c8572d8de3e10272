"""What `bcorsis` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ball_py._balls.arguments import COVARIANCE_WEIGHTS
from energy_py._base.inference.resampling import TIE_TOLERANCE
from energy_py._base.results import plots
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.matrix import names_along
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_NAMED_IN_PLOT = 5
_LINE_HEIGHT = 0.06  # of the axes
_LEADER = {
    "arrowstyle": "-",
    "color": plots.FAINT_COLOUR,
    "lw": 0.6,
    "relpos": (0, 0),
    "patchA": None,
}


@result_class
class ScreeningInfo(Result):
    """The scores behind a `Screening`. `to_frame` has a row for each column of x.

    Attributes
    ----------
    statistic : NamedMatrix
        A row for each column of x, and the columns ``bcor.constant``, ``bcor.probability`` and
        ``bcor.chisquare``; only the first for "survival". These are the first, marginal scores.
    n, p : int
        The rows and columns of x.
    """

    __module__ = "ball_py"

    statistic: np.ndarray
    n: int
    p: int

    def _table(self) -> dict[str, Any]:
        scores = np.asarray(self.statistic).T
        names = [f"bcor.{weight}" for weight in COVARIANCE_WEIGHTS]
        return {"column": names_along(self.statistic, 0), **dict(zip(names, scores, strict=False))}

    def __repr__(self) -> str:
        return f"Scores of {self.p} columns, from {self.n} rows\n{self.statistic!r}"


@result_class
class Screening(Result):
    """What `bcorsis` returns.

    `to_frame` has a row for each column of x: its name or position, its marginal score and rank
    (from 1), and whether it was chosen.

    Attributes
    ----------
    ix : ndarray
        Positions of the chosen columns (from 0), best first.
    names : list or None
        Their names, if x had any.
    method, weight : str
    complete_info : ScreeningInfo
    """

    __module__ = "ball_py"

    ix: np.ndarray
    names: list[Any] | None
    method: str
    weight: str
    complete_info: ScreeningInfo

    def _table(self) -> dict[str, Any]:
        which = 0 if self.method == "survival" else COVARIANCE_WEIGHTS.index(self.weight)
        scores = self.complete_info.statistic[:, which]
        names = names_along(self.complete_info.statistic, 0)
        # A result that an early release stored has the names of the chosen columns alone.
        for column, name in zip(self.ix, self.names or (), strict=False):
            names[column] = name
        return {
            "column": names,
            "statistic": scores,
            "rank": np.argsort(best_first(scores)) + 1,
            "chosen": np.isin(np.arange(len(scores)), self.ix),
        }

    def _display(self) -> Display:
        columns = self._table()
        info = self.complete_info
        del columns["chosen"]
        title = f"Ball Correlation Screening ({self.method}, weight: {self.weight})"
        summary = f"{len(self.ix)} of {info.p} columns chosen, from {info.n} rows"
        return Display([title, summary], columns, self.ix)

    def __repr__(self) -> str:
        return self._display().as_text("chosen")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the scores from best to worst, with the chosen columns marked; return the axes."""
        survival = self.method == "survival"
        names, scores, ranks, chosen = self._table().values()
        others = np.flatnonzero(~chosen)
        ax = plots.axes(ax)
        ax.plot(ranks[others], scores[others], ".", color=plots.FAINT_COLOUR, label="dropped")
        ax.plot(ranks[self.ix], scores[self.ix], "o", color=plots.MARK_COLOUR, label="chosen")
        # Near scores would print their names on top of each other, so each gets a line of its own,
        # in the room that is left above them all.
        named = sorted(self.ix[:_MOST_NAMED_IN_PLOT], key=lambda column: ranks[column])
        labels = plots.labels([names[column] for column in named], among=names)
        for line, column in enumerate(named):
            ax.annotate(
                labels[line],
                (ranks[column], scores[column]),
                (ranks[column], 0.96 - _LINE_HEIGHT * line),
                textcoords=("data", "axes fraction"),
                va="center",
                arrowprops=_LEADER,
            )
        low = scores.min()
        spread = np.ptp(scores) or 1
        ax.set_ylim(low - spread / 20, low + spread / (0.9 - _LINE_HEIGHT * len(named)))
        ax.set(
            xscale="log",
            xlabel="rank",
            ylabel="survival score" if survival else f"Ball correlation ({self.weight})",
        )
        ax.set_xlim(0.8, max(1.3 * len(scores), 150))  # the names need room, however few columns
        ax.xaxis.set_major_formatter("{x:,.10g}")
        plots.set_title(ax, f"Screening ({self.method}): {len(self.ix)} of {len(scores)} columns")
        return ax


def best_first(scores: np.ndarray) -> np.ndarray:
    """Scores that differ only by rounding tie, and then go in column order."""
    order = np.argsort(-scores, kind="stable")
    ranked = scores[order]
    tier = np.cumsum(np.r_[0, ranked[:-1] - ranked[1:] > TIE_TOLERANCE * ranked[:-1]])
    return order[np.lexsort((order, tier))]


def score_names(method: str) -> list[str]:
    return [f"bcor.{weight}" for weight in COVARIANCE_WEIGHTS[: 1 if method == "survival" else 3]]
