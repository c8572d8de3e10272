"""Score functions for scikit-learn's feature selectors. Nothing here imports it."""

from __future__ import annotations

import numbers
from functools import partial

import numpy as np

from energy_py._base.aliases import Data, Labels
from energy_py._base.help import public
from energy_py._base.reading import conversion, inputs, rows
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import shortened
from energy_py._runtime import tasks
from energy_py._runtime.alerts import DataWarning, warn
from energy_py._sums import spectra
from energy_py._sums.centring import fewest_rows
from energy_py._sums.column_pairs import ColumnPairs, Columns
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample
from energy_py._sums.spectral_law import approximate

_CALL_CYCLES = 200_000  # Python's share of one column's statistic
# More classes than this are suspected of being measurements, if this share of them are tiny.
_FEW_CLASSES, _MOST_TINY_CLASSES = 10, 0.15


@public
def dcor_classif(X: Data, y: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Score each column against class labels, as scikit-learn's ``f_classif`` does.

    Pass it to ``SelectKBest`` or ``SelectFdr``. It sees any difference between the classes'
    distributions, and not only one in their means.

    Parameters
    ----------
    $features
    y : array_like
        A label for each row. Numbers are labels too.

    Returns
    -------
    $feature_scores

    See Also
    --------
    dcor_regression : For a numeric response.
    dcor_spectral_test : The test of one column.

    Examples
    --------
    >>> from energy_py import dcor_classif
    >>> from energy_py.datasets import iris
    >>> scores, p_values = dcor_classif(iris[:, 0:4], iris["Species"])
    >>> scores.round(3)
    array([0.475, 0.286, 0.764, 0.779])
    """
    features, labels = inputs.data(X, "X"), conversion.factor(y, "y")
    if len(labels.levels or ()) == labels.n > 1:
        raise ValueError("y has no label that repeats; for a numeric response, use dcor_regression")
    if not getattr(conversion.only_column(adapt(y, "y"), "y"), "categorical", False):
        _warn_if_continuous(labels)
    return _scores(features, labels)


def _warn_if_continuous(labels: Variable) -> None:
    """Classes are few, or whole numbers that each have several rows."""
    levels = labels.levels or []
    if len(levels) <= _FEW_CLASSES or not all(isinstance(k, numbers.Real) for k in levels):
        return
    sizes = np.unique(labels.values, return_counts=True)[1]
    if any(k % 1 > 0 for k in levels) or np.mean(sizes < 3) >= _MOST_TINY_CLASSES:
        warn(
            f"y looks continuous, with {len(levels)} values in {labels.n} rows, but each value is "
            "taken as a class, which loses their order. Use dcor_regression; if they are classes, "
            "pass them as text or as a categorical",
            DataWarning,
        )


@public
def dcor_regression(X: Data, y: Data) -> tuple[np.ndarray, np.ndarray]:
    """Score each column against a numeric response, as scikit-learn's ``f_regression`` does.

    Pass it to ``SelectKBest`` or ``SelectFdr``. It sees any dependence, and not only a linear one.

    Parameters
    ----------
    $features
    y : array_like
        The response. Several columns are taken jointly, at O(n^2) time for each column of `X`.

    Returns
    -------
    $feature_scores

    See Also
    --------
    dcor_classif : For class labels.
    dcor_matrix_test : Each column against each column of `y`.

    Examples
    --------
    >>> from energy_py import dcor_regression, rnorm
    >>> X = rnorm(600, seed=1).reshape(200, 3)
    >>> scores, p_values = dcor_regression(X, X[:, 1] ** 2)
    >>> int(scores.argmax()), p_values < 0.001
    (1, array([False,  True, False]))
    """
    return _scores(inputs.data(X, "X"), inputs.data(y, "y"))


def _scores(features: Variable, response: Variable) -> tuple[np.ndarray, np.ndarray]:
    features, response = rows.complete([features, response], "raise", fewest_rows(unbiased=True))
    columns, alone = Columns(features.values, unbiased=True), InnerProducts([response], True)
    pairs = np.zeros((len(columns.values), 2), np.int32)
    pairs[:, 0] = np.arange(len(pairs))
    if alone.samples[0].on_line:
        line = Columns(response.values, unbiased=True)
        scores = ColumnPairs(columns, line, pairs, unbiased=True).observed()[0]
    else:
        spans = tasks.spans(len(pairs), _cycles(alone.samples[0]))
        work = partial(_correlations, columns.values, response)
        scores = np.concatenate(list(tasks.run_spans(work, spans, "columns")))
    of_response = spectra.spectrum(alone, 0)
    approximation = approximate(
        spectra.of_columns(columns.sorted), of_response, pairs, scores, alone.n
    )
    names = features.column_names() or range(len(pairs))
    approximation.warn_of_doubts(
        "dcov_test on those that matter", "columns", lambda k: shortened(names[k])
    )
    return scores, approximation.p_values


def _cycles(response: Sample) -> float:
    per_row = 100 if response.is_factor else response.n * response.cycles
    return _CALL_CYCLES + response.n * per_row


def _correlations(columns: np.ndarray, response: Variable, span: tasks.Span) -> np.ndarray:
    features = (Variable("X", column[:, None]) for column in columns[slice(*span)])
    return np.array([InnerProducts([x, response], True).correlation(0, 1) for x in features])
