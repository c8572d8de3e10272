"""dcor_adjusted_test."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import random_studies
from definitions import centred_on
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import energy_py as energy
from energy_py import InferenceWarning, dcor_adjusted_test

N = 90


@pytest.fixture
def study(rng):
    site = rng.choice(["north", "south", "east"], N)
    table = pd.DataFrame(
        {"age": rng.uniform(20, 80, N), "dose": rng.gamma(2, size=N), "site": site}
    )
    effect = ((table["age"] - 50) ** 2 / 150 + 2 * (site == "east")).to_numpy()
    return effect[:, None] + rng.normal(size=(N, 2)), effect + rng.normal(size=N), table


def estimate(*arguments, **options):
    return dcor_adjusted_test(*arguments, R=0, **options).estimate


@pytest.mark.parametrize(
    "form", [np.asarray, energy.dist, lambda x: np.where(x[:, 0] > 2, "a", "b")]
)
def test_with_nothing_to_allow_for_it_is_bcdcor(study, form):
    x, y, _ = study
    expected = approx(energy.bcdcor(form(x), y), rel=1e-11)
    assert estimate(form(x), y) == expected
    assert estimate(form(x), y, np.ones(N), clusters=np.arange(N)) == expected


def test_categories_within_sites_and_clusters_by_definition(rng):
    x, y, site = rng.integers(3, size=(3, 40))
    clusters = np.arange(40) // 2
    matrices = [1.0 * (labels[:, None] != labels) for labels in (x, y)]
    a, b = (centred_on(matrix, np.eye(3)[site], clusters) for matrix in matrices)
    found = estimate(x.astype(str), y.astype(str), site.astype(str), clusters=clusters)
    assert found == approx((a * b).sum() / np.sqrt((a * a).sum() * (b * b).sum()))


def test_it_sees_through_covariates_to_what_is_left(rng, study):
    x, y, table = study
    shared = 2 * rng.normal(size=N)
    assert energy.dcor_test(x, y, R=999, seed=1).p_value == 0.001
    assert dcor_adjusted_test(x, y, table, seed=1).p_value > 0.05
    assert dcor_adjusted_test(x + shared[:, None], y - shared, table, seed=1).p_value == 0.001


def test_a_relation_within_sites_that_runs_against_that_between(rng):
    site = np.arange(N) % 3
    within = rng.normal(size=N)
    x = 3 * site + within
    y = 3 * site - within + rng.normal(size=N)
    assert dcor_adjusted_test(x, y, pd.Categorical(site), seed=1).p_value == 0.001


def test_clusters_of_any_sizes(rng):
    subject = np.repeat(np.arange(30), np.arange(1, 31))
    own = rng.normal(size=30)[subject]
    result = dcor_adjusted_test(own, own + rng.normal(size=len(own)), clusters=subject, seed=1)
    assert result.p_value <= 0.005
    assert "in 30 clusters" in repr(result)


def test_what_must_not_matter(rng, study):
    x, y, table = study
    expected = approx(estimate(x, y, table), abs=1e-7)
    order = rng.permutation(N)
    other_units = table.assign(age=1e9 - table["age"] * 1e3, dose=table["dose"] * 1e-200)
    assert estimate(y, x, table) == expected
    assert estimate(x[order], y[order], table.iloc[order]) == expected
    assert estimate(x * 1e250, y * 1e-250, other_units) == expected
    assert estimate(x, y, table[["site", "dose", "age"]]) == expected


@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
@pytest.mark.parametrize("number", range(60))
def test_a_result_depends_on_the_data_alone(number):
    """Rows, covariates and levels are reordered, and numbers change their sign and units."""
    rng = np.random.default_rng([3, number])
    study = random_studies.draw(rng, rows=(60, 96)[number % 2], covariates=1 + number % 3)
    x, y = (study.column(rng, random_studies.pick(rng, list(random_studies.LAWS))) for _ in "xy")
    form = energy.dist if number % 5 == 0 else np.asarray
    order = rng.permutation(len(x))
    other = {}
    for name, column in reversed(study.covariates.items()):
        is_text = column.dtype.kind == "U"
        other[name] = ((9 - column.astype(int)).astype(str) if is_text else 7 - 3.3 * column)[order]
    found = estimate(form(x[order]), form(y[order]), other, clusters=study.subject[order])
    expected = estimate(form(x), form(y), study.covariates, clusters=study.subject)
    assert found == approx(expected, abs=1e-8)


def test_balanced_factors_and_few_rows_in_either_order(rng):
    row = np.arange(96)
    factors = np.c_[row % 8, row // 8 % 6].astype(str)
    designs = [factors, *(np.exp(rng.normal(size=(15, 2))) for _ in range(30))]
    for z in designs:
        x, y = rng.normal(size=(2, len(z)))
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            assert estimate(x[::-1], y[::-1], z[::-1]) == approx(estimate(x, y, z), abs=1e-9)


@pytest.mark.parametrize("form", [np.asarray, energy.dist])
def test_one_huge_covariate_does_not_switch_the_adjustment_off(rng, form):
    z = rng.normal(size=N)
    x, y = 3 * z + rng.normal(size=(2, N))
    z[0] = 1e20
    assert energy.bcdcor(x, y) > 0.6
    assert abs(estimate(form(x), form(y), z)) < 0.05


def test_no_columns_are_no_covariates(study):
    x, y, table = study
    expected = dcor_adjusted_test(x, y, seed=1)
    for empty in table[[]], [], (), {}, np.empty((N, 0)), [[]] * N:
        assert dcor_adjusted_test(x, y, empty, seed=1) == expected


def test_dates_are_numbers(study):
    x, y, table = study
    days = (table["age"] * 10).round()
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    forms = [
        dates,
        dates.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        dates.dt.date,
        dates.dt.to_period("D"),
        dates - dates[0],
        dates.to_numpy("M8[D]"),
    ]
    assert_allclose([estimate(x, y, form) for form in forms], estimate(x, y, days), atol=1e-9)
    for form in dates, forms[1], forms[3]:
        found = estimate(x, y, form.mask(days.index == 3), nan_policy="omit")
        assert found == approx(estimate(x, y, days.mask(days.index == 3), nan_policy="omit"))


def test_an_effect_too_fine_for_the_rows_warns(rng):
    batch = np.arange(N) % 55
    x, y = 9 * rng.normal(size=55)[batch] + rng.normal(size=(2, N))
    with pytest.warns(InferenceWarning, match="both still follow the covariates"):
        dcor_adjusted_test(x, y, batch, seed=1)


def test_many_numbers_keep_to_the_memory_budget(rng):
    x, y, *z = rng.normal(size=(52, 1000))
    estimate(x[:99], y[:99], z[0][:99])  # imports are not counted
    tracemalloc.start()
    with energy.options(max_memory="60MB"):
        dcor_adjusted_test(x, y, z, R=99, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6


def test_limits(rng):
    x, y = rng.normal(size=(2, 12_000))
    with pytest.raises(ValueError, match="6000 columns, and the limit is 5000"):
        estimate(x, y, pd.Categorical(np.arange(12_000) // 2))
    with pytest.raises(ValueError, match="501 variables, and the limit is 500"):
        estimate(x[:600], y[:600], rng.normal(size=(600, 501)))


def test_containers_of_covariates(study):
    x, y, table = study
    columns = [table[name].to_numpy() for name in table]
    forms = [
        table.to_dict("list"),
        table.to_numpy(),
        table.to_numpy().tolist(),
        table.to_records(index=False),
        table.astype({"site": pd.CategoricalDtype(["south", "east", "north"], ordered=True)}),
        columns,
        {"numbers": np.column_stack(columns[:2]), "site": columns[2]},
    ]
    assert_allclose([estimate(x, y, form) for form in forms], estimate(x, y, table), atol=1e-8)


def test_missing_values(study):
    x, y, table = study
    table.loc[3, "site"] = None
    table.loc[7, "age"] = np.nan
    with pytest.raises(ValueError, match="column 'age' of covariates has a missing value.* row 7"):
        estimate(x, y, table)
    kept = table.dropna().index
    assert estimate(x, y, table, nan_policy="omit") == estimate(x[kept], y[kept], table.dropna())


@pytest.mark.parametrize("form", [np.asarray, energy.dist])
def test_a_variable_that_the_covariates_explain_wholly(study, form):
    _, y, table = study
    results = [dcor_adjusted_test(form(np.zeros(N)), y, table, seed=1)]
    for x in 3 * table["age"] - table["dose"], table["site"] == "east":
        with pytest.warns(energy.exceptions.ConfoundingWarning, match="leave nothing"):
            results.append(dcor_adjusted_test(form(x), y, table, seed=1))
    assert {(result.estimate, result.p_value) for result in results} == {(0, 1)}


def test_replicates_do_not_depend_on_the_batches(study):
    whole = dcor_adjusted_test(*study, seed=1)
    with energy.options(max_memory="200kB"):
        assert_array_equal(dcor_adjusted_test(*study, seed=1).replicates, whole.replicates)


@pytest.mark.parametrize(
    ("n", "columns", "clusters", "message"),
    [
        (8, 0, None, "8 rows are too few for the test"),
        (60, 0, np.arange(60) % 7, "7 clusters are too few"),
        (60, 20, None, "60 rows are too few .* curved effects"),
        (90, 0, np.maximum(np.arange(90) - 70, np.arange(90) % 2), "rests on about 3 of the 20"),
    ],
)
def test_small_designs_warn(rng, n, columns, clusters, message):
    covariates = rng.normal(size=(n, columns)) if columns else None
    with pytest.warns(InferenceWarning, match=message):
        dcor_adjusted_test(*rng.normal(size=(2, n)), covariates, clusters=clusters, seed=1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"clusters": np.zeros(N)}, ValueError, "all the rows are in one cluster"),
        ({"clusters": np.arange(N) % 3}, ValueError, "3 clusters are too few"),
        ({"covariates": pd.Categorical(np.arange(N))}, ValueError, "90 rows are too few"),
        ({"covariates": np.arange(N - 1)}, ValueError, "same number of rows"),
        ({"covariates": energy.dist(np.arange(N))}, TypeError, "covariates must be data"),
        ({"covariates": {"phase": np.arange(N) * 1j}}, TypeError, "'phase'.*complex"),
    ],
)
def test_errors(study, options, error, message):
    with pytest.raises(error, match=message):
        dcor_adjusted_test(*study[:2], **options)
