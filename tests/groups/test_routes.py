"""Every route of the k-sample statistics and DISCO against the definitions."""

import definitions as slow
import numpy as np
import pytest
from routes import ON_EVERY_BUILD, ON_TINY_SAMPLES, close, draw
from scipy import stats

import energy_py as energy
from energy_py._groups.nulls import group_replicates, relabelling

pytestmark = [*ON_EVERY_BUILD, ON_TINY_SAMPLES]


GROUPINGS = [
    [1, 1, 2],
    [3, 14],
    [60, 70, 1, 90],
    [5] * 24,
    [2, 3, 9] * 9 + [100],
    [2] * 65,
    [135] * 2,
]


@pytest.fixture(params=["chosen", "Contrasts", "Weighted", "Gathered"])
def group_route(request, monkeypatch):
    def forced(sample, design, total):
        route = getattr(group_replicates, request.param)
        return (
            route(sample, design) if request.param == "Contrasts" else route(sample, design, total)
        )

    if request.param != "chosen":
        monkeypatch.setattr(relabelling, "route_for", forced)


@pytest.mark.parametrize(
    "sizes", GROUPINGS, ids=lambda sizes: f"{len(sizes)} groups of {sum(sizes)}"
)
@pytest.mark.parametrize("form", ["column", "columns", "dist"])
def test_groups(rng, sizes, form, any_tasks, group_route):
    n, labels = sum(sizes), np.repeat(np.arange(len(sizes)), sizes)
    x = draw(rng, n, 1 if form == "column" else 3)
    d, x = slow.distances(x), energy.dist(x) if form == "dist" else x
    energy.set_seed(1)
    shuffles = [np.arange(n), *slow.energy_shuffles(n, 3)]
    result = energy.eqdist_etest(x, sizes, R=3, seed=1)
    expected = [slow.e_statistic(slow.permuted(d, s), labels) for s in shuffles]
    close([result.statistic, *result.replicates], expected)
    labels = rng.permutation(labels)
    for index in (1, 0.6):
        energy.set_seed(2)
        expected = [slow.between(d**index, labels[s]) for s in [np.arange(n), *slow.samples(n, 19)]]
        result = energy.disco_between(x, labels, index=index, R=19, seed=2)
        close([result.statistic, *result.replicates], expected)


def test_disco_with_index_two_is_anova(rng):
    x, labels = rng.normal(size=90), rng.integers(4, size=90)
    anova = stats.f_oneway(*(x[labels == k] for k in range(4)))
    close(energy.disco(x, labels, index=2, R=0).statistic, anova.statistic)


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("sizes", [[40, 400], [25] * 20, [3, 4, 5, 300], [9, 10, 11] * 8])
def test_every_route_sees_exact_ties(rng, sizes, columns, group_route):
    """With one odd row, a replicate ties whenever that row stays in a group of the same size."""
    x, labels = np.zeros((sum(sizes), columns)), np.repeat(np.arange(len(sizes)), sizes)
    x[0] = 0.1
    result = energy.eqdist_etest(x + 0.3, sizes, R=99, seed=1, ties="conservative")
    energy.set_seed(1)
    homes = [sizes[labels[np.argmin(s)]] for s in slow.energy_shuffles(len(x), 99)]
    assert result.p_value == (1 + sum(size <= sizes[0] for size in homes)) / 100
