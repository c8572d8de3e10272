"""K-groups clustering."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any, Literal, overload

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed
from energy_py._base.api.aliases import Data, Labels, Seed
from energy_py._base.api.arguments import choice, whole
from energy_py._base.api.help import public
from energy_py._base.checks.findings import Finding, report
from energy_py._base.exact import ExactRows
from energy_py._base.random.stream import Stream, stream_for
from energy_py._base.reading import conversion, inputs, rows
from energy_py._base.reading.variable import Variable
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_number
from energy_py._base.results.notebook import Display
from energy_py._runtime import memory, tasks
from energy_py._runtime.alerts import ConvergenceWarning, SmallSampleWarning
from energy_py._runtime.threads import MOST_BARRIERS, thread_count
from energy_py._sums import tuning
from energy_py._sums.sample import Sample, rescale, rescale_all

from .kgroups_ties import Moves, rounded_dispersion

# Starts whose W agree to this share have found equal clusters, and R's rounding picks one.
_SAME_W = 1e-12


@result_class
class KGroups(Result):
    """A k-groups clustering.

    `to_frame` has a row for each complete row of the data: its position, and its cluster.

    Attributes
    ----------
    cluster : ndarray
        Each complete row's label, from 1 to k.
    kept : ndarray
        The positions of those rows in `x`: all of them, unless ``nan_policy="omit"`` dropped some.
        A result that was stored without it has None.
    sizes, within : ndarray
        Each cluster's size, and the sum of its pairwise distances over its size.
    W : float
        The sum of ``within``.
    count : int
        The moves in the last pass: 0 if the search converged.
    iterations, k : int
    """

    __module__ = "energy_py"

    cluster: np.ndarray
    sizes: np.ndarray
    within: np.ndarray
    W: float
    count: int
    iterations: int
    k: int
    kept: np.ndarray | None = None

    @overload
    def fitted(self, method: Literal["labels"] = ...) -> np.ndarray: ...
    @overload
    def fitted(self, method: Literal["groups"]) -> list[np.ndarray]: ...
    @overload
    def fitted(self, method: str) -> np.ndarray | list[np.ndarray]: ...
    def fitted(self, method: str = "labels") -> np.ndarray | list[np.ndarray]:
        """The labels or, for ``method="groups"``, a list of each cluster's positions (from 0)."""
        if choice(method, "method", ("labels", "groups")) == "labels":
            return self.cluster
        return [np.flatnonzero(self.cluster == label) for label in range(1, self.k + 1)]

    def _table(self) -> dict[str, Any]:
        kept = np.arange(len(self.cluster)) if self.kept is None else self.kept
        return {"row": kept, "cluster": self.cluster}

    def _display(self) -> Display:
        summary = f"W = {format_number(self.W)}, after {self.iterations} passes"
        table = {"cluster": np.arange(1, self.k + 1), "size": self.sizes, "within": self.within}
        return Display(["K-groups cluster analysis", summary], table)

    def __repr__(self) -> str:
        return (
            f"\nkgroups(x = x, k = {self.k})\n\nK-groups cluster analysis\n"
            f"{self.k}  groups of size  {' '.join(map(str, self.sizes))} \n"
            f"Within cluster distances:\n {' '.join(map(format_number, self.within))}\n"
            f"Iterations:  {self.iterations}   Count:  {self.count} "
        )


@overload
def fitted(object: KGroups, method: Literal["labels"] = ...) -> np.ndarray: ...
@overload
def fitted(object: KGroups, method: Literal["groups"]) -> list[np.ndarray]: ...
@overload
def fitted(object: KGroups, method: str) -> np.ndarray | list[np.ndarray]: ...
@public
def fitted(object: KGroups, method: str = "labels") -> np.ndarray | list[np.ndarray]:
    """The clusters that `kgroups` found: ``object.fitted(method)``, spelt as in R.

    Parameters
    ----------
    object : KGroups
        What `kgroups` returned.
    method : {"labels", "groups"}
        Which form to give.

    Returns
    -------
    ndarray or list of ndarray
        Each row's label, from 1; or each cluster's positions, from 0.

    Examples
    --------
    >>> from energy_py import fitted, kgroups
    >>> fitted(kgroups([1, 2, 11, 12], 2, cluster=[1, 1, 1, 2]), "groups")
    [array([0, 1]), array([2, 3])]
    """
    if not isinstance(object, KGroups):
        raise TypeError(f"object must come from kgroups, not be a {type(object).__name__}")
    return object.fitted(method)


class _Partition:
    """The kernel's running sums, made afresh whenever they lose their accuracy."""

    def __init__(self, sample: Sample, labels: np.ndarray, k: int) -> None:
        self._tabulated = k <= tuning.MOST_CLUSTERS_TABULATED and memory.can_cache(8 * k * sample.n)
        self._setup = sample, labels, k, self._tabulated
        self._row_cycles = sample.n * (2 * sample.cycles + (0 if self._tabulated else 6))
        self.spans = tasks.spans(sample.n, self._row_cycles)
        self._start_sums()

    def _start_sums(self) -> None:
        self.sums = sums = _kernels.kgroups.Partition(*self._setup)
        if self._tabulated:
            threads = thread_count(self.spans[0][1] * self._row_cycles)
            tasks.fill_spans(partial(sums.tabulate, threads), self.spans, "sums")
        tasks.fill_spans(sums.add_dispersions, self.spans, "sums")

    def visit(self, span: tasks.Span) -> None:
        start, stop = span
        while start < stop:
            threads = thread_count(5 * self._row_cycles)
            # Each move is a barrier, and about one visit in four is a move.
            last = stop if threads == 1 else min(stop, start + 4 * MOST_BARRIERS)
            start = self.sums.visit(threads, (start, last))
            if self.sums.drifted:
                self._start_sums()


