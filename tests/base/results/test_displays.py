"""Data frames, notebook tables and plots, on awkward but ordinary input."""

import functools
import itertools
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import promises
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.stats import cauchy

import ball_py as ball
import energy_py as energy
from energy_py._base.results.names import shortened

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DOSES = [f"compound_XR-2291 {dose} mg/kg twice daily oral" for dose in (1, 5, 10, 50, 100)]
HOSTILE = "<i>$a&b$</i>"
NOISE = np.random.default_rng(1).normal(size=(4000, 60))


def sixty_columns():
    frame = pd.DataFrame(NOISE[:150].copy()).add_prefix("plasma concentration of ")
    frame.iloc[:, 40:46] += 2 * NOISE[:150, [7]] ** 2
    return frame.add_suffix(" at the second visit")


def unequal_groups():
    codes = np.sort(
        np.r_[np.arange(600) % 200, (200 * np.linspace(0, 0.999, 3400) ** 3)].astype(int)
    )
    x = NOISE[:, :2] + np.select([codes == 3, codes == 9, codes == 150], [1, 1.5, 3])[:, None]
    return x, [f"compound_XR-2291 {code} mg/kg twice daily oral" for code in codes]


def twenty_series():
    days = pd.date_range("2024", periods=240)
    frame = pd.DataFrame(NOISE[:240, :20] * np.logspace(3, -3, 20), days)
    frame.iloc[80:, 11] += 4 * frame.iloc[:, 11].std()
    frame.iloc[160:, 17] *= 6
    frame.iloc[80:160, 0] += 3000
    return frame.add_prefix("flow at the gauge number ").add_suffix(" on the upper river")


def against_control():
    x, groups = unequal_groups()
    return energy.pairwise_etest(x, groups, control=groups[0], method="spectral")


PLOTTED = {
    "heat map": lambda: energy.dcor_matrix_test(sixty_columns(), method="spectral"),
    "one response": lambda: energy.dcor_matrix_test(
        sixty_columns(), NOISE[:150, 7], method="chisq"
    ),
    "control": against_control,
    "all pairs": lambda: energy.pairwise_etest(
        NOISE[:100, 0] + np.arange(100) % 5 / 2, DOSES * 20, seed=1
    ),
    "divisive": lambda: energy.ecp.e_divisive(twenty_series(), k=2),
    "agglomerative": lambda: energy.ecp.e_agglo(twenty_series().set_axis(map(str, range(240)))),
    "tree": lambda: energy.energy_hclust(energy.dist(sixty_columns().T)),
    "null": lambda: energy.mvnorm_test(NOISE[:60, :2] ** 2, R=999, seed=1),
    "screening": lambda: ball.bcorsis(sixty_columns(), NOISE[:150, 7]),
}


@functools.cache
def result(name):
    return PLOTTED[name]()


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    pyplot.close("all")


def texts(labels):
    return [label.get_text() for label in labels]


@pytest.mark.parametrize("name", PLOTTED)
def test_nothing_is_clipped_and_no_legend_covers_data(name):
    ax = result(name).plot()
    ax.figure.canvas.draw()
    page, legend = ax.figure.bbox.padded(1), ax.get_legend()
    boxes = [part.get_window_extent() for part in (ax, ax.title, legend) if part]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for box in [*boxes, ax.get_tightbbox()]:
        assert page.contains(*box.min) and page.contains(*box.max)
    for names in texts(ax.get_xticklabels()), texts(ax.get_yticklabels()):
        assert len(set(names)) == len(names)


def test_the_heat_map_marks_the_significant_pairs():
    test = result("heat map")
    ax = test.plot(pyplot.subplots()[1])
    marked = np.zeros((60, 60), bool)
    marked[ax.lines[0].get_ydata(), ax.lines[0].get_xdata()] = True
    assert np.array_equal(marked, test.p_adjusted <= 0.05) and marked[7, 40]
    assert ax.images[0].get_array()[7, 40] == test.statistic.iloc[7, 40]


def test_significant_groups_are_on_top_and_named():
    test = result("control")
    ax, found = test.plot(), test.to_frame().query("p_adjusted <= 0.05")
    faint, marked = ax.collections
    assert marked.get_zorder() > faint.get_zorder()
    assert list(marked.get_offsets()[:, 1]) == list(range(len(found))) != []
    named = texts(ax.get_yticklabels())[: len(found)]
    assert set(named) == set(shortened(found.group1, among=test.group1))


