"""Masks and units that must not get lost, premises that data can break, and false alarms."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from calls import CALLS, figures
from numpy.testing import assert_allclose, assert_array_equal
from optional import library
from pytest import approx
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import DataWarning, InferenceWarning
from energy_py.estimators import KGroupsClustering


@pytest.fixture(params=["netCDF4", "dask", "xarray over dask", "astropy", "astropy table"])
def lazily(request, tmp_path):
    """Turns a masked matrix into a container that gives its mask only when it is read."""

    def in_a_file(masked):
        file = library("netCDF4").Dataset(tmp_path / "data.nc", "w", diskless=True)
        request.addfinalizer(file.close)
        file.createDimension("row", len(masked))
        file.createDimension("column", masked.shape[1])
        variable = file.createVariable("x", "f8", ("row", "column"), fill_value=-999)
        with warnings.catch_warnings(action="ignore"):
            variable[:] = masked
        return variable

    def in_chunks(masked):
        return library("dask.array").from_array(masked, 5, asarray=False)

    return {
        "netCDF4": in_a_file,
        "dask": in_chunks,
        "xarray over dask": lambda masked: library("xarray").DataArray(in_chunks(masked)),
        "astropy": lambda masked: library("astropy.utils.masked").Masked(masked.data, masked.mask),
        "astropy table": lambda masked: library("astropy.table").Table(masked),
    }[request.param]


def test_masks_survive(rng, lazily):
    values, y = rng.normal(size=(20, 3)), rng.normal(size=20)
    x = lazily(np.ma.array(values, mask=np.arange(60).reshape(20, 3) == 16))
    for function in energy.dcor, energy.dcor_regression, energy.dcor_interval, ball.bcor:
        with pytest.raises(ValueError, match=r"missing value .* row 5"):
            function(x, y)
    with pytest.raises(ValueError, match="NaN"):
        KGroupsClustering(2).fit(x)
    kept = np.arange(20) != 5
    assert energy.dcor(x, y, nan_policy="omit") == approx(energy.dcor(values[kept], y[kept]))


def test_h5py(rng, tmp_path):
    x, y = rng.normal(size=(200, 10_000)), rng.normal(size=200)
    with library("h5py").File(tmp_path / "data.h5", "w") as file:
        file["x"] = x
        file["named"] = np.rec.fromarrays(x.T[:2], names="a,b")
        assert energy.dcor(file["named"], y) == energy.dcor(x[:, :2], y)
        expected = energy.dcor_regression(x[:, :50], y)[0]
        tracemalloc.start()
        with energy.options(max_memory="4MB"), warnings.catch_warnings(action="ignore"):
            scores, _ = energy.dcor_regression(file["x"], y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < x.nbytes / 2
    assert_allclose(scores[:50], expected, atol=1e-12)


def test_h5py_with_named_fields(rng, tmp_path):
    x = rng.normal(size=(2000, 300))
    with library("h5py").File(tmp_path / "data.h5", "w") as file:
        file["x"] = np.rec.fromarrays(x.T)
        expected = energy.dcor_regression(x, x[:, 0])[0]
        tracemalloc.start()
        with energy.options(max_memory="1MB"):
            scores, _ = energy.dcor_regression(file["x"], x[:, 0])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert energy.dcor_matrix_test(file["x"], x[:, 0], method="chisq").p_value[0] < 1e-9
    assert peak < x.nbytes / 2
    assert_allclose(scores, expected, atol=1e-12)


@pytest.fixture(params=["astropy", "pint"])
def quantity(request):
    if request.param == "pint":
        return library("pint").Quantity
    return library("astropy.units").Quantity


POOLING = {
    "energy_distance": energy.energy_distance,
    "interval": lambda x, y: tuple(energy.energy_distance_interval(x, y)),
    "bd_test": ball.bd_test,
    "bd of a list": lambda x, y: ball.bd([x, y, x[:9]]),
    "rfast.edist": energy.rfast.edist,
    "columns": lambda x, y: energy.energy_distance({"a": x, "b": x}, {"a": y, "b": x[::-1]}),
    "batch": lambda x, y: energy.batch.energy_distance([x, y[:9]], y),
    "scores": lambda x, y: energy.batch.energy_score(x.reshape(3, 10), y[:3]),
    "rows": lambda x, y: energy.edist([*x, *y], [30, 30]),
    "predict": lambda x, y: (
        KGroupsClustering(2, random_state=1).fit(x[:, None]).predict(y[:, None])
    ),
}


@pytest.mark.parametrize("name", POOLING)
def test_units_are_converted_or_refused(rng, quantity, name):
    x, y = rng.normal(5, size=(2, 30))
    found = POOLING[name](quantity(x, "km"), quantity(1000 * y, "m"))
    assert_allclose(figures(found), figures(POOLING[name](x, y)))
    with pytest.raises(ValueError, match="units that convert"):
        POOLING[name](quantity(x, "km"), quantity(y, "s"))


def test_paired_variables_may_have_any_units(rng, quantity):
    x, y = rng.normal(size=(2, 30))
    assert energy.dcor(quantity(x, "km"), quantity(y, "s")) == energy.dcor(x, y)
    assert energy.energy_distance(quantity(x, "km"), y) == energy.energy_distance(x, y)


FITS = {
    "normal_test": lambda x: energy.normal_test(x, R=99, seed=1),
    "limit": lambda x: energy.normal_test(x, "limit"),
    "mvnorm_test": lambda x: energy.mvnorm_test(np.c_[x, x[::-1]], R=99, seed=1),
    "frozen": lambda x: energy.gof_etest(x, stats.norm(), 99, seed=1),
    "fitted": lambda x: energy.gof_etest(x, stats.norm, 99, seed=1),
}


@pytest.mark.parametrize("name", FITS)
def test_rounding(rng, name):
    x = rng.normal(size=300)
    with pytest.warns(InferenceWarning, match="rounded to steps of about 0.667"):
        FITS[name]((1.5 * x).round() / 1.5)
    FITS[name]((12 * x).round() / 12)
    assert FITS[name](np.exp(x).round(1)).p_value < 0.05


DEPENDENCE = {
    "dcov_test": lambda x, y: energy.dcov_test(x, y, R=99),
    "pdcov_test": lambda x, y: energy.pdcov_test(x, y, np.ones(100), R=99),
    "dcor_spectral_test": energy.dcor_spectral_test,
    "dcor_chisq_test": energy.dcor_chisq_test,
    "dcorT_test": energy.dcorT_test,
    "dcor_adjusted_test": lambda x, y: energy.dcor_adjusted_test(x, x + y),
    "dcor_interval": energy.dcor_interval,
    "large": lambda x, y: energy.large.dcor_test(x, x + y, landmarks=20),
    "bcov_test": lambda x, y: ball.bcov_test(x, x + y),
    "bcov_test by its limit": lambda x, y: ball.bcov_test(x, x + y / 9, method="limit"),
}


@pytest.mark.parametrize("name", DEPENDENCE)
def test_duplicated_rows(rng, name):
    x, y = rng.normal(size=(2, 100, 20))[:, np.r_[:90, :10]]
    with pytest.warns(InferenceWarning, match="10 rows duplicate.*clusters="):
        DEPENDENCE[name](x, y)


COMPARISONS = {
    "eqdist_etest": lambda x, g: energy.eqdist_etest(x, groups=g, R=99),
    "disco": lambda x, g: energy.disco(x, g, R=99),
    "disco_model": lambda x, g: energy.disco_model(x, "g", {"g": g}),
    "bd_test": lambda x, g: ball.bd_test(x, groups=g),
    "bd_test by its limit": lambda x, g: ball.bd_test(x, groups=g, method="limit"),
    "interval": lambda x, g: energy.energy_distance_interval(x[g == 0], x[g == 1]),
    "large": lambda x, g: energy.large.eqdist_etest(x, groups=g, landmarks=20),
}


@pytest.mark.parametrize("name", COMPARISONS)
def test_duplicated_rows_in_groups(rng, name):
    groups = np.arange(100) % 2
    x = rng.normal(size=(100, 20)) + groups[:, None]
    joined = np.r_[:100, :30]
    COMPARISONS[name](x, groups)
    with pytest.warns(InferenceWarning, match="30 rows duplicate"):
        COMPARISONS[name](x[joined], groups[joined])


def test_piles_at_a_limit_are_no_duplicates(rng):
    buys = rng.random((150, 1)) < 0.8
    for columns in 1, 3:
        x, y = buys * rng.lognormal(size=(2, 150, columns))
        for pair in (x, y), (x + 1, 9 - y), (x - y, x - 2 * y):
            assert energy.dcov_test(*pair, R=99, seed=1).p_value <= 0.05


def test_ties_are_no_duplicates(rng):
    for n in 30, 300:
        counts, ratings = rng.poisson(30, n), rng.integers(1, 6, (n, 3))
        measured = rng.normal(size=n).round(1)
        for x in counts, ratings, measured, counts / 7:
            assert energy.dcov_test(x, x**2, R=99, seed=1).p_value <= 0.05
    mixed = np.r_[rng.normal(size=60), rng.poisson(3, 60)]
    assert energy.eqdist_etest(mixed, [60, 60], R=99, seed=1).p_value <= 0.05
    rows = np.r_[:95, :5]
    x = rng.normal(size=(100, 20))[rows]
    energy.dcov_test(x[:, 0], x[:, 0] + x[:, 1], R=99, seed=1)
    energy.dcor_adjusted_test(x, x, clusters=rows, R=99, seed=1)


@pytest.mark.parametrize(
    ("sizes", "rates"), [((50, 1000), (0.01, 0.01)), ((200, 60), (0.02, 0.08))]
)
def test_intervals_for_rare_events(rng, sizes, rates):
    truth = 2 * (rates[0] - rates[1]) ** 2
    covered = 0
    for _ in range(200):
        low, high = energy.energy_distance_interval(*map(rng.binomial, (1, 1), rates, sizes))
        covered += low <= truth <= high
    assert covered >= 182


@pytest.mark.parametrize("size", [100, 1000])
def test_intervals_for_rare_costs_among_small_ones(rng, size):
    excluded = 0
    for _ in range(200):
        x, y = (size * rng.binomial(1, 0.01, n) + rng.random(n) for n in (50, 1000))
        excluded += energy.energy_distance_interval(x, y).low > 0
    assert excluded <= 18


def test_the_t_test_needs_many_columns(rng):
    warnings.simplefilter("error")
    for columns in 1, 5:
        with pytest.warns(InferenceWarning, match="too few independent columns.*dcor_spectral"):
            energy.dcorT_test(*rng.normal(size=(2, 80, columns)))
    for n in 10, 30, 300:
        energy.dcorT_test(*rng.normal(size=(2, n, 50)))


GROUPED = {
    "disco": lambda x, g: energy.disco(x, g, R=0),
    "eqdist_e": lambda x, g: energy.eqdist_e(x, groups=g),
    "bd": lambda x, g: ball.bd(x, groups=g),
}


@pytest.mark.parametrize("name", GROUPED)
def test_a_measurement_is_no_set_of_groups(rng, name):
    x, age = rng.normal(size=60), rng.uniform(20, 80, 60).round()
    with pytest.warns(DataWarning, match="values in 60 rows.*dcor_test.*disco_model"):
        GROUPED[name](x, age)
    for groups in pd.Categorical(age), np.arange(60) // 2, np.arange(60) % 12 / 10:
        GROUPED[name](x, groups)


def test_distances_that_are_taken_as_data(rng):
    x = rng.normal(size=(30, 2))
    square = energy.dist(x).as_matrix()
    for name in "kgroups", "eqdist_e", "disco", "dcovU", "ecp.e_agglo":
        with pytest.warns(DataWarning, match="looks like distances, but here.*as_dist"):
            CALLS[name].function(square, x[:, 0])
    for screen in energy.dcor_matrix, energy.dcor_regression:
        with pytest.warns(DataWarning, match="y looks like distances.*as_dist"):
            screen(x, square)
    with pytest.warns(DataWarning, match='metric="precomputed"'):
        KGroupsClustering(2).fit(square)
    square[3, 7] = square[7, 3] = -0.5
    with pytest.warns(DataWarning, match="looks like distances, but it holds the negative"):
        energy.dcor(square, x)


def test_the_spectral_law_is_doubted_only_at_the_level_that_is_needed(rng):
    x, y = (rng.permutation(np.arange(400) < 60) for _ in "xy")
    assert not energy.dcor_spectral_test(x, y).doubtful
    with pytest.warns(InferenceWarning, match="unreliable for 5000 of 5000"):
        energy.dcor_matrix_test(np.tile(x[:, None], 5000), y, method="spectral")
    energy.dcor_classif(np.exp(rng.normal(size=(100, 30))), np.arange(100) % 2)


@pytest.mark.parametrize("n_init", [10, "auto"])
def test_a_small_distant_cluster_is_found(rng, n_init):
    x = rng.normal(size=(520, 2))
    x[500:, 0] += 10
    for seed in range(5):
        labels = KGroupsClustering(2, n_init=n_init, random_state=seed).fit_predict(x)
        assert np.count_nonzero(labels == labels[-1]) < 30


@pytest.mark.parametrize("max_samples", [None, 40])
def test_precomputed_distances(rng, max_samples):
    x = rng.normal(size=(90, 2)) + 6 * (np.arange(90) % 3)[:, None]
    square = energy.dist(x).as_matrix()
    options = {"max_samples": max_samples, "random_state": 1}
    plain = KGroupsClustering(3, **options).fit(x[:70])
    for form in square[:70, :70], energy.dist(x[:70]):
        model = KGroupsClustering(3, metric="precomputed", **options).fit(form)
        model = pickle.loads(pickle.dumps(model))
        assert_array_equal(model.labels_, plain.labels_)
        assert_array_equal(model.predict(square[70:, :70]), plain.predict(x[70:]))
        assert model.score(square[70:, :70]) == approx(plain.score(x[70:]))
    assert max_samples or plain.score(x[:70]) == approx(-plain.inertia_)


def test_a_dist_among_some_points(rng):
    frame = pd.DataFrame(rng.normal(size=(9, 2)), list("abcdefghi"))
    whole = energy.dist(frame)
    for rows in [7, 0, -1, 7], np.arange(9) % 2 == 0, [4]:
        part = whole[np.ix_(rows, rows)]
        assert_array_equal(part.as_matrix(), whole.as_matrix()[np.ix_(rows, rows)])
        assert part.labels == tuple(frame.index[rows])
    for key in np.ix_([0, 1], [1, 2]), np.ix_([9], [9]), (1, 2):
        with pytest.raises(IndexError):
            whole[key]


@pytest.mark.parametrize("corrected", [False, True])
def test_columns_against_distances(rng, corrected):
    community = energy.dist(rng.normal(size=(50, 4)), "manhattan")
    table = pd.DataFrame(rng.normal(size=(50, 3)), columns=["a", "b", "gapped"])
    table["soil"] = pd.Categorical(rng.choice(list("pqr"), 50))
    table.loc[:4, "gapped"] = np.nan
    rest = np.arange(5, 50)
    pairs = [(table[name], community) for name in table]
    pairs[2] = table["gapped"].to_numpy()[5:], community[np.ix_(rest, rest)]
    expected = [(energy.bcdcor if corrected else energy.dcor)(*pair) for pair in pairs]
    options = {"corrected": corrected, "nan_policy": "omit"}
    found = energy.dcor_matrix(table, community, **options)
    assert list(found.index) == list(table)
    assert_allclose(found["y"], expected)
    singles = {"spectral": energy.dcor_spectral_test, "chisq": energy.dcor_chisq_test}
    if not corrected:
        singles["permutation"] = lambda *pair: energy.dcor_test(*pair, R=999, seed=1)
    for method, single in singles.items():
        result = energy.dcor_matrix_test(table, community, method=method, seed=1, **options)
        assert_allclose(result.statistic["y"], expected)
        assert_allclose(result.p_value["y"], [single(*pair).p_value for pair in pairs], rtol=0.02)
        assert result.n["y"].tolist() == [50, 50, 45, 50]
        assert "gapped" in repr(result)


def test_the_roots_of_an_interval(rng):
    x = rng.normal(size=80)
    found = energy.dcor_interval(x, x + rng.normal(size=80))
    roots = [found.root_estimate, found["root_low"], found.to_dict()["root_high"]]
    assert_allclose(np.square(roots), [found.estimate, *found])
