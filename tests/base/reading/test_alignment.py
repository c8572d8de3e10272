"""What R does not have: matrices, weights, strata and nan_policy, against brute force."""

import itertools
import tracemalloc

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py._runtime import tasks

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(replicates tie with|has no more columns|subjects are)"
)


def close(got, expected):
    assert_allclose(np.asarray(got, float), expected, rtol=1e-9, atol=1e-12)


def brute_dcor(u, v, corrected):
    kept = ~np.isnan(u + v)
    if kept.sum() < (4 if corrected else 2):
        return np.nan
    a, b = slow.distances(u[kept]), slow.distances(v[kept])
    return (
        slow.cosine(slow.u_product, a, b) if corrected else slow.cosine(slow.v_product, a, b) ** 0.5
    )


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
def test_dcor_matrix(rng, corrected, gaps, instruction_set, tiny_tasks):
    x = np.c_[rng.normal(size=(70, 3)), rng.integers(3, size=(70, 2)), np.ones(70)]
    if gaps:
        x[rng.random(70) < 0.3, 0] = x[rng.random(70) < 0.3, 3] = x[1:, 2] = np.nan
    expected = np.array([[brute_dcor(u, v, corrected) for v in x.T] for u in x.T])
    close(energy.dcor_matrix(x, corrected=corrected, nan_policy="omit"), expected)
    close(energy.dcor_matrix(x, x[:, :2], corrected=corrected, nan_policy="omit"), expected[:, :2])


def test_frames_keep_their_labels(rng):
    frame = pd.DataFrame(rng.normal(size=(30, 3)), columns=list("abc"))
    frame.iloc[3, 1] = np.nan
    table = energy.dcor_matrix(frame, nan_policy="omit")
    pd.testing.assert_frame_equal(table, frame.corr(method=energy.dcor))
    against = energy.dcor_matrix_test(frame[["a"]], frame["c"], R=9).p_adjusted
    assert (list(against.index), list(against.columns)) == (["a"], ["c"])
    assert ball.bcorsis(frame, frame["c"], nan_policy="omit").names[0] == "c"
    assert energy.energy_hclust(energy.dist(frame.dropna().T)).labels == ("a", "b", "c")


def test_dcor_matrix_test_is_dcor_test_for_each_pair(rng):
    x, block = np.round(rng.normal(size=(40, 4)), 1), np.arange(40) % 3
    result = energy.dcor_matrix_test(x, R=199, seed=3, strata=block)
    approximate = energy.dcor_matrix_test(x, method="chisq")
    assert np.isnan(result.p_value.diagonal()).all()
    for i, j in itertools.combinations(range(4), 2):
        single = energy.dcor_test(x[:, i], x[:, j], R=199, seed=3, strata=block)
        assert result.p_value[i, j] == result.p_value[j, i] == single.p_value
        close(approximate.p_value[i, j], energy.dcor_chisq_test(x[:, i], x[:, j]).p_value)
    x[:5, 0] = np.nan
    gapped = energy.dcor_matrix_test(x[:, 0], x[:, 1], R=199, seed=3, nan_policy="omit")
    assert gapped.p_value == energy.dcor_test(x[5:, 0], x[5:, 1], R=199, seed=3).p_value
    assert gapped.n == 35


def test_dcor_matrix_test_permutes_the_corrected_statistic(rng):
    x, y = rng.normal(size=(2, 25))
    a, b = slow.distances(x), slow.distances(y)
    energy.set_seed(1)
    null = np.array([slow.u_product(a, slow.permuted(b, s)) for s in slow.energy_shuffles(25, 99)])
    result = energy.dcor_matrix_test(x, y, corrected=True, R=99, seed=1)
    assert result.p_value == (1 + (null >= slow.u_product(a, b)).sum()) / 100


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "BH", "BY", "none"])
def test_adjustment_is_that_of_r(r, rng, adjust):
    x = rng.normal(size=(50, 6)) + 0.8 * rng.normal(size=(50, 1))
    result, pairs = energy.dcor_matrix_test(x, method="chisq", adjust=adjust), np.triu_indices(6, 1)
    close(result.p_adjusted[pairs], r(f"p.adjust(p, '{adjust}')", p=result.p_value[pairs]))


