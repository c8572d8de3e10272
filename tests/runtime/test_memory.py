"""The memory budget."""

import ctypes
import os
import textwrap
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from processes import PRELUDE, linux_only, run_python

import ball_py as ball
import energy_py as energy
from energy_py._runtime import machine, memory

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


@pytest.fixture
def uncached(monkeypatch):
    monkeypatch.setattr(machine, "_installed_memory", machine._installed_memory.__wrapped__)


@linux_only
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/b/memory.high": "2000000"}),
        ("0::/a/b", {"a/b/memory.max": "9000000", "a/memory.high": "2000000"}),
        ("0::/a", {"a/memory.max": "2000000", "a/memory.high": "max"}),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": "2000000"}),
    ],
)
def test_the_budget_follows_the_container(tmp_path, monkeypatch, uncached, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n", "utf-8")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", str(tmp_path / "membership"))
    assert memory.budget() == 1000000


@pytest.mark.parametrize(("succeeds", "expected"), [(1, 48 * 2**30), (0, 4 * 2**30)])
def test_the_budget_on_windows(monkeypatch, uncached, succeeds, expected):
    class Status(ctypes.Structure):
        _fields_ = (
            ("length", ctypes.c_uint32), ("load", ctypes.c_uint32), ("physical", ctypes.c_uint64),
            ("others", ctypes.c_uint64 * 6),
        )  # fmt: skip

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
    def global_memory_status(address):
        status = Status.from_address(address)
        status.physical = 96 * 2**30
        return succeeds and status.length == ctypes.sizeof(Status)

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=global_memory_status)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", "")
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert memory.budget() == expected


def test_a_result_too_large_for_the_machine_is_refused():
    with pytest.raises(MemoryError, match="needs 8 TB, but there is only"):
        energy.dcor_matrix(np.ones((2, 10**6)))


def test_square_distances_are_read_where_they_lie(rng):
    x, y = (energy.dist(rng.normal(size=(1000, 2))).as_matrix() for _ in "xy")
    tracemalloc.start()
    energy.dcor(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4
