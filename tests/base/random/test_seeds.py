"""The global stream and private ones."""

import numpy as np
from numpy.testing import assert_array_equal

import ball_py as ball
import energy_py as energy


def test_seeds(rng):
    x, y = rng.normal(size=(2, 20))
    energy.set_seed(3)
    private = energy.dcov_test(x, y, R=19, seed=7)
    assert_array_equal(energy.runif(2), energy.runif(2, seed=3))
    energy.set_seed(7)
    assert energy.dcov_test(x, y, R=19) == private
    for test in (
        lambda s: energy.dcov_test(x, y, R=19, seed=s),
        lambda s: ball.bd_test(x, y, seed=s),
    ):
        generator = np.random.default_rng(1)
        assert test(generator) == test(np.random.default_rng(1)) != test(generator)
