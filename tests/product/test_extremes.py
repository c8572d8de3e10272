"""Far outliers, huge integers and long sums."""

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ball_py as ball
import energy_py as energy

LARGEST = np.finfo(float).max


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("n", [30, 300, 720])
def test_one_far_outlier_does_not_swamp_u_statistics(rng, columns, n):
    x, y, z = rng.normal(size=(3, n, columns))
    x[0], y[0] = 1e7, -1e8
    a, b, c = (slow.distances(v).astype(np.longdouble) for v in (x, y, z))
    assert_allclose(energy.bcdcor(x, y), float(slow.cosine(slow.u_product, a, b)), atol=1e-7)
    a, b = slow.projected(a, c), slow.projected(b, c)
    energy.set_seed(1)
    expected = [slow.cosine(slow.u_product, slow.permuted(a, s), b) for s in slow.samples(n, 5)]
    assert_allclose(
        energy.pdcor_test(x, y, z, R=5, seed=1).replicates, np.float64(expected), atol=1e-7
    )


def test_a_million_tied_rows_keep_their_digits():
    """A balanced design is exactly independent, so all that is left is rounding."""
    x, y = (
        grid.ravel() for grid in np.meshgrid(np.arange(1000) % 7 / 10, np.arange(1000) % 3 / 10)
    )
    assert energy.dcor2d(x, y) < 1e-13


@pytest.mark.parametrize("n", [30, 300, 720])
@pytest.mark.parametrize("outlier", [1e14, 1e200, LARGEST])
def test_u_statistics_of_one_column_ignore_how_far_its_extreme_is(rng, n, outlier):
    x, z = rng.normal(size=(2, n))
    y, near, far = x + rng.normal(size=n), np.r_[10, x[1:]], np.r_[outlier, x[1:]]
    assert energy.pdcor_test(far, y, z, R=19, seed=1) == energy.pdcor_test(near, y, z, R=19, seed=1)
    assert_allclose(energy.dcor_matrix(far, y, corrected=True), energy.bcdcor(near, y))
    y[0] = np.nan
    assert_allclose(energy.dcor_matrix(far, y, nan_policy="omit"), energy.dcor(x[1:], y[1:]))


def test_an_outlier_in_several_columns_makes_no_false_ties(rng):
    x, y, z = rng.normal(size=(3, 50, 2))
    p_values = set()
    for outlier in (1e7, 1e11):
        x[0] = outlier
        p_values.add(energy.pdcor_test(x, y, z, R=199, seed=1).p_value)
    assert len(p_values) == 1


@pytest.mark.parametrize("outlier", [1e12, 1e18])
@pytest.mark.parametrize("first_label", [0, 1])
def test_kgroups_beside_an_outlier(rng, outlier, first_label):
    x = np.r_[outlier, rng.normal(size=30), rng.normal(3, size=30)]
    start, d = np.r_[first_label, 0, np.arange(59) % 2 + 1], slow.distances(x)
    result = energy.kgroups(x, 3, cluster=start)
    assert_array_equal(result.cluster - 1, slow.kgroups(d, start, 10))
    assert_allclose(result.within, [slow.dispersion(d, g) for g in result.fitted("groups")], 1e-11)


@pytest.mark.parametrize("outlier", [1e200, -LARGEST])
def test_one_huge_value_leaves_the_other_distances_exact(rng, outlier):
    x = rng.normal(size=(20, 2))
    near, far = np.r_[x, [[1e50, 0]]], np.r_[x, [[outlier, 0]]]
    square = energy.calc_dist(far)
    assert_array_equal(square[:20, :20], slow.distances(x))
    assert (square[20, :20] == abs(outlier)).all()
    assert ball.bcov(far, near[::-1]) == ball.bcov(near, near[::-1])
    assert energy.dist([[0, 0], [3e-200, 4e-200], [1, 1]])[0] == pytest.approx(5e-200, abs=0)
    assert energy.dist([[0, 0], [30, 40]], "minkowski", p=1000)[0] == 40


@pytest.mark.parametrize("form", [np.array, list, pd.DataFrame, lambda t: t.astype(object)])
def test_integers_that_must_round_are_noted(rng, form):
    with pytest.warns(UserWarning, match="x holds 1700000000000000010, which float64 must round"):
        energy.dcor(form(np.arange(9) * 10 + 17 * 10**17), rng.normal(size=9))


def test_samples_whose_columns_are_named_differently(rng):
    a, b = rng.normal(size=(2, 9))
    with pytest.warns(UserWarning, match="name their columns differently"):
        energy.energy_distance({"u": a, "v": b}, {"v": b, "u": a})
    assert energy.energy_distance(pd.DataFrame({"u": a}), pd.Series(a, name="u")) == 0
