"""The random stream and dist against the installed R, on fresh seeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py import datasets

DRAWS = {
    "runif(2000, -1, c(2, -1, 5))": lambda: energy.runif(2000, -1, [2, -1, 5]),
    "rnorm(20000)": lambda: energy.rnorm(20000),
    "rnorm(99, 1:2, 0:2)": lambda: energy.rnorm(99, [1, 2], [0, 1, 2]),
    "rexp(20000, 3)": lambda: energy.rexp(20000, 3),
    "rlnorm(2000, 1, 2)": lambda: energy.rlnorm(2000, 1, 2),
    "rpois(20000, 0.3)": lambda: energy.rpois(20000, 0.3),
    "rpois(20000, 9.99)": lambda: energy.rpois(20000, 9.99),
    "rpois(50000, 10)": lambda: energy.rpois(50000, 10),
    "rpois(50000, c(0, 4, 17.5, 1e6))": lambda: energy.rpois(50000, [0, 4, 17.5, 1e6]),
    "sample(1) - 1": lambda: energy.sample(1),
    "sample(70000) - 1": lambda: energy.sample(70000),
    "sample(1025, 600) - 1": lambda: energy.sample(1025, 600),
    "sample(7, 500, TRUE) - 1": lambda: energy.sample(7, 500, True),
    "sample(2e7, 20000) - 1": lambda: energy.sample(2e7, 20000),
    "sample(c(5, 7, 11), 2)": lambda: energy.sample([5, 7, 11], 2),
}


@pytest.mark.parametrize("call", DRAWS)
@pytest.mark.parametrize("kind", ["Rejection", "Rounding"])
def test_draw_for_draw(r, fresh, call, kind):
    seed = fresh.integers(-(2**31) + 1, 2**31)
    expected = r(f"set.seed({seed}, sample.kind = '{kind}'); c({call}, runif(1))")
    r("RNGkind(sample.kind = 'default')")
    energy.set_seed(seed, kind)
    assert_array_equal(np.r_[DRAWS[call](), energy.runif(1)], expected)


def test_sample_from_a_huge_population(r, fresh):
    seed = fresh.integers(2**31)
    expected = r(f"set.seed({seed}); sample(1e12, 50, TRUE) - 1")
    assert_array_equal(energy.sample(10**12, 50, True, seed=seed), expected)


@pytest.mark.parametrize("columns", [1, 3, 40])
def test_euclidean_distances_bit_for_bit(r, fresh, columns, instruction_set):
    x = np.round(fresh.normal(size=(530, columns)), 1)
    assert_array_equal(energy.dist(x), r("c(dist(x))", x=x))


@pytest.mark.parametrize("method", ["maximum", "manhattan", "canberra", "binary", "minkowski"])
def test_other_distances(r, fresh, method):
    x = np.round(fresh.normal(size=(40, 3)))
    assert_allclose(energy.dist(x, method, p=3), r(f"c(dist(x, '{method}', p = 3))", x=x), 1e-15)


@pytest.mark.parametrize("name", ["iris", "warpbreaks", "USArrests", "MASS::crabs"])
def test_datasets(r, name):
    frame = getattr(datasets, name.removeprefix("MASS::")).to_frame()
    assert list(frame.columns) == r(f"names({name})")
    for column in frame.select_dtypes("category"):
        frame[column] = frame[column].cat.codes + 1
    assert_array_equal(frame, r(f"data.matrix({name})"))
