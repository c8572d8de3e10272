"""The tests of independence that need no permutations."""

import definitions as slow
from routes import close
from scipy import stats

import energy_py as energy


def test_chi_square_test(rng):
    x, y = rng.normal(size=(2, 80, 2))
    result = energy.dcor_chisq_test(x, y)
    statistic = 80 * slow.cosine(slow.u_product, slow.distances(x), slow.distances(y)) + 1
    close([result.statistic, result.p_value], [statistic, stats.chi2.sf(statistic, 1)])
    assert "approximation" in str(result)
