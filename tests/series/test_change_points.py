"""e_divisive, against its definition and the published example."""

import pickle

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from routes import draw
from scipy.signal import lfilter

import energy_py as energy
from energy_py._sums import tuning
from energy_py.ecp import e_divisive


def test_the_example_of_the_ecp_paper():
    energy.set_seed(250)
    x = np.concatenate([energy.rnorm(100, *law) for law in [(0, 1), (0, 3), (2, 1), (2, 4)]])
    result = e_divisive(x, R=499)
    assert result.estimates.tolist() == [0, 107, 200, 307, 400]
    assert result.p_values.tolist() == [0.002, 0.002, 0.012, 0.898]
    assert [len(part) for part in np.split(x, result.estimates[1:-1])] == [107, 93, 107, 93]


def agrees(given, square, **options):
    energy.set_seed(1)
    proposed, p_values = slow.divisive(square, 0.2, options["R"], options["k"], options["min_size"])
    after = energy.runif(1)
    energy.set_seed(1)
    result = e_divisive(given, 0.2, **options)
    assert result.order_found[2:].tolist() == proposed[: result.k_hat - 1]
    assert (result.considered_last, result.p_values.tolist()) == (proposed[-1], p_values)
    assert energy.runif(1) == after


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("columns", "alpha"), [(1, 1), (1, 2), (3, 0.7), (60, 1), ("Dist", 0.5)])
@pytest.mark.parametrize(
    ("n", "least", "R", "k"), [(49, 2, 0, None), (64, 5, 9, None), (95, 17, 9, 4)]
)
@pytest.mark.filterwarnings("ignore:.*is held there by min_size")
def test_every_route(rng, n, least, R, k, columns, alpha, tied, instruction_set, any_tasks):
    x = (
        draw(rng, n, 2 if columns == "Dist" else columns, tied)
        + 2 * (np.arange(n) > n / 3)[:, None]
    )
    given = energy.dist(x) if columns == "Dist" else x
    agrees(given, slow.distances(x) ** alpha, R=R, k=k, min_size=least, alpha=alpha)


@pytest.mark.parametrize("n", [512, 513, 1100])
def test_long_sweeps_on_several_threads(rng, n, monkeypatch, instruction_set):
    monkeypatch.setattr(tuning, "FEWEST_TO_SHARE_A_SWEEP", 100)
    x = draw(rng, n, 2, tied=True)
    with energy.options(num_threads=2):
        agrees(x, slow.distances(x), R=0, k=2, min_size=20)


@pytest.mark.parametrize("pattern", [[0, 1], [0, 0, 0, 0.1, 0.1, 0.1], [0.3] * 8 + [0.7] * 8])
@pytest.mark.filterwarnings("ignore:.*is held there by min_size")
def test_equal_scores_go_to_the_leftmost(pattern):
    x = np.resize(pattern, 64).astype(float)
    agrees(x, slow.distances(x), R=0, k=5, min_size=4)


@pytest.mark.parametrize("n", [1, 2, 59])
def test_a_short_series_is_one_segment(rng, n):
    with pytest.warns(energy.InferenceWarning, match="fewer than two segments of min_size=30"):
        result = e_divisive(rng.normal(size=n))
    assert (result.k_hat, result.estimates.tolist(), result.considered_last) == (1, [0, n], None)
    assert (result.cluster.tolist(), len(result.p_values)) == ([1] * n, 0)
    assert "no change" in str(result)


