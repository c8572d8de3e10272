"""Weights, strata and nan_policy, against brute force."""

import definitions as slow
import numpy as np
import pytest
from routes import close

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(replicates tie with|has no more columns|subjects are)"
)


@pytest.mark.parametrize(("n", "p"), [(20, 1), (320, 1), (140, 3)])
@pytest.mark.parametrize("index", [1, 0.5])
def test_whole_weights_are_repeated_rows(rng, n, p, index, instruction_set):
    x, y = rng.normal(size=(2, n, p))
    w, v = rng.integers(4, size=(2, n))
    x[w == 0] = 1e30  # a row without weight has no say, however far away
    long_x = np.repeat(x, w, axis=0)
    for statistic in (energy.dcov, energy.dcor):
        expected = statistic(long_x, np.repeat(y, w, axis=0), index)
        close(statistic(x, y, index, weights=w), expected)
        close(statistic(energy.dist(x), y, index, weights=w / 7), expected)
    m = len(long_x)
    d = slow.distances(np.r_[long_x, np.repeat(y, v, axis=0)], index)
    a, b, c = d[:m, m:].mean(), d[:m, :m], d[m:, m:]
    distinct = [square.sum() / len(square) / (len(square) - 1) for square in (b, c)]
    plain = 2 * a - b.mean() - c.mean()
    for kind, expected in {"V": plain, "U": 2 * a - sum(distinct), "H": plain / (2 * a)}.items():
        close(
            energy.energy_distance(x, y, kind=kind, index=index, x_weights=w, y_weights=v), expected
        )
        close(
            energy.energy_distance(long_x, np.repeat(y, v, axis=0), kind=kind, index=index),
            expected,
        )


SIZES = [14, 16]
GROUP = np.repeat([0, 1], SIZES)
THIRD = np.cos(np.arange(30) ** 2)
PERMUTATION_TESTS = {
    "dcov_test": lambda x, y, **k: energy.dcov_test(x, y, R=19, **k),
    "dcor_test": lambda x, y, **k: energy.dcor_test(x, y, R=19, **k),
    "indep_test": lambda x, y, **k: energy.indep_test(x, y, "mvI", R=19, **k),
    "pdcov_test": lambda x, y, **k: energy.pdcov_test(x, y, np.cos(x), R=19, **k),
    "pdcor_test": lambda x, y, **k: energy.pdcor_test(x, y, np.cos(x), R=19, **k),
    "mvI_test": lambda x, y, **k: energy.mvI_test(x, y, R=19, **k),
    "mutualIndep_test": lambda x, y, **k: energy.mutualIndep_test(np.c_[x, y], R=19, **k),
    "eqdist_etest": lambda x, y, **k: energy.eqdist_etest(x, SIZES, R=19, **k),
    "disco": lambda x, y, **k: energy.disco(x, GROUP, R=19, **k),
    "disco_between": lambda x, y, **k: energy.disco_between(x, GROUP, R=19, **k),
    "bd_test": lambda x, y, **k: ball.bd_test(x[:14], x[14:], **k),
    "bd_test, three groups": lambda x, y, **k: ball.bd_test(x, size=[9, 9, 12], **k),
    "bd_test, formula": lambda x, y, **k: ball.bd_test("x ~ g", {"x": x, "g": THIRD > 0}, **k),
    "bcov_test": lambda x, y, **k: ball.bcov_test(x, y, **k),
    "bcov_test, mutual": lambda x, y, **k: ball.bcov_test([x, y, 2 * x], **k),
}


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.SmallSampleWarning")
@pytest.mark.parametrize("name", PERMUTATION_TESTS)
def test_strata(rng, name):
    test, (x, y) = PERMUTATION_TESTS[name], rng.normal(size=(2, 30))
    block = rng.integers(5, size=30)
    assert test(x, y, seed=1, strata=["all"] * 30) == test(x, y, seed=1)
    assert len(np.unique(test(x, y, seed=1, strata=block).null_distribution.round(9))) > 15
    # Where x is constant within strata, shuffling within them changes nothing.
    x, y = block**2, np.sqrt(block) if "mutual" in name.lower() else y
    result = test(x, y, seed=1, strata=block)
    null = result.null_distribution
    close(null, np.broadcast_to(result.statistic, null.shape))
    assert result.p_value == 1
    assert np.ptp(test(x, y, seed=1).null_distribution) > 1e-6  # as it would without strata