def test_the_columns_that_changed_most_are_drawn():
    names = " ".join(texts(result("divisive").plot().get_yticklabels())[:3])
    assert all(f"{column} on" in names for column in ("..0", 11, 17))


def test_a_p_value_of_zero_is_drawn_as_less_than_one_in_r():
    assert texts(result("null").plot().get_legend().texts)[1].endswith(", p < 0.001")
    assert "p-value < 2.2e-16" in repr(result("null"))


def test_doses_print_apart():
    assert all(
        f"{dose} mg" in name for dose, name in zip((1, 5, 10, 50), shortened(DOSES), strict=False)
    )
    assert all(name in repr(result("all pairs")) for name in shortened(DOSES))


@given(st.lists(st.text("ab.", max_size=12), unique=True), st.text("ab", min_size=20))
def test_distinct_names_stay_distinct(middles, padding):
    names = [padding + middle + padding + middle[:2] + padding for middle in middles]
    assert len(set(shortened(names))) == len(names)
    assert shortened(names[:1], among=names) == shortened(names)[:1]


EVERY_RESULT = {name: make for name, make in promises.STORED.items() if name != "a data set"}
EVERY_RESULT |= {
    "Interval": lambda: energy.dcor_interval(NOISE[:50, 0], NOISE[:50, 1]),
    "EAgglo": lambda: energy.ecp.e_agglo(NOISE[:50, 0]),
}


@pytest.mark.parametrize("name", EVERY_RESULT)
def test_every_result_is_a_frame_and_a_table(name):
    made = EVERY_RESULT[name]()
    frame, table = made.to_frame(), ElementTree.fromstring(made._repr_html_()).find("table")
    assert isinstance(frame, pd.DataFrame) and frame.size
    assert 1 <= len(table.find("tbody")) <= 15
    assert len({len(row) for row in table.iter("tr")}) == 1


def test_tests_stack_into_a_table():
    x, y = NOISE[:40, :2].T
    tests = [energy.dcov_test(x, y, R=19), energy.dcorT_test(x, y), ball.bcov_test(x, y)]
    frame = pd.concat([test.to_frame() for test in tests])
    assert list(frame["p_value"]) == [test.p_value for test in tests]
    assert frame["dCor"].iloc[0] == energy.dcor(x, y)
    table = energy.disco(x, np.arange(40) % 4, R=19).to_frame()
    assert list(table["df"]) == [3, 36, 39]
    assert table["sum_dist"][:2].sum() == pytest.approx(table["sum_dist"][2])


def test_users_text_is_escaped():
    x, groups = NOISE[:40, 0], [HOSTILE] * 20 + ["b"] * 20
    frame = pd.DataFrame({HOSTILE: x, "b": x**2})
    for made in [
        energy.eqdist_etest(x, groups=groups, R=9),
        energy.pairwise_etest(x, groups),
        energy.disco(x, {HOSTILE: groups}, R=9),
        energy.dcor_matrix_test(frame),
        energy.dist(frame.T),
        energy.NamedVector([HOSTILE], [1]),
        energy.NamedMatrix(np.eye(1), [HOSTILE], [HOSTILE]),
        energy.ecp.e_divisive(pd.Series(x, groups), k=1, min_size=5),
        ball.bd_test(x, groups=groups),
        ball.bcorsis(frame, x, d=2),
    ]:
        page = ElementTree.fromstring(made._repr_html_())
        assert HOSTILE in "".join(page.itertext()) and page.find(".//i") is None


def test_dates_and_time_spans_are_short():
    labels = (
        np.datetime64("2020-01-02", "ns"),
        np.timedelta64(40 * 10**9, "ns"),
        np.datetime64("NaT", "s"),
    )
    assert shortened(labels) == ["2020-01-02", "0:00:40", "NaT"]


def test_far_replicates_do_not_squeeze_the_others():
    ax = energy.gof_etest(cauchy.rvs(size=50, random_state=1), cauchy(), seed=1).plot()
    heights = [bar.get_height() for bar in ax.patches]
    assert max(heights) < 250 and sum(heights) == 999


def test_comparisons_without_a_test_are_not_called_insignificant():
    ax = energy.pairwise_etest(NOISE[:20, 0], DOSES * 4, R=0).plot()
    assert texts(ax.get_legend().texts) == ["not tested"]
