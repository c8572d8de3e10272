"""energy_py against the installed R package, on fresh inputs and seeds."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py.datasets import USArrests, iris, warpbreaks

# The data are new on every run, so a doubt about them may come or not. Only numbers are compared.
pytestmark = pytest.mark.filterwarnings(
    "ignore::energy_py.InferenceWarning", "ignore:.*(replicates tie with|did not converge)"
)

N = 45
SIZES = [10, 15, 20]


@pytest.fixture(params=["smooth", "tied"])
def data(request, fresh):
    def draw(*shape):
        return np.round(2 * fresh.normal(size=shape), 15 if request.param == "smooth" else 0)

    return {
        "x": draw(N, 3), "y": draw(N, 2), "z": draw(N, 4), "u": draw(N), "v": draw(N),
        "g": fresh.permutation(list("abc") * (N // 3)), "h": fresh.permutation(N) % 2,
        "k": fresh.poisson(fresh.uniform(2, 9), N), "s": np.array(SIZES),
        "ix": fresh.permutation(N),
    }  # fmt: skip


def close(got, expected, rtol=1e-9):
    got, expected = (np.asarray(value, float).squeeze() for value in (got, expected))
    assert_allclose(got, expected, rtol=rtol, atol=1e-11)


def call(function, data):
    return function(*(data[name] for name in inspect.signature(function).parameters))


STATISTICS = {
    "dcov(x, y, 0.7)": lambda x, y: energy.dcov(x, y, 0.7),
    "dcor(u, g)": lambda u, g: energy.dcor(u, g),
    "dcor(dist(x), y)": lambda x, y: energy.dcor(energy.dist(x), y),
    "unlist(DCOR(x, y))": lambda x, y: list(energy.DCOR(x, y).to_dict().values()),
    "dcovU(x, u)": lambda x, u: energy.dcovU(x, u),
    "bcdcor(x, y)": lambda x, y: energy.bcdcor(x, y),
    "dcov2d(u, v, 'U', TRUE)": lambda u, v: energy.dcov2d(u, v, "U", True),
    "dcor2d(u, v)": lambda u, v: energy.dcor2d(u, v),
    "dcorT(x, z)": lambda x, z: energy.dcorT(x, z),
    "dcorT.test(x, z)$p.value": lambda x, z: energy.dcorT_test(x, z).p_value,
    "Dcenter(x)": lambda x: energy.Dcenter(x),
    "Ucenter(dist(x))": lambda x: energy.Ucenter(energy.dist(x)),
    "D_center(calc_dist(x))": lambda x: energy.D_center(energy.calc_dist(x)),
    "U_center(calc_dist(x) + 1)": lambda x: energy.U_center(energy.calc_dist(x) + 1),
    "U_product(Ucenter(x), Ucenter(y))": lambda x, y: energy.U_product(
        *map(energy.Ucenter, (x, y))
    ),
    "dcovU_stats(calc_dist(x), calc_dist(y))": lambda x, y: energy.dcovU_stats(
        *map(energy.calc_dist, (x, y))
    ),
    "c(is.dmatrix(x), is.dmatrix(calc_dist(x)))": lambda x: [
        energy.is_dmatrix(m) for m in (x, energy.calc_dist(x))
    ],
    "sortrank(u)$r": lambda u: energy.sortrank(u).r,
    "pdcor(x, y, g)": lambda x, y, g: energy.pdcor(x, y, g),
    "pdcov(dist(x, 'man'), y, dist(z, 'max'))": lambda x, y, z: energy.pdcov(
        energy.dist(x, "man"), y, energy.dist(z, "max")
    ),
    "mvI(x, y)": lambda x, y: energy.mvI(x, y),
    "mvI.test(x, y, R = 0)$statistic": lambda x, y: energy.mvI_test(x, y, R=0).statistic,
    "eqdist.e(x, s)": lambda x, s: energy.eqdist_e(x, s),
    "eqdist.e(x, s, method = 'discoF')": lambda x, s: energy.eqdist_e(x, s, method="discoF"),
    "ksample.e(u, s, ix = ix + 1)": lambda u, s, ix: energy.ksample_e(u, s, ix=ix),
    "ksample.e(x, s, method = 'discoB')": lambda x, s: energy.ksample_e(x, s, method="discoB"),
    "c(edist(x, s, ix = ix + 1, alpha = 1.2))": lambda x, s, ix: energy.edist(x, s, False, ix, 1.2),
    "c(edist(dist(x), c(4, 6), ix = ix[1:10] + 1))": lambda x, ix: float(
        energy.edist(energy.dist(x), [4, 6], ix=ix[:10])
    ),
    "ksample.e(x, c(9, 6), ix = ix[1:15] + 1)": lambda x, ix: energy.ksample_e(
        x, [9, 6], ix=ix[:15]
    ),
    "c(as.dist(abs(x[1:3, ]) * lower.tri(diag(3))))": lambda x: energy.as_dist(np.tril(abs(x[:3]))),
    "c(edist(x, s, method = 'discoB'))": lambda x, s: energy.edist(x, s, method="discoB"),
    "disco.between(x, g, index = 0.5, R = 0)": lambda x, g: energy.disco_between(x, g, index=0.5),
    "disco(x, data.frame(g, h), R = 0)$stats": lambda x, g, h: (
        energy.disco(x, {"g": g, "h": h}, R=0).stats
    ),
    "mvnorm.e(z)": lambda z: energy.mvnorm_e(z),
    "normal.e(u)": lambda u: energy.normal_e(u),
    "poisson.e(k)": lambda k: energy.poisson_e(k),
    "EVnormal": lambda: energy.EVnormal,
}


@pytest.mark.parametrize("code", STATISTICS)
def test_statistic(r_energy, data, code):
    close(call(STATISTICS[code], data), r_energy(code, **data))


def test_poisson_m(r_energy, data):
    # R's last Anderson-Darling term divides by 1 - F, which it has to only six digits.
    close(energy.poisson_m(data["k"]), r_energy("poisson.m(k)", **data), rtol=1e-6)


def test_older_names(r_energy, data):
    x, y = data["x"], data["y"]
    with pytest.warns(DeprecationWarning, match="use dcorT$"):
        close(energy.dcor_t(x, y), r_energy("dcorT(x, y)", **data))
    with pytest.warns(DeprecationWarning, match="use dcorT_test"):
        result = energy.dcor_ttest(energy.calc_dist(x), energy.dist(y), distance=True)
    close(result.p_value, r_energy("dcorT.test(x, y)$p.value"))
    with pytest.warns(DeprecationWarning, match="use mvI$"):
        close(energy.indep_e(x, y), r_energy("mvI(x, y)"))
    with pytest.warns(DeprecationWarning, match="use mvI_test"):
        close(energy.indep_etest(x, y, 0).estimate, r_energy("mvI(x, y)"))


TESTS = {
    "dcov.test(x, y, R = 49)": lambda x, y: energy.dcov_test(x, y, R=49),
    "dcor.test(u, v, 1.5, R = 49)": lambda u, v: energy.dcor_test(u, v, 1.5, R=49),
    "indep.test(x, u, R = 49)": lambda x, u: energy.indep_test(x, u, R=49),
    "pdcov.test(x, y, z, R = 49)": lambda x, y, z: energy.pdcov_test(x, y, z, R=49),
    "pdcor.test(u, v, g, R = 49)": lambda u, v, g: energy.pdcor_test(u, v, g, R=49),
    "mutualIndep.test(z, R = 49)": lambda z: energy.mutualIndep_test(z, R=49),
    "eqdist.etest(x, s, R = 49)": lambda x, s: energy.eqdist_etest(x, s, R=49),
    "eqdist.etest(u, s, R = 49)": lambda u, s: energy.eqdist_etest(u, s, R=49),
    "eqdist.etest(x, s, FALSE, 'discoF', 49)": lambda x, s: energy.eqdist_etest(
        x, s, 0, "discoF", 49
    ),
    "disco(y, g, R = 49)": lambda y, g: energy.disco(y, g, R=49),
    "mvnorm.test(x, R = 49)": lambda x: energy.mvnorm_test(x, R=49),
    "mvnorm.etest(u, R = 49)": lambda u: energy.mvnorm_etest(u, R=49),
    "normal.test(u, R = 49)": lambda u: energy.normal_test(u, R=49),
    "poisson.mtest(k, R = 49)": lambda k: energy.poisson_mtest(k, R=49),
    "poisson.etest(k, R = 49)": lambda k: energy.poisson_etest(k, R=49),
    "poisson.tests(k, R = 49, 'E')": lambda k: energy.poisson_tests(k, R=49, test="E"),
}


@pytest.mark.parametrize("code", TESTS)
def test_seeded_test(r_energy, data, fresh, code):
    seed = fresh.integers(2**31)
    expected = r_energy(f"set.seed({seed}); c({code}, next_draw = runif(1))", **data)
    energy.set_seed(seed)
    result = call(TESTS[code], data)
    assert energy.runif(1) == expected["next_draw"]
    assert list(np.ravel(result.method)) == expected["method"]
    close(result.statistic, expected["statistic"])
    if "replicates" in expected:
        close(result.replicates, expected["replicates"])
    # R settles a replicate that ties with the statistic by rounding noise.
    ties = np.isclose(result.null_distribution, result.statistic, rtol=1e-11, atol=0).sum()
    assert np.abs(result.p_value - expected["p_value"]) <= ties / 49 + 1e-12


def test_tests_that_changed_in_1_7_12(r_energy, data, fresh):
    """Debian has 1.7-11, so R's other functions stand in for these two."""
    seed = fresh.integers(2**31)
    expected = r_energy(f"set.seed({seed}); disco(x, g, R = 49)$p.value", **data)
    close(energy.disco_between(data["x"], data["g"], R=49, seed=seed).p_value, expected)
    expected = r_energy(
        f"set.seed({seed}, sample.kind = 'Rounding'); orders <- replicate(2, sample({N}));"
        "RNGkind(sample.kind = 'default'); apply(orders, 2, function(p) mvI(x[p, ], y))"
    )
    close(energy.mvI_test(data["x"], data["y"], R=2, seed=seed).replicates, expected)


