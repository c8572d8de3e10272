"""The test on ranks, alone and in screens, and pairs of groups given covariates."""

from functools import partial

import numpy as np
import numpy_peers
import pandas as pd
import pytest
import rank_levels
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse

import energy_py as energy
from energy_py import dcor_adjusted_test, dcor_matrix_test
from energy_py._base.reading.variable import Variable
from energy_py._models.rank_effects import Effects
from energy_py._models.ranks import RankModel
from energy_py._sums.adjusting.basis import Basis
from energy_py.exceptions import ApproximationWarning, ConfoundingWarning

N = 120


@pytest.fixture
def study(rng):
    """The first feature is related to the outcome. All follow the covariates."""
    table = pd.DataFrame({"age": rng.uniform(20, 80, N), "site": rng.choice(list("abc"), N)})
    shift = (table["age"] / 15 + 2 * (table["site"] == "a")).to_numpy()
    own = rng.normal(size=(N, 11))
    return shift[:, None] + own, shift + 2 * own[:, 0] + rng.normal(size=N), table


OUTCOMES = {
    "a number": lambda y: y,
    "a count": lambda y: np.floor(np.exp(y / 4)),
    "yes or no": lambda y: y > np.median(y),
    "text": lambda y: np.array(list("lmh"))[np.digitize(y, np.quantile(y, [0.3, 0.7]))],
}


@pytest.mark.parametrize("n", [9, 57, 300])
def test_the_kernel_against_numpy(rng, instruction_set, n):
    z = rng.normal(size=(n, 2))
    y = z[:, :1] ** 2 + rng.normal(size=(n, 1))
    x = z[:, :1] ** 2 + rng.normal(size=(n, 21))
    x[:, :6] = np.c_[x[:, 0] > 1, x[:, 1].round(), 1e9 + x[:, 2], 1e300 * x[:, 3], y, np.ones(n)]
    model = RankModel(Variable("y", y), [Variable("z", each) for each in np.hsplit(z, 2)])
    found = np.log(model.p_values(x))
    assert_allclose(found, np.log(numpy_peers.rank_test(x, model)), rtol=0.02, atol=1e-3)


@pytest.mark.parametrize("n", [5, 16, 17, 57, 129, 300])
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("levels", [None, list("abc")])
def test_the_effects_against_bcdcor(rng, instruction_set, n, width, levels):
    basis = Basis.constant(n).extended(*rng.normal(size=(width - 1, n, 1)))
    y = rng.permutation(n)[:, None] % 3.0 if levels else rng.standard_t(2, (n, 1))
    x = y + rng.normal(size=(n, 11))
    x[:, :3] = np.c_[x[:, 0] > np.median(x[:, 0]), x[:, 1].round(), np.ones(n)]
    left_x, left_y = (each if width == 1 else basis.without(each - each[0]) for each in (x, y))
    other = y[:, 0].astype(str) if levels else left_y
    expected = [energy.bcdcor(column, other) for column in left_x.T]
    effects = Effects(basis, Variable("y", y, levels))
    for scale in 1, 1e-300, -1e300:
        assert_allclose(effects.of_numbers(scale * x), expected, atol=1e-11)


def test_one_far_value_costs_an_effect_no_digits(rng):
    x, y = rng.normal(size=(2, 50))
    x[0] = 1e200
    assert dcor_adjusted_test(x, y, method="ranks").estimate == approx(energy.bcdcor(x, y))


def test_the_saddlepoint_against_the_exact_law():
    """With a feature of 0s and 1s and no covariates, the sum is that of two binomials."""
    from scipy.stats import binom

    y = 1.0 * (np.arange(400) < 40)
    x = 1.0 * np.isin(np.arange(400), np.r_[:12, 100:118])
    inside, outside = np.ogrid[:31, :371]
    sums = abs(inside * 370 - outside * 30)
    chances = binom.pmf(inside, 30, 0.1) * binom.pmf(outside, 370, 0.1)
    exact = chances[sums >= 12 * 370 - 28 * 30].sum()
    assert dcor_adjusted_test(x, y, method="ranks").p_value == approx(exact, rel=0.3)


@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_screen_finds_only_what_is_related_and_equals_its_pairs(study, kind):
    x, y, table = study
    y = OUTCOMES[kind](y)
    result = dcor_matrix_test(x, y, covariates=table)
    assert np.flatnonzero(result.p_adjusted < 0.01).tolist() == [0]
    singles = [dcor_adjusted_test(column, y, table, method="ranks") for column in x.T]
    assert_allclose(result.p_value.ravel(), [each.p_value for each in singles], rtol=1e-9)
    assert_allclose(result.statistic.ravel(), [each.estimate for each in singles], atol=1e-12)
    score = energy.dcor_classif if kind in ("yes or no", "text") else energy.dcor_regression
    assert_allclose(score(x, y, covariates=table), [result.statistic[:, 0], result.p_value[:, 0]])


