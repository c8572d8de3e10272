"""energy_py.batch gives what a loop over the single calls gives."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import energy_py as energy
from energy_py import DataWarning, batch
from energy_py.exceptions import AlignmentWarning


def as_table(values):
    return np.asarray(values, float).reshape(len(values), -1)


def score(forecast, observed, kind="V", index=1, nan_policy="raise"):
    forecast = as_table(forecast)
    forecast = forecast[~np.isnan(forecast).any(axis=1)]
    scale = abs(forecast - observed).max() or 1
    members, observed = (forecast - observed) / scale, np.zeros((1, forecast.shape[1]))
    pairs = len(members) * (len(members) - (kind == "U"))
    spread = (cdist(members, members) ** index).sum() / pairs
    return ((cdist(members, observed) ** index).mean() - spread / 2) * scale**index


def firsts(samples):
    return [np.nan_to_num(sample[0]) for sample in samples]


# Each takes two lists of samples, and gives the batch's values and the loop's.
def correlations(x, y, **options):
    loop = [energy.dcor(a, b, **options) for a, b in zip(x, y, strict=True)]
    return batch.dcor(x, y, **options), loop


def corrected(x, y, **options):
    loop = [energy.bcdcor(a, b, **options) for a, b in zip(x, y, strict=True)]
    return batch.dcor(x, y, corrected=True, **options), loop


def distances(x, y, **options):
    loop = [energy.energy_distance(a, b, **options) for a, b in zip(x, y, strict=True)]
    return batch.energy_distance(x, y, **options), loop


def scores(x, y, **options):
    loop = [score(a, b, **options) for a, b in zip(x, firsts(y), strict=True)]
    return batch.energy_score(x, firsts(y), **options), loop


JOBS = [
    (correlations, {}),
    (correlations, {"index": 0.5}),
    (corrected, {}),
    (distances, {}),
    (distances, {"kind": "U", "index": 1.3}),
    (distances, {"kind": "U"}),
    (distances, {"kind": "H"}),
    (scores, {}),
    (scores, {"kind": "U"}),
    (scores, {"index": 0.7}),
]
every_job = pytest.mark.parametrize(("job", "options"), JOBS)
ignoring_labels = pytest.mark.filterwarnings("ignore:.*looks like labels")


def agree(found, loop):
    assert found.dtype == np.float64
    assert_allclose(found, loop, rtol=1e-10, atol=1e-13 * np.median(np.abs(loop)))


@every_job
@pytest.mark.parametrize("shape", [(1, 5), (9, 4), (21, 33), (5, 129), (3, 1500), (13, 17, 3)])
def test_stacks(rng, job, options, shape, instruction_set, any_tasks):
    agree(*job(*rng.normal(size=(2, *shape)), **options))


@every_job
@pytest.mark.parametrize("columns", [(), (2,)])
def test_unequal_lengths_and_gaps(rng, job, options, columns, instruction_set):
    lengths = [*rng.integers(9, 70, 30), 2500]
    x, y = ([rng.normal(size=(n, *columns)) for n in lengths] for _ in range(2))
    agree(*job(x, y, **options))
    for sample in x[::2] + y[::3]:
        sample.flat[rng.integers(sample.size, size=2)] = np.nan
    agree(*job(x, y, nan_policy="omit", **options))


@ignoring_labels
@every_job
@pytest.mark.parametrize("columns", [(), (3,)])
def test_awkward_data(rng, job, options, columns):
    changes = [
        np.zeros_like,
        np.round,
        np.sign,
        lambda v: 1.0 * (v > 1.5),
        lambda v: v + 1e9,
        lambda v: np.r_[v[:1] + 1e4, v[1:]],
        *(lambda v, scale=scale: v * scale for scale in (1e-200, 1e-25, 1e-19, 1e19, 1e200)),
    ]
    for change in changes:
        x, y = ([change(v) for v in stack] for stack in rng.normal(size=(2, 9, 12, *columns)))
        found, loop = job(x, y, **options)
        assert_allclose(found, loop, rtol=1e-9, atol=1e-12 * np.abs(loop).max())


def test_every_pair_of_lengths_sorts(rng, instruction_set):
    for n in range(1, 40):
        x, y = rng.normal(size=(2, n)), rng.normal(size=(2, rng.integers(1, 40)))
        agree(*distances(x, y))


def test_one_sample_stands_for_all(rng):
    vectors, tables = rng.normal(size=(7, 20)), rng.normal(size=(7, 20, 3))
    for stack in vectors, tables:
        for one in vectors[0], tables[0], tables[:1]:
            loop = [energy.dcor(sample, one.squeeze()) for sample in stack]
            agree(batch.dcor(stack, one), loop)
            agree(batch.dcor(one, stack), loop)
        loop = [energy.energy_distance(sample, stack[0, :11]) for sample in stack]
        agree(batch.energy_distance(stack, stack[0, :11]), loop)
        observed = stack[:, 0]
        agree(batch.energy_score(stack, observed[0]), [score(f, observed[0]) for f in stack])
        agree(batch.energy_score(stack[0], observed), [score(stack[0], o) for o in observed])


def test_layouts_and_types(rng):
    x, y = rng.integers(50, size=(2, 9, 14, 2))
    expected = batch.dcor(1.0 * x, 1.0 * y)
    unaligned = np.frombuffer(b"\0" + (1.0 * x).tobytes(), offset=1).reshape(x.shape)
    backwards = np.ascontiguousarray(1.0 * x[::-1, ::-1, ::-1])[::-1, ::-1, ::-1]
    forms = [x, x.tolist(), list(map(pd.DataFrame, x)), np.asfortranarray(x, "f4"), np.ma.array(x)]
    for form in *forms, x.astype(">f8"), x.astype("f2"), unaligned, backwards:
        assert_array_equal(batch.dcor(form, y), expected)
    frame = pd.DataFrame(x[:, :, 0])
    assert_array_equal(batch.dcor(frame, y), batch.dcor(x[:, :, 0], y))
    masked = np.ma.masked_greater(x, 47)
    gapped = np.where(x > 47, np.nan, x)
    assert_array_equal(*(batch.dcor(form, y, nan_policy="omit") for form in (masked, gapped)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_windows_are_read_where_they_lie(rng, dtype):
    series = rng.normal(size=(20_000, 2)).astype(dtype)
    windows = sliding_window_view(series, 100, axis=0).swapaxes(1, 2)
    tracemalloc.start()
    found = batch.dcor(windows, windows[:, :, 0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < windows.size * 4 / 3
    agree(found[::5000], [energy.dcor(window, window[:, 0]) for window in windows[::5000]])


def test_square_distances_are_read_as_the_single_call_reads_them(rng):
    squares = np.array([cdist(v, v) for v in rng.normal(size=(5, 8, 2))])
    agree(*correlations(squares, rng.normal(size=(5, 8))))
    squares[:, 0, 1] += 0.001
    with pytest.warns(DataWarning, match="looks like distances") as caught:
        batch.dcor(squares, rng.normal(size=(5, 8)))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_warning_comes_once(rng):
    huge = [2**60 + rng.integers(9999, size=n) for n in range(5, 15)]
    with pytest.warns(DataWarning, match="must round") as caught:
        batch.energy_distance(huge, [0.5, 1.5])
    assert len(caught) == 1


@pytest.mark.parametrize("function", [batch.dcor, batch.energy_distance])
def test_an_error_names_its_problem(rng, function):
    x, y = rng.normal(size=(2, 50, 10))
    y[17, 3] = np.nan
    with pytest.raises(ValueError, match=r"in problem 17, y has a missing value .* row 3"):
        function(x, y)
    x[40, 3] = np.inf
    y[40, 3] = np.nan
    with pytest.raises(ValueError, match="in problem 40, x has an infinite value"):
        function(x, y, nan_policy="omit")
    y[20] = np.nan
    x[40, 3] = 0
    assert np.flatnonzero(np.isnan(function(x, y, nan_policy="omit"))).tolist() == [20]


def test_a_missing_observation(rng):
    forecast = rng.normal(size=(3, 9))
    with pytest.raises(ValueError, match="in problem 1, observed has a missing"):
        batch.energy_score(forecast, [0, np.nan, 0])
    found = batch.energy_score(forecast, [0, np.nan, 0], nan_policy="omit")
    assert_array_equal(np.isnan(found), [False, True, False])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: batch.dcor(np.ones((4, 9)), np.ones((5, 9))), "number of problems, not 4 and 5"),
        (lambda: batch.dcor(np.ones((4, 9)), np.ones((4, 8))), "rows, not 9 and 8 in problem 0"),
        (lambda: batch.dcor([[1, 2], [1, 2, 3]], [[1, 2]] * 2), "not 3 and 2 in problem 1"),
        (lambda: batch.dcor(np.ones((2, 3, 4, 5)), np.ones(3)), r"shape \(problems, rows\)"),
        (lambda: batch.dcor(np.ones((4, 3)), np.ones((4, 3)), corrected=True), "at least 4 rows"),
        (lambda: batch.dcor(np.ones((0, 9)), np.ones(9)), "empty"),
        (lambda: batch.dcor([[1, 2], []], [1, 2]), "problem 1 of x is empty"),
        (lambda: batch.dcor([["a", "b"]], [1, 2]), "problem 0 of x must be numeric"),
        (lambda: batch.dcor([energy.dist([1, 2, 4])], [1, 2, 3]), "not a Dist"),
        (lambda: batch.energy_distance(np.ones((4, 9, 2)), np.ones((4, 9, 3))), "not 2 and 3"),
        (lambda: batch.energy_distance([np.ones((3, 2)), np.ones(4)], [1]), "problem 1 has 1"),
        (lambda: batch.energy_score(np.ones((4, 9)), np.ones(5)), "problems, not 4 and 5"),
        (lambda: batch.energy_score(np.ones((4, 1)), np.ones(4), kind="U"), "at least 2 rows"),
    ],
)
def test_errors(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("step", [1, 5])
def test_a_window_that_is_left_last(rng, order, step):
    table = np.array(rng.normal(size=(60, 3)), order=order)
    windows = sliding_window_view(table, 20, axis=0)[::step]
    with pytest.warns(DataWarning, match="3 rows of 20 columns.*swapaxes"):
        batch.energy_distance(windows, windows[:1])
    swapped = windows.swapaxes(1, 2)
    assert batch.dcor(swapped, swapped**2)[0] == pytest.approx(
        energy.dcor(table[:20], table[:20] ** 2)
    )
    batch.energy_distance(windows.copy(), windows[:1])


def test_labels_of_problems_and_rows_must_agree():
    table = pd.DataFrame({"a": [1.0, 2, 3], "b": [101.0, 102, 103]})
    observed = pd.Series([2.0, 102], ["a", "b"])
    assert_allclose(batch.energy_distance(table.T, table.T), 0)
    assert_allclose(batch.energy_score(table.T, observed), 2 / 9)
    for call in (
        lambda: batch.energy_distance(table.T, table[["b", "a"]].T),
        lambda: batch.energy_distance([table], [table[["b", "a"]]]),
        lambda: batch.energy_score(table.T, observed[::-1]),
        lambda: batch.energy_score(table, observed[::-1]),
        lambda: batch.dcor(table.T, table[::-1].T),
    ):
        with pytest.warns(AlignmentWarning):
            call()


def test_units_in_every_container():
    import astropy.table
    import astropy.units
    import pint
    import xarray as xr

    registry = pint.UnitRegistry()
    members = np.array([[1.0, 2, 4], [0, 3, 9]])
    observed = np.array([2.0, 5])
    celsius = xr.DataArray(registry.Quantity(members, "degC"), dims=("time", "member"))
    kelvins = xr.DataArray(registry.Quantity(observed + 273.15, "K"), dims="time")
    assert_allclose(batch.energy_score(celsius, kelvins), batch.energy_score(members, observed))
    metre = astropy.units.m
    table = astropy.table.QTable({"u": members[0] * metre, "v": members[1] * metre})
    other = astropy.table.QTable({"u": table["u"].to("km"), "v": table["v"].to("cm")})
    assert_allclose(batch.energy_distance([table, other], [other, table]), 0, atol=1e-12)
    assert_allclose(batch.energy_distance(table, other), 0, atol=1e-12)
    pytest.importorskip("pint_pandas")
    frame = pd.DataFrame(members).astype("pint[m]")
    mixed = frame.astype({0: "pint[km]", 1: "pint[cm]"})
    assert_allclose(batch.energy_distance(mixed, frame), 0, atol=1e-12)
    assert_allclose(
        batch.energy_score(mixed, pd.Series(observed * 100, dtype="pint[cm]")), [1 / 3000, 5 / 3000]
    )


def test_the_names_of_dimensions():
    import xarray as xr

    forecast = xr.DataArray(np.add.outer([0.0, 10, 20], [1, 2, 3]), dims=("time", "member"))
    observed = xr.DataArray([2.0, 12, 22], dims="time")
    assert_allclose(batch.energy_score(forecast.T, observed), 2 / 9)
    with pytest.warns(AlignmentWarning, match="the dimension time holds the problems"):
        batch.energy_distance(forecast, forecast.T)


def test_a_problem_that_gaps_leave_too_short_is_nan():
    forecasts = [[1, 3, np.nan], [np.nan] * 3]
    assert_allclose(batch.energy_score(forecasts, [2, 2], nan_policy="omit"), [0.5, np.nan])
    series = np.r_[0:6, [np.nan] * 4, 0:6]
    windows = np.lib.stride_tricks.sliding_window_view(series, 4)
    found = batch.dcor(windows, 2 * windows, nan_policy="omit")
    assert_allclose(found, np.where(np.isnan(windows).sum(axis=1) > 2, np.nan, 1))


def test_one_ensemble_and_one_observation(rng):
    members = rng.normal(size=(20, 3))
    expected = batch.energy_score(members[None], np.ones((1, 3)))
    assert_allclose(batch.energy_score(members, np.ones(3)), expected)
