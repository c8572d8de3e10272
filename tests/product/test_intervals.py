"""Both intervals: their sums against the definitions, their coverage, and their blocks."""

import definitions as slow
import numpy as np
import pytest
from routes import close

import energy_py as energy
from energy_py._base.reading import inputs
from energy_py._dependence import jackknife
from energy_py._sums import tuning
from energy_py._sums.inner_products import InnerProducts


def variable(rng, kind, n):
    if kind == "factor":
        labels = rng.choice(list("abcd"), n)
        return labels, 1.0 * (labels[:, None] != labels)
    x = np.round(rng.normal(size=(n, 1 if kind == "line" else 3)), 1)
    return energy.dist(x) if kind == "dist" else x, slow.distances(x)


@pytest.mark.parametrize("fewest", [5, 1000])
@pytest.mark.parametrize(
    "kinds", ["line line", "line factor", "factor line", "factor factor", "columns dist"]
)
def test_leaving_out_each_row(rng, kinds, fewest, monkeypatch, instruction_set, any_tasks):
    monkeypatch.setattr(tuning, "FEWEST_TO_SORT_FOR_PRODUCTS", fewest)
    given, squares = zip(*(variable(rng, kind, 141) for kind in kinds.split()), strict=True)
    gram = InnerProducts([inputs.anything(value, "x") for value in given], unbiased=True)
    squares = [
        square / 2**sample.unit for square, sample in zip(squares, gram.samples, strict=True)
    ]
    for found, pair in zip(jackknife.changes(gram), jackknife.PRODUCTS, strict=True):
        a, b = (squares[k] for k in pair)
        for row in 0, 77, 140:
            kept = np.ix_(*[np.arange(141) != row] * 2)
            close(found[row], slow.u_product(a[kept], b[kept]) - slow.u_product(a, b))
    close(energy.dcor_interval(*given).estimate, energy.bcdcor(*given))


@pytest.mark.parametrize("shape", [(30,), (900,), (60, 4)])
def test_the_distance_has_the_jackknife_error_once_it_is_clear(rng, shape):
    x, y = rng.normal(size=shape), rng.normal(3, 2, size=shape)[:-7]
    found, variance = energy.energy_distance_interval(x, y), 0
    close(found.estimate, energy.energy_distance(x, y, kind="U"))
    for own, other in (x, y), (y, x):
        each = [
            energy.energy_distance(np.delete(own, k, 0), other, kind="U") for k in range(len(own))
        ]
        variance += (len(own) - 1) * np.var(each)
    assert found.standard_error == pytest.approx(variance**0.5, rel=0.03)


def correlated(rng, n, p, r):
    x = rng.normal(size=(n, p))
    return x, r * x + (1 - r * r) ** 0.5 * rng.normal(size=(n, p))


MODELS = {
    "independent": (energy.dcor_interval, lambda g, n: correlated(g, n, 5, 0)),
    "weak": (energy.dcor_interval, lambda g, n: correlated(g, n, 1, 0.25)),
    "wide": (energy.dcor_interval, lambda g, n: correlated(g, n, 20, 0.5)),
    "skewed": (energy.dcor_interval, lambda g, n: np.exp(correlated(g, n, 1, 0.9))),
    "nearly the same": (energy.dcor_interval, lambda g, n: np.sign(correlated(g, n, 1, 0.997))),
    "curved": (
        energy.dcor_interval,
        lambda g, n: (x := g.normal(size=n), x * x + g.normal(size=n)),
    ),
    "equal": (energy.energy_distance_interval, lambda g, n: g.lognormal(size=(2, n, 3))),
    "tied": (
        energy.energy_distance_interval,
        lambda g, n: (g.poisson(1, n), g.poisson(1.4, 2 * n)),
    ),
    "scaled": (energy.energy_distance_interval, lambda g, n: g.normal(0, [[1], [3]], (2, n))),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_coverage_and_width(rng, name):
    interval, model = MODELS[name]
    null = name in ("independent", "equal")
    truth = 0 if null else interval(*model(rng, 100_000), block_size=500, seed=1).estimate
    found = [interval(*model(rng, 50)) for _ in range(1000)]
    estimate, low, high = np.array([(f.estimate, *f) for f in found]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.91
    assert (low <= estimate).all() and (estimate <= high).all()
    if truth > 2 * estimate.std():
        assert np.mean(high - low) < 1.5 * 3.92 * estimate.std()


@pytest.mark.parametrize("name", ["independent", "wide", "tied", "equal"])
def test_blocks_are_close_to_the_whole_and_allow_for_themselves(rng, name):
    interval, model = MODELS[name]
    x, y = model(rng, 4000)
    whole, cut = interval(x, y), [interval(x, y, block_size=100, seed=k) for k in range(30)]
    assert "random blocks" in str(cut[0]) and "blocks" not in str(whole)
    assert cut[0] == interval(x, y, block_size=100, seed=0) != cut[1]
    added = np.mean([(c.estimate - whole.estimate) ** 2 for c in cut])
    expected = (whole.standard_error**2 + added) ** 0.5
    assert np.mean([c.standard_error for c in cut]) == pytest.approx(expected, rel=0.35)
    assert interval(x, y, block_size=10**6) == whole


def test_blocks_of_sorted_float32_rows_with_gaps(rng):
    x = np.sort(rng.normal(size=6000)).astype(np.float32)
    y = np.where(rng.random(6000) < 0.1, np.nan, x + rng.normal(size=6000))
    found = energy.dcor_interval(x, y, block_size=300, seed=1, nan_policy="omit")
    assert found.n == np.isfinite(y).sum()
    assert found.estimate == pytest.approx(energy.bcdcor(x, y, nan_policy="omit"), abs=0.005)


def test_limits_at_the_edges(rng):
    x = rng.normal(size=60)
    assert tuple(energy.dcor_interval(x, 2 * x)) == pytest.approx((1, 1))
    assert 0.7 < energy.dcor_interval(x > 0, x > 0).low < 0.9
    assert energy.dcor_interval(x, 0 * x).low == 0
    assert tuple(energy.energy_distance_interval(0 * x, 0 * x)) == (0, 0)
    narrow, wide = (energy.dcor_interval(x, x * x, level) for level in (0.8, 0.99))
    assert wide.low < narrow.low < narrow.high < wide.high
    assert "squared scale" in str(wide) and f"estimate {wide.estimate**0.5:.3f}" in str(wide)
    with pytest.raises(ValueError, match=r"confidence_level must be in \(0, 1\)"):
        energy.dcor_interval(x, x, 95)
