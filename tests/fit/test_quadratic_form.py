"""Tails of quadratic forms in normal variables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from energy_py._fit.quadratic_form import upper_tail


@pytest.mark.parametrize("x", [1e-3, 0.5, 3, 30, 300, 1200])
@pytest.mark.parametrize("df", [1, 2, 7])
def test_far_tail_of_a_quadratic_form(x, df):
    assert_allclose(upper_tail(np.ones(df), x), stats.chi2.sf(x, df), rtol=1e-9)
