"""Every route of the dependence statistics against the definitions."""

import definitions as slow
import numpy as np
import pytest
from numpy.testing import assert_allclose
from routes import ON_EVERY_BUILD, ON_TINY_SAMPLES, close, draw

import energy_py as energy
from energy_py._dependence import permuted_product
from energy_py._sums import tuning

pytestmark = [*ON_EVERY_BUILD, ON_TINY_SAMPLES]

# Both sides of the vector widths, the panel, the tile and the switch to sorting.
SIZES = [4, 7, 8, 9, 15, 16, 17, 127, 128, 129, 199, 200, 257, 513]


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    ("p", "q", "tied"), [(1, 1, False), (1, 1, True), (3, 1, True), (2, 9, False), (100, 21, True)]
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


@pytest.fixture(params=["squares", "gather", "wide gather", "recompute", "no memory"])
def replicate_route(request, monkeypatch):
    gather = "gather" in request.param or request.param == "no memory"
    monkeypatch.setattr(tuning, "GATHER_CYCLES", 0 if gather else 1e9)
    monkeypatch.setattr(tuning, "MOST_FOR_SQUARES", 999 * (request.param == "squares"))
    monkeypatch.setattr(tuning, "FEWEST_FOR_PERMUTED_COLUMN", 999)
    if request.param == "wide gather":
        monkeypatch.setattr(permuted_product, "MOST_FOR_NARROW_INDICES", 0)
    with energy.options(max_memory=1000 if request.param == "no memory" else None):
        yield


@pytest.mark.parametrize("n", [5, 17, 32, 33, 210])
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


@pytest.mark.parametrize(("n", "scale"), [(2, 1), (17, 1), (40, 1e-3), (40, 1e4), (66, 1)])
@pytest.mark.parametrize("most_for_tables", [0, 999])
def test_coefficient_i(rng, monkeypatch, n, scale, most_for_tables, any_tasks):
    monkeypatch.setattr(tuning, "MOST_FOR_MVI_TABLES", most_for_tables)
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


@pytest.mark.parametrize("levels", [3, 40, 229])
def test_a_column_or_a_factor_against_a_factor(rng, levels):
    codes, other, x = (
        rng.permutation(230) % levels,
        rng.integers(4, size=230),
        draw(rng, 230, 1, True),
    )
    a, b, c = slow.distances(x), 1.0 * (codes[:, None] != codes), 1.0 * (other[:, None] != other)
    f, g, w = codes.astype(str), other.astype(str), rng.integers(4, size=230)
    for u, v, first, second in [(x, f, a, b), (f, x, b, a), (f, g, b, c)]:
        close(energy.bcdcor(u, v), slow.cosine(slow.u_product, first, second))
        rows = np.repeat(np.arange(230), w)
        close(
            energy.dcov(u, v, weights=w) ** 2,
            slow.v_product(slow.permuted(first, rows), slow.permuted(second, rows)),
        )
        energy.set_seed(1)
        shuffles = [np.arange(230), *slow.energy_shuffles(230, 3)]
        result = energy.dcov_test(u, v, R=3, seed=1)
        expected = [230 * slow.v_product(first, slow.permuted(second, s)) for s in shuffles]
        close([result.statistic, *result.replicates], expected)
    close(energy.pdcov(x, g, f), slow.u_product(slow.projected(a, b), slow.projected(c, b)))


@pytest.mark.parametrize("kind", ["plain", "offset", "outlier", "near twins", "clusters"])
@pytest.mark.parametrize("p", [20, 97, 300])
def test_many_columns_keep_their_digits(rng, kind, p, any_tasks):
    x, y = draw(rng, 140, p), draw(rng, 150, p)
    if kind == "offset":
        x, y = x + 1e7, y + 1e7
    elif kind == "outlier":
        x[0] = 1e9
    elif kind == "near twins":
        x[70:], y[:70] = x[:70] + 1e-9 * x[70:], x[:70]
    elif kind == "clusters":
        x, y = (1e-7 * v + np.arange(len(v))[:, None] % 2 for v in (x, y))
    d = slow.distances(np.r_[x, y], 0.1)  # a small exponent magnifies any error near 0
    expected = slow.energy_distance(d, np.arange(140), np.arange(140, 290))
    assert energy.energy_distance(x, y, index=0.1) == pytest.approx(expected, abs=1e-14 * d.mean())


@pytest.mark.parametrize("n", [75, 150])
@pytest.mark.parametrize("kind", ["numbers", "outlier", "two values", "3 labels", "9 labels"])
def test_replicates_against_one_column(rng, n, kind, any_tasks):
    x, z = draw(rng, n, 3), draw(rng, n, 2)
    y = {
        "numbers": 1e6 + draw(rng, n, 1, tied=True),
        "outlier": np.r_[1e3, rng.normal(size=n - 1)],
        "two values": rng.choice([-3.0, 4.5], n),
        "3 labels": rng.integers(3, size=n).astype(str),
        "9 labels": rng.integers(9, size=n).astype(str),
    }[kind]
    a, c = slow.distances(x), slow.distances(z)
    b = 1.0 * (y[:, None] != y) if "labels" in kind else slow.distances(y)
    for u, v, first, second in (x, y, a, b), (y, x, b, a):
        energy.set_seed(1)
        shuffles = slow.energy_shuffles(n, 21)
        expected = [n * slow.v_product(first, slow.permuted(second, s)) for s in shuffles]
        close(energy.dcov_test(u, v, R=21, seed=1).replicates, expected)
    energy.set_seed(1)
    expected = [n * slow.u_product(slow.permuted(b, s), c) for s in slow.samples(n, 5)]
    close(energy.pdcov_test(y, z, np.ones(n), R=5, seed=1).replicates, expected)


WIDE_CHANGES = {
    "plain": np.asarray,
    "by columns": np.asfortranarray,
    "off centre": lambda v: v + 1e7 * v[0],
    "a repeat and an outlier": lambda v: np.r_[1e4 * v[:1], v[2:], v[-1:] + 1e-9 * v[1]],
    "two clusters": lambda v: v + 100 * (np.arange(len(v)) % 2)[:, None],
    "huge": lambda v: v * 2.0**600,
    "tiny": lambda v: v * 2.0**-600,
}


@pytest.mark.parametrize("shape", [(5, 600), (37, 1001), (131, 1100)])
@pytest.mark.parametrize("change", WIDE_CHANGES)
def test_few_rows_of_many_columns(rng, shape, change, any_tasks):
    x, y = WIDE_CHANGES[change](rng.normal(size=shape)), draw(rng, shape[0], 2)
    a, b = slow.distances(x / 2 ** np.round(np.log2(abs(x).max()))), slow.distances(y)
    close(energy.dcor(x, y) ** 2, slow.cosine(slow.v_product, a, b))
    assert_allclose(energy.bcdcor(x, y), slow.cosine(slow.u_product, a, b), atol=1e-8)
