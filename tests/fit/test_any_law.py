"""gof_e and gof_etest."""

import math
from concurrent.futures import ThreadPoolExecutor

import definitions
import numpy as np
import pytest
from scipy import special, stats

import energy_py as energy


def close(got, expected, rtol=1e-9):
    assert got == pytest.approx(expected, rel=rtol, abs=0)


def closed_form(x, to_law, within_law):
    return len(x) * (2 * np.mean(to_law) - within_law - abs(np.subtract.outer(x, x)).mean())


@pytest.mark.parametrize("n", [1, 2, 200])
@pytest.mark.parametrize("shift", [0, -0.5, 1e6, -1e12])
def test_closed_forms_inside_and_outside_the_support(rng, n, shift):
    x = rng.random(n) + shift
    to_uniform = np.where((x > 0) & (x < 1), x * x - x + 0.5, abs(x - 0.5))
    close(energy.gof_e(x, stats.uniform()), closed_form(x, to_uniform, 1 / 3))
    to_exponential = np.where(x > 0, x - 1 + 2 * np.exp(-abs(x)), 1 - x)
    close(energy.gof_e(x, stats.expon()), closed_form(x, to_exponential, 1))


def test_it_agrees_with_the_statistics_of_r(rng):
    x = rng.gamma(9, size=150)
    sd = x.std(ddof=1)
    close(energy.gof_e(x, stats.norm(x.mean(), sd)) / sd, energy.normal_e(x))
    for mean in 0.05, 3, 5000:
        counts = rng.poisson(mean, 300)
        close(energy.gof_e(counts, stats.poisson(counts.mean())), energy.poisson_e(counts))


@pytest.mark.parametrize(
    "law",
    [
        stats.cauchy(), stats.t(1.5), stats.gamma(0.3), stats.beta(0.5, 0.5), stats.lognorm(1.5),
        stats.laplace(), stats.triang(0.2), stats.gumbel_l(), stats.weibull_min(40),
        stats.binom(12, 0.3, loc=-4), stats.skellam(3, 5), stats.betabinom(20, 2, 3),
        stats.zipf(4), stats.bernoulli(0.02), stats.nbinom(0.2, 0.05),
    ],
    ids=lambda law: law.dist.name,
)  # fmt: skip
def test_the_definition(rng, law):
    x = law.rvs(12, random_state=rng) * 1.25 + 0.125
    close(energy.gof_e(x, law), definitions.gof(x, law), 1e-8)


@pytest.mark.parametrize("shape", [0.501, 0.6, 1.5, 4])
def test_pareto(rng, shape):
    x = np.sort(stats.pareto(shape).rvs(50, random_state=rng))
    x[-1] *= 1e20
    edges, above = np.r_[1, x], 1 - np.arange(50) / 50
    parts = above**2 * np.diff(edges) - 2 * above * np.diff(edges ** (1 - shape)) / (1 - shape)
    close(energy.gof_e(x, stats.pareto(shape)), 100 * (parts.sum() + 1 / (2 * shape - 1)))


@pytest.mark.parametrize("a", [1.6, 2])
def test_a_discrete_law_without_a_mean(a):
    """At the least value, the statistic is twice the sum of the squared tail."""
    k = np.arange(1.0, 10**5 + 1)
    rest = (k[-1] + 1) ** (3 - 2 * a) / ((2 * a - 3) * (a - 1) ** 2)
    squares = (special.zeta(a, k + 1) ** 2).sum() + rest
    close(energy.gof_e([1], stats.zipf(a)), 2 * squares / special.zeta(a) ** 2, 1e-7)


@pytest.mark.parametrize("p", [1e-4, 1e-6, 1e-10])
def test_a_discrete_law_with_too_many_steps_to_sum(rng, p):
    x = rng.geometric(p, 100).astype(float)
    to_law = x - 1 / p + 2 * np.exp(x * math.log1p(-p)) / p
    within = 2 * (1 - p) / (p * (2 - p))
    close(energy.gof_e(x, stats.geom(p)), closed_form(x, to_law, within), 1e-7)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(
    "law",
    [stats.laplace(), stats.cauchy(), stats.pareto(0.7), stats.uniform(), stats.gamma(0.7)],
    ids=lambda law: law.dist.name,
)
def test_a_law_that_is_given_by_its_density_alone(law):
    class Mine(stats.rv_continuous):
        def _pdf(self, x):
            return law.dist._pdf(np.asarray(x), *law.args)

    x, (low, high) = [0.3, 1.2, 2, 9], law.support()
    close(energy.gof_e(x, Mine(a=low, b=high)()), energy.gof_e(x, law), 1e-7)


def test_tables_histograms_and_the_newer_classes(rng):
    values, masses, x = np.array([-1.5, 0.25, 1e9]), np.array([0.3, 0.6, 0.1]), rng.normal(size=9)
    table = stats.rv_discrete(values=(values, masses))
    within = masses @ abs(np.subtract.outer(values, values)) @ masses
    expected = closed_form(x, abs(np.subtract.outer(x, values)) @ masses, within)
    close(energy.gof_e(x, table), expected)
    close(energy.gof_e(x + 3, table(loc=3)), expected)
    histogram = stats.rv_histogram((np.ones(7), np.linspace(-1, 1, 8)), density=True)
    close(energy.gof_e(x, histogram), energy.gof_e(x, stats.uniform(-1, 2)))
    if hasattr(stats, "Normal"):
        result = energy.gof_etest(x, stats.Normal(mu=1.0, sigma=2.0), 99, seed=1)
        close(result.statistic, energy.gof_e(x, stats.norm(1, 2)))
        assert len(set(result.replicates)) == 99