@pytest.mark.parametrize("alpha", [1, 0.5, 2])
@pytest.mark.parametrize("name", ["u", "y", "z"])
def test_hclust(r_energy, data, name, alpha):
    expected = r_energy(f"tree <- energy.hclust(dist({name}), {alpha})", **data)
    tree = energy.energy_hclust(energy.dist(data[name]), alpha)
    assert_array_equal(tree.merge, expected["merge"])
    assert_array_equal(tree.order + 1, expected["order"])
    assert_array_equal(tree.height, expected["height"])
    assert_array_equal(energy.cutree(tree, [1, 4, N]), r_energy(f"cutree(tree, c(1, 4, {N}))"))


def test_cutree_by_height(r_energy, fresh):
    x = fresh.normal(size=(N, 2))
    tree = energy.energy_hclust(energy.dist(x))
    cuts = np.r_[tree.height[[3, 30]], 0, 2.5, 1e9]
    expected = r_energy("cutree(energy.hclust(dist(x)), h = cuts)", x=x, cuts=cuts)
    assert_array_equal(energy.cutree(tree, h=cuts), expected)


@pytest.mark.parametrize(("form", "nstart"), [("data", 1), ("data", 5), ("dist", 5)])
@pytest.mark.parametrize("tied", [False, True])
def test_kgroups(r_energy, fresh, rng, tied, form, nstart):
    """The clusters are clear, so that several starts reach them under different labels.

    Tied data are the same on every run: rarely, R's rounding sends a start down another path,
    and the labels then differ.
    """
    source = rng if tied else fresh
    seed, x = source.integers(2**31), np.round(2 * source.normal(size=(N, 4)), 0 if tied else 15)
    x += 4 * (np.arange(N) % 3)[:, None]
    given = "dist(x)" if form == "dist" else "x"
    expected = r_energy(f"set.seed({seed}); kgroups({given}, 3, nstart = {nstart})", x=x)
    result = energy.kgroups(energy.dist(x) if form == "dist" else x, 3, nstart=nstart, seed=seed)
    for field in ("cluster", "sizes", "within", "W", "count", "iterations"):
        close(result[field], expected[field])