@pytest.mark.parametrize("options", [{}, {"k": 2}, {"R": 0}])
def test_a_constant_series_has_no_change(options):
    assert e_divisive(np.full((200, 2), 0.1), **options).estimates.tolist() == [0, 200]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": [1, np.nan, 3]}, "X has a missing value .* row 1"),
        ({"min_size": 1}, "min_size must be a whole number, at least 2"),
        ({"sig_lvl": 0}, r"sig_lvl must be in \(0, 1\)"),
        ({"sig_lvl": 1}, r"sig_lvl must be in \(0, 1\)"),
        ({"alpha": 0}, r"alpha must be in \(0, 2\]"),
        ({"alpha": 2.5}, r"alpha must be in \(0, 2\]"),
        ({"k": -1}, "k must be"),
        ({"R": -1}, "R must be"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        e_divisive(**{"X": range(100)} | options)


def test_too_few_replicates():
    with pytest.warns(UserWarning, match="no change can be found; use R=99 or more"):
        assert e_divisive(range(100), 0.01, R=98).k_hat == 1


INDEXES = {
    "dates": pd.date_range("2020-01-01", periods=120),
    "zoned": pd.date_range("2020-01-01", periods=120, freq="h", tz="Europe/Paris"),
    "periods": pd.period_range("2020-01", periods=120, freq="M"),
    "years": pd.Index(range(1871, 1991)),
    "text": pd.Index([f"$run {k}$" for k in range(120)]),
    "pairs": pd.MultiIndex.from_product([range(12), list("abcdefghij")]),
}


@pytest.mark.parametrize("width", [1, 7])
@pytest.mark.parametrize("kind", INDEXES)
def test_labels_table_and_plot(rng, kind, width):
    index, levels = INDEXES[kind], np.repeat([0, 9, 30], [35, 45, 40])[:, None]
    result = e_divisive(pd.DataFrame(rng.normal(size=(120, width)) + levels, index), seed=1)
    table = result.to_frame()
    assert result.labels == tuple(table.label) == tuple(index[[0, 35, 80]])
    assert table[["start", "stop", "size"]].values.tolist() == [
        [0, 35, 35],
        [35, 80, 45],
        [80, 120, 40],
    ]
    assert table.p_value[1:].tolist() == [0.005, 0.005]
    assert "2 changes in 120 rows" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result
    assert '"k_hat": 3' in result.to_json()
    ax = result.plot()
    ax.figure.canvas.draw()
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == list(
        ax.lines[0].get_xdata()[[35, 80]]
    )
    pyplot.close("all")


def test_distances_plot_too(rng):
    x = rng.normal(size=(80, 2))
    result = e_divisive(energy.dist(x), k=1)
    assert result.labels is None
    np.testing.assert_allclose(result.plot().lines[0].get_ydata(), slow.distances(x).mean(axis=1))
    pyplot.close("all")


@pytest.mark.parametrize("fill", [1e13, -1e20, 1e300])
def test_a_lone_far_value_costs_a_column_no_digits(rng, fill):
    """It adds a constant to its distances, which cancels in every score."""
    x, found = rng.normal(size=240) + np.repeat([0, 3, 0, 3], 60), []
    for x[200] in np.copysign(10, fill), fill:
        found.append(e_divisive(x, seed=1))
    assert found[0] == found[1]
    assert found[1].k_hat >= 4


@pytest.mark.parametrize(
    "index",
    [
        pd.to_timedelta(np.arange(80), "D"),
        pd.array([None, *range(79)]),
        pd.to_datetime([None] * 80),
    ],
    ids=["time spans", "NA", "NaT"],
)
def test_awkward_labels(index):
    result = e_divisive(pd.Series(np.arange(80) // 40, index), k=1)
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.to_frame().p_value.isna().all()
    assert result.plot().lines[-1].get_xdata()[0] == 40
    pyplot.close()


def test_too_few_replicates_or_none():
    with pytest.raises(TypeError, match="not None; to split without testing, give k"):
        e_divisive(np.arange(80), R=None)
    with pytest.warns(UserWarning, match="too few"):
        assert e_divisive(np.arange(80), sig_lvl=1e-320).k_hat == 1


DAYS = pd.date_range("2024-01-01", periods=80)


@pytest.mark.parametrize(
    "index",
    [DAYS, DAYS.tz_localize("UTC"), DAYS.to_period(), DAYS.strftime("%Y-%m-%d"), DAYS.date],
    ids=["dates", "zoned", "periods", "text", "date objects"],
)
def test_dates_out_of_order(rng, index):
    series = pd.Series(rng.normal(size=80), index)
    e_divisive(series, k=1)
    for order in rng.permutation(80), np.arange(80)[::-1]:
        with pytest.warns(energy.DataWarning, match="out of order.*sort_index"):
            e_divisive(series.iloc[order], k=1)


@pytest.mark.parametrize("form", [np.asarray, energy.dist, lambda x: x[:, 0] * 1e200])
def test_changes_in_an_autocorrelated_series(rng, form):
    noise, jump = rng.normal(size=(300, 2)), 4.0 * (np.arange(300) >= 150)[:, None]
    assert e_divisive(form(noise + jump), seed=1).k_hat == 2
    with pytest.warns(energy.InferenceWarning, match="autocorrelated .* block_length"):
        e_divisive(form(lfilter([1], [1, -0.7], noise, axis=0) + jump), seed=1)