@pytest.mark.parametrize(("loc", "scale"), [(2.0**30, 2.0**-10), (0, 1e-290), (-1e290, 1e290)])
@pytest.mark.parametrize("family", [stats.cauchy, stats.expon])
def test_any_location_and_scale(rng, family, loc, scale):
    z = rng.integers(768, size=30) / 256
    standard, moved = (
        energy.gof_etest(a + b * z, family(loc=a, scale=b), 99, seed=1)
        for a, b in [(0, 1), (loc, scale)]
    )
    close(moved.statistic, scale * standard.statistic)
    assert moved.p_value == standard.p_value


def test_data_further_from_the_law_than_floats_can_say():
    close(energy.gof_e([1e100], stats.cauchy(scale=1e-250)), 2e100)


@pytest.mark.parametrize(
    ("family", "fixed"),
    [(stats.norm, None), (stats.gamma, {"loc": 0}), (stats.weibull_min, {"loc": 0, "c": 2})],
)
def test_a_fitted_statistic_is_free_of_the_scale(rng, family, fixed):
    x = rng.gamma(3, size=60)
    result = energy.gof_etest(x, family, 19, fixed=fixed, seed=1)
    *shapes, loc, scale = result.estimate
    close(result.statistic, energy.gof_e(x, family(*shapes, loc, scale)) / scale)
    known = {f"f{name}": value for name, value in (fixed or {}).items()}
    close(list(result.estimate), family.fit(x, **known), 1e-3)
    for factor in 1e-200, 1e200:
        other = energy.gof_etest(factor * x, family, 19, fixed=fixed, seed=1)
        close(other.statistic, result.statistic)
        assert other.p_value == result.p_value


def test_seeds_and_executors(rng):
    x = rng.gamma(3, size=3000)
    for law, fixed in (stats.gamma(3), None), (stats.gamma, {"loc": 0}):
        expected = energy.gof_etest(x, law, 19, fixed=fixed, seed=5)
        energy.set_seed(5)
        with ThreadPoolExecutor(2) as pool, energy.options(executor=pool, max_memory="1MB"):
            assert energy.gof_etest(x, law, 19, fixed=fixed) == expected
        assert energy.gof_etest(x, law, 19, fixed=fixed, seed=6) != expected


def test_replicates_that_tie_are_counted():
    assert energy.gof_etest([0, 1], stats.bernoulli(0.5), seed=1).p_value == 1
    assert energy.gof_etest([3, 3], stats.randint(3, 4), seed=1).p_value == 1


def test_replicates_without_a_fit_are_reported():
    x = stats.pareto(0.55).ppf(np.arange(1, 21) / 21)
    with pytest.warns(energy.InferenceWarning, match="of 49 replicates had no fit"):
        energy.gof_etest(x, stats.pareto, 49, fixed={"loc": 0, "scale": 1}, seed=1)


@pytest.mark.parametrize(
    ("dist", "fixed", "message"),
    [
        (stats.pareto(0.5), None, "infinite for this pareto"),
        (stats.levy_l(), None, "infinite"),
        (stats.t(0.5), None, "infinite"),
        (stats.zipf(1.45), None, "infinite"),
        (stats.gamma(-1), None, "parameters that gamma does not allow"),
        (stats.norm(0, 0), None, "parameters that norm does not allow"),
        (stats.gamma([1, 2]), None, "must be one law"),
        (stats.norm(), {"loc": 0}, "fixed is for a family"),
        (stats.gamma, {"floc": 0}, "parameters of gamma are a, loc, scale"),
        (stats.gamma, {"loc": 2.5}, "cannot be fitted to x: some values are outside"),
        (stats.weibull_min, {"loc": 1.1}, "cannot be fitted to x: some values are outside"),
        (stats.vonmises(2, loc=2.5), None, "law on a circle"),
        (stats.wrapcauchy, None, "law on a circle"),
        (stats.gamma, {"scale": -1}, "must be positive"),
        (stats.gamma, [0], "fixed must be a dict"),
        ("norm", None, "must be one of SciPy's distributions"),
        (stats.multivariate_normal([0, 0]), None, "distributions of one variable"),
    ],
)
def test_refusals(dist, fixed, message):
    with pytest.raises((ValueError, TypeError), match=message):
        energy.gof_e([1, 2, 3, 5, 8], dist, fixed=fixed)


def test_data_that_cannot_be_fitted():
    with pytest.raises(ValueError, match="x is constant"):
        energy.gof_e([2, 2, 2], stats.norm)
    with pytest.raises(ValueError, match="at least 3 rows"):
        energy.gof_e([1, 2], stats.norm)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "fitted", "fixed"),
    [
        (stats.cauchy(), False, None),
        (stats.poisson(4), False, None),
        (stats.norm(5, 2), True, None),
        (stats.lognorm(1.5), True, {"loc": 0}),
    ],
    ids=["cauchy", "poisson", "normal family", "lognormal family"],
)
def test_level(rng, law, fitted, fixed):
    dist, runs = law.dist if fitted else law, 400
    p_values = np.array([
        energy.gof_etest(law.rvs(20, random_state=rng), dist, 19, fixed=fixed, seed=rng).p_value
        for _ in range(runs)
    ])  # fmt: skip
    for level in 0.05, 0.25:
        assert abs(np.mean(p_values <= level) - level) < 3 * math.sqrt(level * (1 - level) / runs)