def test_names_and_parameters_are_those_of_r(r_energy):
    exports = r_energy("getNamespaceExports('energy')")
    assert len(exports) > 40
    for name in exports:
        parameters = inspect.signature(getattr(energy, name.replace(".", "_"))).parameters.values()
        ours = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
        assert ours == [p.replace(".", "_") for p in r_energy(f"names(formals(energy::{name}))")]


X, Y, Z = iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4]
COUNTS = energy.rpois(50, 3, seed=1)
PRINTED = {
    "dcov.test(x, y, R = 199)": lambda: energy.dcov_test(X, Y, R=199),
    "dcov.test(x, y, 0.25)": lambda: energy.dcov_test(X, Y, 0.25, R=0),
    "dcov.test(x * 1e-9, y * 1e-3, R = 9)": lambda: energy.dcov_test(X * 1e-9, Y * 1e-3, R=9),
    "dcor.test(x, y, R = 9)": lambda: energy.dcor_test(X, Y, R=9),
    "dcorT.test(x, y)": lambda: energy.dcorT_test(X, Y),
    "DCOR(x, y)": lambda: energy.DCOR(X, Y),
    "dcovU_stats(calc_dist(x), calc_dist(y))": lambda: energy.dcovU_stats(
        *map(energy.dist, (X, Y))
    ),
    "pdcov.test(x, y, z, R = 9)": lambda: energy.pdcov_test(X, Y, Z, R=9),
    "pdcor.test(x, y, z, R = 0)": lambda: energy.pdcor_test(X, Y, Z, 0),
    "mvI.test(x, y, R = 0)": lambda: energy.mvI_test(X, Y, 0),
    "mutualIndep.test(x = x, R = 9)": lambda: energy.mutualIndep_test(X, R=9),
    "eqdist.etest(x[, 1], c(5, 45), R = 0 + 1)": lambda: energy.eqdist_etest(X[:, 0], [5, 45], R=1),
    "eqdist.etest(rbind(x, y), c(50, 50), R = 9999)": lambda: energy.eqdist_etest(
        iris[:100, :4], [50, 50], R=9999
    ),
    "edist(rbind(x, y, z), c(50, 50, 50))": lambda: energy.edist(iris[:, :4], [50] * 3),
    "x <- warpbreaks[, 1]; factors <- warpbreaks[, 2:3]; disco(x, factors, R = 99)": lambda: (
        energy.disco(warpbreaks["breaks"], warpbreaks.to_frame().iloc[:, 1:], R=99)
    ),
    "energy.hclust(dist(USArrests))": lambda: energy.energy_hclust(energy.dist(USArrests)),
    "kgroups(x, 3)": lambda: energy.kgroups(X, 3),
    "mvnorm.test(x, R = 9)": lambda: energy.mvnorm_test(X, R=9),
    "x <- x[, 1]; normal.test(x, R = 9)": lambda: energy.normal_test(X[:, 0], R=9),
    "x <- k; poisson.mtest(x, R = 9)": lambda: energy.poisson_mtest(COUNTS, R=9),
    "poisson.etest(k, R = 9)": lambda: energy.poisson_etest(COUNTS, R=9),
    "poisson.tests(k, R = 9)": lambda: energy.poisson_tests(COUNTS, R=9),
}


@pytest.mark.parametrize("code", PRINTED)
def test_prints_what_r_prints(r_energy, code):
    printed = r_energy(f"set.seed(1); capture.output(print({{{code}}}))", x=X, y=Y, z=Z, k=COUNTS)
    printed = [line.replace("nI^2", "n I^2") for line in printed]  # before energy 1.7-12
    energy.set_seed(1)
    ours = str(PRINTED[code]()).split("\n")
    assert [line.rstrip() for line in ours] == [line.rstrip() for line in printed]
