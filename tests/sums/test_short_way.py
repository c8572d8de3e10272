"""The short way gives the results, errors and warnings of the long way."""

import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py import batch
from energy_py._sums import short_way, tuning
from energy_py._sums.few_values import few_values
from energy_py._sums.sample import Sample

# Each gives squared statistics, as a root would magnify the rounding of one near 0.
STATISTICS = [
    lambda x, y, **k: energy.dcor(x, y, **k) ** 2,
    lambda x, y, **k: energy.DCOR(x, y, **k).dCor ** 2,
    energy.bcdcor,
    energy.dcor2d,
    lambda x, y, **k: energy.dcor2d(x, y, "U", **k),
]
LAWS = [
    lambda rng, shape: rng.normal(size=shape),
    lambda rng, shape: rng.standard_cauchy(shape),
    lambda rng, shape: 1.0 * (rng.random(shape) < 0.1),
    lambda rng, shape: rng.choice([-0.3, 0.0, 0.1, 2.0, 7.5], shape),
    lambda rng, shape: 1.0 * rng.integers(17, size=shape),
    lambda rng, shape: np.ones(shape),
]
LAYOUTS = [np.asarray, np.asfortranarray, lambda a: a[::-1], lambda a: a.repeat(2, axis=0)[::2]]


@st.composite
def samples(draw, n):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.sampled_from([(n,), (n,), (n,), (n, 1), (n, 3), (n, 5), (n + 1,)]))
    values = draw(st.sampled_from(LAWS))(rng, shape) + draw(st.sampled_from([0, 0, 1e6]))
    values *= draw(st.sampled_from([1, 1, 1, 1e-19, 1e15, 1e-200, 1e200]))
    oddity = draw(st.sampled_from([None] * 6 + [np.nan, np.inf, 1e9]))
    if oddity is not None:
        values.flat[rng.integers(values.size)] = oddity
    return draw(st.sampled_from(LAYOUTS))(values)


def outcome(statistic, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = statistic(*arguments, **options)
        except (TypeError, ValueError) as error:
            found = repr(error)
    return found, [str(warning.message) for warning in caught]


@settings(max_examples=400, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_both_ways_agree(instruction_set, data):
    n = data.draw(st.sampled_from([2, 3, 4, 5, 9, 30, 145, 400, 401, 2000]))
    x, y = data.draw(samples(n)), data.draw(samples(n))
    statistic = data.draw(st.sampled_from(STATISTICS))
    policy = data.draw(st.sampled_from(["raise", "omit", "o", "propagate", None]))
    got, warned = outcome(statistic, x, y, nan_policy=policy)
    with mock.patch.object(short_way, "products", return_value=None):
        expected, long_warned = outcome(statistic, x, y, nan_policy=policy)
    assert warned == long_warned
    assert got == (expected if isinstance(expected, str) else pytest.approx(expected, abs=1e-11))


def in_groups(x, y, **options):
    return energy.eqdist_etest(x, groups=np.arange(len(y)) ** 2 % 5, **options)


@settings(max_examples=400, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_both_ways_give_the_same_tests(instruction_set, data):
    n = data.draw(st.sampled_from([3, 4, 5, 8, 9, 17, 31, 32, 33]))
    x, y = data.draw(samples(n)), data.draw(samples(n))
    test = data.draw(st.sampled_from([energy.dcov_test, energy.dcor_test, in_groups]))
    options = {
        "R": data.draw(st.sampled_from([99, 99, 99, 0, None])),
        "ties": data.draw(st.sampled_from(["auto", "R", "strict", "conservative"])),
        "nan_policy": data.draw(st.sampled_from(["raise", "omit"])),
        "strata": data.draw(st.sampled_from([None, None, None, np.arange(n) // 6])),
        "seed": 1,
    }
    got, warned = outcome(test, x, y, **options)
    with mock.patch.object(short_way, "square", return_value=None):
        expected, long_warned = outcome(test, x, y, **options)
    assert warned == long_warned
    if isinstance(expected, str):
        assert got == expected
        return
    assert_array_equal(got.p_value, expected.p_value)
    power = 2 if test is energy.dcor_test else 1
    ours, theirs = (np.r_[each.statistic, each.replicates] ** power for each in (got, expected))
    size = abs(theirs[np.isfinite(theirs)]).max(initial=0)
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9 * size)


def test_small_tests_take_it(rng):
    x, y = rng.normal(size=(2, 32, 3))
    with mock.patch.object(Sample, "__init__", side_effect=AssertionError):
        assert energy.dcor_test(x, y, R=99).statistic == energy.dcor(x, y)
        assert energy.eqdist_etest(x, [9, 23], R=99).statistic == energy.eqdist_e(x, [9, 23])


@pytest.mark.parametrize("n", [30, 500, 3000])
@pytest.mark.parametrize("laws", [(0, 0), (2, 3), (3, 0), (0, 3)])
def test_usual_columns_take_it(rng, instruction_set, n, laws):
    x, y = (LAWS[law](rng, n) for law in laws)
    got = short_way.products(x, y, False, 1).summary()
    with mock.patch.object(short_way, "products", return_value=None):
        assert_allclose(got, list(energy.DCOR(x, y).to_dict().values()), rtol=1e-10)


@pytest.mark.parametrize("count", [1, 2, 16, 17])
def test_few_values_are_counted(rng, instruction_set, count):
    """In some of these draws, two values share a slot of the kernel's hash."""
    for _ in range(20):
        column = np.r_[0.0, rng.normal(size=count - 1)][rng.integers(count, size=500)]
        column[1::2] = np.where(column[1::2] == 0, -0.0, column[1::2])
        found = few_values(column)
        assert (found is None) == (count > 16)
        if found:
            assert_array_equal(found.values[found.codes], column)
            assert_array_equal(found.counts, np.bincount(found.codes))
            assert len(found.values) == count


def test_a_balanced_table_gives_exactly_zero():
    for copies in (2, 500):
        x, y = np.tile(np.indices((3, 4)).reshape(2, -1) * 0.1, copies)
        assert energy.dcor(x, y) == 0


def test_a_square_is_still_read_as_distances(rng):
    x, y = rng.normal(size=(2, 8))
    assert energy.dcor(energy.calc_dist(x), y) == pytest.approx(energy.dcor(x, y))


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("index", [1, 0.7, 2])
def test_a_shared_sample(rng, monkeypatch, instruction_set, any_tasks, columns, index):
    shared = rng.normal(size=(1, 301, columns)) + 1e3
    others = [rng.normal(size=(k, columns)) + 1e3 for k in rng.integers(3, 20, 40)]
    shared[0, 5, 0] = others[1][0, 0] = np.nan
    others[2][0, 0] = 1e100
    others[3] = shared[0]
    options = {"index": index, "nan_policy": "omit"}

    def results():
        return [
            batch.energy_distance(others, shared, **options),
            batch.energy_distance(shared, others, kind="U", **options),
            batch.energy_score(shared, np.array([each[0] for each in others]), **options),
        ]

    got = results()
    assert got[0][3] == 0
    with pytest.raises(ValueError, match="missing value"):
        batch.energy_distance(others, shared)
    monkeypatch.setattr(tuning, "fewest_to_share", lambda rows: np.inf)
    assert_allclose(got, results(), rtol=1e-9, atol=1e-11)


def test_lags_of_many_columns_equal_those_of_their_distances(rng):
    x = rng.normal(size=(60, 40)) * 1e3
    got, expected = (energy.dcor_lags(each, R=99, seed=1) for each in (x, energy.dist(x)))
    assert_allclose([got.dcor, got.p_adjusted], [expected.dcor, expected.p_adjusted])
