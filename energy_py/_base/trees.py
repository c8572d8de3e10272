"""R's `hclust` object and `cutree`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .api.aliases import Numbers
from .api.arguments import real, whole
from .api.help import public
from .results import plots
from .results.fields import Result, result_class
from .results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED_LEAVES = 100


@result_class
class Hclust(Result):
    """A hierarchical clustering.

    `to_frame` has a row for each step: the two clusters, coded as in ``merge``, and their height
    and joint size.

    Attributes
    ----------
    merge : ndarray
        One row a step, in R's coding: -i is observation i, and +s the cluster that step s made,
        both counted from 1.
    height : ndarray
        The distance at which each step merged.
    order : ndarray
        Positions of the observations (from 0), from left to right in the dendrogram.
    labels : tuple or None
    method, dist_method : str
    """

    __module__ = "energy_py"

    merge: np.ndarray
    height: np.ndarray
    order: np.ndarray
    labels: tuple[Any, ...] | None
    method: str
    dist_method: str | None

    def to_linkage(self) -> np.ndarray:
        """The same tree as a linkage matrix for ``scipy.cluster.hierarchy``."""
        children = _children(self.merge)
        sizes = [1] * len(self.order)
        for left, right in children.tolist():
            sizes.append(sizes[left] + sizes[right])
        return np.column_stack([children, self.height, sizes[len(self.order) :]])

    def _table(self) -> dict[str, Any]:
        return {
            "step": np.arange(1, len(self.order)),
            "left": self.merge[:, 0],
            "right": self.merge[:, 1],
            "height": self.height,
            "size": self.to_linkage()[:, 3].astype(np.int64),
        }

    def _display(self) -> Display:
        heading = [f"Hierarchical clustering ({self.method})", f"{len(self.order)} objects"]
        return Display(heading, self._table(), range(len(self.merge))[::-1])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the dendrogram; return the axes."""
        n = len(self.order)
        shown = self.order.tolist() if n <= _MOST_LABELLED_LEAVES else []
        names = plots.labels(self.labels[i] if self.labels else i for i in shown)
        points = min(9, 360 / n) if ax is not None else 9 if n <= 60 else 7
        ax = plots.axes(ax, 1 + len(shown) * points / 60, 3.5 + plots.inches_for(names, points))
        across = np.argsort(self.order).tolist()
        up = [0.0] * n + self.height.tolist()
        xs = []
        ys = []
        for step, (left, right) in enumerate(_children(self.merge).tolist()):
            xs += [across[left], across[left], across[right], across[right], np.nan]
            ys += [up[left], up[n + step], up[n + step], up[right], np.nan]
            across.append((across[left] + across[right]) / 2)
        ax.plot(xs, ys, color=plots.MAIN_COLOUR, linewidth=1)
        ax.set_xticks(range(len(shown)), names, rotation=90, fontsize=points)
        ax.set(ylabel="height", title="Cluster dendrogram", xlim=(-1, n))
        ax.set_ylim(bottom=0)
        return ax

    def __repr__(self) -> str:
        lines = ["", "Call:", f'hclust(d = d, method = "{self.method}")', ""]
        lines.append(f"Cluster method   : {self.method} ")
        if self.dist_method:
            lines.append(f"Distance         : {self.dist_method} ")
        return "\n".join([*lines, f"Number of objects: {len(self.order)} ", ""])


def _children(merge: np.ndarray) -> np.ndarray:
    """`merge` in SciPy's coding: observations from 0, then step s (from 0) as n + s."""
    return np.where(merge < 0, -merge - 1, merge + len(merge))


@public
def cutree(tree: Hclust, k: Numbers | None = None, h: Numbers | None = None) -> np.ndarray:
    """Cut a tree into `k` groups, or at height `h`.

    Parameters
    ----------
    tree : Hclust
        What `energy_hclust` returned.
    k : int or sequence of int, optional
        The number of groups.
    h : float or sequence of float, optional
        The height at which to cut, if there is no `k`.

    Returns
    -------
    ndarray
        Labels from 1, numbered by first appearance as in R; one column a cut if `k` or `h` is a
        vector.

    Examples
    --------
    >>> from energy_py import cutree, dist, energy_hclust
    >>> cutree(energy_hclust(dist([1, 2, 4, 8, 16, 17])), k=3)
    array([1, 1, 1, 2, 3, 3])
    """
    if not isinstance(tree, Hclust):
        raise TypeError(f"tree must come from energy_hclust, not be a {type(tree).__name__}")
    wanted = h if k is None else k
    if wanted is None:
        raise ValueError("cutree needs k or h")
    n = len(tree.order)
    cuts = np.ravel(wanted).tolist()
    if not cuts:
        raise ValueError(f"{'h' if k is None else 'k'} is empty")
    if k is None:
        # Rounding can leave tied heights a hair out of order.
        heights = np.maximum.accumulate(tree.height)
        steps = [int(np.searchsorted(heights, real(cut, "h"), side="right")) for cut in cuts]
    else:
        steps = [n - whole(cut, "k", 1, n) for cut in cuts]
    columns = [_groups_after(tree.merge, step) for step in steps]
    return columns[0] if np.ndim(wanted) == 0 else np.column_stack(columns)


def _groups_after(merge: np.ndarray, steps: int) -> np.ndarray:
    children = _children(merge).tolist()
    n = len(merge) + 1
    top = list(range(n + steps))
    for step in reversed(range(steps)):
        for child in children[step]:
            top[child] = top[n + step]
    number = {node: label for label, node in enumerate(dict.fromkeys(top[:n]), start=1)}
    return np.array([number[node] for node in top[:n]])
