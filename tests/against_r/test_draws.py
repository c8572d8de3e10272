"""R's generators, draw for draw: live on fresh seeds, and from a record for machines without R."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from draws import EXACT, ROUNDED
from numpy.testing import assert_allclose

import energy_py as energy

pytestmark = pytest.mark.filterwarnings("ignore::energy_py.exceptions.ApproximationWarning")

DRAWS = EXACT | ROUNDED
# Another system's log and exp may round the other way, so only Linux has R's draws bit for bit.
LAST_BITS = 0 if sys.platform == "linux" else 1e-14
RECORD = Path(__file__).parent / "draws.json"
SAMPLERS = [(call, "Rejection") for call in DRAWS]
SAMPLERS += [(call, "Rounding") for call in DRAWS if "sample" in call]


def ours(call, n, seed, kind):
    """The draws, and then a uniform that shows where they left the stream."""
    energy.set_seed(seed, kind)
    return np.r_[np.ravel(DRAWS[call](n)), energy.runif(1)]


def theirs(r, call, n, seed, kind):
    drawn = r(f"n <- {n}; set.seed({seed}, sample.kind = '{kind}'); c({call}, runif(1))")
    r("RNGkind(sample.kind = 'default')")
    return drawn


@pytest.mark.parametrize(("call", "kind"), SAMPLERS)
def test_draw_for_draw(r, request, fresh, call, kind):
    if "mvtnorm" in call:
        request.getfixturevalue("r_mvtnorm")
    if "MASS" in call:
        request.getfixturevalue("r_mass")
    seed = fresh.integers(-(2**31) + 1, 2**31)
    got, expected = ours(call, 100_000, seed, kind), theirs(r, call, 100_000, seed, kind)
    if call in EXACT:
        assert_allclose(got, expected, rtol=LAST_BITS, atol=LAST_BITS)
    else:  # with `empirical`, nearly equal singular values leave their vectors less sure
        assert_allclose(got, expected, rtol=0, atol=1e-9 if "empirical" in call else 1e-12)
        assert got[-1] == expected[-1]


@pytest.mark.parametrize(("call", "kind"), SAMPLERS)
def test_recorded_draws(call, kind):
    """The last three of 1,000 draws after set.seed(1), and the next uniform, from R 4.2.2."""
    expected = json.loads(RECORD.read_text("utf-8"))[f"{call}, {kind}"]
    assert_allclose(ours(call, 1000, 1, kind)[-4:], expected, rtol=1e-11)


@pytest.mark.parametrize("p", [2, 3, 5, 10, 32, 33, 50, 61, 130])
def test_mvrnorm_has_the_signs_of_r(r, r_mass, r_reference_blas, fresh, p):
    rho, factor = fresh.uniform(0.05, 0.95), fresh.normal(size=(p, p))
    lags = abs(np.subtract.outer(range(p), range(p)))
    for sigma in (rho**lags, np.where(lags, rho, 1), factor @ factor.T):
        expected = r(f"set.seed(1); MASS::mvrnorm(4, rep(0, {p}), S)", S=sigma)
        assert_allclose(energy.mvrnorm(4, np.zeros(p), sigma, seed=1), expected, 0, 1e-9)


def test_long_draws_recycle_across_tasks(tiny_tasks):
    for call in ("rgamma(n, c(0, 0.5, 7), c(2, 0.1))", "sample(900, prob = 1:900 %% 5 + 1) - 1"):
        test_recorded_draws(call, "Rejection")


@pytest.mark.parametrize(
    ("population", "expected"),
    [
        (2**31 - 1, [570175513, 799129990]),
        (2**31, [570175512, 1230193275]),
        (2**40, [291929862050, 629858956353]),
    ],
)
@pytest.mark.parametrize("replace", [False, True])
def test_the_rounding_sampler_on_a_huge_population(population, expected, replace):
    """The expected values are R's."""
    energy.set_seed(1, "Rounding")
    assert (energy.sample(population, 2, replace) + 1).tolist() == expected
