"""The spectral approximation: its spectra, its law, and its agreement with permutations."""

import itertools
import runpy
import tracemalloc
import warnings
from pathlib import Path

import definitions as slow
import numpy as np
import pytest
from numpy.testing import assert_allclose
from routes import close
from scipy import stats

import energy_py as energy
from energy_py._dependence.covariance import u_statistics
from energy_py._sums.approximate import spectra, spectral_law
from energy_py._sums.approximate.spectral_law import approximate_one

ACCURACY = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "spectral_accuracy.py"))
KINDS = ACCURACY["KINDS"]


def whole_spectrum(square):
    centred = energy.U_center(square)
    centred /= np.linalg.norm(centred)
    values = np.linalg.eigvalsh(centred)
    values = np.r_[values[np.argsort(-abs(values))], np.zeros(30)]
    return np.r_[values[:30], (values**3).sum(), (centred**3).sum()][None]


def tails(x, y, z):
    z, n = np.array(z, float), 1000
    pairs = np.zeros((len(z), 2), np.int32)
    return spectral_law.approximate(x, y, pairs, z / np.sqrt(n * (n - 3) / 2), n).p_values


@pytest.mark.parametrize("n", [150, 411])
@pytest.mark.parametrize("form", [*KINDS, "many labels", "distances", "index"])
def test_every_route_finds_the_spectrum(rng, form, n, instruction_set, any_tasks):
    x = KINDS.get(form, KINDS["t(2), 3 columns"])(rng, n)
    x = np.char.mod("level %d", np.arange(n) % (2 * n // 3)) if form == "many labels" else x
    index = 0.7 if form == "index" else 1
    square = 1.0 * (x[:, None] != x) if x.dtype.kind == "U" else slow.distances(1.0 * x) ** index
    gram = u_statistics(
        energy.dist(x) if form == "distances" else x, np.arange(n), "raise", index=index
    )
    found, exact = spectra.spectrum(gram, 0), whole_spectrum(square)
    assert_allclose(found[0, 30:], exact[0, 30:], rtol=0.03, atol=0.002)
    other = whole_spectrum(slow.distances(np.arange(50.0)))
    # Three passes cannot resolve a flat spectrum; the law itself is allowed 50% out here.
    slack = 0.15 if "1,000" in form else 0.06
    assert_allclose(*(tails(s, other, [-1, 0, 2, 4]) for s in (found, exact)), rtol=slack)


@pytest.mark.parametrize("degrees", [1, 3, 30, 400])
@pytest.mark.parametrize("sign", [1, -1])
def test_equal_eigenvalues_give_chi_square(degrees, sign):
    flat, single = np.zeros((2, 1, 32))
    flat[0, : min(degrees, 30)] = flat[0, 30] = degrees**-0.5
    single[0, [0, 30]] = sign
    p = np.array([1e-100, 1e-10, 1e-5, 0.05, 0.3, 0.5, 0.9])[3 * (sign < 0) :]
    quantiles = (stats.chi2.isf if sign > 0 else stats.chi2.ppf)(p, degrees)
    z = sign * (quantiles - degrees) / np.sqrt(2 * degrees)
    assert_allclose(tails(flat, single, z), p, rtol=0.3 if degrees == 1 else 0.07)


@pytest.mark.parametrize("form", ["normal", "binary, 50%", "normal, 50 columns"])
def test_the_tail_falls_smoothly_from_one_and_never_reaches_zero(rng, form):
    found = spectra.spectrum(u_statistics(KINDS[form](rng, 100), np.arange(100), "raise"), 0)
    z = np.sort(np.r_[-700, np.linspace(-9, 9, 2001), np.linspace(-3e-4, 3e-4, 41), 700, 1e5])
    p = tails(found, found, z)
    assert (p[0], p[-1]) == (1, np.finfo(float).tiny)
    assert (np.diff(p) <= 1e-12).all()
    assert np.ptp(p[abs(z) < 1e-3]) < 1e-3


def test_the_third_moment_is_that_of_all_permutations(rng):
    a, b = (slow.distances(v) for v in rng.lognormal(size=(2, 7, 2)))
    null = [slow.u_product(a, slow.permuted(b, list(p))) for p in itertools.permutations(range(7))]
    x, y = whole_spectrum(a), whole_spectrum(b)
    of_law = np.sqrt(8) * x[0, 30] * y[0, 30]
    close(spectral_law.extra_skewness(x, y, np.zeros((1, 2), int), 7)[0] + of_law, stats.skew(null))


@pytest.mark.parametrize("case", ACCURACY["CASES"][:8], ids=str)
def test_it_agrees_with_permutations(rng, case):
    x, y, n = case
    ratios, warns = ACCURACY["compare"](KINDS[x](rng, n), KINDS[y](rng, n), 60_000)
    assert 1 / 1.15 < ratios[0] < 1.15
    assert 1 / 1.5 < ratios[1] < 1.5
    assert not warns or x == y == "t(2), 3 columns"


@pytest.mark.parametrize(("n", "ones"), [(100, 3), (100, 20), (500, 50), (2000, 40)])
def test_sparse_binary_variables_bring_a_warning(rng, n, ones):
    x, y = (rng.permutation(np.arange(n) < ones) for _ in "xy")
    with pytest.warns(UserWarning, match="unreliable: a few rows .* Use dcov_test"):
        energy.dcor_spectral_test(x, y)
    with pytest.warns(UserWarning, match="unreliable for 1 of 1 pairs"):
        energy.dcor_matrix_test(np.c_[x, y], method="spectral")


def test_many_heavy_tailed_columns_on_both_sides_are_doubted_in_the_far_tail(rng):
    gram = u_statistics(*rng.standard_t(1.5, (2, 100, 30)), "raise")
    assert not approximate_one(gram).doubtful.any()
    assert approximate_one(gram, tests=5000).doubtful.all()


def test_a_shared_outlier_or_two_brings_a_warning(rng):
    x, y = rng.normal(size=(2, 300, 2))
    x[:2], y[5:7] = 1000, 1000
    with pytest.warns(UserWarning, match="unreliable"):
        energy.dcor_spectral_test(x, y)


@pytest.mark.parametrize("form", ["normal", "genotypes", "binary, 50%", "four labels"])
def test_it_says_what_it_is_and_draws_nothing(rng, form):
    x, y = KINDS[form](rng, 300), KINDS[form](rng, 300)
    energy.set_seed(1)
    result = energy.dcor_spectral_test(x, y)
    assert energy.runif(1) == energy.runif(1, seed=1)
    assert result == energy.dcor_spectral_test(x, y)
    assert result.statistic == energy.bcdcor(x, y)
    assert "spectral approximation" in str(result)


def test_an_exponent_is_that_of_the_distances(rng):
    x, y = rng.normal(size=(2, 120))
    powered = (energy.as_dist(slow.distances(v) ** 0.5) for v in (x, y))
    close(energy.dcor_spectral_test(x, y, 0.5).p_value, energy.dcor_spectral_test(*powered).p_value)


@pytest.mark.parametrize("shape", [(50,), (300,), (50, 2), (300, 2)])
def test_a_constant_or_a_lone_outlier_is_no_evidence(rng, shape):
    x, y = np.zeros(shape), rng.normal(size=shape)
    assert energy.dcor_spectral_test(x, y).p_value == 1
    x[0] = 5
    assert energy.dcor_spectral_test(y, x).p_value == 1


def test_memory_is_linear(rng):
    x, y = rng.normal(size=(2, 4000, 2))
    energy.dcor_spectral_test(x[:300], y[:300])
    tracemalloc.start()
    energy.dcor_spectral_test(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2500 * len(x)


@pytest.mark.parametrize("corrected", [False, True])
def test_the_matrix_is_the_test_of_each_pair(rng, corrected, tiny_tasks):
    x = np.c_[rng.normal(size=(250, 3)), rng.integers(3, size=250), np.ones(250)]
    x[:, 1] += x[:, 0] ** 2
    x[:30, 2] = np.nan
    options = {"method": "spectral", "corrected": corrected, "nan_policy": "omit"}
    result = energy.dcor_matrix_test(x, **options)
    close(result.statistic, energy.dcor_matrix(x, corrected=corrected, nan_policy="omit"))
    close(energy.dcor_matrix_test(x[:, :1], x[:, 1:], **options).p_value, result.p_value[:1, 1:])
    for i, j in itertools.combinations(range(5), 2):
        single = energy.dcor_spectral_test(x[:, i], x[:, j], nan_policy="omit")
        assert_allclose(result.p_value[j, i], single.p_value, rtol=1e-8)


def test_identical_columns_among_fifty_are_found(rng):
    x = rng.normal(size=(100, 50))
    x[:, 7] = x[:, 3]
    with pytest.warns(UserWarning, match='1225 tests .* R=24499 or more, .* "spectral"'):
        assert energy.dcor_matrix_test(x, R=99).p_adjusted[3, 7] == 1
    found = energy.dcor_matrix_test(x, method="spectral").p_adjusted < 0.01
    assert np.argwhere(found).tolist() == [[3, 7], [7, 3]]


@pytest.mark.parametrize(
    ("adjust", "fewest"), [("holm", 59), ("bonferroni", 59), ("BH", 19), ("BY", 36), ("none", 19)]
)
def test_the_warning_of_too_few_replicates_is_exact(adjust, fewest):
    x = np.arange(30.0)[:, None] * [1, 2, 3]
    assert np.nanmin(energy.dcor_matrix_test(x, R=fewest, adjust=adjust).p_adjusted) <= 0.05 + 1e-15
    with pytest.warns(UserWarning, match=f"too few .* Use R={fewest} or more"):
        assert np.nanmin(energy.dcor_matrix_test(x, R=fewest - 1, adjust=adjust).p_adjusted) > 0.05


@pytest.mark.parametrize("adjust", ["BH", "BY"])
def test_a_lone_effect_that_the_floor_hides_from_a_false_discovery_rate(rng, adjust):
    x = rng.normal(size=(40, 20))
    x[:, 7] = x[:, 3]
    with pytest.warns(
        UserWarning, match=r"too few .* Use R=(3799|22142) or more, or method=.adaptive.$"
    ):
        energy.dcor_matrix_test(x, R=199, adjust=adjust, seed=1, strata=np.arange(40) % 2)


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize(("rows", "noise", "classes"), [(4, 0, 2), (12, 0, 2), (2, 1e-4, 100)])
def test_one_variable_that_rests_on_a_few_rows_brings_a_warning(rng, n, rows, noise, classes):
    x, y = (np.arange(n) < rows) + noise * rng.normal(size=n), np.arange(n) % classes
    for pair in (x, y), (y, x):
        with pytest.warns(UserWarning, match="unreliable"):
            energy.dcor_spectral_test(*pair)
    assert energy.dcor_spectral_test(x, np.ones(n)).p_value == 1


@pytest.mark.parametrize("n", [300, 1000])
def test_two_binary_variables_are_close_to_their_exact_law_or_doubtful(n):
    """Near 1e-5, against the hypergeometric law of their table."""
    trusted = 0
    for a, b in itertools.combinations_with_replacement([n // 2, n // 4, n // 10, n // 20], 2):
        both = np.arange(b + 1)
        x, rows = np.arange(n) < a, np.arange(n)[:, None]
        y = (rows >= a - both) & (rows < a - both + b)
        with warnings.catch_warnings(action="ignore"):
            some = y[:, :: 1 + b // 300]
            enough_for_that_level = np.tile(some, -(-5000 // some.shape[1]))
            found = energy.dcor_matrix_test(enough_for_that_level, x, method="spectral")
        k = np.argmin(abs(np.log(found.p_value[: some.shape[1]] / 1e-5)))
        gaps = abs(both - a * b / n)
        exact = stats.hypergeom.pmf(both, n, a, b)[gaps >= gaps[k * (1 + b // 300)] - 1e-9].sum()
        assert found.doubtful[k] or exact < 2.5 * found.p_value[k]
        trusted += not found.doubtful[k]
    assert trusted >= 3


def test_doubts_name_their_tests(rng):
    data = {"age": rng.normal(size=200), "flat": rng.random(200), "rare": np.arange(200) < 3}
    with pytest.warns(energy.InferenceWarning, match=r"2 of 3 pairs \(.*age with rare"):
        result = energy.dcor_matrix_test(data, method="spectral")
    assert result.to_frame().doubtful.tolist() == [False, True, True]
    with pytest.warns(energy.InferenceWarning, match=r"1 of 3 columns \(rare\)"):
        energy.dcor_regression(data, rng.normal(size=200))
    with pytest.warns(energy.InferenceWarning, match=r"1 of 2 comparisons \(tiny with c\)"):
        labels = np.repeat(["big", "c", "tiny"], [90, 107, 3])
        result = energy.pairwise_etest(data["age"], labels, control="c", method="spectral")
    assert result.doubtful.tolist() == [False, True]
    with pytest.warns(energy.InferenceWarning):
        assert energy.dcor_spectral_test(data["age"], data["rare"]).doubtful is True
    assert energy.dcor_spectral_test(data["age"], data["flat"]).doubtful is False
    assert not energy.dcor_matrix_test(data).doubtful.any()
