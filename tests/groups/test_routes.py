"""Every route of the k-sample statistics and DISCO against the definitions."""

import definitions as slow
import numpy as np
import pytest
from routes import ON_EVERY_BUILD, close, draw
from scipy import stats

import energy_py as energy
from energy_py._sums import group_sums

pytestmark = ON_EVERY_BUILD


GROUPINGS = [[1, 1, 2], [3, 14], [60, 70, 1, 90], [5] * 24, [2, 3, 9] * 9 + [100]]


@pytest.mark.parametrize("sizes", GROUPINGS, ids=lambda sizes: f"{len(sizes)} groups")
@pytest.mark.parametrize("form", ["column", "columns", "dist"])
def test_groups(rng, sizes, form, any_tasks):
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


def test_more_contrasts_than_fit_at_once(rng, monkeypatch):
    x, sizes = draw(rng, 100, 2), [2, 3] * 20
    expected = energy.eqdist_etest(x, sizes, R=5, seed=1).replicates
    monkeypatch.setattr(group_sums, "_CONTRASTS_AT_ONCE", 16)
    close(energy.eqdist_etest(x, sizes, R=5, seed=1).replicates, expected)


def test_disco_with_index_two_is_anova(rng):
    x, labels = rng.normal(size=90), rng.integers(4, size=90)
    anova = stats.f_oneway(*(x[labels == k] for k in range(4)))
    close(energy.disco(x, labels, index=2, R=0).statistic, anova.statistic)
