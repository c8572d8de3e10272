"""R's rounding decides the replicates that tie. cases/ties.json holds more of its p-values."""

import platform

import numpy as np
import pytest
import ties_against_r

import energy_py as energy
from energy_py._runtime import threads

pytestmark = pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")

SEVEN = [0.1, 0.7, 1.3, 2.9, 0.4, 3.3, 4.1]


def test_small_groups_give_r_s_p_value():
    assert energy.eqdist_etest(SEVEN, [4, 3], R=999, seed=1).p_value == 0.293
    assert energy.eqdist_etest(SEVEN, [4, 3], R=999, seed=1, ties="strict").p_value == 0.274
    energy.set_seed(1)
    shifted = energy.rnorm(7) + np.repeat([0, 1], [3, 4])
    assert energy.eqdist_etest(shifted, [3, 4], R=999).p_value == 0.077


def test_settling_ties_draws_nothing_more():
    def next_draw(rule):
        energy.set_seed(1)
        energy.eqdist_etest(SEVEN, [4, 3], R=99, ties=rule)
        return energy.runif(1)

    assert next_draw("R") == next_draw("strict")


def test_tasks_and_threads_change_nothing(rng, request, monkeypatch):
    x, y = 1.0 * (rng.random((2, 60)) < 0.4)

    def p_values():
        return [
            energy.eqdist_etest(x, [30, 30], R=199, seed=1).p_value,
            energy.dcor_test(x, y, R=199, seed=1, ties="R").p_value,
        ]

    with energy.options(num_threads=1):
        alone = p_values()
    request.getfixturevalue("tiny_tasks")
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    with energy.options(num_threads=3):
        assert p_values() == alone


def test_the_rule_is_refused_where_it_cannot_be_had():
    with pytest.raises(ValueError, match="R has no strata or clusters"):
        energy.dcov_test(SEVEN, SEVEN, R=9, ties="R", strata=list("aaabbbb"))
    with pytest.raises(ValueError, match="not known for this test"):
        energy.disco(SEVEN, list("aaabbbb"), R=9, ties="R")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="R may fuse its arithmetic here")
@pytest.mark.parametrize("law", ties_against_r.LAWS)
@pytest.mark.parametrize("name", list(ties_against_r.TESTS)[:5])
def test_live_p_values(r_energy, fresh, name, law):
    for seed in fresh.integers(1, 10_000, 15).tolist():
        ours, theirs = ties_against_r.both(r_energy, name, ties_against_r.draw(fresh, law), seed)
        # Where every replicate ties, R's p-value is wrong and ours is 1. R's dcor.test has none
        # for a constant, or when a replicate's square rounds to below 0.
        if np.isnan(theirs):
            assert name == "dcor_test"
        elif not (ours == 1 and name.startswith("eqdist")):
            assert ours == pytest.approx(theirs)
