"""dcor_lags, and lags written by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import energy_py as energy
from energy_py import DataWarning, InferenceWarning, dcor_lags
from energy_py._base.reading import inputs
from energy_py._series.lagged_sums import LaggedProducts
from energy_py._sums import tuning
from energy_py._sums.sample import Sample


def by_definition(x, y, lag):
    n = len(x)
    paired = energy.dcov(x[max(-lag, 0) : n - max(lag, 0)], y[max(lag, 0) : n - max(-lag, 0)])
    return paired / np.sqrt(energy.dcov(x, x) * energy.dcov(y, y))


@pytest.fixture(params=[1, 10**9], ids=["sorted", "pairs"])
def either_route(request, monkeypatch):
    monkeypatch.setattr(tuning, "FEWEST_TO_SORT_FOR_LAGS", request.param)


@pytest.mark.parametrize(("n", "most"), [(4, 2), (37, 9), (150, 20), (20, 18)])
@pytest.mark.parametrize("columns", [(1, 1), (3, 1), (2, 5)])
def test_the_values(rng, n, most, columns, either_route, any_tasks, instruction_set):
    x, y = (rng.normal(size=(n, p)).round(1) for p in columns)
    cross = dcor_lags(x, y, most, R=0)
    assert_array_equal(cross.lags, np.arange(-most, most + 1))
    assert_allclose(cross.dcor, [by_definition(x, y, lag) for lag in cross.lags], atol=1e-9)
    auto = dcor_lags(x, max_lag=most, R=0)
    assert_array_equal(auto.lags, np.arange(1, most + 1))
    assert_allclose(auto.dcor, [by_definition(x, x, lag) for lag in auto.lags], atol=1e-9)


def test_distances_factors_and_scales(rng):
    x, labels = rng.normal(size=(60, 2)), rng.choice(list("abc"), 60)
    expected = [by_definition(x, labels, lag) for lag in range(-4, 5)]
    for form in x, energy.dist(x), energy.calc_dist(x), x * 1e200, x * 1e-200:
        assert_allclose(dcor_lags(form, labels, 4, R=0).dcor, expected)


@pytest.mark.parametrize("moves", [(True, True), (True, False), (False, True)])
def test_replicates(rng, moves, either_route):
    x, y = rng.normal(size=(2, 40))
    orders = np.array([rng.permutation(40) for _ in range(3)], np.int32)
    samples = [Sample(inputs.data(values, "x")) for values in (x, y)]
    found = LaggedProducts(*samples, np.arange(-3, 4), moves)(orders)
    for order, row in zip(orders, found, strict=True):
        a, b = (v[order] if moved else v for v, moved in zip((x, y), moves, strict=True))
        squares = np.square([by_definition(a, b, lag) for lag in range(-3, 4)])
        assert_allclose(row / row[0], squares / squares[0])


def test_it_finds_the_lag_and_the_band_agrees(rng):
    x = lfilter([1], [1, -0.4], rng.normal(size=304))
    result = dcor_lags(x[4:], x[:-4] ** 2 + rng.normal(size=300), seed=1)
    assert result.lags[result.dcor.argmax()] == 4
    assert set(result.lags[result.p_adjusted <= 0.05]) <= {3, 4, 5}
    assert_array_equal(result.dcor > result.band, result.p_adjusted <= 0.05)
    assert (result.p_adjusted >= result.p_value).all()
    assert list(result.to_frame()) == ["lag", "dcor", "p_value", "p_adjusted"]
    ax = result.plot()
    assert_allclose(ax.patches[0].get_data().values, result.band)
    assert_allclose(ax.collections[-1].get_offsets(), np.c_[result.lags, result.dcor])


def test_constant_series_and_no_replicates(rng):
    result = dcor_lags(np.ones(50), rng.normal(size=50), 3, seed=1)
    assert_array_equal([result.dcor, 1 - result.p_value, 1 - result.p_adjusted], np.zeros((3, 7)))
    untested = dcor_lags(rng.normal(size=50), R=0)
    assert np.isnan(untested.p_adjusted).all()
    assert "not tested" in repr(untested)
    assert not untested.plot().patches


def test_series_that_wander_warn(rng):
    with pytest.warns(InferenceWarning, match="each series is so autocorrelated.*differences"):
        dcor_lags(*rng.normal(size=(2, 200)).cumsum(axis=1), R=99, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lag": 0}, "max_lag"),
        ({"max_lag": 19}, "leave two of the 20 rows"),
        ({"y": np.arange(19)}, "same number of rows"),
        ({"y": np.r_[np.nan, 1:20]}, "missing value"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        dcor_lags(np.arange(20), **options)


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.date_range("2024", periods=30, tz="UTC"),
        pd.period_range("2024-01", periods=30, freq="M"),
        [f"t{k}" for k in range(30)],
    ],
    ids=["numbers", "dates", "periods", "text"],
)
def test_a_shifted_index_is_a_lag(rng, index):
    s = pd.Series(rng.normal(size=30), index)
    for lag in 1, 7:
        expected = energy.dcor(s.to_numpy()[lag:], s.to_numpy()[:-lag])
        assert energy.dcor(s[lag:], s[:-lag]) == expected
        energy.dcor(s[:-lag], s[lag:])
    for order in np.arange(30)[::-1], np.roll(np.arange(30), 3), rng.permutation(30):
        with pytest.warns(DataWarning, match="different indexes"):
            energy.dcor(s, s.iloc[order])


@pytest.mark.slow
@pytest.mark.parametrize(("r", "most"), [(0, 0.08), (0.5, 0.1)])
@pytest.mark.filterwarnings("ignore::energy_py.exceptions.SerialDependenceWarning")
def test_level_over_all_lags(rng, r, most):
    found = []
    for _ in range(600):
        x, y = np.exp(lfilter([1], [1, -r], rng.normal(size=(2, 200))) / 2)
        found.append(dcor_lags(x, y if r else None, 8, R=99, seed=rng).p_adjusted.min() <= 0.05)
    assert 0.02 <= np.mean(found) <= most
