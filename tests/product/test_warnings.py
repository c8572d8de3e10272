"""Calls that are legal, but more likely a mistake than not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.datasets import load_diabetes, load_digits

import ball_py as ball
import energy_py as energy
from energy_py import DataWarning, InferenceWarning
from energy_py.datasets import iris, warpbreaks

x, y, z = energy.rnorm(3 * 60, seed=1).reshape(3, 60)


def test_no_warning_where_r_is_not_needed():
    assert energy.normal_test(x, "limit").p_value > 0
    assert energy.disco_between(x, y > 0) == energy.disco(x, y > 0, R=0).between[0]


@pytest.mark.parametrize("form", [np.array, list, pd.Series, pl.Series, np.char.encode])
@pytest.mark.parametrize("call", [energy.dcor, energy.mvI, lambda a, b: energy.pdcor(z, a, b)])
def test_numbers_as_text(form, call):
    text = x.round(1).astype(str)
    for spelt in (text, np.char.replace(text, ".", ","), np.where(x > 1, "NA", text)):
        with pytest.warns(UserWarning, match="holds numbers as text, such as"):
            call(form(spelt), x)


def test_text_that_can_be_labels():
    codes = np.arange(60) % 3
    expected = energy.dcor(np.array(list("abc"))[codes], x)
    for names in (["1", "2", "7"], ["1.0", "2.0", "7.0"], ["0.5", "1.5", "none given"]):
        assert energy.dcor(np.array(names)[codes], x) == expected
    assert energy.dcor(pd.Categorical.from_codes(codes, ["0.5", "1.5", "2.5"]), x) == expected


def test_kgroups_that_stops_early():
    with pytest.warns(UserWarning, match=r"did not converge: \d+ points still moved in pass 1"):
        assert energy.kgroups(x, 3, iter_max=1, seed=1).count > 0
    assert energy.kgroups(x, 3, iter_max=50, seed=1).count == 0


def test_both_packages_share_the_classes():
    assert (ball.DataWarning, ball.InferenceWarning) == (DataWarning, InferenceWarning)
    assert issubclass(DataWarning, UserWarning) and issubclass(InferenceWarning, UserWarning)


def test_labels_with_none_in_common_are_no_disagreement():
    frame = iris.to_frame().iloc[:, :4]
    assert energy.dcov_test(frame[:50], frame[50:100], R=199, seed=1).p_value == 0.955
    with pytest.warns(DataWarning, match="different indexes.*drop the labels"):
        energy.dcor(frame[:50], frame[25:75].iloc[::-1])


@pytest.mark.parametrize("n", [20, 60, 400])
@pytest.mark.parametrize("mean", [1, 3, 10])
def test_counts_and_ratings_are_samples(rng, n, mean):
    for _ in range(10):
        ball.bd(rng.normal(mean, size=n), rng.poisson(mean + 1, size=n))
    ratings = rng.integers(1, 6, size=(2, n)).astype(float)
    ratings[0, 3] = ratings[0].mean()
    assert energy.energy_distance(*ratings) >= 0


def test_ties_warn_when_they_change_the_p_value(rng):
    apart = np.r_[x[:5], y[:5] + 10]
    with pytest.warns(InferenceWarning, match=r'p is 0.0001, but ties="conservative" .* 0.00[6-9]'):
        assert energy.eqdist_etest(apart, [5, 5], R=9999, seed=1, ties="strict").p_value == 1e-4
    with pytest.warns(InferenceWarning, match='but ties="conservative" .* 0.00[6-9]'):
        energy.eqdist_etest(apart, [5, 5], R=9999, seed=1)
    counted = energy.eqdist_etest(apart, [5, 5], R=9999, seed=1, ties="conservative")
    assert counted.p_value == pytest.approx(2 / 252, rel=0.3)
    assert energy.eqdist_etest(np.r_[0:10:2, 1:10:2], [5, 5], R=999, seed=1, ties="c").p_value == 1
    assert energy.eqdist_etest(np.c_[x, y][:10], [5, 5], R=999, seed=1).p_value > 0.2


@pytest.mark.parametrize(
    "test",
    [
        lambda data: energy.dcor_matrix_test(data, R=99),
        lambda data: energy.pairwise_etest(data, np.arange(60) % 6, R=99),
        lambda data: ball.bd_gwas_test(x, data > 0, num_permutations=99, verbose=False),
    ],
)
def test_too_few_replicates_are_reported_before_any_is_drawn(rng, monkeypatch, test):
    monkeypatch.setattr("energy_py._base.random.stream.Stream.draw", None)
    with pytest.raises(InferenceWarning, match="too few"):
        test(rng.normal(size=(60, 10)))


def test_confounded_factors(rng):
    outer, inner = np.arange(60) // 30, np.arange(60) // 10
    with pytest.warns(InferenceWarning, match="site and plot are nested.*`within` is negative"):
        assert energy.disco(x + 9 * outer, {"site": outer, "plot": inner}, R=0).within < 0
    nearly = np.where(np.arange(60) % 15 == 0, 1 - outer, outer)
    with pytest.warns(InferenceWarning, match="confounded.*disco_model"):
        energy.disco(x, [outer, nearly], R=0)
    energy.disco(warpbreaks["breaks"], warpbreaks.to_frame().iloc[:, 1:], R=0)
    for n in [20, 60] * 20:  # crossed, but as unbalanced as chance makes them
        energy.disco(x[:n], rng.integers(3, size=(n, 2)), R=0)


ROUNDINGS = {
    "float32": lambda v: v.astype(np.float32),
    "float32, widened": lambda v: v.astype(np.float32).astype(float),
    "float16": lambda v: v.astype(np.float16),
    "two decimals": lambda v: v.round(2),
    "six digits": lambda v: np.char.mod("%.6g", v).astype(float),
    "whole numbers": lambda v: (100 * v).round(),
}


@pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
def test_columns_that_are_collinear_up_to_their_rounding(rounded):
    with pytest.warns(InferenceWarning, match="column 2 of x is a linear .* leave that column out"):
        energy.mvnorm_test(rounded(np.c_[x, y, 2 * x + y]), R=9)
    energy.mvnorm_test(rounded(np.c_[x, y, 2 * x + y + z / 10]), R=9)


def test_a_continuous_target_is_no_set_of_classes():
    features, target = load_diabetes(return_X_y=True)
    with pytest.warns(DataWarning, match="214 values in 442 rows.*dcor_regression"):
        scores = energy.dcor_classif(features[:, 2:], target)[0]
    assert (energy.dcor_classif(features[:, 2:], pd.Categorical(target))[0] == scores).all()
    pixels, digits = load_digits(return_X_y=True)
    energy.dcor_classif(pixels[:, 18:22], digits * 3 + np.arange(len(digits)) % 3)
