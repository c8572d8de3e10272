"""What R accepts and scripts rely on; and where we refuse, that the message gives the way."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_array_equal

import ball_py as ball
import energy_py as energy

EXAMPLES = Path(__file__).parents[2] / "examples"
x, y = energy.rnorm(40, seed=1).reshape(2, 20)
wide = energy.rnorm(20 * 30, seed=2).reshape(20, 30)


def test_the_power_study_prints_what_its_r_twin_prints(
    r_energy, r_reference_blas, capsys, no_windows
):
    expected = subprocess.check_output(["Rscript", EXAMPLES / "power_study.R"], encoding="utf-8")
    runpy.run_path(str(EXAMPLES / "power_study.py"))
    assert capsys.readouterr().out == expected
    assert len(expected.splitlines()) == 6


def test_the_sampler_outlives_the_seed():
    energy.set_seed(1, sample_kind="Rounding")
    old = energy.sample(9)
    energy.set_seed(None)
    energy.set_seed(1)
    assert_array_equal(energy.sample(9), old)
    energy.set_seed(1, "default", kind="Mersenne-Twister", normal_kind="default")
    assert energy.sample(9).tolist() == energy.sample(9, seed=1).tolist() != old.tolist()


@pytest.mark.parametrize("form", [list, np.array, np.asfortranarray, pd.DataFrame])
def test_a_matrix_of_parameters_is_read_by_column(form):
    assert energy.rpois(4, form([[1, 200], [100, 300]]), seed=2).tolist() == [0, 105, 186, 280]


@pytest.mark.parametrize("seven", [7.9, np.array([7]), np.array([[7.5]]), pd.Series([7])], ids=repr)
def test_counts_and_seeds_are_cut_as_r_cuts_them(seven):
    for call in (
        lambda k: energy.dcov_test(x, y, R=k, seed=k),
        lambda k: energy.mvnorm_test(x, k, seed=1),
        lambda k: ball.bd_test(x, y, k, seed=k),
        lambda k: ball.bcorsis(wide, y, d=k),
        lambda k: energy.rt(k, 3, seed=1).tolist(),
        lambda k: energy.sample(20, k, seed=1).tolist(),
        lambda k: (energy.set_seed(k), energy.runif(1).item()),
    ):
        assert call(seven) == call(7)
    assert energy.runif(1, seed=-1.9) == energy.runif(1, seed=-1)


def test_one_distance_is_a_number():
    assert float(energy.edist(x, [10, 10])) == energy.eqdist_e(x, [10, 10])
    with pytest.raises(TypeError, match="only a Dist of 2 points"):
        float(energy.edist(x, [5, 5, 10]))


def test_ix_selects_rows():
    gapped = np.r_[np.nan, x]
    assert energy.ksample_e(gapped, [3, 4], ix=range(1, 8)) == energy.eqdist_e(x[:7], [3, 4])
    with pytest.raises(ValueError, match=r"add up to 8, but x\[ix\] has 7 rows"):
        energy.edist(x, [4, 4], ix=range(7))


def test_a_lower_triangle():
    square = energy.calc_dist(x)
    for blank in (0, np.nan):
        lower = np.where(np.tri(20, k=-1), square, blank)
        assert_array_equal(energy.as_dist(lower), energy.dist(x))
        with pytest.raises(ValueError, match="pass its transpose"):
            energy.as_dist(lower.T)


def test_the_scores_of_a_screen_have_column_names():
    scores = ball.bcorsis(wide, y).complete_info.statistic
    assert scores.columns == ("bcor.constant", "bcor.probability", "bcor.chisquare")
    assert_array_equal(scores[:, "bcor.chisquare"], scores[:, 2])
    assert scores["bcor_constant"][4] == pytest.approx(ball.bcor(wide[:, 4], y))


def test_printouts_follow_energy_1_7_12():
    assert "\nn I^2 = " in str(energy.mvI_test(x, y, R=9))
    assert "\nstatistic = " in str(energy.normal_test(x, "limit"))


@pytest.mark.parametrize(
    ("kind", "call", "way"),
    [
        (TypeError, lambda: ball.bd_test(x, y, R=99), "it is now num_permutations="),
        (TypeError, lambda: ball.bcov_test(x, y, dst=True), "it is now distance="),
        (TypeError, lambda: ball.bcor(x, y, dst=True), "it is now distance="),
        (TypeError, lambda: ball.bcorsis(wide, y, R=9), "leave it out"),
        (ValueError, lambda: ball.bcorsis(wide, y, category=[-1, -3]), r"range\(30\), \[0, 2\]"),
        (ValueError, lambda: energy.set_seed(1, kind="L'Ecuyer-CMRG"), "SeedSequence"),
        (ValueError, lambda: energy.set_seed(1, "L'Ecuyer-CMRG"), "SeedSequence"),
        (ValueError, lambda: energy.set_seed(1, normal_kind="Box-Muller"), "'Inversion'"),
    ],
)
def test_a_refusal_gives_the_python_way(kind, call, way):
    with pytest.raises(kind, match=way):
        call()


def test_r_is_followed_with_a_warning_where_its_binomial_is_too_wide():
    with pytest.warns(UserWarning, match="its tails are too heavy"):
        assert energy.rbinom(10**5, 2 * 10**9, 0.5, seed=1).var() > 1.1 * 5e8


def test_an_rda_file_reads_as_it_is(r_energy, tmp_path):
    """Laid out as Ball's data sets are: a list of a matrix with names, and a factor."""
    expected = r_energy(
        "set <- list(x = as.matrix(iris[, 1:4]), group = iris$Species);"
        f"save(set, file = '{tmp_path / 'set.rda'}'); eqdist.e(set$x, c(50, 50, 50))"
    )
    stored = rdata.read_rda(tmp_path / "set.rda")["set"]
    assert energy.eqdist_e(stored["x"], groups=stored["group"]) == pytest.approx(expected[0])


def test_a_partial_match_and_the_t_test_of_a_constant(r_energy):
    assert r_energy("length(dcor.test(x, y, R = 9)$estimate)", x=x, y=y) == 4
    assert energy.dcor_test(x, y, R=9).estimate == energy.dcor(x, y)
    assert np.isnan(r_energy("dcorT.test(x, 0 * y)$p.value"))
    assert energy.dcorT_test(x, 0 * y).p_value == 0.5
