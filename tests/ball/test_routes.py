"""Every route and instruction set of ball_py against the O(n^3) definitions."""

import definitions as slow
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from routes import ON_TINY_SAMPLES
from scipy.stats import rankdata

import ball_py as ball
from ball_py import _kernels
from ball_py._balls import covariance_sums
from ball_py._balls.ranked import Balls, rank_rows
from ball_py._screening import scores as column_scores
from energy_py._base.reading.variable import Variable

pytestmark = [pytest.mark.usefixtures("instruction_set"), ON_TINY_SAMPLES]

KINDS = ["smooth", "rounded", "genotypes"]


def close(got, expected):
    assert_allclose(np.asarray(got, float), expected, rtol=1e-11, atol=1e-15)


def draw(rng, n, p, kind):
    if kind == "genotypes":
        return rng.integers(3, size=(n, p))
    return np.round(rng.normal(size=(n, p)), 1 if kind == "rounded" else 15)


@pytest.fixture(params=["kept", "streamed"])
def any_memory(request):
    if request.param == "streamed":
        request.getfixturevalue("tiny_tasks")
    with ball.options(max_memory=20_000 if request.param == "streamed" else None):
        yield


@pytest.mark.parametrize("n", [1, 2, 15, 16, 17, 24, 25, 48, 49, 96, 97, 192, 193, 1000])
def test_ranking(rng, n):
    rows = np.array([
        rng.normal(size=n), rng.integers(3, size=n), np.zeros(n), rng.choice([0.0, -0.0], n),
        2.0 ** rng.integers(-1070, 1020, n), 1 + rng.integers(99, size=n) * 2.0**-52,
        np.where(rng.random(n) < 0.9, 1 + rng.random(n) * 1e-12, 1e300 * rng.random(n)),
    ])  # fmt: skip
    order, size = rank_rows(rows)
    assert_array_equal(np.take_along_axis(rows, order, axis=1), np.sort(rows))
    assert_array_equal(size, rankdata(rows, "max", axis=1))


# Groups of one, and both sides of the lanes, a job's centres and the bit fields' widths.
GROUPINGS = [
    [1, 1], [1, 8], [7, 9], [16, 17], [31, 32], [63, 2], [64, 65], [1, 1, 1], [3, 4, 8],
    [15, 16, 17], [127, 128, 5], [255, 1, 2], [256, 3, 1], [9] * 13, [8] * 14,
]  # fmt: skip


@pytest.mark.parametrize("sizes", GROUPINGS, ids=str)
@pytest.mark.parametrize(("p", "kind"), [(1, "rounded"), (2, "genotypes"), (3, "smooth")])
def test_divergence(rng, sizes, p, kind, any_memory):
    n, labels = sum(sizes), np.repeat(np.arange(len(sizes)), sizes)
    x = draw(rng, n, p, kind)
    d = slow.distances(x)
    result = ball.bd_test(x, size=sizes, num_permutations=17, weight="variance")
    close(result.complete_info.statistic, slow.k_divergences(d, labels))
    with ball.options(max_memory=None):
        close(ball.bd(d, distance=True, size=sizes), result.complete_info.statistic[0])
    ball.set_seed(1)
    shuffles = slow.ball_shuffles(n, 17)
    for k in (7, 16):
        shuffle = np.argsort(shuffles[k]) if p == 1 and len(sizes) > 2 else shuffles[k]
        close(result.null_distribution[k], slow.k_divergences(d, labels[shuffle])[1])


@pytest.mark.parametrize("count", [2, 3, 4, 7, 8, 15, 16, 255, 256, 257])
def test_replicates_do_not_depend_on_their_batch(rng, count):
    x = draw(rng, 30, 2, "rounded")
    for sizes in ([10, 20], [9, 10, 11]):
        expected = ball.bd_test(x, size=sizes, num_permutations=300).null_distribution[:count]
        close(ball.bd_test(x, size=sizes, num_permutations=count).null_distribution, expected)


