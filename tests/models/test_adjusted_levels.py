"""Seeded simulations of true nulls: a slice of the sweep, and designs that once failed."""

import adjusted_levels
import numpy as np
import pytest
from scipy.stats import binom, norm

import energy_py as energy

RUNS = 600


@pytest.mark.parametrize("seed", [3, 4])
def test_a_slice_of_the_sweep(seed):
    p_values = np.array([adjusted_levels.trial(seed, number).p_value for number in range(120)])
    assert np.isnan(p_values).sum() <= 4
    assert (p_values <= 0.05).sum() <= binom.ppf(0.99, 120, 0.05)
    assert (p_values <= 0.01).sum() <= binom.ppf(0.99, 120, 0.01)
    assert (p_values <= 0.5).mean() > 0.3


# Each has its rows, its number of normal covariates, and what x and y are drawn by.
HARD = {
    "rare events": (200, 1, lambda rng, z, e: 1.0 * (e > 1.65)),
    "a product": (100, 5, lambda rng, z, e: z[:, 0] * z[:, 1] + e),
    "counts": (200, 3, lambda rng, z, e: rng.poisson(np.exp(2 + 0.6 * z.sum(axis=1)))),
    "a wave": (200, 4, lambda rng, z, e: np.sin(6 * np.pi * norm.cdf(z[:, 0])) + e),
    "a step": (100, 4, lambda rng, z, e: 4 * (z[:, 0] > 0.3) + e),
    "a strong line": (100, 3, lambda rng, z, e: 20 * z.sum(axis=1) + e),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_designs(rng, name):
    n, count, draw = HARD[name]
    rejections = 0
    for z in rng.normal(size=(60, n, count)):
        x, y = (draw(rng, z, noise) for noise in rng.normal(size=(2, n)))
        rejections += energy.dcor_adjusted_test(x, y, z, R=99, seed=rng).p_value <= 0.05
    assert rejections <= binom.ppf(0.995, 60, 0.05)


def curved_and_skewed(rng):
    z = rng.normal(size=(60, 2))
    x, y = z[:, 0] ** 2 + z[:, 0] * z[:, 1] + np.exp(rng.normal(size=(2, 60)) / 2)
    return energy.dcor_adjusted_test(x, y.round(), z, R=99, seed=rng)


def unequal_clusters(rng):
    subject = np.repeat(np.arange(20), rng.integers(1, 12, 20))
    x, y = rng.normal(size=(2, 20))[:, subject]
    return energy.dcor_adjusted_test(
        x, y + rng.normal(size=len(y)), clusters=subject, R=99, seed=rng
    )


def unequal_cells_and_spread(rng):
    a, b = np.divmod(np.repeat(np.arange(4), [23, 7, 7, 23]), 2)
    x = 2 * a + 3**a * rng.normal(size=60)
    return energy.disco_model(x, "a + b", {"a": a, "b": b}, R=99, seed=rng)


def larger_clusters_in_one_group(rng):
    subject = np.repeat(np.arange(20), [3, 15] * 10)
    x = rng.normal(size=20)[subject] + rng.normal(size=180)
    return energy.disco_model(x, "g", {"g": subject % 2}, clusters=subject, R=99, seed=rng)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "level"),
    [
        (curved_and_skewed, 0.05),
        (unequal_clusters, 0.05),
        (unequal_cells_and_spread, 0.05),
        # The floor under the replicates' spread makes this one cautious, as the manual says.
        (larger_clusters_in_one_group, 0.02),
    ],
)
def test_level(rng, study, level):
    rejections = sum(np.ravel(study(rng).p_value)[-1] <= 0.05 for _ in range(RUNS))
    low, high = binom.interval(0.999, RUNS, level)
    assert low <= rejections <= high
