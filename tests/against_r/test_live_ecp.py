"""energy_py.ecp against the installed R package, on fresh inputs and seeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from energy_py import ecp

pytestmark = pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")


@pytest.fixture(params=[1, 3], ids=["one column", "three"])
def x(request, fresh):
    means = np.repeat(fresh.normal(size=3), [25, 20, 25])
    return means[:, None] + fresh.normal(size=(70, request.param))


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_e_divisive(r_ecp, fresh, x, alpha):
    seed = int(fresh.integers(10**6))
    call = f"set.seed({seed}); e.divisive(x, R = 49, min.size = 8, alpha = {alpha})"
    expected = r_ecp(call, x=x)
    found = ecp.e_divisive(x, R=49, min_size=8, alpha=alpha, seed=seed)
    assert_array_equal(found.order_found, expected["order_found"] - 1)
    assert_allclose(found.p_values, expected["p_values"])
    assert_array_equal(found.cluster, expected["cluster"])


@pytest.mark.parametrize("length", [1, 5])
def test_e_agglo(r_ecp, x, length):
    member = np.arange(70) // length + 1
    expected = r_ecp("e.agglo(x, member, penalty = function(s) -length(s))", x=x, member=member)
    found = ecp.e_agglo(x, member, penalty=lambda starts: -len(starts))
    assert_allclose(found.fit, expected["fit"], atol=1e-9)
    assert_array_equal(found.cluster, expected["cluster"])


@pytest.mark.parametrize(("K", "minsize", "alpha"), [(2, 20, 1), (5, 6, 1), (7, 10, 1.5)])
def test_e_cp3o(r_ecp, x, K, minsize, alpha):
    call = f"o <- e.cp3o(x, {K}, {minsize}, {alpha}); names(o$cpLoc) <- seq_along(o$cpLoc); o"
    expected = r_ecp(call, x=x)
    found = ecp.e_cp3o(x, K, minsize, alpha)
    assert_allclose(found.gofM, expected["gofM"], atol=1e-10)
    assert found.number == expected["number"]
    for ours, padded in zip(found.cpLoc, expected["cpLoc"].values(), strict=True):
        assert_array_equal(ours, padded[-len(ours) :] - 1)
