"""Series as people have them: with dates, gaps and seasons."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import energy_py as energy
from energy_py import dcor_lags
from energy_py.ecp import e_divisive
from energy_py.exceptions import AlignmentWarning, SerialDependenceWarning, SmallSampleWarning

N = 120
DAYS = pd.date_range("2024-01-01", periods=N)
EVEN = {
    "days": DAYS,
    "zoned": DAYS.tz_localize("Europe/London"),
    "text": DAYS.strftime("%Y-%m-%d"),
    "compact": DAYS.strftime("%Y%m%d").astype(int),
    "business days": pd.bdate_range("2024-01-01", periods=N),
    "trading days": pd.bdate_range("2024-01-01", periods=N + 3).delete([10, 50, 90]),
    "months": pd.date_range("2000-01-01", periods=N, freq="MS"),
    "periods": pd.period_range("2000-01", periods=N, freq="M"),
    "spans": pd.to_timedelta(np.arange(N), "s"),
    "years": pd.Index(np.arange(1900, 1900 + N)),
    "years as floats": pd.Index(1900.0 + np.arange(N)),
    "months as fractions": pd.Index(1950 + np.arange(N) / 12),
}
KEPT = np.arange(N) % 4 != 3


def lags(*series, **options):
    return dcor_lags(*series, max_lag=5, R=99, seed=1, **options)


def following(rng, index=None):
    """y follows x by three steps."""
    values = rng.normal(size=N + 3)
    return pd.Series(values[3:], index), pd.Series(values[:-3] + rng.normal(size=N) / 2, index)


@pytest.mark.parametrize("kind", EVEN)
def test_dates_are_checked(rng, kind):
    x, y = following(rng, EVEN[kind])
    assert lags(x, y).dcor.argmax() == 5 + 3
    repeated = np.arange(N) // 2
    faults = {
        "differ.*align": (x.iloc[:-5], y.iloc[5:]),
        "uneven.*omit": (x.iloc[KEPT], y.iloc[KEPT]),
        "repeat": (x.set_axis(x.index[repeated]), y.set_axis(y.index[repeated])),
        "y are out of order": (x, y.iloc[::-1]),
        "x are out of order": (x.iloc[::-1], y.iloc[::-1]),
    }
    for message, pair in faults.items():
        with pytest.warns(AlignmentWarning, match=message):
            dcor_lags(*pair, R=0)


def test_row_numbers(rng):
    x, y = following(rng)
    dcor_lags(x.iloc[rng.permutation(N)], R=0)  # as sorting a table by its dates leaves them
    dcor_lags(x.iloc[::-1], R=0)
    dcor_lags(x, y.set_axis(EVEN["years"]), R=0)
    with pytest.warns(AlignmentWarning, match="uneven"):
        dcor_lags(x.where(KEPT).dropna(), R=0)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_the_time_coordinate_of_xarray(rng, calendar):
    days = xr.date_range("2024-01-01", periods=N, calendar=calendar)
    x, y = (xr.DataArray(each.to_numpy(), {"time": days}) for each in following(rng))
    lags(x, y)
    with pytest.warns(AlignmentWarning, match="differ"):
        lags(x[:-5], y[5:])
    with pytest.warns(AlignmentWarning, match="uneven"):
        lags(x[KEPT], y[KEPT])


def test_gaps_stay_in_place(rng):
    x, y = (each.where(KEPT) for each in following(rng, DAYS))
    result = lags(x, y, nan_policy="omit")
    assert result.lags[result.p_adjusted.argmin()] == 3
    pairs = pd.concat([x, y.shift(-3)], axis=1).dropna().to_numpy().T
    spreads = [energy.dcov(each.dropna(), each.dropna()) for each in (x, y)]
    assert_allclose(result.dcor[8], energy.dcov(*pairs) / np.prod(spreads) ** 0.5)
    assert_allclose(lags(x * 1e200, y, nan_policy="omit").dcor, result.dcor)
    with pytest.raises(ValueError, match="missing value.*omit"):
        lags(x, y)


def test_a_lag_without_pairs_is_nan(rng):
    x = np.where(np.arange(N) % 2, np.nan, rng.normal(size=N))
    result = lags(x, nan_policy="omit")
    assert np.isnan(result.p_adjusted).tolist() == [True, False, True, False, True]
    assert "lag" in repr(result)
    assert result.plot().get_xlabel() == "lag"


@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
def test_gaps_keep_the_level(rng):
    pairs = np.where(KEPT[:60], rng.normal(size=(200, 2, 60)), np.nan)
    found = [dcor_lags(*pair, 4, R=39, seed=rng, nan_policy="omit") for pair in pairs]
    assert np.mean([each.p_adjusted.min() <= 0.05 for each in found]) <= 0.09


def test_a_shared_season_warns_and_can_be_taken_out(rng):
    weekday = np.arange(350) % 7
    x, y = rng.normal(size=(2, 350)) + 1.5 * (weekday > 4)
    with pytest.warns(SerialDependenceWarning, match=r"period of about (7|6\.9)"):
        lags(x, y)
    lags(*(each - pd.Series(each).groupby(weekday).transform("mean") for each in (x, y)))


def test_a_change_that_is_held_at_the_least_size(rng):
    x = rng.normal(size=100) + 5 * (np.arange(100) < 27)
    for values, row in (x, 27), (x[::-1], 73):
        with pytest.warns(SmallSampleWarning, match=f"move to row {row}. Pass min_size=27"):
            e_divisive(values, k=1)
    assert e_divisive(x, k=1, min_size=27).estimates[1] == 27


def test_a_change_that_stops_short_of_the_least_size():
    x = np.random.default_rng(4).normal(size=80) + 3 * (np.arange(80) >= 60)
    with pytest.warns(SmallSampleWarning, match="at row 48 .* move to row 60"):
        e_divisive(x, k=1)
    with pytest.warns(SmallSampleWarning, match="move to row 60"):  # and not of autocorrelation
        e_divisive(x + 3 * (np.arange(80) >= 60), R=99, seed=1)


def test_periods_without_a_change_have_ticks(rng):
    result = e_divisive(pd.Series(rng.normal(size=N), EVEN["periods"]), k=0)
    assert len(result.plot().get_xticks()) >= 5


@pytest.mark.parametrize("kind", ["days", "zoned", "periods"])
def test_a_missing_date_is_no_error(rng, kind):
    x, _ = following(rng, EVEN[kind].where(np.arange(N) != 5))
    assert dcor_lags(x, R=0).n == N
