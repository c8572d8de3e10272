"""e_divisive on series that are autocorrelated, or that trend."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from series_levels import CHANGES, change_in

import energy_py as energy
from energy_py import InferenceWarning
from energy_py._base.inference.study_design import INDEPENDENT_ROWS
from energy_py._base.random.stream import Stream
from energy_py._series.blocks import BlockOrders
from energy_py.ecp import e_divisive

TIMES = np.arange(240)


def autocorrelated(rng, r, n=240):
    return lfilter([(1 - r * r) ** 0.5], [1, -r], rng.normal(size=n))


def test_blocks_stay_whole_and_in_their_segment():
    drawn = BlockOrders([0, 10, 17], 4).draws(Stream(1), INDEPENDENT_ROWS)(200)
    first = {tuple(order[:10]) for order in drawn.tolist()}
    assert (8, 9, 0, 1, 2, 3, 4, 5, 6, 7) in first
    assert len(first) == 6
    assert {tuple(order[10:]) for order in drawn.tolist()} == {
        (10, 11, 12, 13, 14, 15, 16),
        (14, 15, 16, 10, 11, 12, 13),
    }


def test_blocks_of_one_row_give_the_numbers_of_r(rng):
    x = rng.normal(size=240) + (TIMES > 99)
    plain = e_divisive(x, seed=1)
    assert plain.block_length is None
    assert_array_equal(e_divisive(x, block_length=1, seed=1).p_values, plain.p_values)


@pytest.mark.filterwarnings("ignore:.*is held there by min_size")
def test_auto_follows_the_autocorrelation_and_not_the_changes(rng):
    def chosen(x):
        return e_divisive(x, R=19, block_length="auto", seed=1).block_length

    steps = 10 * (TIMES // 60 % 2)
    assert np.median([chosen(rng.normal(size=240) + steps) for _ in range(9)]) <= 3
    assert 10 <= np.median([chosen(autocorrelated(rng, 0.6) + steps) for _ in range(9)]) <= 25
    x = autocorrelated(rng, 0.6)
    assert chosen(x) == chosen(energy.dist(x)) == chosen(x * 2.0**900)
    assert chosen(np.zeros(240)) == 1


def test_a_real_change_is_found_and_false_ones_are_not(rng):
    x = autocorrelated(rng, 0.6) + 3 * (TIMES >= 100)
    result = e_divisive(x, block_length="auto", seed=1)
    assert abs(result.estimates - [0, 100, 240]).max() <= 3
    assert f"in blocks of {result.block_length}" in repr(result)


def test_the_warnings_name_their_cures(rng):
    x = autocorrelated(rng, 0.8) + 5 * (TIMES >= 100)
    with pytest.warns(InferenceWarning, match='autocorrelated.*block_length="auto"'):
        e_divisive(x, seed=1)
    with pytest.warns(
        InferenceWarning, match="needs blocks of about .* not 2.*larger block_length"
    ):
        e_divisive(x, block_length=2, seed=1)
    with pytest.warns(InferenceWarning, match="only 6 distinct arrangements.*shorter blocks"):
        e_divisive(x, block_length=80, seed=1)


@pytest.mark.parametrize("options", [{}, {"block_length": "auto"}, {"k": 3}])
def test_a_trend_warns(rng, options):
    with pytest.warns(InferenceWarning, match="steady trend"):
        e_divisive(TIMES / 60 + rng.normal(size=240), seed=1, **options)


@pytest.mark.parametrize("noise", [0, 1])
def test_real_steps_are_quiet(rng, noise):
    for means in 2 * (TIMES // 60), 2 * (TIMES // 120), np.c_[TIMES // 80 * 2, 0 * TIMES]:
        assert e_divisive(means + noise * rng.normal(size=means.shape), seed=1).k_hat > 1


@pytest.mark.parametrize("value", [0, "automatic", 121, np.nan])
def test_bad_lengths(value):
    with pytest.raises(ValueError, match="block_length"):
        e_divisive(TIMES, block_length=value)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
@pytest.mark.parametrize(("r", "most"), [(0, 0.08), (0.6, 0.13)])
def test_level(rng, r, most):
    series = [autocorrelated(rng, r, 200) for _ in range(500)]
    found = [e_divisive(x, R=99, block_length="auto", seed=rng).k_hat > 1 for x in series]
    assert 0.02 <= np.mean(found) <= most


def test_weak_dependence_that_lasts_long(rng):
    noisy = [autocorrelated(rng, 0.9) + rng.normal(size=240) for _ in range(150)]
    found, unwarned = np.mean([change_in(x, rng) for x in noisy], axis=0)
    assert unwarned <= 0.1
    assert found <= 0.22
    jumps = [CHANGES["a jump of 2 in AR(0.45)"](rng) for _ in range(40)]
    assert np.mean([change_in(x, rng)[1] for x in jumps]) >= 0.8