def test_partial_tests_permute_the_projection_within_strata(rng):
    (x, y, z), block = rng.normal(size=(3, 30, 2)), rng.integers(3, size=30)
    a, b = (slow.projected(slow.distances(v), slow.distances(z)) for v in (x, y))
    energy.set_seed(1)
    order, expected = np.empty(30, int), []
    for _ in range(5):
        for members in slow.groups_of(block):
            order[members] = members[energy.sample(len(members))]
        expected.append(30 * slow.u_product(slow.permuted(a, order), b))
    close(energy.pdcov_test(x, y, z, R=5, seed=1, strata=block).replicates, expected)


def test_strata_are_shuffled_in_turn(rng):
    x, y, block = *rng.normal(size=(2, 30)), rng.integers(3, size=30)
    energy.set_seed(1)
    order = np.empty(30, int)
    for members in slow.groups_of(block):
        order[members] = members[slow.energy_shuffles(len(members), 1)[0]]
    result = energy.dcor_test(x, y, R=1, seed=1, strata=block)
    close(result.replicates, energy.dcor(x, y[order]))


OMITTING = {
    "dcov": lambda x, y, g, **k: energy.dcov(x, y, weights=g + 1, **k),
    "dcor of distances": lambda x, y, g, **k: energy.dcor(x, energy.dist(y), **k),
    "dcor of a factor": lambda x, y, g, **k: energy.dcor(x, np.array(["a", "b"])[g], **k),
    "DCOR": lambda x, y, g, **k: energy.DCOR(x, y, **k),
    "dcovU": lambda x, y, g, **k: energy.dcovU(y, x, **k),
    "dcorT_test": lambda x, y, g, **k: energy.dcorT_test(x, y, **k),
    "dcor2d": lambda x, y, g, **k: energy.dcor2d(x[:, 1], y, **k),
    "dcov_test": lambda x, y, g, **k: energy.dcov_test(x, y, R=9, seed=1, strata=g, **k),
    "pdcor_test": lambda x, y, g, **k: energy.pdcor_test(y, g, x, R=9, seed=1, **k),
    "mvI_test": lambda x, y, g, **k: energy.mvI_test(x, y, R=9, seed=1, **k),
    "mutualIndep_test": lambda x, y, g, **k: energy.mutualIndep_test(x, R=9, seed=1, **k),
    "eqdist_etest": lambda x, y, g, **k: energy.eqdist_etest(x, np.bincount(g), R=9, seed=1, **k),
    "edist": lambda x, y, g, **k: energy.edist(x, np.bincount(g), **k)[0],
    "energy_distance": lambda x, y, g, **k: energy.energy_distance(x[g == 0], x[g == 1], **k),
    "disco": lambda x, y, g, **k: energy.disco(x, g, R=9, seed=1, **k),
    "kgroups": lambda x, y, g, **k: list(energy.kgroups(x, 2, 50, cluster=g, **k).cluster),
    "mvnorm_test": lambda x, y, g, **k: energy.mvnorm_test(x, R=9, seed=1, **k),
    "normal_test": lambda x, y, g, **k: energy.normal_test(x[:, 1], "limit", **k),
    "poisson_tests": lambda x, y, g, **k: energy.poisson_tests(np.ceil(x[:, 1] ** 2), 0, **k),
    "Ucenter": lambda x, y, g, **k: energy.Ucenter(x, **k).tolist(),
    "rfast.edist": lambda x, y, g, **k: energy.rfast.edist(x[g == 0], x[g == 1], **k),
    "bd_test": lambda x, y, g, **k: ball.bd_test(x[g == 0], x[g == 1], **k),
    "bd_test, formula": lambda x, y, g, **k: ball.bd_test("x ~ g", {"x": x, "g": g}, **k),
    "bcov_test": lambda x, y, g, **k: ball.bcov_test([x, y, g], **k),
    "bcor": lambda x, y, g, **k: ball.bcor(x, y, **k),
    "bcorsis": lambda x, y, g, **k: ball.bcorsis(x, y, **k),
    "bd_gwas_test": lambda x, y, g, **k: ball.bd_gwas_test(y, np.sign(x), verbose=False, **k),
    "nhdist": lambda x, y, g, **k: ball.nhdist(x, "angular", **k).tolist(),
}


@pytest.mark.parametrize("name", OMITTING)
def test_omitting_is_dropping_rows_beforehand(rng, name):
    x, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    x[[2, 3, 20], 1] = np.nan
    kept = ~np.isnan(x[:, 1])
    call = OMITTING[name]
    assert call(x, y, GROUP, nan_policy="omit") == call(x[kept], y[kept], GROUP[kept])
