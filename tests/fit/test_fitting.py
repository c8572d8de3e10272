"""Laws that SciPy gives awkwardly, and families that it fits badly or not at all."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import energy_py as energy


def test_von_mises_on_one_turn():
    x = stats.vonmises(2).rvs(30, random_state=1)
    assert energy.gof_e(x, stats.vonmises(2)) == energy.gof_e(x, stats.vonmises_line(2)) < 5


@pytest.mark.parametrize(
    "law", [stats.vonmises(2), stats.wrapcauchy(0.3)], ids=lambda law: law.dist.name
)
def test_angles_on_other_turns(law):
    x = law.rvs(30, random_state=1)
    turned = x + 2 * np.pi * (np.arange(30) % 3 - 1)
    assert energy.gof_e(turned, law) == approx(energy.gof_e(x, law))


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="this SciPy is too old")
def test_a_truncated_law():
    x = stats.truncnorm(-1, 2).rvs(30, random_state=1)
    expected = energy.gof_e(x, stats.truncnorm(-1, 2))
    assert energy.gof_e(x, stats.truncate(stats.Normal(), -1, 2)) == approx(expected, rel=1e-8)


HARD = {
    "weibull_max": stats.weibull_max(2.87),
    "foldnorm": stats.foldnorm(1.95),
    "weibull_min": stats.weibull_min(30, 0, 20),
    "loguniform": stats.loguniform(0.01, 1.25, 3, 2),
}


@pytest.mark.parametrize("name", HARD)
def test_fits_are_close_to_their_samples(name):
    for seed in range(12):
        x = HARD[name].rvs(50, random_state=seed)
        fitted = energy.gof_etest(x, HARD[name].dist, R=0).estimate
        assert stats.kstest(x, HARD[name].dist(*fitted).cdf).statistic < 0.18


def test_a_fit_without_shapes_covers_its_sample():
    for seed in range(40):
        x = stats.cosine(3, 2).rvs(40, random_state=seed)
        low, high = stats.cosine.support(*energy.gof_etest(x, stats.cosine, R=0).estimate)
        assert low <= x.min() < x.max() <= high


@pytest.mark.skipif(not hasattr(stats, "irwinhall"), reason="this SciPy is too old")
def test_a_family_that_scipy_will_not_fit():
    x = stats.irwinhall(3, 5, 2).rvs(200, random_state=1)
    fitted = energy.gof_etest(x, stats.irwinhall, R=0, fixed={"n": 3}).estimate
    assert stats.kstest(x, stats.irwinhall(*fitted).cdf).statistic < 0.07
    with pytest.raises(ValueError, match="whole numbers must be given"):
        energy.gof_e(x, stats.irwinhall)


def test_a_runaway_shape_hides_no_misfit(rng):
    for _ in range(3):
        result = energy.gof_etest(30 - rng.exponential(size=100), stats.weibull_min, 19, seed=1)
        assert result.statistic > 0.3
        assert result.p_value == 0.05


DISCRETE = {
    "geom": (stats.geom(0.3), {}),
    "binom": (stats.binom(12, 0.3), {"n": 12}),
    "nbinom": (stats.nbinom(2.5, 0.3), {}),
    "poisson": (stats.poisson(4), {}),
    "logser": (stats.logser(0.7), {}),
    "betabinom": (stats.betabinom(10, 2, 3), {"n": 10}),
}


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_families(name):
    law, fixed = DISCRETE[name]
    x = law.rvs(200, random_state=1)
    result = energy.gof_etest(x, law.dist, 39, fixed=fixed, seed=1)
    assert result.p_value > 0.05
    *shapes, loc = result.estimate
    assert loc == 0

    def cost(free):
        return np.nan_to_num(-law.dist.logpmf(x, *fixed.values(), *free).sum(), nan=np.inf)

    best = optimize.minimize(cost, law.args[len(fixed) :], method="Nelder-Mead")
    assert cost(shapes[len(fixed) :]) < best.fun + 0.01
    lumpy = np.where(x > np.median(x), x.max(), x.min())
    if name != "betabinom":  # which can have two humps
        assert energy.gof_etest(lumpy, law.dist, 39, fixed=fixed, seed=1).p_value == 0.025


@pytest.mark.parametrize(
    ("x", "family", "fixed", "message"),
    [
        ([1, 2, 3], stats.binom, None, r'fixed=\{"n": ...\}'),
        ([1.5, 2, 3], stats.geom, None, "whole numbers"),
        ([0, 2, 3], stats.geom, None, "outside the range"),
        ([1, 2, 9], stats.binom, {"n": 5}, "outside the range"),
        ([-1, 2, 3, 9], stats.nbinom, None, "outside the range"),
    ],
)
def test_counts_that_a_family_cannot_have(x, family, fixed, message):
    with pytest.raises(ValueError, match=message):
        energy.gof_e(x, family, fixed=fixed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["geom", "binom", "nbinom"])
def test_the_level_of_discrete_families(rng, name):
    law, fixed = DISCRETE[name]
    samples = law.rvs((200, 30), random_state=1)
    found = [energy.gof_etest(x, law.dist, 19, fixed=fixed, seed=rng).p_value for x in samples]
    assert 1 <= np.count_nonzero(np.array(found) <= 0.05) <= 21
