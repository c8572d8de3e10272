"""The random stream and dist against the installed R, on fresh seeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py import datasets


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
def test_datasets(r, request, name):
    if "MASS" in name:
        request.getfixturevalue("r_mass")
    frame = getattr(datasets, name.removeprefix("MASS::")).to_frame()
    assert list(frame.columns) == r(f"names({name})")
    for column in frame.select_dtypes("category"):
        frame[column] = frame[column].cat.codes + 1
    assert_array_equal(frame, r(f"data.matrix({name})"))
