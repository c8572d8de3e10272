"""The memory budget."""

import os
import textwrap
import tracemalloc

import pytest
from numpy.testing import assert_allclose
from processes import PRELUDE, linux_only, run_python

import ball_py as ball
import energy_py as energy

STREAMED = {
    "dcor": lambda x, y: energy.dcor(x, y, 0.7),
    "pdcor": lambda x, y: energy.pdcor(x, y, x**2),
    "dcov_test": lambda x, y: energy.dcov_test(x, y, R=3, seed=1).null_distribution,
    "eqdist_etest": lambda x, y: (
        energy.eqdist_etest(x, [999, 2001], R=19, seed=1).null_distribution
    ),
    "kgroups": lambda x, y: energy.kgroups(x, 3, 99, seed=1).within,
    "bd_test": lambda x, y: ball.bd_test(x, size=[999, 2001], num_permutations=3).null_distribution,
    "bcov_test": lambda x, y: ball.bcov_test(x, y, 1).null_distribution,
}


@pytest.mark.parametrize("name", STREAMED)
def test_a_small_budget_streams(rng, name):
    x, y = rng.normal(size=(2, 3000, 3))
    expected = STREAMED[name](x, y)
    tracemalloc.start()
    with energy.options(max_memory="2MB"):
        got = STREAMED[name](x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(got, expected, rtol=1e-11)
    assert peak < 3000**2  # less than one byte a pair


@pytest.mark.parametrize(
    "call",
    [
        energy.dist,
        energy.calc_dist,
        energy.Ucenter,
        lambda x: energy.dcor_matrix(x.T),
        lambda x: energy.dcov_test(x[:9], x[:9], R=10**12),
        lambda x: ball.nhdist(x, "angular"),
        lambda x: ball.bd_test(x, x, method="limit"),
        lambda x: ball.bcov_test(x, x, method="limit"),
    ],
)
def test_what_cannot_stream_is_refused(rng, call):
    message = r"needs [\d.]+ [MGT]B, but max_memory is 1 MB"
    with energy.options(max_memory="1MB"), pytest.raises(MemoryError, match=message):
        call(rng.normal(size=(2000, 2)))


@linux_only
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan maps terabytes")
def test_under_an_address_space_cap():
    code = PRELUDE + textwrap.dedent("""
        import resource
        x, y = energy.rnorm(12000 * 6, seed=1).reshape(2, -1, 3)
        energy.dcov_test(x[:999], y[:999], R=9)
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 3 * 10**8,) * 2)
        print(energy.dcov_test(x, x + y, R=3).p_value)
        energy.dist(x)
    """)
    printed = run_python(code).splitlines()
    assert printed[0] == "0.25"
    assert "needs 576 MB, but max_memory is" in printed[-1]