class Search:
    """The passes from one start."""

    def __init__(
        self, data: Variable, sample: Sample, start: np.ndarray, k: int, most: int
    ) -> None:
        self._data = data
        self._start = start
        self.labels = start.copy()
        partition = _Partition(sample, self.labels, k)
        self.moves: Moves = []
        while not self.moves or (self.last_count and len(self.moves) < most):
            before = self.labels.copy()
            tasks.fill_spans(partition.visit, partition.spans, f"pass {len(self.moves) + 1}")
            moved = np.flatnonzero(self.labels != before).astype(np.int32)
            self.moves.append((moved, self.labels[moved]))
        self.within = partition.sums.dispersions()

    @property
    def last_count(self) -> int:
        return len(self.moves[-1][0])

    @cached_property
    def _rounded(self) -> float:
        return rounded_dispersion(ExactRows(self._data), self._start, self.moves, len(self.within))

    def beats(self, other: Search) -> bool:
        if math.isclose(self.within.sum(), other.within.sum(), rel_tol=_SAME_W):
            return self._rounded < other._rounded
        return self.within.sum() < other.within.sum()


def best_search(
    data: Variable,
    sample: Sample,
    k: int,
    most_passes: int,
    starts: int,
    stream: Stream,
    first: np.ndarray | None = None,
) -> Search:
    """The first with the least W. Starts are random, but for the `first` labels if given."""

    def search(labels: np.ndarray | None) -> Search:
        labels = stream.indices(k, data.n).astype(np.int32) if labels is None else labels
        return Search(data, sample, labels, k, most_passes)

    best = search(first)
    for _ in range(1, starts):
        found = search(None)
        if found.beats(best):
            best = found
    return best


def _distinct_points(data: Variable, enough: int) -> int:
    """How many there are; any answer from `enough` up means only that there are enough."""
    if not data.is_distance:
        seen = len(set(data.values[: 4 * enough, 0].tolist()))
        return seen if seen >= enough else int(data.row_kinds().max()) + 1
    repeated = np.zeros(data.n, bool)
    seen = 0
    while seen < enough and not repeated.all():
        point = np.array([repeated.argmin()], np.int32)
        repeated |= condensed.rows(data.values, point)[0] == 0
        seen += 1
    return seen


def warn_if_too_few_points(data: Variable, k: int, name: str) -> None:
    distinct = _distinct_points(data, k)
    if distinct < k:
        points = "points" if distinct > 1 else "point"
        message = (
            f"{name} is {k}, but {data.name} has only {distinct} distinct "
            f"{points}, so some clusters differ in nothing. "
            f"Use {name}={distinct} or fewer"
        )
        report(Finding(SmallSampleWarning, message))


@public
def kgroups(
    x: Data,
    k: int,
    iter_max: int = 10,
    nstart: int = 1,
    cluster: Labels | None = None,
    *,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> KGroups:
    """Split the rows into k clusters with the least within-cluster dispersion.

    Each point in turn moves to the cluster that it is nearest in energy distance, until none
    moves. On data this takes O(n) memory. A cluster that a random start leaves empty takes the
    first point that can move.

    Parameters
    ----------
    $x_data_or_dist
    k : int
        The number of clusters.
    iter_max : int
        The most passes through the data, for each start. A warning says if they were too few.
    nstart : int
        The number of starts. The first with the least W wins.
    cluster : array_like, optional
        Labels for the first start, with k distinct values.
    $seed $nan_policy

    Returns
    -------
    KGroups
        With a label from 1 to k for each complete row in ``cluster``, those rows' positions in
        ``kept``, ``sizes``, ``within`` and ``W``.

    See Also
    --------
    energy_hclust : A whole tree of clusters.
    energy_py.estimators.KGroupsClustering : For scikit-learn, new points and very many rows.

    References
    ----------
    @kgroups

    Examples
    --------
    >>> from energy_py import kgroups
    >>> from energy_py.datasets import iris
    >>> kgroups(iris[:, 0:4], 3, cluster=iris["Species"]).sizes
    array([50, 60, 40])
    """
    given = [inputs.data_or_dist(x, "x")]
    if cluster is not None:
        given.append(conversion.factor(cluster, "cluster"))
    numbers = Variable("x", np.arange(given[0].n, dtype=float)[:, None])
    data, *start, numbers = rows.complete([*given, numbers], nan_policy)
    k = whole(k, "k", 1, data.n)
    stream = stream_for(seed)
    most_passes = whole(iter_max, "iter_max")
    nstart = whole(nstart, "nstart", 1)
    first = start[0].codes() if start else None
    if first is not None and first.max() + 1 != k:
        raise ValueError(f"cluster has {first.max() + 1} distinct labels, but k is {k}")
    sample = Sample(data)
    warn_if_too_few_points(data, k, "k")
    best = best_search(data, sample, k, most_passes, nstart, stream, first)
    if best.last_count:
        message = (
            f"kgroups did not converge: {best.last_count} points still moved in pass "
            f"{len(best.moves)}; raise iter_max"
        )
        report(Finding(ConvergenceWarning, message))
    return KGroups(
        cluster=best.labels.astype(np.int64) + 1,
        sizes=np.bincount(best.labels, minlength=k),
        within=rescale_all(best.within, sample.unit),
        W=rescale(best.within.sum(), sample.unit),
        count=best.last_count,
        iterations=len(best.moves),
        k=k,
        kept=numbers.vector().astype(np.int64),
    )