@pytest.mark.parametrize("n", [2, 3, 7, 8, 9, 31, 32, 33, 65, 255, 256, 257])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("p", [1, 2])
def test_covariance(rng, n, kind, p, any_memory):
    x, y = draw(rng, n, 1, kind), draw(rng, n, p, kind)
    a, b = slow.distances(x), slow.distances(y)
    result = ball.bcov_test(x, y, num_permutations=2, weight="chisquare")
    close(result.complete_info.statistic, slow.ball_covariance(a, b))
    if n < 100:
        close(ball.bcor(x, y, weight=True), slow.ball_correlation(a, b)[1])
    ball.set_seed(1)
    last = slow.ball_shuffles(n, 2)[-1]
    x_tied, y_tied = ((np.diff(np.sort(d)) == 0).any() for d in (a, b))
    shuffle = np.argsort(last) if p > 1 and x_tied and not y_tied else last
    close(result.null_distribution[-1], slow.ball_covariance(a, slow.permuted(b, shuffle))[2])


@pytest.mark.parametrize("n", [1024, 1025, 2048, 2049, 2**15, 2**15 + 1, 2**16 + 1, 2**20 + 1])
@pytest.mark.parametrize("levels", [50, 10**12])
def test_joint_counts_at_each_depth_and_counter_width(rng, n, levels):
    x, y = rng.integers(levels, size=(2, n)).astype(float)
    (order, _), (size, y_size) = rank_rows(np.array([x, y]))
    joint = _kernels.covariance.joint_counts(order[None], size[None], y_size, 1)[0]
    for i in [*rng.integers(n, size=8), np.argmax(x + y), y.argmax(), x.argmin()]:
        assert joint[i] == ((x <= x[i]) & (y <= y[i])).sum()


@pytest.mark.parametrize("n_a", [46_341, 65_535, 65_536])
def test_divergence_terms_past_the_integer_limits(rng, n_a):
    """One centre of a sample too large to finish in a test."""
    n_b = 5000
    x, labels = np.round(rng.normal(size=n_a + n_b), 2), np.repeat(np.int32([0, 1]), [n_a, n_b])
    gaps = np.abs(x - x[0])
    a, b = (np.searchsorted(np.sort(gaps[labels == g]), gaps[:n_a], "right") for g in (0, 1))
    expected = ((a * float(n_b) - b * float(n_a)) ** 2).sum()
    rows, kernel = Balls(Variable("x", x[:, None])).rows((0, 1)), _kernels.divergence
    close(kernel.pairwise_sums(*rows, 0, labels[None], 2, n_a, 1)[0, 0, 1, 0], expected)
    steps = kernel.two_sample_steps(labels[None], n_a, n_b)
    close(kernel.two_sample_sums(*rows, 0, steps, 1)[0, 0], expected * n_b**2)


@pytest.mark.parametrize("n", [2, 9, 63, 64, 65, 256, 257])
@pytest.mark.parametrize("kind", KINDS)
def test_mutual_covariance(rng, n, kind, any_memory):
    variables = [draw(rng, n, p, kind) for p in (1, 2, 1, 3)[: 3 + n % 2]]
    matrices = [slow.distances(v) for v in variables]
    result = ball.bcov_test(variables, num_permutations=1, weight="probability")
    close(result.complete_info.statistic, slow.ball_covariance(*matrices))
    ball.set_seed(1)
    shuffled = [slow.permuted(d, slow.ball_shuffles(n, 1)[0]) for d in matrices]
    close(result.null_distribution[0], slow.ball_covariance(*shuffled)[1])


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.UnusedInputWarning")
@pytest.mark.parametrize("n", [2, 5, 16, 17, 64, 65, 128, 129, 257])
@pytest.mark.parametrize("response", KINDS[:2])
@pytest.mark.parametrize("tree_cycles", [0, 999], ids=["tree", "lanes"])
def test_screening_scores(rng, monkeypatch, n, response, tree_cycles):
    monkeypatch.setattr(column_scores, "COLUMN_CYCLES", tree_cycles)
    x = np.hstack([*(draw(rng, n, 1, kind) for kind in KINDS), np.ones((n, 1))])
    x, y = np.hstack([x, x[:, 1:2] / 7]), draw(rng, n, 2, response)
    matrices = [*map(slow.distances, x.T[:-1]), 1.0 * (x[:, -1:] != x[:, -1])]
    expected = [slow.ball_correlation(a, slow.distances(y)) for a in matrices]
    close(ball.bcorsis(x, y, category=[4]).complete_info.statistic, expected)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 31, 100, 257, 320, 601])
