"""The landmark tests: against the exact ones, their level, and how they read their input."""

import tracemalloc

import definitions as slow
import numpy as np
import pytest
from routes import close

import energy_py as energy
from energy_py import _kernels, large


@pytest.mark.parametrize("shape", [(5, 3, 16), (101, 200, 80), (50, 400, 144)])
def test_products(rng, shape, instruction_set):
    def product(a, b, triangular=False, symmetric=False):
        return _kernels.landmarks.product(a, b, triangular, symmetric, np.ones(9000), 2)

    a, b = rng.normal(size=shape[:2]), np.tril(rng.normal(size=shape[1:]))
    close(product(a, b), a @ b)
    close(product(a, b, triangular=True), a @ b)
    close(np.tril(product(b.T, b, symmetric=True)), np.tril(b.T @ b))


def test_with_every_value_a_landmark_the_statistic_is_exact(rng, instruction_set, any_tasks):
    x, labels = rng.integers(3, size=(2100, 2)), rng.choice(list("abc"), 2100, p=[0.7, 0.2, 0.1])
    pairs = (2100 * 2097 / 2) ** 0.5
    for given in x, energy.dist(x):
        found = large.dcor_test(given, labels, seed=1)
        assert found.statistic == pytest.approx(energy.bcdcor(x, labels) * pairs, rel=1e-8)
    assert found.p_value == pytest.approx(energy.dcor_spectral_test(x, labels).p_value, rel=0.02)
    same = labels[:, None] == labels
    expected = (
        slow.cosine(
            slow.u_product, -slow.distances(x), (same ^ np.eye(2100, dtype=bool)) / same.sum(axis=0)
        )
        * pairs
    )
    assert large.eqdist_etest(x, groups=labels, seed=1).statistic == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("p", [1, 5])
def test_most_of_an_effect_is_kept(rng, p):
    x, noise = rng.standard_t(5, size=(2, 2000, p))
    for y in x + noise, x * x + noise, x * noise:
        found = large.dcor_test(x, y, seed=1)
        assert found.statistic > 0.75 * energy.bcdcor(x, y) * (2000 * 1997 / 2) ** 0.5
        assert 0 < found.p_value < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("law", ["t", "log-normal", "counts"])
def test_level(rng, law):
    def draw():
        normal = rng.normal(size=(2000, 2))
        return {
            "t": rng.standard_t(3, (2000, 2)),
            "log-normal": np.exp(normal),
            "counts": normal // 1,
        }[law]

    options = {"landmarks": 32, "seed": rng}
    for test in (
        lambda: large.dcor_test(draw(), draw(), **options),
        lambda: large.eqdist_etest(draw(), [1700, 200, 100], **options),
    ):
        p_values = np.array([test().p_value for _ in range(600)])
        assert 0.025 < np.mean(p_values < 0.05) < 0.08
        assert np.sum(p_values < 0.001) < 5


@pytest.mark.parametrize("far", [1e9, 3e38, 1e140])
def test_a_far_outlier_does_not_hide_the_rest(rng, far):
    x, noise = rng.normal(size=(2, 2000, 2))
    y, x[0] = x / 4 + noise, far
    assert max(large.dcor_test(x, y, seed=seed).p_value for seed in range(6)) < 1e-6


def test_constants_and_rare_values(rng):
    x = rng.normal(size=2000)
    assert large.dcor_test(x, 0 * x).p_value == large.eqdist_etest(0 * x, [900, 1100]).p_value == 1
    with pytest.warns(energy.InferenceWarning, match="Use dcov_test"):
        assert large.dcor_test(x > 2.3, x[::-1] > 2.3, seed=1).doubtful


@pytest.mark.parametrize(
    "call",
    [
        lambda x: large.dcor_test(x, x[::-1], landmarks=16, seed=1),
        lambda x: large.eqdist_etest(x, [60_000, 40_000], landmarks=16, seed=1),
        lambda x: energy.dcor_interval(x, x[::-1], block_size=100, seed=1),
        lambda x: energy.energy_distance_interval(x, x[::2], block_size=200, seed=1),
    ],
)
def test_a_mapped_float32_file_is_never_copied(rng, tmp_path, call):
    np.save(tmp_path / "x.npy", values := rng.normal(size=(100_000, 40)).astype(np.float32))
    with energy.options(max_memory="8MB"):
        expected, mapped = call(values.astype(float)), np.load(tmp_path / "x.npy", mmap_mode="r")
        tracemalloc.start()
        try:
            assert call(mapped) == expected
            assert tracemalloc.get_traced_memory()[1] < values.nbytes
        finally:
            tracemalloc.stop()


def test_a_gap_is_found_in_any_block(rng):
    x = rng.normal(size=300_000)
    x[299_990] = np.nan
    with pytest.raises(ValueError, match="y has a missing value .* in row 299990"):
        large.dcor_test(np.arange(300_000), x)
