"""Every pair of columns, against brute force."""

import itertools

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from routes import close

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(replicates tie with|has no more columns|subjects are)"
)


def brute_dcor(u, v, corrected):
    kept = ~np.isnan(u + v)
    if kept.sum() < (4 if corrected else 2):
        return np.nan
    a, b = slow.distances(u[kept]), slow.distances(v[kept])
    return (
        slow.cosine(slow.u_product, a, b) if corrected else slow.cosine(slow.v_product, a, b) ** 0.5
    )


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
def test_dcor_matrix(rng, corrected, gaps, instruction_set, tiny_tasks):
    x = np.c_[rng.normal(size=(70, 3)), rng.integers(3, size=(70, 2)), np.ones(70)]
    if gaps:
        x[rng.random(70) < 0.3, 0] = x[rng.random(70) < 0.3, 3] = x[1:, 2] = np.nan
    expected = np.array([[brute_dcor(u, v, corrected) for v in x.T] for u in x.T])
    close(energy.dcor_matrix(x, corrected=corrected, nan_policy="omit"), expected)
    close(energy.dcor_matrix(x, x[:, :2], corrected=corrected, nan_policy="omit"), expected[:, :2])


def test_frames_keep_their_labels(rng):
    frame = pd.DataFrame(rng.normal(size=(30, 3)), columns=list("abc"))
    frame.iloc[3, 1] = np.nan
    table = energy.dcor_matrix(frame, nan_policy="omit")
    pd.testing.assert_frame_equal(table, frame.corr(method=energy.dcor))
    against = energy.dcor_matrix_test(frame[["a"]], frame["c"], R=19).p_adjusted
    assert (list(against.index), list(against.columns)) == (["a"], ["c"])
    assert ball.bcorsis(frame, frame["c"], nan_policy="omit").names[0] == "c"
    assert energy.energy_hclust(energy.dist(frame.dropna().T)).labels == ("a", "b", "c")


def test_dcor_matrix_test_is_dcor_test_for_each_pair(rng):
    x, block = np.round(rng.normal(size=(40, 4)), 1), np.arange(40) % 3
    result = energy.dcor_matrix_test(x, R=199, seed=3, strata=block)
    approximate = energy.dcor_matrix_test(x, method="chisq")
    assert np.isnan(result.p_value.diagonal()).all()
    for i, j in itertools.combinations(range(4), 2):
        single = energy.dcor_test(x[:, i], x[:, j], R=199, seed=3, strata=block)
        assert result.p_value[i, j] == result.p_value[j, i] == single.p_value
        close(approximate.p_value[i, j], energy.dcor_chisq_test(x[:, i], x[:, j]).p_value)
    x[:5, 0] = np.nan
    gapped = energy.dcor_matrix_test(x[:, 0], x[:, 1], R=199, seed=3, nan_policy="omit")
    assert gapped.p_value == energy.dcor_test(x[5:, 0], x[5:, 1], R=199, seed=3).p_value
    assert gapped.n == 35


def test_dcor_matrix_test_permutes_the_corrected_statistic(rng):
    x, y = rng.normal(size=(2, 25))
    a, b = slow.distances(x), slow.distances(y)
    energy.set_seed(1)
    null = np.array([slow.u_product(a, slow.permuted(b, s)) for s in slow.energy_shuffles(25, 99)])
    result = energy.dcor_matrix_test(x, y, corrected=True, R=99, seed=1)
    assert result.p_value == (1 + (null >= slow.u_product(a, b)).sum()) / 100


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "BH", "BY", "none"])
def test_adjustment_is_that_of_r(r, rng, adjust):
    x = rng.normal(size=(50, 6)) + 0.8 * rng.normal(size=(50, 1))
    result, pairs = energy.dcor_matrix_test(x, method="chisq", adjust=adjust), np.triu_indices(6, 1)
    close(result.p_adjusted[pairs], r(f"p.adjust(p, '{adjust}')", p=result.p_value[pairs]))
