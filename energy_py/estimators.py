"""Estimators for scikit-learn, which only this module needs."""

from __future__ import annotations

import numbers
from typing import Any, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils import check_random_state, validation
except ImportError as error:
    raise ImportError(
        "energy_py.estimators needs scikit-learn: pip install scikit-learn"
    ) from error

from ._base.api.aliases import Data
from ._base.api.arguments import whole
from ._base.api.help import as_job
from ._base.dist import Dist
from ._base.random.stream import Stream
from ._base.reading.variable import Variable
from ._clustering.assignment import Clusters, assign, clusters_of
from ._clustering.kgroups import best_search, warn_if_too_few_points
from ._runtime.alerts import InferenceWarning, warn
from ._sums.sample import Sample

__all__ = ["KGroupsClustering"]

_QUICKER = "With max_samples=5000 it takes linear time"


class KGroupsClustering(ClusterMixin, BaseEstimator):
    """K-groups clustering: as k-means, but with energy distance in place of squared distance.

    It is less swayed than k-means by skewness and outliers. Fitting takes O(n^2) time and O(n)
    memory in the rows that it clusters.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    n_init : int
        The number of random starts. The one with the least within-cluster energy wins.
    max_iter : int
        The most passes through the data, for each start. A warning says if they were too few.
    max_samples : int or float, optional
        Cluster only this many rows, or this share of them, drawn at random, and `predict` the
        rest. With a few thousand, a million rows take seconds.
    random_state : int, RandomState or Generator, optional
        An integer gives the clusters that `kgroups` gives with that `seed`.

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
    energy_py.kgroups : R's function, which also takes distances.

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

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_init: int = 10,
        max_iter: int = 100,
        max_samples: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.max_iter = max_iter
        self.max_samples = max_samples
        self.random_state = random_state

    def fit(self, X: Data, y: object = None) -> Self:
        """Cluster the rows of `X`, and return this estimator. `y` is ignored."""
        return as_job(self._fit, "KGroupsClustering.fit", _QUICKER)(X)

    def predict(self, X: Data) -> np.ndarray:
        """For each row, the cluster where it would add least to the within-cluster energy."""
        validation.check_is_fitted(self, "labels_")
        values = self._checked(X, reset=False)
        return as_job(assign, "KGroupsClustering.predict", _QUICKER)(self._clusters(), values)

    def _fit(self, X: Data) -> Self:
        k = whole(self.n_clusters, "n_clusters", 1)
        starts = whole(self.n_init, "n_init", 1)
        most_passes = whole(self.max_iter, "max_iter", 1)
        stream = _stream(self.random_state)
        values = self._checked(X, reset=True)
        n = len(values)
        count = _sample_count(self.max_samples, len(values))
        if count < k:
            name = "n_samples" if count == n else "max_samples"
            raise ValueError(f"{name}={count} must be at least n_clusters={k}")
        chosen = np.sort(stream.without_replacement(n, count)) if count < n else np.arange(n)
        data = Variable("X" if count == n else "the subsample", values[chosen].astype(float))
        warn_if_too_few_points(data, k, "n_clusters")
        best = best_search(data, Sample(data), k, most_passes, starts, stream)
        if best.last_count:
            warn(
                f"k-groups did not converge: {best.last_count} points still moved in pass "
                f"{len(best.moves)}; raise max_iter",
                InferenceWarning,
            )
        clusters = clusters_of(data.values, best.labels)
        labels = assign(clusters, values) if count < n else np.empty(n, np.int64)
        labels[chosen] = best.labels
        # Plain arrays, so that a stored model does not depend on our private classes.
        self._members, self._sizes, self._within = clusters
        self.labels_ = labels
        self.n_iter_ = len(best.moves)
        self.inertia_ = clusters.within.sum()
        return self

    def _clusters(self) -> Clusters:
        return Clusters(self._members, self._sizes, self._within)

    def _checked(self, X: Any, reset: bool) -> np.ndarray:
        if isinstance(X, Dist):
            raise TypeError("X must be rows of numbers; to cluster distances, use kgroups")
        if np.ma.is_masked(X):  # scikit-learn would use the values under the mask
            X = X.astype(float).filled(np.nan)
        # scikit-learn has had this function since 1.6, and a method before.
        check = getattr(validation, "validate_data", None) or BaseEstimator._validate_data
        return check(self, X, reset=reset, dtype=[np.float64, np.float32])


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
