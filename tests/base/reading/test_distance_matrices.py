"""A distance matrix with rounding in it is still distances, and square data are still data."""

import numpy as np
import pandas as pd
import pytest
from calls import figures
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

import ball_py as ball
import energy_py as energy

X, Y = energy.rnorm(100, seed=1).reshape(20, 5), energy.rnorm(20, seed=2)
D = cdist(X, X)


def changed(row, column, by, matrix=D):
    matrix = matrix.copy()
    matrix[row, column] += by
    return matrix


def by_products(x):
    """The fast formula, in the dtype of x."""
    squares = (x * x).sum(axis=1)
    return np.sqrt(np.abs(squares[:, None] - 2 * x @ x.T.copy() + squares))


SINGLE = by_products(X.astype(np.float32) + 3)
# Each with the accuracy that it has left.
ROUNDED = {
    "above": (changed(0, 1, 1e-10), 1e-14),
    "below": (changed(1, 0, 1e-10), 1e-10),
    "diagonal": (changed(3, 3, -1e-16), 1e-14),
    "scikit-learn": (pairwise_distances(X, X.copy()), 1e-13),
    "scikit-learn, float32": (pairwise_distances(X.astype("f4"), X.astype("f4")), 1e-6),
    "far from the origin": (by_products(X + 1000), 1e-8),
    "float32": (SINGLE, 1e-5),
    "float32, widened": (SINGLE.astype(float), 1e-5),
    "float32 frame": (pd.DataFrame(SINGLE), 1e-5),
    "float16": (changed(0, 1, 0.002, D.astype(np.float16)), 1e-3),
}
READERS = {
    "dcor": lambda d: energy.dcor(d, Y),
    "pdcor": lambda d: energy.pdcor(Y, d, X[:, 0] ** 2),
    "mvI": lambda d: energy.mvI(d, Y),
    "as_dist": lambda d: energy.dcovU(energy.as_dist(d), X),
    "edist": lambda d: energy.edist(d, [8, 12], distance=True),
    "energy_hclust": lambda d: energy.energy_hclust(d).height,
    "is_dmatrix": energy.is_dmatrix,
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
@pytest.mark.parametrize(("matrix", "accuracy"), ROUNDED.values(), ids=ROUNDED)
@pytest.mark.parametrize("scale", [1, 2**-9])
def test_rounding_is_forgiven_by_one_rule(read, matrix, accuracy, scale):
    assert_allclose(figures(read(matrix * scale)), figures(read(D * scale)), 10 * accuracy, 0)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_rounding_below_zero(dtype):
    """Cosine distances, with a repeated row."""
    matrix = cdist(np.r_[X, X[:1]], np.r_[X, X[:1]], "cosine").astype(dtype)
    matrix[0, 20] = matrix[20, 0] = matrix[4, 4] = -2 * np.finfo(dtype).eps
    y, clean = np.r_[Y, 0], np.maximum(matrix, 0)
    for form in (np.asarray, energy.as_dist):
        assert energy.dcor(form(matrix), y) == energy.dcor(clean, y)
    assert ball.bd(matrix, distance=True, size=[9, 12]) == ball.bd(clean, None, True, [9, 12])


@pytest.mark.parametrize(
    "matrix",
    [changed(0, 1, 1e-4), changed(2, 2, 1e-3), changed(0, 1, 0.01, SINGLE), np.tril(D, -1)],
)
def test_more_than_rounding_is_never_silent(matrix):
    with pytest.warns(UserWarning, match="x looks like distances, but"):
        assert energy.dcor(matrix, Y) == energy.DCOR(matrix, Y).dCor
    with pytest.raises(ValueError, match="symmetric matrix of distances, but"):
        energy.energy_hclust(matrix)
    assert not energy.is_dmatrix(matrix)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_ordinary_square_data_stay_data(rng, dtype):
    wide = rng.normal(size=(20, 20))
    for x in (wide, abs(wide), wide @ wide.T, np.exp(-D), rng.poisson(1, (20, 20)), np.eye(20), -D):
        x = x.astype(dtype)
        assert energy.dcor(x, Y) == energy.DCOR(x, Y).dCor


def test_is_dmatrix_obeys_a_tolerance_that_is_given():
    assert not energy.is_dmatrix(changed(0, 1, 1e-10), tol=1e-12)
    assert energy.is_dmatrix(changed(0, 1, 1e-3), tol=1e-3)
