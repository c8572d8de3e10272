"""Centring on a basis, and the kernels that make such matrices, against dense NumPy."""

import numpy as np
import pytest
from definitions import centred_on
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

import energy_py as energy
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._sums import loadings, pair_matrix
from energy_py._sums.cluster_products import block_squares, cluster_products
from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix, products
from energy_py._sums.sample import Sample


def written_out(matrix):
    return np.concatenate([matrix.rows(span) for span in matrix.row_spans()])


def with_distances(points, stored, clusters, *low_rank):
    sample = Sample(Variable("x", pdist(points) if stored else points))
    return PairMatrix(sample, Clusters(clusters), *low_rank), cdist(points, points) / 2**sample.unit


@pytest.mark.parametrize("clusters", [np.arange(30), np.arange(30) % 11, np.arange(30) ** 2 // 130])
@pytest.mark.parametrize("numbers", [2, 9])
def test_centring_is_the_least_squares(rng, clusters, numbers):
    lone_row = np.arange(30) == 3
    lone_cluster = clusters == clusters[-1]
    columns = np.c_[np.ones(30), rng.normal(size=(30, numbers)), lone_row, lone_cluster]
    basis = np.linalg.qr(columns)[0]
    matrix, distances = with_distances(rng.normal(size=(30, 2)), False, clusters)
    expected = centred_on(distances, basis, clusters)
    assert_allclose(written_out(matrix.centred(basis)), expected, atol=1e-9)


def test_a_wide_basis_with_clusters_takes_few_steps(rng, monkeypatch):
    """Scaling by the leverages keeps them few, however uneven the clusters are."""
    monkeypatch.setattr(loadings, "_MOST_STEPS", 25)
    clusters = np.unique(np.arange(200) ** 2 // 700, return_inverse=True)[1]
    basis = np.linalg.qr(np.c_[np.ones(200), rng.standard_t(2, size=(200, 60))])[0]
    matrix, _ = with_distances(rng.normal(size=(200, 2)), False, clusters)
    assert_allclose(written_out(matrix.centred(basis)) @ basis, 0, atol=1e-10)


def test_a_constant_gives_u_centring(rng):
    points = rng.normal(size=(20, 3))
    matrix, distances = with_distances(points, False, np.arange(20))
    centred = matrix.centred(np.full((20, 1), 20**-0.5))
    assert_allclose(written_out(centred), energy.U_center(distances), atol=1e-13)


@pytest.mark.parametrize("n", [5, 16, 129, 301])
@pytest.mark.parametrize(("columns", "stored"), [(1, False), (3, False), (25, False), (3, True)])
@pytest.mark.parametrize("are_rows", [False, True])
def test_every_pass(rng, monkeypatch, n, columns, stored, are_rows):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 30_000)
    monkeypatch.setattr(pair_matrix, "_ENTRIES_AT_ONCE", 1)
    clusters = np.unique(np.sort(rng.integers(n, size=n) ** 2 // (2 * n)), return_inverse=True)[1]
    clusters = np.arange(n) if are_rows else clusters
    apart = clusters[:, None] != clusters
    u, v = rng.normal(size=(2, n, 3))
    a, distances = with_distances(rng.normal(size=(n, columns)), stored, clusters, u, -u)
    b = PairMatrix.outer(v, v, a.clusters)
    dense_a = (distances - u @ u.T) * apart
    dense_b = v @ v.T * apart
    weights = rng.normal(size=(19, n))
    assert_allclose(written_out(a), dense_a, atol=1e-12)
    assert_allclose(a.times(weights.T), dense_a @ weights.T, atol=1e-10)
    each = np.array([dense_a * dense_b, dense_a**2, dense_b**2])
    found = products(a, b, weights)
    assert_allclose(found.weighted, ((weights @ each[0]) * weights).sum(axis=1), atol=1e-8)
    assert_allclose(found[1:], each.sum(axis=(1, 2)))
    members = np.eye(clusters.max() + 1)[clusters]
    by_cluster = cluster_products(a, b)
    assert_allclose(by_cluster.sums, each.sum(axis=2) @ members, atol=1e-9)
    assert_allclose(by_cluster.variance, 2 * ((members.T @ each[0] @ members) ** 2).sum())
    sizes = members.sum(axis=0)
    stretches = rng.random(len(sizes))
    blocks = [members.T @ dense @ members for dense in (each[0], dense_a, dense_b)]
    factors = stretches**2, 1 / sizes, 1 / sizes
    expected = [own @ block**2 @ own for block, own in zip(blocks, factors, strict=True)]
    assert_allclose(block_squares(a, b, stretches), expected)