def test_chi_square_test(rng):
    x, y = rng.normal(size=(2, 80, 2))
    result = energy.dcor_chisq_test(x, y)
    statistic = 80 * slow.cosine(slow.u_product, slow.distances(x), slow.distances(y)) + 1
    close([result.statistic, result.p_value], [statistic, stats.chi2.sf(statistic, 1)])
    assert "approximation" in str(result)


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
    "pdcov_test": lambda x, y, **k: energy.pdcov_test(x, y, THIRD, R=19, **k),
    "pdcor_test": lambda x, y, **k: energy.pdcor_test(x, y, THIRD, R=19, **k),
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


@pytest.mark.parametrize("name", PERMUTATION_TESTS)
def test_strata(rng, name):
    test, (x, y) = PERMUTATION_TESTS[name], rng.normal(size=(2, 30))
    assert test(x, y, seed=1, strata=["all"] * 30) == test(x, y, seed=1)
    # Where x is constant within strata, shuffling within them changes nothing.
    block = rng.integers(5, size=30)
    if not name.startswith("pdco"):
        x = block**2
    else:
        block = np.arange(30)
    if "mutual" in name.lower():
        y = np.sqrt(block)
    result = test(x, y, seed=1, strata=block)
    close(
        result.null_distribution, np.broadcast_to(result.statistic, result.null_distribution.shape)
    )
    assert result.p_value == 1


def test_strata_are_shuffled_in_turn(rng):
    x, y, block = *rng.normal(size=(2, 30)), rng.integers(3, size=30)
    energy.set_seed(1)
    order = np.empty(30, int)
    for members in slow.groups_of(block):
        order[members] = members[slow.energy_shuffles(len(members), 1)[0]]
    result = energy.dcor_test(x, y, R=1, seed=1, strata=block)
    close(result.replicates, energy.dcor(x, y[order]))


def test_gwas_refines_within_strata(rng):
    block = np.arange(60) % 2
    snp = np.c_[block + (rng.random(60) < 0.2), rng.integers(3, size=60)]
    plain, stratified = (
        ball.bd_gwas_test(5 * block, snp, strata=strata, verbose=False) for strata in (None, block)
    )
    assert (plain.p_value[0], stratified.p_value[0]) == (1 / 201, 1)


def test_gwas_reuses_its_screening(rng, capsys):
    snp = rng.integers(3, size=(50, 6))
    x = rng.normal(size=50) + 2 * snp[:, 4]
    first = ball.bd_gwas_test(x, snp, refine=False, verbose=False)
    assert capsys.readouterr().out == ""
    again = ball.bd_gwas_test(x, snp, screening_result=first.screening_result)
    assert capsys.readouterr().out.startswith("Refined SNP 4")
    assert again == ball.bd_gwas_test(x, snp, verbose=False)
    with pytest.raises(ValueError, match="screening_result comes from other data"):
        ball.bd_gwas_test(x[::-1], snp, screening_result=first.screening_result)
    snp[:, -1] = snp[::-1, -1]
    with pytest.raises(ValueError, match="screening_result comes from other data"):
        ball.bd_gwas_test(x, snp, screening_result=first.screening_result)


def test_gwas_says_how_many_subjects_are_left(rng):
    snp = rng.choice(["AA", "AG", "GG"], size=(30, 4))
    frame = pd.DataFrame(snp).mask(np.eye(30, 4, dtype=bool))
    x = rng.normal(size=30)
    with pytest.warns(UserWarning, match="only 26 of 30 subjects are complete"):
        result = ball.bd_gwas_test(x, frame, verbose=False, nan_policy="omit")
    codes = np.char.count(snp, "G")
    assert result == ball.bd_gwas_test(x[4:], codes[4:], verbose=False)


def test_genotypes_are_not_copied_as_floats(rng, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e7)
    snp = rng.integers(3, size=(100, 10_000), dtype=np.int8)
    tracemalloc.start()
    ball.bd_gwas_test(rng.normal(size=100), snp, num_permutations=9, verbose=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * snp.nbytes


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
    "kgroups": lambda x, y, g, **k: energy.kgroups(x, 2, cluster=g, **k),
    "mvnorm_test": lambda x, y, g, **k: energy.mvnorm_test(x, R=9, seed=1, **k),
    "normal_test": lambda x, y, g, **k: energy.normal_test(x[:, 1], "limit", **k),
    "poisson_tests": lambda x, y, g, **k: energy.poisson_tests(np.ceil(x[:, 1] ** 2), **k),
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
