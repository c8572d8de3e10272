"""The statistics of fit against their definitions."""

import definitions as slow
import numpy as np
import pytest
from numpy.testing import assert_allclose
from routes import ON_EVERY_BUILD

import energy_py as energy

pytestmark = ON_EVERY_BUILD


@pytest.mark.parametrize(("n", "d"), [(2, 1), (300, 1), (50, 2), (140, 7), (90, 40)])
def test_normality(rng, n, d):
    x = rng.standard_t(3, size=(n, d)) @ rng.normal(size=(d, d))
    assert_allclose(energy.mvnorm_e(x), slow.normality(x), rtol=1e-9)
    energy.set_seed(1)
    expected = [slow.normality(energy.rnorm(n * d).reshape(d, n).T) for _ in range(3)]
    assert_allclose(energy.mvnorm_test(x, R=3, seed=1).replicates, expected, rtol=1e-9)


@pytest.mark.parametrize("mean", [0.05, 3, 40, 300])
def test_poisson(rng, mean):
    x = np.r_[rng.poisson(mean, 60), 1]
    assert_allclose(energy.poisson_tests(x, R=0).statistic, slow.poisson_statistics(x), rtol=1e-8)
