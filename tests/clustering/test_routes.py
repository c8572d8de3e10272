"""Both kinds of clustering against their definitions."""

import definitions as slow
import numpy as np
import pytest
from routes import ON_EVERY_BUILD, close, draw
from scipy.cluster import hierarchy

import energy_py as energy
from energy_py._clustering import rounds
from energy_py._sums import tuning

pytestmark = ON_EVERY_BUILD


@pytest.mark.parametrize("n", [2, 3, 20, 70])
@pytest.mark.parametrize("tied", [False, True])
def test_hclust(rng, n, tied, any_tasks):
    x = draw(rng, n, 2, tied)
    tree, names = energy.energy_hclust(energy.dist(x)), list(range(-1, -n - 1, -1))
    for step, (i, j, height) in enumerate(slow.ward(slow.distances(x))):
        assert set(tree.merge[step]) == {names[i], names[j]}
        assert tree.height[step] == height
        names[i] = step + 1


def test_hclust_agrees_with_scipy_without_ties(rng):
    d = energy.dist(draw(rng, 1300, 3))
    tree = energy.energy_hclust(d, alpha=2)
    linkage = tree.to_linkage()
    assert hierarchy.is_valid_linkage(linkage)
    close(np.sqrt(tree.height), hierarchy.linkage(np.asarray(d), "ward")[:, 2])
    assert hierarchy.leaves_list(linkage).tolist() == tree.order.tolist()
    groups = zip(energy.cutree(tree, 7), hierarchy.fcluster(linkage, 7, "maxclust"), strict=True)
    assert len(set(groups)) == 7


@pytest.mark.parametrize("form", ["column", "columns", "dist"])
@pytest.mark.parametrize("max_memory", [None, 100])
@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ConvergenceWarning")
def test_kgroups(rng, form, max_memory, any_tasks):
    x, start = draw(rng, 150, 1 if form == "column" else 3), rng.permutation(150) % 4
    d, x = slow.distances(x), energy.dist(x) if form == "dist" else x
    with energy.options(max_memory=max_memory):
        result = energy.kgroups(x, 4, iter_max=3, cluster=start)
    expected = slow.kgroups(d, start, 3)
    assert result.fitted().tolist() == (expected + 1).tolist()
    close(result.within, [slow.dispersion(d, group) for group in result.fitted("groups")])


@pytest.mark.parametrize("form", ["1", "3", "30", "tied", "repeated", "chain"])
def test_rounds_give_the_tree_of_one_merge_at_a_time(rng, form, monkeypatch, any_tasks):
    x = draw(rng, 230, int(form) if form.isdigit() else 2, form == "tied")
    x = {"repeated": np.r_[x, x[:9]], "chain": 1.05 ** np.arange(230)}.get(form, x)
    expected = energy.energy_hclust(d := energy.dist(x))
    monkeypatch.setattr(tuning, "FEWEST_FOR_ROUNDS", 2)
    found = energy.energy_hclust(d)
    assert found.merge.tolist() == expected.merge.tolist()
    close(found.height, expected.height)
    if form in ("3", "30"):
        assert rounds.agglomerate(np.asarray(d), 230) is not None