def test_the_effect_is_that_of_the_residuals(study):
    x, y, table = study
    assert dcor_adjusted_test(x[:, 0], y, method="ranks").estimate == approx(
        energy.bcdcor(x[:, 0], y)
    )
    site = table["site"]
    left = [each - pd.Series(each).groupby(site).transform("mean") for each in (x[:, 0], y)]
    assert dcor_adjusted_test(x[:, 0], y, site, method="ranks").estimate == approx(
        energy.bcdcor(*left)
    )


@pytest.mark.parametrize("kind", OUTCOMES)
def test_what_must_not_matter(rng, study, kind):
    x, y, table = study
    y = OUTCOMES[kind](y)
    expected = dcor_matrix_test(x, y, covariates=table).p_value
    order = rng.permutation(N)
    other = table.assign(age=5 - 12 * table["age"]).iloc[order, ::-1]
    found = dcor_matrix_test(-np.exp(x[order, ::-1]), y[order], covariates=other).p_value
    assert_allclose(found[::-1], expected, rtol=1e-6)
    with energy.options(max_memory="100kB", num_threads=1):
        assert_allclose(dcor_matrix_test(x, y, covariates=table).p_value, expected, rtol=1e-9)


def test_sparse_counts_categories_and_gaps(rng, study):
    x, y, table = study
    counts = rng.poisson(0.3, size=(N, 5))
    dense = dcor_matrix_test(counts, y, covariates=table)
    assert dcor_matrix_test(sparse.csr_array(counts), y, covariates=table) == dense
    frame = pd.DataFrame({"text": OUTCOMES["text"](x[:, 0]), "a": x[:, 0], "b": x[:, 1]})
    frame.loc[:9, ["text", "a"]] = None
    frame["none"] = np.nan
    y[-1] = np.nan
    result = dcor_matrix_test(frame, y, covariates=table, nan_policy="omit")
    assert result.n.to_numpy().ravel().tolist() == [N - 11, N - 11, N - 1, 0]
    options = {"method": "ranks", "nan_policy": "omit"}
    singles = [dcor_adjusted_test(frame[name], y, table, **options) for name in frame.columns[:3]]
    assert_allclose(result.p_value.iloc[:, 0], [*(each.p_value for each in singles), np.nan])
    assert singles[0].p_value < 1e-4


def test_several_outcomes_and_all_pairs(study):
    x, y, table = study
    outcomes = pd.DataFrame({kind: make(y) for kind, make in OUTCOMES.items()})
    result = dcor_matrix_test(x, outcomes, covariates=table)
    assert_allclose(
        result.p_value["text"], energy.dcor_classif(x, outcomes["text"], covariates=table)[1]
    )
    square = dcor_matrix_test(np.c_[x[:, :3], y], covariates=table).p_value
    assert_array_equal(square, square.T)
    assert_allclose(square[:3, 3], result.p_value["a number"][:3])


