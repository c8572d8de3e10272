"""The sorted route, at the sizes where it changes its ways."""

import definitions as slow
import numpy as np
import pytest
from routes import ON_EVERY_BUILD, close, draw

import energy_py as energy
from energy_py._sums import tuning

pytestmark = ON_EVERY_BUILD


@pytest.mark.parametrize("n", [2, 9, 64, 65, 512, 513, 4096, 4097])
@pytest.mark.parametrize("long", [2, 2**16])
def test_sorted_route_at_each_tree_depth(rng, monkeypatch, n, long):
    x, y = draw(rng, n, 1, tied=n % 2), rng.standard_cauchy(n)
    monkeypatch.setattr(tuning, "FEWEST_TO_SORT_FOR_PRODUCTS", n + 1)
    by_pairs = energy.dcov2d(x, y, all_stats=True)
    monkeypatch.setattr(tuning, "FEWEST_TO_SORT_FOR_PRODUCTS", 2)
    monkeypatch.setattr(tuning, "LONG_COLUMN", long)
    close(energy.dcov2d(x, y, all_stats=True), by_pairs)


def test_values_too_close_for_the_sort_keys(rng):
    x = np.r_[1 + rng.permutation(600) * 2.0**-52, np.zeros(700)]
    y = draw(rng, 1300, 1)
    close(energy.dcov2d(x, y), slow.v_product(slow.distances(x), slow.distances(y)))


def test_long_columns_reuse_their_sorts(rng, monkeypatch):
    x, y = draw(rng, 300, 1), draw(rng, 300, 1, tied=True)
    expected = energy.dcov_test(x, y, R=5, seed=1).replicates
    monkeypatch.setattr(tuning, "LONG_COLUMN", 2)
    close(energy.dcov_test(x, y, R=5, seed=1).replicates, expected)
