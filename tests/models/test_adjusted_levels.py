"""Seeded simulations of designs in which the exact tests fail."""

import numpy as np
import pytest
from scipy.stats import binom

import energy_py as energy

pytestmark = pytest.mark.slow

RUNS = 600
LOW, HIGH = binom.interval(0.999, RUNS, 0.05)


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


@pytest.mark.parametrize(
    "study",
    [curved_and_skewed, unequal_clusters, unequal_cells_and_spread, larger_clusters_in_one_group],
)
def test_level(rng, study):
    rejections = sum(np.ravel(study(rng).p_value)[-1] <= 0.05 for _ in range(RUNS))
    assert LOW <= rejections <= HIGH
