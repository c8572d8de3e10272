"""p_adjust."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ball_py as ball
import energy_py as energy

METHODS = "holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"


def samples(rng):
    for size in 1, 2, 3, 8, 300:
        p = rng.random(size) ** 4
        yield from (p, p.round(1), np.r_[p, np.nan, 0, 0, 1], np.full(size, 0.01))


@pytest.mark.parametrize("method", METHODS)
def test_against_r(r, fresh, method):
    for p in samples(fresh):
        expected = r(f"p.adjust(p, '{method}')", p=p)
        assert_allclose(energy.p_adjust(p, method), np.ravel(expected), rtol=1e-12)
        expected = r(f"p.adjust(p, '{method}', {len(p) + 7})", p=p)
        assert_allclose(energy.p_adjust(p, method, len(p) + 7), np.ravel(expected), rtol=1e-12)


def test_hommel_is_closed_testing_with_simes(rng):
    for p in (p for _ in range(5) for p in samples(rng) if len(p) < 9):
        p, expected = p[~np.isnan(p)], np.zeros(np.count_nonzero(~np.isnan(p)))
        for size in range(1, len(p) + 1):
            for subset in map(list, itertools.combinations(range(len(p)), size)):
                simes = (size * np.sort(p[subset]) / np.arange(1, size + 1)).min()
                expected[subset] = np.maximum(expected[subset], simes)
        assert_allclose(energy.p_adjust(p, "hommel"), expected, rtol=1e-12)


def test_shapes_and_names_are_kept():
    p = np.asfortranarray([[0.01, 0.04], [np.nan, 0.03]])
    expected = [[0.03, 0.06], [np.nan, 0.06]]
    assert_allclose(ball.p_adjust(p), expected)
    assert p[0, 0] == 0.01
    frame = pd.DataFrame(p, ["a", "b"], ["c", "d"])
    pd.testing.assert_frame_equal(energy.p_adjust(frame), frame * 0 + np.array(expected))
    pd.testing.assert_series_equal(energy.p_adjust(frame["d"], "bonf"), 2 * frame["d"])
    assert energy.p_adjust({"a": 0.01, "b": 0.5}) == {"a": 0.02, "b": 0.5}
    assert energy.p_adjust(energy.NamedVector("ab", [0.01, 0.5]))["a"] == 0.02
    assert_array_equal(energy.p_adjust([0.01, None], "bh"), [0.01, np.nan])
    assert_array_equal(energy.p_adjust(0.01, n=5), [0.05])
    assert energy.p_adjust([]).shape == energy.p_adjust(np.empty(0), "hommel").shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 1.5],), "from 0 to 1, but has 1.5"),
        (([0.1, 0.2], "holm", 1), "n must be"),
        (([0.1], "ho"), "method must be one of"),
        ((["a"],), "p must be numeric"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        energy.p_adjust(*arguments)
