"""Seeded simulations: on null data, each test rejects at 5% about 5% of the time."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binom, norm, poisson

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.slow

RUNS = 1000
LOW, HIGH = binom.interval(0.999, RUNS, 0.05)

GROUPS = np.repeat(["a", "b", "c"], [10, 20, 30])


def counts(x):
    return poisson.ppf(norm.cdf(x[:, 0]), 3)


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
    "dcor_test": lambda x, y, seed: energy.dcor_test(x, y, R=39, seed=seed),
    "mvI_test": lambda x, y, seed: energy.mvI_test(x, y, R=39, seed=seed),
    "disco": lambda x, y, seed: energy.disco(x, GROUPS, R=39, seed=seed),
    "disco_between": lambda x, y, seed: energy.disco_between(x, GROUPS, R=39, seed=seed),
    "pdcov_test": lambda x, y, seed: energy.pdcov_test(x, *y.T, R=39, seed=seed),
    "pdcor_test": lambda x, y, seed: energy.pdcor_test(x, *y.T, R=39, seed=seed),
    "mutualIndep_test": lambda x, y, seed: energy.mutualIndep_test(np.c_[x, y], R=39, seed=seed),
    "mvnorm_test": lambda x, y, seed: energy.mvnorm_test(x, R=99, seed=seed),
    "normal_test": lambda x, y, seed: energy.normal_test(x[:, 0], R=99, seed=seed),
    "normal_test, limit": lambda x, y, seed: energy.normal_test(x[:, 0], "limit"),
    "poisson_mtest": lambda x, y, seed: energy.poisson_mtest(counts(x), R=99, seed=seed),
    "poisson_etest": lambda x, y, seed: energy.poisson_etest(counts(x), R=99, seed=seed),
    "dcor_matrix_test": lambda x, y, seed: energy.dcor_matrix_test(
        x[:, 0], y[:, 0], R=39, seed=seed
    ),
    "dcor_spectral_test": lambda x, y, seed: energy.dcor_spectral_test(x, y),
    "dcor_spectral_test, k samples": lambda x, y, seed: energy.dcor_spectral_test(x, GROUPS),
    "pairwise_etest": lambda x, y, seed: energy.pairwise_etest(x, GROUPS == "a", R=39, seed=seed),
    "pairwise_etest, small against a control": lambda x, y, seed: energy.pairwise_etest(
        x, GROUPS == "a", control=False, R=39, seed=seed
    ),
    "pairwise_etest, spectral": lambda x, y, seed: energy.pairwise_etest(
        x, GROUPS == "b", method="spectral"
    ),
}


def rejections(test, rng, n, p):
    return np.sum([test(*rng.normal(size=(2, n, p)), k).p_value <= 0.05 for k in range(RUNS)])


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


def test_the_t_test_in_high_dimension(rng):
    assert LOW <= rejections(lambda x, y, _: energy.dcorT_test(x, y), rng, 30, 50) <= HIGH


@pytest.mark.parametrize("y", [GROUPS, np.linspace(0, 1, 60), np.arange(120).reshape(2, 60).T % 7])
def test_feature_scores(rng, y):
    score = energy.dcor_classif if y is GROUPS else energy.dcor_regression
    assert LOW <= (score(rng.normal(size=(60, RUNS)), y)[1] <= 0.05).sum() <= HIGH


def test_adjusted_p_values_hold_the_level_of_the_family(rng):
    def any_found(x):
        return (energy.dcor_matrix_test(x, method="spectral").p_adjusted <= 0.05).any()

    assert LOW <= sum(any_found(rng.normal(size=(150, 8))) for _ in range(RUNS)) <= HIGH


def test_gwas_with_common_snps(rng):
    x, snp = rng.normal(size=200), rng.binomial(2, 0.45, (200, RUNS))
    result = ball.bd_gwas_test(x, snp, "permute", False, 9999, alpha=0.01, verbose=False)
    assert LOW <= (result.p_value <= 0.05).sum() <= HIGH


@pytest.mark.parametrize("columns", [1, 3])
def test_matched_gwas_in_every_band_of_allele_frequency(rng, columns):
    edges = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5])[:, None]
    snp = rng.binomial(2, rng.uniform(edges[:-1], edges[1:], (6, 2000)).ravel(), (200, 12_000))
    x = rng.normal(size=(200, columns))
    result = ball.bd_gwas_test(x, snp, "matched", False, 2000, alpha=0.01, verbose=False)
    rates = np.nanmean(np.heaviside(0.05 - result.p_value, 1).reshape(6, -1), axis=1)
    assert ((rates >= 0.03) & (rates <= 0.07)).all(), rates


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.SerialDependenceWarning")
@pytest.mark.filterwarnings("ignore:.*is held there by min_size")
def test_a_change_is_found_at_the_level_unless_rows_are_correlated(rng):
    noise = rng.normal(size=(RUNS, 120))
    plain, correlated = (
        sum(energy.ecp.e_divisive(x, R=39, seed=k).k_hat > 1 for k, x in enumerate(series))
        for series in (noise, lfilter([1], [1, -0.5], noise))
    )
    assert LOW <= plain <= HIGH
    assert 0.35 * RUNS < correlated < 0.65 * RUNS  # as the docs warn


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ConfoundingWarning")
def test_strata_remove_a_confounder(rng):
    block = np.repeat(np.arange(4), 10)
    found = np.zeros(2)
    for seed in range(RUNS):
        x, y = 2 * block + rng.normal(size=(2, 40))
        results = [energy.dcov_test(x, y, R=19, seed=seed, strata=s) for s in (block, None)]
        found += [result.p_value <= 0.05 for result in results]
    assert LOW <= found[0] <= HIGH
    assert found[1] == RUNS


@pytest.mark.parametrize(
    "test",
    [
        lambda x, g, **k: energy.eqdist_etest(x, groups=g, **k),
        energy.disco,
        lambda x, g, **k: energy.pairwise_etest(x, g, **k),
    ],
    ids=["eqdist_etest", "disco", "pairwise_etest"],
)
@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ConfoundingWarning")
def test_subjects_with_many_rows_each(rng, test):
    found = np.zeros(2)
    for seed in range(RUNS):
        subject = np.repeat(np.arange(12), rng.integers(5, 41, 12))
        x = rng.normal(size=12)[subject] + rng.normal(size=len(subject))
        results = [test(x, subject % 2, R=99, seed=seed, clusters=c) for c in (subject, None)]
        found += [np.all(result.p_value <= 0.05) for result in results]
    assert LOW <= found[0] <= HIGH
    assert found[1] > 0.6 * RUNS


@pytest.mark.parametrize(
    "name",
    ["dcov_test", "mvI_test", "pdcor_test", "mutualIndep_test", "dcor_matrix_test", "bcov_test"],
)
def test_dependence_among_subjects_of_two_sizes(rng, name):
    subject = np.repeat(np.arange(12), [3, 6] * 6)
    tests = {
        "pdcor_test": lambda x, y, z, **k: energy.pdcor_test(x, y, z, 39, **k),
        "mutualIndep_test": lambda x, y, z, **k: energy.mutualIndep_test(np.c_[x, y, z], 39, **k),
        "bcov_test": lambda x, y, z, **k: ball.bcov_test(x, y, 39, **k),
    }
    test = tests.get(name, lambda x, y, z, **k: getattr(energy, name)(x, y, R=39, **k))
    data = rng.normal(size=(RUNS, 3, 12))[..., subject] + rng.normal(size=(RUNS, 3, 54)) / 2
    p_values = [test(*v, seed=seed, clusters=subject).p_value for seed, v in enumerate(data)]
    assert LOW <= (np.ravel(p_values) <= 0.05).sum() <= HIGH


def test_blocks_of_two_unrelated_series(rng):
    series = lfilter([1], [1, -0.7], rng.normal(size=(RUNS, 2, 340)))[..., 100:]
    blocked, plain = (
        sum(
            energy.dcov_test(*s, R=39, seed=k, clusters=c).p_value <= 0.05
            for k, s in enumerate(series)
        )
        for c in (np.arange(240) // 20, None)
    )
    assert LOW <= blocked <= 0.09 * RUNS  # the ends of neighbouring blocks are still alike
    assert plain > 0.2 * RUNS


@pytest.mark.parametrize("design", ["gaps", "families", "few cases", "mostly zero"])
def test_gwas_with_nulls_of_their_own(rng, design):
    x, options = rng.normal(size=120), {}
    snp = rng.binomial(2, rng.uniform(0.1, 0.5, RUNS), (120, RUNS)).astype(float)
    if design == "gaps":  # which are far commoner at one end of the phenotype
        snp[rng.random(snp.shape) < 0.02 + 0.3 * (x[:, None] > 1)] = np.nan
        options = {"nan_policy": "per_snp"}
    elif design == "families":
        family = np.arange(120) // 3
        x, snp, options = x[family] + x / 3, snp[family], {"clusters": family}
    else:
        x = (np.arange(120) < 8) * (1 if design == "few cases" else x)
    result = ball.bd_gwas_test(x, snp, "matched", False, 999, alpha=0.01, verbose=False, **options)
    assert 0.02 * RUNS <= (result.p_value <= 0.05).sum() <= HIGH
    assert (result.p_value <= 0.002).sum() <= binom.isf(0.001, RUNS, 0.002)
