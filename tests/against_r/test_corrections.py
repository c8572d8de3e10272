"""Where R is wrong: each row of docs/differences-from-r.md."""

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import rfast


@pytest.mark.parametrize("scale", [1e-5, 1e-12, 1e160])
def test_correlations_at_any_scale(rng, scale):
    x, y, z = rng.normal(size=(3, 40))
    for statistic in (energy.dcor, energy.bcdcor, energy.dcor2d):
        assert_allclose(statistic(scale * x, scale * y), statistic(x, y), rtol=1e-11)
    assert_allclose(
        energy.pdcor(scale * x, scale * y, scale * z), energy.pdcor(x, y, z), rtol=1e-11
    )


def test_dcor2d_far_from_the_origin(rng):
    x, y = rng.integers(50, size=(2, 500))
    assert_allclose(energy.dcor2d(x + 1e9, y - 1e9), energy.dcor2d(x, y), rtol=1e-12)


def test_p_is_one_when_every_replicate_ties(rng):
    flat, x = np.ones(12), rng.normal(size=(12, 2))
    results = [
        energy.eqdist_etest(flat, [6, 6], R=19),
        energy.eqdist_etest(np.eye(12), [5, 7], R=19),
        energy.disco(flat, [1, 2] * 6, R=19),
        energy.dcor_test(x, flat, R=19),
        energy.pdcov_test(x, x[::-1], x, R=19),
        energy.mvI_test(x, flat, R=19),
        energy.mutualIndep_test(np.c_[flat, x[:, 0]], R=19),
    ]
    assert [float(np.squeeze(result.p_value)) for result in results] == [1] * len(results)


@pytest.mark.parametrize("columns", [1, 2])
def test_ties_are_counted_exactly(rng, columns):
    x = rng.integers(2, size=20)
    energy.set_seed(1)
    gaps = np.array([abs(x[s[:10]].sum() - x[s[10:]].sum()) for s in slow.energy_shuffles(20, 199)])
    observed, data = abs(x[:10].sum() - x[10:].sum()), np.tile(0.1 * x[:, None], columns)
    with pytest.warns(UserWarning, match=f"{(gaps == observed).sum()} of 199 replicates tie"):
        strict = energy.eqdist_etest(data, [10, 10], R=199, seed=1)
    assert strict.p_value == (1 + (gaps > observed).sum()) / 200
    conservative = energy.eqdist_etest(data, [10, 10], R=199, seed=1, ties="conservative")
    assert conservative.p_value == (1 + (gaps >= observed).sum()) / 200


def test_no_replicates_no_p_value(rng):
    x = rng.normal(size=(12, 2))
    assert np.isnan(energy.eqdist_etest(x, [6, 6], R=0).p_value)
    assert np.isnan(energy.mutualIndep_test(x, R=0).p_value)


def test_nothing_is_drawn_when_dcor_is_zero():
    energy.set_seed(1)
    assert energy.dcov_test([0, 0, 1, 1], [0, 1, 0, 1], R=9).p_value == 1
    assert energy.runif(1) == energy.runif(1, seed=1)


def test_ix_reorders_rows_and_columns(rng):
    x, ix = rng.normal(size=(20, 2)), rng.permutation(20)
    got = energy.ksample_e(slow.distances(x), [8, 12], distance=True, ix=ix)
    assert_allclose(got, energy.eqdist_e(x[ix], [8, 12]))


def test_an_asymmetric_matrix_is_not_distances():
    assert not energy.is_dmatrix([[0, 1, 2], [3, 0, 4], [5, 6, 0]])


def test_mvi_of_a_constant_is_zero(rng):
    assert energy.mvI(rng.normal(size=(20, 2)), np.ones(20)) == 0


def test_kgroups_fills_a_cluster_that_starts_empty():
    assert len(set(energy.sample(4, 6, replace=True, seed=4))) < 4
    result = energy.kgroups([1, 2, 4, 8, 16, 17], 4, seed=4)
    assert result.sizes.min() >= 1
    assert result.count == 0
    with pytest.warns(energy.InferenceWarning, match="only 1 distinct point"):
        assert energy.kgroups(np.ones(5), 5, seed=1).sizes.tolist() == [1] * 5


def test_poisson_accepts_floats_large_means_and_zeros(rng):
    counts = rng.poisson(4, 50)
    assert energy.poisson_e(counts * 1.0) == energy.poisson_e(counts)
    large = energy.poisson_tests(rng.poisson(1e6, 50), R=99, seed=1)
    assert np.isfinite(large.statistic).all()
    assert (large.p_value > 0.05).all()
    assert list(energy.poisson_m(np.zeros(9))) == [0, 0]
    assert np.isfinite(energy.poisson_m([0, 5000, 5100])).all()


def test_normal_limit_has_a_true_far_tail(rng):
    result = energy.normal_test(rng.exponential(size=1000), "limit")
    first, *rest = energy.EVnormal["Case4"]
    # Far out, the largest eigenvalue rules (Zolotarev).
    leading = stats.chi2.sf(result.statistic / first, 1) / np.sqrt(
        np.prod(1 - np.array(rest) / first)
    )
    assert 0 < result.p_value < 1e-50
    assert_allclose(result.p_value, leading, rtol=0.02)


def test_mvnorm_names_a_singular_covariance(rng):
    x = rng.normal(size=(20, 2))
    with pytest.raises(ValueError, match="singular.*column 2 is a linear combination"):
        energy.mvnorm_e(np.c_[x, x.sum(axis=1)])
    with pytest.raises(ValueError, match="missing value"):
        energy.mvnorm_e(np.r_[x, [[1, np.nan]]])


