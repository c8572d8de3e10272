"""Every route and instruction set of energy_py against the definitions."""

import definitions as slow
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.cluster import hierarchy

import energy_py as energy
from energy_py._sums import group_sums, inner_products, permuted_product, sorted_columns

pytestmark = [
    pytest.mark.usefixtures("instruction_set"),
    pytest.mark.filterwarnings("ignore:.*replicates tie with the statistic"),
]

# Both sides of the vector widths, the panel, the tile and the switch to sorting.
SIZES = [4, 7, 8, 9, 15, 16, 17, 127, 128, 129, 199, 200, 257, 513]


def close(got, expected):
    assert_allclose(np.asarray(got, float), expected, rtol=1e-10, atol=1e-12)


def draw(rng, n, p, tied=False):
    values = rng.normal(size=(n, p))
    return np.round(values * 1.5) if tied else values


@pytest.fixture(params=["whole", "in tasks"])
def any_tasks(request):
    if request.param == "in tasks":
        request.getfixturevalue("tiny_tasks")


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    ("p", "q", "tied"), [(1, 1, False), (1, 1, True), (3, 1, True), (2, 9, False)]
)
def test_dependence(rng, n, p, q, tied, any_tasks):
    x, y, z = draw(rng, n, p, tied), draw(rng, n, q, tied), draw(rng, n, p)
    a, b, c = map(slow.distances, (x, y, z))
    close(energy.dcov(x, y) ** 2, slow.v_product(a, b))
    close(energy.dcor(x, y) ** 2, slow.cosine(slow.v_product, a, b))
    close(energy.dcovU(x, y), slow.u_product(a, b))
    close(energy.bcdcor(energy.dist(x), y), slow.cosine(slow.u_product, a, b))
    close(energy.pdcov(x, y, z), slow.u_product(slow.projected(a, c), slow.projected(b, c)))


@pytest.mark.parametrize("index", [0.01, 0.25, 0.5, 0.7, 1.3, 1.5, 1.99, 2])
@pytest.mark.parametrize("p", [1, 4])
def test_any_index(rng, index, p):
    x, y = draw(rng, 140, p, tied=True), 1e3 * draw(rng, 140, p)
    expected = slow.v_product(slow.distances(x, index), slow.distances(y, index))
    close(energy.dcov(x, y, index) ** 2, expected)
    close(energy.dcov(energy.dist(x), slow.distances(y), index) ** 2, expected)


@pytest.mark.parametrize("levels", [2, 5])
def test_factors(rng, levels):
    codes, y = rng.integers(levels, size=230), draw(rng, 230, 1)
    labels, a = np.array(list("abcde"))[codes], (codes[:, None] != codes) * 1.0
    for index in (1, 0.5):
        close(energy.dcov(labels, y, index) ** 2, slow.v_product(a, slow.distances(y, index)))


@pytest.mark.parametrize("n", [2, 9, 64, 65, 512, 513, 4096, 4097])
@pytest.mark.parametrize("long", [2, 2**16])
def test_sorted_route_at_each_tree_depth(rng, monkeypatch, n, long):
    x, y = draw(rng, n, 1, tied=n % 2), rng.standard_cauchy(n)
    monkeypatch.setattr(inner_products, "FEWEST_TO_SORT", n + 1)
    by_pairs = energy.dcov2d(x, y, all_stats=True)
    monkeypatch.setattr(inner_products, "FEWEST_TO_SORT", 2)
    monkeypatch.setattr(sorted_columns, "LONG", long)
    close(energy.dcov2d(x, y, all_stats=True), by_pairs)


def test_values_too_close_for_the_sort_keys(rng):
    x = np.r_[1 + rng.permutation(600) * 2.0**-52, np.zeros(700)]
    y = draw(rng, 1300, 1)
    close(energy.dcov2d(x, y), slow.v_product(slow.distances(x), slow.distances(y)))


