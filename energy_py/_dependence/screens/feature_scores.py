"""Score functions for scikit-learn's feature selectors. Nothing here imports it."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, Labels, Seed
from energy_py._base.api.arguments import truncated
from energy_py._base.api.help import public
from energy_py._base.inference.screen import Screen
from energy_py._base.reading import conversion, inputs
from energy_py._base.reading.design import Sampling
from energy_py._base.reading.variable import Variable
from energy_py._base.reading.wide import WideTable
from energy_py._runtime.alerts import AmbiguousInputWarning, warn
from energy_py._sums.centring import fewest_rows

from .column_pairs import ColumnPairs
from .rank_pairs import RankPairs
from .reading import method_for, read_pairs

_METHODS = "spectral", "adaptive", "ranks"
# More classes than this are suspected of being measurements, if this share of them are tiny.
_FEW_CLASSES = 10
_MOST_TINY_CLASSES = 0.15


@public
def dcor_classif(
    X: Data,
    y: Labels,
    *,
    covariates: Data | None = None,
    method: str = "auto",
    R: Count | None = None,
    seed: Seed = None,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Score each column against class labels, as scikit-learn's ``f_classif`` does.

    Pass it to ``SelectKBest`` or ``SelectFdr``. It sees any difference between the classes'
    distributions, and not only one in their means.

    Parameters
    ----------
    $features
    y : array_like
        A label for each row. Numbers are labels too.
    $screen_covariates $feature_tests $seed $strata $clusters

    Returns
    -------
    $feature_scores

    See Also
    --------
    dcor_regression : For a numeric response.
    dcor_spectral_test : The test of one column.

    References
    ----------
    @features

    Examples
    --------
    >>> from energy_py import dcor_classif
    >>> from energy_py.datasets import iris
    >>> scores, p_values = dcor_classif(iris[:, 0:4], iris["Species"])
    >>> scores.round(3)
    array([0.475, 0.286, 0.764, 0.779])
    """
    labels = conversion.factor(y, "y")
    if len(labels.levels or ()) == labels.n > 1:
        raise ValueError("y has no label that repeats; for a numeric response, use dcor_regression")
    if not labels.is_categorical:
        _warn_if_continuous(labels)
    return _scores(X, labels, covariates, method, R, seed, Sampling(strata, clusters))


def _warn_if_continuous(labels: Variable) -> None:
    """Labels pass for classes if they are few, or are whole numbers that each have several rows."""
    levels = labels.levels or []
    if len(levels) <= _FEW_CLASSES or not all(isinstance(k, numbers.Real) for k in levels):
        return
    sizes = np.unique(labels.values, return_counts=True)[1]
    if any(k % 1 > 0 for k in levels) or np.mean(sizes < 3) >= _MOST_TINY_CLASSES:
        warn(
            f"y looks continuous, with {len(levels)} values in {labels.n} rows, but each value is "
            "taken as a class, which loses their order. Use dcor_regression; if they are classes, "
            "pass them as text or as a categorical",
            AmbiguousInputWarning,
        )


@public
def dcor_regression(
    X: Data,
    y: Data,
    *,
    covariates: Data | None = None,
    method: str = "auto",
    R: Count | None = None,
    seed: Seed = None,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Score each column against a numeric response, as scikit-learn's ``f_regression`` does.

    Pass it to ``SelectKBest`` or ``SelectFdr``. It sees any dependence, and not only a linear one.

    Parameters
    ----------
    $features
    y : array_like
        The response. Several columns are taken jointly, at O(n^2) time for each column of `X`.
    $screen_covariates $feature_tests $seed $strata $clusters

    Returns
    -------
    $feature_scores

    See Also
    --------
    dcor_classif : For class labels.
    dcor_matrix_test : Each column against each column of `y`.

    References
    ----------
    @features

    Examples
    --------
    >>> from energy_py import dcor_regression, rnorm
    >>> X = rnorm(600, seed=1).reshape(200, 3)
    >>> scores, p_values = dcor_regression(X, X[:, 1] ** 2)
    >>> int(scores.argmax()), p_values < 0.001
    (1, array([False,  True, False]))
    """
    response = inputs.warn_if_distances(inputs.data(y, "y"), "as_dist(m) to dcor_matrix_test")
    return _scores(X, response, covariates, method, R, seed, Sampling(strata, clusters))


def _scores(
    X: Any, y: Variable, covariates: Any, method: str, R: Any, seed: Seed, sampling: Sampling
) -> tuple[np.ndarray, np.ndarray]:
    count = "auto" if R is None else truncated(R, "R", 1)
    method = method_for(method, covariates, "spectral", _METHODS)
    screen = Screen(method, _METHODS, count, None, seed, sampling)
    table = WideTable(X, "X", takes_text=screen.by_ranks)
    pairs = read_pairs(table, y, sampling, "raise", fewest_rows(unbiased=True), 16, covariates)
    tests = RankPairs(pairs) if screen.by_ranks else ColumnPairs(pairs, unbiased=True)
    p_values = screen.run(tests).p_values
    return tests.correlations.ravel(), p_values.ravel()
