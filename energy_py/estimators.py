"""Estimators for scikit-learn, which only this module needs."""

from __future__ import annotations

import numbers
from typing import Any, Self

import numpy as np

from energy_py._base.checks.findings import Finding, report
from energy_py._base.reading.stack_axes import in_units
from energy_py._runtime.alerts import ConvergenceWarning

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils import check_random_state, validation
except ImportError as error:
    raise ImportError(
        "energy_py.estimators needs scikit-learn: pip install scikit-learn"
    ) from error

from ._base.api.aliases import Data
from ._base.api.arguments import choice, whole
from ._base.api.help import as_job
from ._base.dist import Dist
from ._base.random.stream import Stream
from ._base.reading import inputs, libraries, units
from ._base.reading.variable import Variable
from ._clustering.assignment import Assigned, FittedClusters, assign, clusters_of
from ._clustering.kgroups import best_search, warn_if_too_few_points
from ._clustering.spread_starts import improved
from ._sums.sample import Sample

__all__ = ["KGroupsClustering"]

_QUICKER = "With max_samples=5000 it takes linear time"
_AUTO_STARTS = 1, 3
# Fitting leaves negative distances this slight to the reader, which knows rounding.
_ROUNDING = 1e-3


class KGroupsClustering(ClusterMixin, BaseEstimator):
    """K-groups clustering: as k-means, but with energy distance in place of squared distance.

    It is less swayed than k-means by skewness and outliers. Fitting takes O(n^2) time and O(n)
    memory in the rows that it clusters.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    n_init : int or "auto"
        So many random starts, as in `kgroups`, and as many again from centres that lie far apart,
        as in k-means++. The least within-cluster energy wins. "auto" is one and three.
    max_iter : int
        The most passes through the data, for each start. A warning says if they were too few.
    max_samples : int or float, optional
        Cluster only this many rows, or this share of them, drawn at random, and `predict` the
        rest. With a few thousand, a million rows take seconds.
    metric : {"euclidean", "precomputed"}
        With "precomputed", `fit` takes a square matrix of distances or a Dist, and `predict` and
        `score` take the distances from new rows to all the rows that were fitted.
    random_state : int, RandomState or Generator, optional
        An integer gives the clusters that `kgroups` gives with that `seed`, or better ones.

    Attributes
    ----------
    labels_ : ndarray
        Each row's cluster, from 0.
    inertia_ : float
        The within-cluster energy of the rows that were clustered: ``W`` of `kgroups`.
    n_iter_ : int
        The passes that the best start took.
    n_features_in_ : int
        The number of columns.

    See Also
    --------
    energy_py.kgroups : R's function, with R's starts.

    References
    ----------
    Li S (2015). k-groups: a generalization of k-means by energy distance. PhD thesis, Bowling Green
    State University.

    Examples
    --------
    >>> from energy_py.estimators import KGroupsClustering
    >>> model = KGroupsClustering(2, random_state=1).fit([[1], [2], [3], [11], [12], [13]])
    >>> model.labels_
    array([0, 0, 0, 1, 1, 1])
    >>> model.predict([[4], [9]])
    array([0, 1])
    """

    # For models that were stored without these.
    metric = "euclidean"
    _unit: Any = None

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_init: int | str = 10,
        max_iter: int = 100,
        max_samples: float | None = None,
        metric: str = "euclidean",
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.max_iter = max_iter
        self.max_samples = max_samples
        self.metric = metric
        self.random_state = random_state

    def fit(self, X: Data, y: object = None) -> Self:
        """Cluster the rows of `X`, and return this estimator. `y` is ignored."""
        return as_job(self._fit, "KGroupsClustering.fit", _QUICKER)(X)

    def predict(self, X: Data) -> np.ndarray:
        """For each row, the cluster where it would add least to the within-cluster energy."""
        return self._assigned(X, "KGroupsClustering.predict").labels

    def score(self, X: Data, y: object = None) -> float:
        """Minus the energy of the rows about their predicted clusters; `y` is ignored.

        On the rows that were clustered, it is close to ``-inertia_``.
        """
        return -float(self._assigned(X, "KGroupsClustering.score").costs.sum())

    def _assigned(self, X: Data, job: str) -> Assigned:
        validation.check_is_fitted(self, "labels_")
        values = self._checked(X, reset=False)
        return as_job(assign, job, _QUICKER)(self._clusters(), values)

    def _is_precomputed(self) -> bool:
        return choice(self.metric, "metric", ("euclidean", "precomputed")) == "precomputed"

    def _fit(self, X: Data) -> Self:
        k = whole(self.n_clusters, "n_clusters", 1)
        is_auto = isinstance(self.n_init, str) and self.n_init == "auto"
        starts, spread_starts = _AUTO_STARTS if is_auto else [whole(self.n_init, "n_init", 1)] * 2
        most_passes = whole(self.max_iter, "max_iter", 1)
        stream = _stream(self.random_state)
        values = self._checked(X, reset=True)
        n = len(values)
        count = _sample_count(self.max_samples, len(values))
        if count < k:
            name = "n_samples" if count == n else "max_samples"
            raise ValueError(f"{name}={count} must be at least n_clusters={k}")
        chosen = np.sort(stream.without_replacement(n, count)) if count < n else np.arange(n)
        data = self._rows_to_cluster(values, chosen)
        warn_if_too_few_points(data, k, "n_clusters")
        sample = Sample(data)
        best = best_search(data, sample, k, most_passes, starts, stream)
        best = improved(best, data, sample, most_passes, spread_starts, stream)
        if best.last_count:
            message = (
                f"k-groups did not converge: {best.last_count} points still moved in pass "
                f"{len(best.moves)}; raise max_iter"
            )
            report(Finding(ConvergenceWarning, message))
        clusters = clusters_of(data, best.labels, chosen)
        labels = assign(clusters, values).labels if count < n else np.empty(n, np.int64)
        labels[chosen] = best.labels
        # Plain arrays, so that a stored model does not depend on our private classes.
        self._members, self._sizes, self._within = clusters
        self.labels_ = labels
        self.n_iter_ = len(best.moves)
        self.inertia_ = clusters.within.sum()
        return self

    def _rows_to_cluster(self, values: np.ndarray, chosen: np.ndarray) -> Variable:
        name = "X" if len(chosen) == len(values) else "the subsample"
        if self._is_precomputed():
            return Variable(name, inputs.distances(values, "X").block(chosen).values)
        data = Variable(name, values[chosen].astype(float), precision=values.itemsize)
        return inputs.warn_if_distances(data, 'metric="precomputed"')

    def _clusters(self) -> FittedClusters:
        return FittedClusters(self._members, self._sizes, self._within)

    def _checked(self, X: Any, reset: bool) -> np.ndarray:
        if isinstance(X, Dist):
            if not self._is_precomputed():
                raise TypeError(
                    'X must be rows of numbers; for distances, use metric="precomputed"'
                )
            X = X.as_matrix()
        if _needs_our_reader(X):
            X = self._in_fitted_units(X, reset)
        elif reset:
            self._unit = None
        # scikit-learn has had this function since 1.6, and a method before.
        check = getattr(validation, "validate_data", None) or BaseEstimator._validate_data
        values = check(self, X, reset=reset, dtype=[np.float64, np.float32])
        if self._is_precomputed() and values.min() < -_ROUNDING * values.max() * reset:
            raise ValueError(f"Negative values in data: X must be distances, not {values.min()}")
        return values

    def _in_fitted_units(self, X: Any, reset: bool) -> Any:
        """Return bare numbers, with NaN for masked ones. A pandas frame keeps its names."""
        data = inputs.data(X, "X")
        if reset:
            self._unit = list(data.units) or None
        # An older model has one unit for all its columns.
        fitted = self._unit if isinstance(self._unit, list) else [self._unit]
        values = in_units(data.values, data.units, fitted, "the fitted rows and X")
        if libraries.is_instance(X, "pandas", "DataFrame"):
            return type(X)(values, X.index, X.columns)
        return values.astype(np.float32) if data.precision < 8 else values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def _more_tags(self) -> dict[str, bool]:
        """The same, before scikit-learn 1.6."""
        return dict.fromkeys(("pairwise", "requires_positive_X"), self.metric == "precomputed")


def _needs_our_reader(X: Any) -> bool:
    """scikit-learn drops units and masks, and cannot read tensors. It checks all else itself."""
    if libraries.is_instance(X, "pandas", "DataFrame"):
        return any(str(dtype).startswith("pint") for dtype in X.dtypes)
    if isinstance(X, np.ndarray):
        return np.ma.is_masked(X) or units.split(X)[1] is not None or hasattr(X, "unmasked")
    is_table = libraries.is_instance(X, "astropy.table", "Table")
    return is_table or (
        getattr(X, "ndim", 0) == 2 and hasattr(X, "__array__") and not hasattr(X, "columns")
    )


def _sample_count(max_samples: Any, n: int) -> int:
    if max_samples is None:
        return n
    if isinstance(max_samples, float | np.floating) and 0 < max_samples <= 1:
        return max(1, round(float(max_samples) * n))
    return min(whole(max_samples, "max_samples", 1), n)


def _stream(random_state: Any) -> Stream:
    """As everywhere in scikit-learn, None draws on NumPy's global state."""
    if isinstance(random_state, numbers.Integral):
        return Stream(int(random_state))
    if not isinstance(random_state, np.random.Generator):
        random_state = check_random_state(random_state)
    return Stream.from_bytes(random_state.bytes)
