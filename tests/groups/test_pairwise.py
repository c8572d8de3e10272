"""pairwise_etest, against the two-sample functions and the definition."""

import itertools

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from routes import close, draw

import energy_py as energy
from energy_py._base.reading import inputs
from energy_py._groups.nulls.against_control import AgainstControl
from energy_py._sums.sample import Sample, rescale_all
from energy_py.exceptions import ConfoundingWarning


def statistic(square, chosen):
    m, c = chosen.sum(), (~chosen).sum()
    contrast = np.where(chosen, 1 / m, -1 / c)
    return -m * c / (m + c) * contrast @ square @ contrast


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("columns", [1, 3, 25, "distances"])
def test_shared_replicates_are_those_of_the_definition(
    rng, columns, tied, instruction_set, any_tasks
):
    controls, sizes = 203, np.array([5, 1, 140, 17, 140])
    x = draw(rng, controls + sizes.sum(), 2 if columns == "distances" else columns, tied)
    sample = Sample(inputs.data_or_dist(energy.dist(x) if columns == "distances" else x, "x"))
    route, square = AgainstControl(sample, controls, sizes), slow.distances(x)
    orders = np.array([rng.permutation(controls + 140) for _ in range(4)], np.int32)
    found = rescale_all(np.vstack([route(orders[:, :280]), route.observed]), sample.unit)
    for k, (size, start) in enumerate(zip(sizes, controls + np.cumsum(sizes) - sizes, strict=True)):
        rows = np.r_[:controls, start : start + size]
        chosen = [order[order < len(rows)][:size] for order in orders] + [
            range(controls, len(rows))
        ]
        masks = [np.isin(range(len(rows)), members) for members in chosen]
        close(found[:, k], [statistic(square[np.ix_(rows, rows)], mask) for mask in masks])


@pytest.fixture
def screen(rng):
    labels = rng.permutation(np.repeat(["d", "ctrl", "a", "b"], [12, 120, 20, 70]))
    return rng.normal(size=(222, 3)) + 2 * (labels == "a")[:, None], labels


@pytest.mark.parametrize("method", ["permutation", "spectral"])
@pytest.mark.parametrize("control", [None, "ctrl"])
def test_each_row_is_a_two_sample_test(screen, control, method):
    x, labels = screen
    count = "auto" if method == "spectral" else 1999
    result = energy.pairwise_etest(x, labels, control=control, method=method, R=count, seed=1)
    table = result.to_frame()
    pairs = itertools.combinations(np.unique(labels), 2)
    pairs = [(name, control) for name in "abd"] if control else list(pairs)
    assert list(zip(table.group1, table.group2, strict=True)) == pairs
    for row in table.itertuples():
        a, b = x[labels == row.group1], x[labels == row.group2]
        alone = energy.eqdist_etest(np.r_[a, b], [len(a), len(b)], R=1999, seed=2)
        assert (row.n1, row.n2) == (len(a), len(b))
        close([row.statistic, row.energy_distance], [alone.statistic, energy.energy_distance(a, b)])
        close(row.energy_distance_U, energy.energy_distance(a, b, kind="U"))
        assert row.p_value == pytest.approx(alone.p_value, abs=0.07)
        assert (row.p_adjusted < 0.01) == (row.group1 == "a")


@pytest.mark.parametrize("control", [None, "ctrl"])
def test_data_and_distances_agree(screen, control):
    x, labels = screen
    expected = energy.pairwise_etest(x, labels, control=control, seed=1)
    for given, distance in (energy.dist(x), False), (slow.distances(x), True):
        found = energy.pairwise_etest(given, labels, control=control, seed=1, distance=distance)
        close([found.statistic, found.p_value], [expected.statistic, expected.p_value])


@pytest.mark.parametrize("controls", [8, 60])
def test_ties_count(controls):
    """One odd point, in a group of 2: a replicate ties whenever that point is in the group."""
    x, labels = np.r_[np.zeros(controls + 1), 0.1], np.r_[np.zeros(controls), 1, 1]
    result = energy.pairwise_etest(x, labels, control=0, R=19_999, seed=1)
    assert result.p_value[0] == pytest.approx(2 / (controls + 2), rel=0.1)
    assert energy.pairwise_etest(0 * x, labels, control=0).p_value == 1


def test_levels_keep_their_order_and_gaps_are_omitted(screen):
    x, labels = screen
    x[np.flatnonzero(labels == "d")[:2], 0] = np.nan
    ordered = pd.Categorical(labels, ["d", "unused", "ctrl", "b", "a"])
    result = energy.pairwise_etest(x, ordered, control="ctrl", nan_policy="omit")
    assert (result.group1, result.n1.tolist()) == (("d", "b", "a"), [10, 70, 20])