def test_nhdist_of_identical_and_nearly_identical_points(rng):
    points = rng.normal(size=(200, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert not ball.nhdist(np.r_[points, points]).diagonal(200).any()
    angles = np.array([0, 1e-9, np.pi - 1e-9])
    assert_allclose(ball.nhdist(np.c_[np.cos(angles), np.sin(angles)])[0], angles, 0, 1e-13)
    shape, turn = rng.normal(size=(5, 2)), np.array([[0.6, -0.8], [0.8, 0.6]])
    between = ball.nhdist(np.dstack([shape, 3 * shape @ turn + 7, shape * [1, -1]]), "riemann")
    assert between[0, 1] == 0
    assert between[0, 2] > 0.1
    with pytest.raises(ValueError, match="row 0 of x is not a unit vector"):
        ball.nhdist(2 * points)


def test_variance_weight_for_three_groups_of_one_column(rng):
    x = rng.normal(size=30)
    expected = slow.k_divergences(slow.distances(x), np.repeat([0, 1, 2], 10))[1]
    assert_allclose(ball.bd_test(x, size=[10] * 3, weight="variance").statistic, expected)


def test_size_must_add_up(rng):
    with pytest.raises(ValueError, match=r"size \[5, 5\] add up to 10, but x has 12 rows"):
        ball.bd_test(rng.normal(size=12), size=[5, 5])


def test_rows_of_a_frame_are_observations(rng):
    frame = pd.DataFrame(rng.normal(size=(20, 2)), columns=["a", "b c"])
    expected = ball.bd_test(frame.to_numpy()[:8], frame.to_numpy()[8:]).complete_info
    assert ball.bd_test(frame, size=[8, 12]).complete_info == expected
    frame["g"] = ["u"] * 8 + ["v"] * 12
    assert ball.bd_test("cbind(a, `b c`) ~ g", data=frame).complete_info == expected


def test_limit_method_only_where_it_is_valid(rng):
    x, y, z = rng.normal(size=(3, 20))
    for call in (
        lambda: ball.bd_test([x, y, z], method="limit"),
        lambda: ball.bd_test(x, y, method="limit", weight="variance"),
        lambda: ball.bcov_test([x, y, z], method="limit"),
        lambda: ball.bcov_test(x, y, method="limit", weight="prob"),
    ):
        with pytest.raises(ValueError, match='use method="permutation"'):
            call()
    for test in (ball.bd_test, ball.bcov_test):
        assert test([x, y], method="limit").p_value == test(x, y, method="limit").p_value


def test_distances_are_distances(rng):
    x, y = rng.normal(size=(2, 30, 2))
    assert ball.bcor(ball.dist(x), ball.dist(y)) == ball.bcor(x, y)
    snp = rng.integers(3, size=(30, 2))
    from_matrix = ball.bd_gwas_test(slow.distances(x), snp, distance=True, verbose=False)
    assert from_matrix == ball.bd_gwas_test(x, snp, verbose=False)


@pytest.mark.parametrize("method", ["lm", "gam"])
def test_iterated_screening_reads_any_response(rng, method):
    x, y = rng.normal(size=(30, 40)), rng.normal(size=(30, 2))
    y[1] = 1.5

    def left(target, columns):
        design = np.c_[np.ones(30), x[:, columns]]
        return target - design @ np.linalg.lstsq(design, target, rcond=None)[0]

    held = last = list(ball.bcorsis(x, y, d=5).ix)
    response = y
    while len(held) < 12:
        rest = [k for k in range(40) if k not in held]
        response, others = left(response, last), left(x[:, rest], held if method == "lm" else last)
        last = [rest[k] for k in np.argsort([-ball.bcor(c, response) for c in others.T])[:5]]
        held = held + last
    assert_array_equal(ball.bcorsis(x, y, d=12, method=method).ix, held)


def test_spline_smooths_where_gam_does_not(rng):
    x = rng.uniform(-2, 2, size=(120, 130))
    y = 4 * x[:, 0] ** 2 + 0.4 * x[:, 77]

    def chosen(method, df):
        return ball.bcorsis(
            x, y, d=2, method=method, parms={"d1": 1, "d2": 1, "df": df}
        ).ix.tolist()

    assert chosen("spline", 6) == [0, 77]
    assert chosen("gam", 6) == chosen("gam", 2) == chosen("spline", 1) != [0, 77]


def test_spectrum_screening_is_refused(rng):
    with pytest.raises(ValueError, match="spectrum.* no p-values"):
        ball.bd_gwas_test(rng.normal(size=9), np.arange(9) % 3, "spectrum")


def test_ball_tests_leave_the_global_stream_alone(rng):
    x, y = rng.normal(size=(2, 20))
    ball.set_seed(5)
    ball.bd_test(x, y)
    ball.bcov_test(x, y)
    ball.bd_gwas_test(x, np.arange(20) % 3, verbose=False)
    assert ball.runif(1) == ball.runif(1, seed=5)


def test_disco_of_a_categorical_with_one_row_for_each_level():
    result = energy.disco([1, 2, 4, 7], pd.Categorical(list("abcd")), R=0)
    assert np.isnan(result.statistic).all()
    assert (result.within, result.between[0]) == (0, pytest.approx(5))


def test_rfast_dcor_of_unequal_widths_and_of_a_constant():
    x, y = [1, 2, 4, 7, 11, 16], np.c_[[3, 1, 4, 1, 5, 9], [2, 7, 1, 8, 2, 8]]
    assert rfast.dcor(x, y).dcor == pytest.approx(0.7243, abs=5e-5)
    assert rfast.dcor(x, np.ones(6)).dcor == 0