@pytest.fixture(params=["gather", "wide gather", "recompute", "no memory"])
def replicate_route(request, monkeypatch):
    gather = "gather" in request.param or request.param == "no memory"
    monkeypatch.setattr(permuted_product, "GATHER_CYCLES", 0 if gather else 1e9)
    if request.param == "wide gather":
        monkeypatch.setattr(permuted_product, "MOST_FOR_NARROW_INDICES", 0)
    with energy.options(max_memory=1000 if request.param == "no memory" else None):
        yield


@pytest.mark.parametrize("n", [5, 33, 210])
@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 3), (4, 2)])
def test_dependence_replicates(rng, n, p, q, replicate_route, any_tasks):
    x, y, z = draw(rng, n, p), draw(rng, n, q), draw(rng, n, p)
    a, b, c = map(slow.distances, (x, y, z))
    energy.set_seed(1)
    expected = [n * slow.v_product(a, slow.permuted(b, s)) for s in slow.energy_shuffles(n, 35)]
    close(energy.dcov_test(x, y, R=35, seed=1).replicates, expected)
    energy.set_seed(2)
    a, b = slow.projected(a, c), slow.projected(b, c)
    expected = [n * slow.u_product(slow.permuted(a, s), b) for s in slow.samples(n, 9)]
    close(energy.pdcov_test(x, y, z, R=9, seed=2).replicates, expected)


@pytest.mark.parametrize("stored", ["x", "y", "xy", "z", "xyz"])
def test_replicates_from_distances(rng, stored):
    data = {name: draw(rng, 40, 2) for name in "xyz"}
    mixed = {name: energy.dist(v) if name in stored else v for name, v in data.items()}
    for test, names in ((energy.dcov_test, "xy"), (energy.pdcor_test, "xyz")):
        got, expected = (test(*(d[name] for name in names), R=9, seed=1) for d in (mixed, data))
        close(got.replicates, expected.replicates)


def test_long_columns_reuse_their_sorts(rng, monkeypatch):
    x, y = draw(rng, 300, 1), draw(rng, 300, 1, tied=True)
    expected = energy.dcov_test(x, y, R=5, seed=1).replicates
    monkeypatch.setattr(sorted_columns, "LONG", 2)
    close(energy.dcov_test(x, y, R=5, seed=1).replicates, expected)


@pytest.mark.parametrize("n", [20, 220])
def test_mutual_independence(rng, n):
    x = draw(rng, n, 4)
    pairs = [(slow.distances(x[:, k]), slow.distances(x[:, k + 1 :])) for k in range(3)]
    energy.set_seed(1)
    expected = [
        sum(slow.cosine(slow.u_product, slow.permuted(a, s), b) for a, b in pairs)
        for s in [np.arange(n), *slow.samples(n, 5)]
    ]
    result = energy.mutualIndep_test(x, R=5, seed=1)
    close([result.statistic, *result.replicates], expected)


GROUPINGS = [[1, 1, 2], [3, 14], [60, 70, 1, 90], [5] * 24, [2, 3, 9] * 9 + [100]]


@pytest.mark.parametrize("sizes", GROUPINGS, ids=lambda sizes: f"{len(sizes)} groups")
@pytest.mark.parametrize("form", ["column", "columns", "dist"])
def test_groups(rng, sizes, form, any_tasks):
    n, labels = sum(sizes), np.repeat(np.arange(len(sizes)), sizes)
    x = draw(rng, n, 1 if form == "column" else 3)
    d, x = slow.distances(x), energy.dist(x) if form == "dist" else x
    energy.set_seed(1)
    shuffles = [np.arange(n), *slow.energy_shuffles(n, 3)]
    result = energy.eqdist_etest(x, sizes, R=3, seed=1)
    expected = [slow.e_statistic(slow.permuted(d, s), labels) for s in shuffles]
    close([result.statistic, *result.replicates], expected)
    labels = rng.permutation(labels)
    for index in (1, 0.6):
        energy.set_seed(2)
        expected = [slow.between(d**index, labels[s]) for s in [np.arange(n), *slow.samples(n, 19)]]
        result = energy.disco_between(x, labels, index=index, R=19, seed=2)
        close([result.statistic, *result.replicates], expected)


