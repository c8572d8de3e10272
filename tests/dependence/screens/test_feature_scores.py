"""The score functions, by themselves and inside scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.feature_selection import SelectFdr, SelectKBest
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline

import energy_py as energy


def one_by_one(x, y):
    tests = [energy.dcor_spectral_test(column, y) for column in x.T]
    return [[test.statistic for test in tests], [test.p_value for test in tests]]


@pytest.mark.parametrize("n", [90, 260, 410])
@pytest.mark.parametrize("classes", [2, 4])
def test_numbers_are_labels(rng, n, classes, any_tasks):
    x, y = np.c_[rng.normal(size=(n, 3)), np.ones(n)], rng.integers(classes, size=n) ** 3
    expected = one_by_one(x, pd.Categorical(y))
    for labels in y, y + 0.5, y[:, None], np.char.mod("c%d", y), pd.Categorical(y, ordered=True):
        assert_allclose(energy.dcor_classif(x, labels), expected, rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize("n", [90, 260, 410])
@pytest.mark.parametrize("width", [1, 3])
def test_a_response_is_taken_jointly(rng, n, width, any_tasks):
    x, y = rng.normal(size=(n, 4)), rng.normal(size=(n, width))
    assert_allclose(energy.dcor_regression(sparse.csr_array(x), y), one_by_one(x, y), rtol=1e-7)


def test_classes_in_a_pipeline(rng):
    x, y = pd.DataFrame(rng.normal(size=(300, 8)), columns=list("abcdefgh")), np.arange(300) % 3
    x["f"] *= 5.0**y  # the means are all 0
    pipeline = make_pipeline(SelectKBest(energy.dcor_classif, k=1), KNeighborsClassifier(15))
    assert cross_val_score(pipeline, x, y, cv=3).mean() > 0.55
    assert list(pipeline.fit(x, y)[0].get_feature_names_out()) == ["f"]


def test_several_responses_in_a_pipeline(rng):
    x = rng.normal(size=(300, 30))
    y = np.c_[x[:, 4] ** 2, np.abs(x[:, 17])] * [1, 2]
    pipeline = make_pipeline(SelectFdr(energy.dcor_regression, alpha=0.001), KNeighborsRegressor())
    assert pipeline.fit(x, y)[0].get_support(indices=True).tolist() == [4, 17]
    assert pipeline.score(x, y) > 0.8


def test_a_numeric_response_is_not_taken_for_labels(rng):
    with pytest.raises(ValueError, match=r"no label that repeats.* dcor_regression"):
        energy.dcor_classif(rng.normal(size=(30, 2)), rng.normal(size=30))
