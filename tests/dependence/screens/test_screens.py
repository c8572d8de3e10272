"""Many columns at once: each route against one pair at a time, and p-values that stop early."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from routes import close
from scipy import sparse

import energy_py as energy
from energy_py._sums import tuning
from energy_py.datasets import iris

pytestmark = pytest.mark.filterwarnings("ignore::energy_py.exceptions.TiesWarning")


@pytest.fixture(params=["tables", "sorted"])
def route(request, monkeypatch):
    cost, rows = (1, 10**6) if request.param == "tables" else (math.inf, 0)
    monkeypatch.setattr(tuning, "subsets_cycles", lambda *_: cost)
    monkeypatch.setattr(tuning, "MOST_ROWS_FOR_GAPS_IN_LANES", rows)
    monkeypatch.setattr(tuning, "MOST_COLUMNS_A_BLOCK", 19)


def awkward(rng, n, p):
    x = rng.normal(size=(n, p)) * 10.0 ** rng.integers(-8, 8, p) + 3
    x[:, 1], x[:, 2], x[:, 3] = 7, rng.integers(2, size=n), rng.standard_cauchy(n)
    return x


def pair_by_pair(x, y, corrected):
    one = energy.bcdcor if corrected else energy.dcor
    return [[one(u, v, nan_policy="omit") for v in y.T] for u in x.T]


@pytest.mark.parametrize("n", [9, 51, 333])
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
def test_every_route(rng, n, corrected, gaps, route, instruction_set):
    x = awkward(rng, n, 23)
    if gaps:
        x[:2, ::2] = x[3, ::3] = np.nan
    options, expected = (
        {"corrected": corrected, "nan_policy": "omit"},
        pair_by_pair(x, x, corrected),
    )
    # A root near 0 magnifies rounding, so the squares are compared.
    power, expected = 2 - corrected, np.array(expected) ** (2 - corrected)
    close(energy.dcor_matrix(x, **options) ** power, expected)
    close(energy.dcor_matrix(x[:, :5], x, **options) ** power, expected[:5])
    close(energy.dcor_matrix(x, x[:, :5], **options) ** power, expected[:, :5])


@pytest.mark.parametrize("swap", [False, True])
def test_a_screen_has_the_p_values_of_dcor_test(rng, swap, route, instruction_set):
    x, y = awkward(rng, 37, 21), np.round(rng.normal(size=37))
    order = slice(None, None, -1 if swap else 1)
    found = energy.dcor_matrix_test(*(x, y)[order], R=99, adjust="none", seed=4).p_value.ravel()
    assert found.tolist() == [energy.dcor_test(*(u, y)[order], R=99, seed=4).p_value for u in x.T]


def stopped_early(test, most):
    """Besag and Clifford's p-value, from the replicates of a full test."""
    hits = np.flatnonzero(test.null_distribution >= test.statistic * (1 - 1e-9))
    return 20 / (hits[19] + 1) if len(hits) >= 20 else (len(hits) + 1) / (most + 1)


@pytest.mark.parametrize(
    "design", [{}, {"strata": np.arange(60) % 3}, {"clusters": np.arange(60) // 3}]
)
def test_adaptive_p_values_follow_their_definition(rng, design):
    y = rng.normal(size=60)
    x = rng.normal(size=(60, 12)) + np.outer(y, np.linspace(0, 0.8, 12))
    options = {"R": 999, "seed": 2, **design}
    expected = [stopped_early(energy.dcor_test(u, y, **options), 999) for u in x.T]
    assert min(expected) == 0.001 < 0.1 < max(expected)
    close(energy.dcor_matrix_test(x, y, method="adaptive", **options).p_value.ravel(), expected)


def test_adaptive_draws_enough_for_the_adjustment(rng):
    y = rng.normal(size=80)
    x = rng.normal(size=(80, 400)) + np.outer(y, 2.0 * (np.arange(400) < 2))
    result = energy.dcor_matrix_test(x, y, method="adaptive", seed=1)
    assert np.flatnonzero(result.p_adjusted < 0.02).tolist() == [0, 1]
    for scorer, target in (energy.dcor_regression, y), (energy.dcor_classif, y > 0):
        p_values = scorer(x, target, method="adaptive", seed=1)[1]
        assert np.flatnonzero(400 * p_values < 0.02).tolist() == [0, 1]


@pytest.mark.parametrize("response", ["line", "classes", "joint"])
def test_adaptive_scores_keep_their_level_on_sparse_data(rng, response):
    x = (rng.random((60, 3000)) < 0.05) * rng.lognormal(size=(60, 3000))
    y = {
        "line": (rng.random(60) < 0.1) * rng.lognormal(size=60),
        "classes": np.repeat([0, 1, 2], [54, 3, 3]),
        "joint": rng.lognormal(size=(60, 2)) ** 2,
    }[response]
    scorer = energy.dcor_classif if response == "classes" else energy.dcor_regression
    p_values = scorer(x, y, method="adaptive", R=1999, seed=1)[1]
    assert 0.015 < np.mean(p_values <= 0.05) < 0.065
    assert np.mean(p_values <= 0.005) < 0.01


def test_warnings_point_to_the_adaptive_method(rng):
    with pytest.warns(energy.InferenceWarning, match='method="adaptive"'):
        energy.dcor_matrix_test(rng.normal(size=(30, 40)), R=99, seed=1)
    with pytest.warns(energy.InferenceWarning, match='method="adaptive"'):
        energy.dcor_regression(np.eye(40, 5) + np.eye(40, 5, -7), np.arange(40) % 13 == 0)


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ApproximationWarning")
def test_a_categorical_column_is_taken_as_dcor_takes_it():
    frame = iris.to_frame().iloc[::2]
    frame = frame.assign(rank=pd.cut(frame["Sepal.Width"], 4))  # ordered
    table = [[energy.dcor(frame[a], frame[b]) for b in frame] for a in frame]
    close(energy.dcor_matrix(frame), table)
    y = np.cos(np.arange(len(frame)))
    tests = [energy.dcor_spectral_test(frame[name], y) for name in frame]
    expected = [[test.statistic for test in tests], [test.p_value for test in tests]]
    assert_allclose(energy.dcor_regression(frame, y), expected, rtol=1e-7)
    permuted = energy.dcor_matrix_test(frame, y, R=199, seed=1).p_value
    single = [energy.dcor_test(frame[name], y, R=199, seed=1).p_value for name in frame]
    assert_array_equal(np.ravel(permuted), single)
    with pytest.raises(TypeError, match="Species"):
        energy.dcor_matrix(frame.assign(Species=frame["Species"].tolist()))


def peak_bytes(call):
    call()  # loads what it needs
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_follows_the_result(rng):
    x = rng.normal(size=(40, 1500))
    with energy.options(max_memory="3MB"):
        assert peak_bytes(lambda: energy.dcor_matrix(x)) < 8 * 1500**2 + 3e6


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ApproximationWarning")
def test_a_sparse_table_is_never_dense(rng):
    x = sparse.random(500, 4000, 0.01, "csc", random_state=1)
    with energy.options(max_memory="4MB"):
        assert peak_bytes(lambda: energy.dcor_classif(x, np.arange(500) % 3)) < 4e6