def test_strata_remove_a_batch_effect(rng):
    labels, batch = np.repeat([0, 1], [200, 40]), np.r_[np.arange(200) % 4 == 0, np.arange(40) > 3]
    x = rng.normal(size=240) + 5 * batch
    plain = energy.pairwise_etest(x, labels, control=0, seed=1)
    with pytest.warns(ConfoundingWarning, match="both differ between the strata"):
        within = energy.pairwise_etest(x, labels, control=0, strata=batch, seed=1)
    assert plain.p_value == 0.001
    assert within.p_value > 0.05


def test_a_single_row_has_no_spectral_p_value(rng):
    result = energy.pairwise_etest(rng.normal(size=121), np.arange(121) // 60, method="spectral")
    assert np.isnan(result.p_adjusted).tolist() == [False, True, True]


def test_errors_and_warnings(screen):
    for control in "Ctrl", ["a", "z"], 0:
        with pytest.raises(ValueError, match=r"control must be one of the groups \('a', 'b', 'c"):
            energy.pairwise_etest(*screen, control=control)
    with pytest.raises(ValueError, match="strata needs"):
        energy.pairwise_etest(*screen, method="spectral", strata=screen[1])
    with pytest.warns(UserWarning, match="too few .* Use R=119 or more"):
        energy.pairwise_etest(*screen, R=99)


@pytest.mark.parametrize("count", [3, 40])
def test_the_plot_shows_every_comparison(rng, count):
    labels = np.r_[np.zeros(100, int), np.repeat(np.arange(1, count + 1), 10)]
    result = energy.pairwise_etest(
        rng.normal(size=len(labels)) + 3 * (labels == 2), labels, control=0
    )
    others, found = (dots.get_offsets() for dots in result.plot().collections)
    pyplot.close("all")
    assert found[0].tolist() == [result.energy_distance_U[1], 0]
    assert len(found) + len(others) == count
    assert len(str(result).splitlines()) < 18


@pytest.mark.parametrize("far", [1e15, 1e170])
def test_a_far_group_leaves_the_others_alone(rng, far):
    x, groups = rng.normal(size=(120, 3)), np.repeat([0, 1, 2], [100, 10, 10])
    x[groups == 2] += far
    result = energy.pairwise_etest(x, groups, control=0)
    close(result.statistic[0], energy.eqdist_e(x[:110], [100, 10]))


def test_dates_as_groups(rng):
    x, days = rng.normal(size=30), pd.Series(pd.date_range("2020-01-01", periods=3).repeat(10))
    by_text, by_date = (
        energy.pairwise_etest(x, days, control=day, seed=1) for day in ("2020-01-02", days[10])
    )
    assert by_text == by_date
    with pytest.raises(ValueError, match=r"groups \(2020-01-01.*2020-01-03.* not 'Monday'"):
        energy.pairwise_etest(x, days, control="Monday")


@pytest.mark.parametrize("control", [None, 0])
def test_adaptive_p_values_pass_the_floor(rng, control):
    labels = np.r_[np.zeros(200, int), np.repeat(np.arange(1, 13 if control is None else 61), 15)]
    x = rng.normal(size=(len(labels), 2)) + 3 * (labels == 1)[:, None]
    options = {"control": control, "seed": 1}
    found = energy.pairwise_etest(x, labels, method="adaptive", **options)
    affected = (np.array(found.group1) == 1) | (np.array(found.group2) == 1)
    assert found.p_adjusted[affected].max() < 0.02
    full = energy.pairwise_etest(x, labels, R=4999, **options).p_value
    assert np.median(found.p_value[~affected] / full[~affected]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("form", [list, tuple, set, np.array, pd.Series])
def test_controls_are_pooled(screen, form):
    x, labels = screen
    found = energy.pairwise_etest(x, labels, control=form(["ctrl", "b"]), seed=1)
    merged = np.where(np.isin(labels, ["ctrl", "b"]), "b + ctrl", labels)
    expected = energy.pairwise_etest(x, merged, control="b + ctrl", seed=1)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert found.control == ("b", "ctrl")
    with pytest.raises(ValueError, match="some of the groups, not all"):
        energy.pairwise_etest(x, labels, control=form(np.unique(labels).tolist()))


def test_small_groups_do_not_rank_as_large_effects(rng):
    sizes = np.r_[600, 150, rng.integers(8, 120, 99)]
    labels = np.repeat(np.arange(101), sizes)
    x = rng.normal(size=(len(labels), 20)) + 0.4 * (labels == 1)[:, None]
    result = energy.pairwise_etest(x, labels, control=0, R=0)
    assert result.energy_distance_U.argmax() == 0 != result.energy_distance.argmax()
    assert abs(np.corrcoef(result.energy_distance_U[1:], sizes[2:])[0, 1]) < 0.3
    header, first = str(result).splitlines()[4:6]
    assert "energy_distance_U" in header
    assert first.split()[0] == "1"