def test_more_contrasts_than_fit_at_once(rng, monkeypatch):
    x, sizes = draw(rng, 100, 2), [2, 3] * 20
    expected = energy.eqdist_etest(x, sizes, R=5, seed=1).replicates
    monkeypatch.setattr(group_sums, "_CONTRASTS_AT_ONCE", 16)
    close(energy.eqdist_etest(x, sizes, R=5, seed=1).replicates, expected)


def test_disco_with_index_two_is_anova(rng):
    x, labels = rng.normal(size=90), rng.integers(4, size=90)
    anova = stats.f_oneway(*(x[labels == k] for k in range(4)))
    close(energy.disco(x, labels, index=2).statistic, anova.statistic)


@pytest.mark.parametrize(("n", "scale"), [(2, 1), (17, 1), (40, 1e-3), (40, 1e4), (66, 1)])
def test_coefficient_i(rng, n, scale, any_tasks):
    x, y = scale * draw(rng, n, 2), draw(rng, n, 1, tied=n > 20)
    a, b = slow.distances(x), slow.distances(y)
    assert_allclose(energy.mvI(x, y), slow.coefficient_i(a, b), rtol=1e-9)
    assert_allclose(energy.mvI(energy.dist(x), b), slow.coefficient_i(a, b), rtol=1e-9)
    energy.set_seed(1, "Rounding")
    expected = [slow.coefficient_i(slow.permuted(a, s), b) for s in slow.samples(n, 2)]
    assert_allclose(energy.mvI_test(x, y, R=2, seed=1).replicates, expected, rtol=1e-9)


def test_coefficient_i_across_tiles(rng):
    """Repeating every row leaves a V-statistic as it was."""
    x, y = draw(rng, 30, 3), draw(rng, 30, 2)
    repeated = energy.mvI(np.tile(x, (11, 1)), np.tile(y, (11, 1)))
    assert_allclose(repeated, slow.coefficient_i(*map(slow.distances, (x, y))), rtol=1e-9)


@pytest.mark.parametrize("n", [2, 3, 20, 70])
@pytest.mark.parametrize("tied", [False, True])
def test_hclust(rng, n, tied, any_tasks):
    x = draw(rng, n, 2, tied)
    tree, names = energy.energy_hclust(energy.dist(x)), list(range(-1, -n - 1, -1))
    for step, (i, j, height) in enumerate(slow.ward(slow.distances(x))):
        assert set(tree.merge[step]) == {names[i], names[j]}
        assert tree.height[step] == height
        names[i] = step + 1


def test_hclust_agrees_with_scipy_without_ties(rng):
    d = energy.dist(draw(rng, 1300, 3))
    tree = energy.energy_hclust(d, alpha=2)
    linkage = tree.to_linkage()
    assert hierarchy.is_valid_linkage(linkage)
    close(np.sqrt(tree.height), hierarchy.linkage(np.asarray(d), "ward")[:, 2])
    assert hierarchy.leaves_list(linkage).tolist() == tree.order.tolist()
    groups = zip(energy.cutree(tree, 7), hierarchy.fcluster(linkage, 7, "maxclust"), strict=True)
    assert len(set(groups)) == 7


@pytest.mark.parametrize("form", ["column", "columns", "dist"])
@pytest.mark.parametrize("max_memory", [None, 100])
def test_kgroups(rng, form, max_memory, any_tasks):
    x, start = draw(rng, 150, 1 if form == "column" else 3), rng.permutation(150) % 4
    d, x = slow.distances(x), energy.dist(x) if form == "dist" else x
    with energy.options(max_memory=max_memory):
        result = energy.kgroups(x, 4, iter_max=3, cluster=start)
    expected = slow.kgroups(d, start, 3)
    assert result.fitted().tolist() == (expected + 1).tolist()
    close(result.within, [slow.dispersion(d, group) for group in result.fitted("groups")])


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
    assert_allclose(energy.poisson_tests(x).statistic, slow.poisson_statistics(x), rtol=1e-8)
