"""Distances between positive definite matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import ball_py as ball


def covariances(rng, p, n):
    return np.dstack([np.atleast_2d(np.cov(rng.normal(size=(p, 3 * p)))) for _ in range(n)])


@pytest.mark.parametrize("p", [1, 2, 7])
def test_the_definition(rng, p, any_tasks):
    x = covariances(rng, p, 9)
    matrices = np.moveaxis(x, 2, 0)
    expected = [[linalg.norm(np.log(linalg.eigvalsh(b, a))) for b in matrices] for a in matrices]
    assert_allclose(ball.nhdist(x, "spd"), expected, rtol=1e-11, atol=1e-12)


def test_it_is_affine_invariant(rng):
    x, change = covariances(rng, 3, 8), rng.normal(size=(3, 3))
    expected = ball.nhdist(x, "spd")
    moved = np.einsum("ij,jkn,lk->iln", change, x, change)
    for same in (moved, 1e-200 * x, 1e250 * x, np.linalg.inv(x.T).T):
        assert_allclose(ball.nhdist(same, "spd"), expected, atol=1e-10)
    assert_allclose(ball.nhdist(moved.astype("f4"), "spd"), expected, atol=1e-3)


def test_equal_matrices_tie_exactly(rng):
    x = covariances(rng, 4, 6)
    distances = ball.nhdist(np.dstack([x, x]), "spd")
    assert_array_equal(distances, np.tile(ball.nhdist(x, "spd"), (2, 2)))
    assert ball.bd(distances, size=[6, 6], distance=True) == 0


def test_what_is_not_positive_definite_is_named(rng):
    x = covariances(rng, 2, 4)
    for matrix, cause in [
        ([[1, 2], [2, 1]], "matrix 2 of x is not positive definite"),
        (np.outer([0.1, 0.7], [0.1, 0.7]), "matrix 2 of x is not positive definite"),
        ([[2, 0], [1, 2]], "matrix 2 of x is not symmetric"),
        ([[2, 0], [0, np.nan]], "missing value .* row 2"),
    ]:
        x[:, :, 2] = matrix
        with pytest.raises(ValueError, match=cause):
            ball.nhdist(x, "spd")
    assert_array_equal(
        ball.nhdist(x, "spd", nan_policy="omit"), ball.nhdist(x[..., [0, 1, 3]], "s")
    )
    with pytest.raises(ValueError, match=r"p x p x n, not of shape \(4, 2, 2\)"):
        ball.nhdist(x.T, "spd")
