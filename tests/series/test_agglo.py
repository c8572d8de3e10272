"""e_agglo against its definition."""

import json
import pickle
import tracemalloc

import definitions
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py.ecp import e_agglo


def check(result, x, member, alpha=1):
    fits, stages, merges = definitions.agglo(x, member, alpha)
    assert_allclose(result.fit, fits, rtol=1e-10, atol=1e-10 * abs(fits).max())
    assert [list(row) for row in result.progression] == stages
    assert result.merged.tolist() == merges


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 45])
@pytest.mark.parametrize(("width", "alpha"), [(1, 1), (3, 0.7), (2, 2)])
def test_single_rows(rng, n, width, alpha, instruction_set):
    x = rng.normal(size=(n, width)) + 2 * (np.arange(n) // 15 == 1)[:, None]
    check(e_agglo(x, alpha=alpha), x, np.arange(n), alpha)


@pytest.mark.parametrize("width", [1, 4, 25])
@pytest.mark.parametrize("count", [1, 2, 3, 20])
def test_uneven_segments(rng, width, count, any_tasks, instruction_set):
    x, member = rng.standard_t(3, (400, width)), np.sort(rng.integers(count, size=400))
    x[150:260] += 1
    check(e_agglo(x, member), x, member)
    check(e_agglo(energy.dist(x), member), x, member)


def test_the_oldest_of_equal_merges_goes_first(rng):
    for _ in range(20):
        x = rng.integers(3, size=30) / 10
        check(e_agglo(x), x, np.arange(30))


def test_a_penalty_sees_each_stage_and_moves_the_choice(rng):
    x, member, seen = (
        rng.normal(size=200) + np.repeat([0, 4, 8], [70, 70, 60]),
        np.arange(200) // 10,
        [],
    )

    def penalty(starts):
        seen.append(list(starts))
        starts[:] = 0  # it may do as it likes with its argument
        return -2 * len(starts)

    plain, penalised = e_agglo(x, member), e_agglo(x, member, penalty=penalty)
    assert seen == [list(row) for row in plain["progression"]]
    assert_allclose(penalised.fit, plain.fit - 2 * np.arange(21, 1, -1))
    assert_array_equal(penalised.estimates, seen[penalised.fit.argmax()])
    assert_array_equal(penalised.estimates, [0, 70, 140, 200])


def test_a_segment_that_wraps_round(rng):
    x = pd.Series(rng.normal(size=90) + np.repeat([0, 9, 0], 30), pd.date_range("2020", periods=90))
    result = e_agglo(x, [f"week {k // 10 + 5}" for k in range(90)])
    assert_array_equal(result.estimates, [30, 60])
    assert_array_equal(result.cluster, np.repeat([1, 2, 1], 30))
    frame = result.to_frame()
    assert frame[["segment", "start"]].to_numpy().tolist() == [[1, 0], [2, 30], [1, 60]]
    assert list(frame["label"]) == list(x.index[::30])
    assert "2 changes in 90 rows" in repr(result)
    stored = pickle.loads(pickle.dumps(result))
    assert stored == result and list(stored.progression[-2]) == [30, 60, 90]
    assert json.loads(result.to_json())["estimates"] == [30, 60]
    # With one segment left there is no change, wherever that segment was said to start.
    merged = e_agglo(x, np.arange(90) // 10, penalty=lambda starts: -1e6 * len(starts))
    assert merged.estimates.tolist() == [0, 90] and set(merged.cluster) == {1}


def test_memory_is_linear(rng):
    x = rng.normal(size=3000)
    tracemalloc.start()
    result = e_agglo(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * len(x)
    with energy.options(max_memory="10MB"), pytest.raises(MemoryError, match="progression"):
        _ = result.progression


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"member": [1, 1, 2, 1]}, "1 comes back in row 3"),
        ({"member": [1, 1, 2]}, "same number of rows"),
        ({"member": [1, 1, None, 2]}, "member has a missing value"),
        ({"penalty": 2}, "penalty must be a function"),
        ({"penalty": lambda starts: starts}, "penalty's result must be a number"),
        ({"penalty": lambda starts: np.nan}, "penalty's result must be finite"),
        ({"alpha": 3}, "alpha"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        e_agglo([1, 2, 4, 8], **keywords)


def test_a_constant_series_has_no_change():
    assert e_agglo(np.full(10, 0.1)).estimates.tolist() == [0, 10]