def test_what_cannot_be_valid_is_refused(study):
    x, y, table = study
    calls = {
        "independent rows.*dcor_adjusted_test": {"clusters": np.arange(N) // 3},
        "categorical column of covariates": {"strata": table["site"]},
        'cannot allow for covariates. Use method="ranks"': {"method": "spectral"},
        "y is distances.*dcor_adjusted_test": {"y": energy.dist(y)},
        "rows are too few": {"covariates": pd.Categorical(np.arange(N))},
    }
    for message, options in calls.items():
        with pytest.raises(ValueError, match=message):
            dcor_matrix_test(x, **{"y": y, "covariates": table} | options)
    with pytest.raises(ValueError, match="x is 11 columns taken jointly"):
        dcor_adjusted_test(x, y, table, method="ranks")


def test_an_outcome_that_the_rows_cannot_model_is_doubted(rng):
    batch = np.arange(90) % 55
    y, *x = 30 * rng.normal(size=55)[batch] + rng.normal(size=(4, 90))
    with pytest.warns(ApproximationWarning, match="test on ranks is unreliable for 3 of 3"):
        assert dcor_matrix_test(np.transpose(x), y, covariates=batch).doubtful.all()


def test_findings_that_a_faint_wave_explains_are_doubted():
    """The wave is too faint to be chosen for this outcome, but every feature follows it."""
    traits, counts = rank_levels.trial(1, 3576)
    tests, trusted = counts[:, 0]
    assert traits["shape"] == "a wave"
    assert counts[0, 2] > tests / 2
    assert trusted == 0


def test_real_findings_that_also_follow_a_wave_are_not_doubted(rng):
    t, y = rng.normal(size=(2, 200))
    x = (2 * np.sin(5 * t) + y)[:, None] + rng.normal(size=(200, 5))
    result = dcor_matrix_test(x, y, covariates=t)
    assert (result.p_adjusted < 1e-4).all()
    assert not result.doubtful.any()


def test_a_feature_that_follows_cells_cannot_hide_behind_the_outcome():
    """The probes alone let 88 of these 2,000 true nulls below 0.00001."""
    traits, counts = rank_levels.trial(1, 3596)
    assert traits["shape"] == "cells"
    assert counts[0, 4] == 0


@pytest.mark.parametrize(
    "test", [dcor_adjusted_test, partial(dcor_adjusted_test, method="ranks"), dcor_matrix_test]
)
def test_covariates_that_leave_nothing_warn(rng, test):
    x, z = rng.normal(size=(2, 40))
    y = x + rng.normal(size=40) / 5
    with pytest.warns(ConfoundingWarning, match="leave nothing of .*x.* or of .*y"):
        assert test(x, y, covariates=np.c_[z, y]).p_value == 1
    with pytest.warns(ConfoundingWarning, match="duplicated"):
        assert test(x.repeat(3), y.repeat(3), covariates=z.repeat(3)).p_value == 1
    assert test(x, np.ones(40), covariates=z).p_value == 1


def test_a_slice_of_the_sweep():
    counts = sum(rank_levels.trial(3, number, count=300)[1] for number in range(100))
    tests, below_a_hundredth, below_a_thousandth = counts[0, :3]
    assert 0.005 < below_a_hundredth / tests < 0.015
    assert below_a_thousandth / tests < 0.002


def test_power_on_lines_curves_and_spreads(rng):
    found = []
    for z, u, e in ((rng.normal(size=(100, 3)), *rng.normal(size=(2, 100))) for _ in range(80)):
        y = np.c_[0.35 * u + e, 0.4 * u**2 + e, np.exp(0.45 * u) * e] + z.sum(axis=1)[:, None]
        found.append(dcor_matrix_test(z.sum(axis=1) + u, y, covariates=z).p_value[0] <= 0.01)
    assert (np.mean(found, axis=0) > 0.45).all()


def test_the_plot_names_the_leading_features(study):
    x, y, table = study
    ax = dcor_matrix_test(pd.DataFrame(x).add_prefix("gene "), y, covariates=table).plot()
    assert ax.get_yticklabels()[0].get_text() == "gene 0"
    assert len(ax.figure.axes[1].collections[-1].get_offsets()) == 11


@pytest.mark.parametrize("clusters", [None, np.arange(N) // 2])
def test_each_pair_of_groups_is_tested_as_a_model_would(rng, clusters):
    group = rng.choice(list("pqr"), N)
    age = 2 * (group == "q") + rng.normal(size=N)
    x = (age + 2 * (group == "r"))[:, None] + rng.normal(size=(N, 2))
    result = energy.pairwise_etest(x, group, covariates=age, clusters=clusters, seed=1)
    assert energy.pairwise_etest(x, group, seed=1).p_adjusted[0] < 0.05
    assert (result.p_adjusted < 0.05).tolist() == [False, True, True]
    for k, pair in enumerate(zip(result.group1, result.group2, strict=True)):
        rows = np.isin(group, pair)
        data = {"age": age[rows], "g": group[rows]}
        own = None if clusters is None else clusters[rows]
        model = energy.disco_model(x[rows], "age + g", data, clusters=own, seed=1)
        assert result.p_value[k] == model.p_value[1]
        assert result.statistic[k] == approx(2 * model.between[1])


def test_a_pair_that_a_covariate_tells_apart_is_not_tested(rng):
    group = np.arange(N) % 3
    batch = np.where(group == 2, np.arange(N) % 2, group).astype(str)
    x = rng.normal(size=N)
    with pytest.warns(ConfoundingWarning, match="0 with 1 cannot be tested"):
        result = energy.pairwise_etest(x, group, covariates=batch, seed=1)
    assert np.isnan(result.p_value).tolist() == [True, False, False]
    idle = energy.pairwise_etest(x, group, covariates=np.ones(N), control=0, seed=1)
    plain = energy.pairwise_etest(x, group, control=0, seed=1)
    assert_allclose(idle.energy_distance, plain.energy_distance)
    assert_allclose(idle.energy_distance_U, plain.energy_distance_U)
    with pytest.raises(ValueError, match="cannot allow for covariates"):
        energy.pairwise_etest(x, group, covariates=batch, method="spectral")