@pytest.mark.parametrize("kinds", [("smooth", "smooth"), ("rounded", "genotypes")], ids=str)
def test_permutations_in_lanes_agree_with_the_tree(rng, monkeypatch, n, kinds, any_memory):
    x, y = draw(rng, n, 1, kinds[0]), draw(rng, n, 2, kinds[1])
    results = []
    for tree_cycles in (0, 999):
        monkeypatch.setattr(covariance_sums, "TREE_CYCLES", tree_cycles)
        for weight in ("constant", "probability", "chisquare") if n < 200 else ("chisquare",):
            result = ball.bcov_test(x, y, 37 if n < 200 else 15, weight=weight)
            results.append([result.statistic, *result.null_distribution])
    close(results[: len(results) // 2], results[len(results) // 2 :])


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.UnusedInputWarning")
@pytest.mark.parametrize("n", [513, 1025, 2047])
def test_long_columns_in_lanes_agree_with_the_tree(rng, monkeypatch, n):
    x, y = np.c_[draw(rng, n, 1, "smooth"), draw(rng, n, 1, "rounded")], draw(rng, n, 1, "smooth")
    results = []
    for tree_cycles in (0, 1e9):
        monkeypatch.setattr(column_scores, "COLUMN_CYCLES", tree_cycles)
        results.append(ball.bcorsis(x, y).complete_info.statistic)
    close(*results)


@pytest.mark.parametrize("p", [15, 16, 17, 63, 64, 65, 1025])
def test_short_columns_agree_with_the_tree(rng, monkeypatch, p, any_memory):
    x, y = draw(rng, 14, p, "rounded"), draw(rng, 14, 1, "smooth")
    x[:, ::2] = draw(rng, 14, p, "smooth")[:, ::2]
    short = ball.bcorsis(x, y, category=[1, p - 1])
    monkeypatch.setattr(column_scores, "COLUMN_CYCLES", 0)
    long = ball.bcorsis(x, y, category=[1, p - 1])
    close(short.complete_info.statistic, long.complete_info.statistic)
    assert_array_equal(short.ix, long.ix)


@pytest.mark.parametrize("kind", KINDS)
def test_survival_scores(rng, kind):
    x, time, event = draw(rng, 30, 40, kind), rng.integers(1, 12, 30), rng.integers(2, size=30)
    result = ball.bcorsis(x, np.c_[time, event], method="survival")
    close(result.complete_info.statistic[:, 0], [slow.survival_score(c, time, event) for c in x.T])


def test_gwas_statistics(rng, any_memory):
    x, snp = draw(rng, 40, 2, "rounded"), rng.integers(3, size=(40, 35)).astype(np.int8)
    snp[:, 1], snp[:, 2] = 2 * (snp[:, 1] > 0), np.arange(40) == 7
    d, expected = slow.distances(x), []
    for column in snp.T:
        groups = slow.groups_of(column)
        expected.append(sum(
            len(a) * len(b) / (len(a) + len(b)) * slow.ball_divergence(d, a, b)[0]
            for k, a in enumerate(groups) for b in groups[:k]
        ))  # fmt: skip
    close(ball.bd_gwas_test(x, snp, num_permutations=0, verbose=False).statistic, expected)
