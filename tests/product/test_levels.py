"""Seeded simulations: on null data, each test rejects at 5% about 5% of the time."""

import numpy as np
import pytest
from scipy.stats import binom

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.slow

RUNS = 1000
LOW, HIGH = binom.interval(0.999, RUNS, 0.05)

TESTS = {
    "bd_test": lambda x, y, seed: ball.bd_test(x, y, 39, seed=seed),
    "bd_test, three groups": lambda x, y, seed: ball.bd_test(
        [x, y[:20], y[20:]], None, 39, seed=seed
    ),
    "bd_test, limit": lambda x, y, seed: ball.bd_test(x, y, method="limit"),
    "bcov_test": lambda x, y, seed: ball.bcov_test(x, y, 39, seed=seed),
    "bcov_test, mutual": lambda x, y, seed: ball.bcov_test([x, *y.T], None, 39, seed=seed),
    "dcov_test": lambda x, y, seed: energy.dcov_test(x, y, R=39, seed=seed),
    "eqdist_etest": lambda x, y, seed: energy.eqdist_etest(np.r_[x, y], [60, 60], R=39, seed=seed),
}


def rejections(test, rng, n, p):
    return sum(test(*rng.normal(size=(2, n, p)), seed).p_value <= 0.05 for seed in range(RUNS))


@pytest.mark.parametrize("name", TESTS)
def test_level(rng, name):
    assert LOW <= rejections(TESTS[name], rng, 60, 2) <= HIGH


def test_bcov_limit_reaches_its_level_only_with_hundreds_of_rows(rng):
    def test(x, y, _):
        return ball.bcov_test(x, y, method="limit")

    assert LOW <= rejections(test, rng, 400, 2) <= HIGH
    assert rejections(test, rng, 60, 2) > HIGH  # as in R, and as the docs warn


@pytest.mark.parametrize("p", [1, 5])
def test_the_chi_square_approximation_is_conservative(rng, p):
    assert 0 < rejections(lambda x, y, _: energy.dcor_chisq_test(x, y), rng, 200, p) <= 0.05 * RUNS


def test_strata_remove_a_confounder(rng):
    block = np.repeat(np.arange(4), 10)
    counts = np.zeros(2)
    for seed in range(RUNS):
        x, y = 2 * block + rng.normal(size=(2, 40))
        results = [energy.dcov_test(x, y, R=19, seed=seed, strata=s) for s in (block, None)]
        counts += [result.p_value <= 0.05 for result in results]
    assert LOW <= counts[0] <= HIGH
    assert counts[1] == RUNS
