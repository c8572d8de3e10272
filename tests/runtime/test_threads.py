"""Threads, forks, signals, memory limits and import."""

import os
import re
import select
import signal
import subprocess
import sys
import textwrap
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from workloads import WORKLOADS, all_bits

import ball_py as ball
import energy_py as energy
from energy_py._runtime import cpu, dispatch, machine, settings

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process controls")
PRELUDE = "import numpy as np, energy_py as energy, ball_py as ball\n"
PATIENCE = 60  # only so that a hang fails; benchmarks/ measures how soon Ctrl-C is answered


def command(code):
    return [sys.executable, "-c", textwrap.dedent(code)]


def run_python(code, cwd=Path(__file__).parents[1] / "support", **environment):
    done = subprocess.run(
        command(code), capture_output=True, text=True, timeout=PATIENCE, cwd=cwd,
        env=os.environ | environment,
    )  # fmt: skip
    return (done.stdout + done.stderr).strip()


@pytest.mark.parametrize("name", WORKLOADS)
def test_the_thread_count_changes_no_bit(name):
    results = set()
    for threads in (1, 2, 5):
        with energy.options(num_threads=threads):
            results.add(all_bits(name))
    assert len(results) == 1


def test_python_threads_share_no_scratch():
    names = list(WORKLOADS) * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(all_bits, names)) == list(map(all_bits, WORKLOADS)) * 2


def test_kernels_release_the_gil(rng):
    """With switching all but turned off, only freeing the GIL lets the other thread in."""
    x, y = rng.normal(size=(2, 1500, 3))
    calls = [lambda: energy.dcor(x, y), lambda: ball.bcov(x, y)]
    ticks, stop, interval = [], threading.Event(), sys.getswitchinterval()

    def tick():
        while not stop.wait(0.0001):
            ticks.append(1)

    ticker = threading.Thread(target=tick)
    sys.setswitchinterval(100)
    try:
        ticker.start()
        for call in calls:
            call()
            ticks.clear()
            with energy.options(num_threads=1):
                for _ in range(20):
                    call()
            assert ticks
    finally:
        stop.set()
        ticker.join()
        sys.setswitchinterval(interval)


def test_options_nest_and_stay_in_their_thread():
    with energy.options(num_threads=3, max_memory="1.5 kB"):
        with energy.options(max_memory="2MiB"):
            assert settings.current.get()[:2] == (3, 2**21)
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(settings.current.get).result().num_threads is None
        energy.options(num_threads=1)
        assert settings.current.get()[:2] == (1, 1500)
    assert settings.current.get() == settings.Settings()


@linux_only
def test_a_forked_child_gives_the_same_answer():
    code = """
        import os, energy_py
        from workloads import WORKLOADS, all_bits
        energy_py.options(num_threads=2)
        expected = list(map(all_bits, WORKLOADS))
        if (child := os.fork()) == 0:
            os._exit(list(map(all_bits, WORKLOADS)) != expected)
        print(os.waitpid(child, 0)[1])
    """
    assert run_python(code, PYTHONWARNINGS="ignore") == "0"


@linux_only
def test_unseeded_children_do_not_draw_alike():
    code = """
        import os, energy_py
        energy_py.runif(1)
        child = os.fork()
        os.write(1, b"%r " % energy_py.runif(1).item())
        child and os.wait()
    """
    assert len(set(run_python(code, PYTHONWARNINGS="ignore").split())) == 2


ENDLESS = [
    "energy.dcor(x, x + 1)",
    "energy.dcov_test(x[:2000], x[:2000] + 1, R=10**7)",
    "energy.eqdist_etest(x[:, 0], [1, len(x) - 1], R=10**7)",
    "energy.kgroups(x, 3)",
    "ball.bd(x, x)",
    "ball.bcov_test(x[:, 0], x[:, 1])",
]


@linux_only
def test_ctrl_c_stops_a_call_and_the_next_one_works():
    code = PRELUDE + textwrap.dedent(f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x = energy.rnorm(2 * 10**6).reshape(-1, 2)
        for call in {ENDLESS!r}:
            try:
                print("started", flush=True)
                eval(call)
            except KeyboardInterrupt:
                print(round(energy.dcor(x[:500], 2 * x[:500]), 9), flush=True)
    """)
    with subprocess.Popen(command(code), stdout=subprocess.PIPE, bufsize=0) as child:

        def next_line():
            assert select.select([child.stdout], [], [], PATIENCE)[0]
            return child.stdout.readline().strip()

        try:
            for _ in ENDLESS:
                assert next_line() == b"started"
                time.sleep(0.4)
                child.send_signal(signal.SIGINT)
                assert next_line() == b"1.0"
        finally:
            child.kill()


@linux_only
@pytest.mark.skipif(not cpu.OPENMP, reason="a serial build always has one thread")
def test_default_threads_follow_affinity_and_omp_num_threads():
    show = PRELUDE + "energy.show_config()"
    assert "threads: 1\n" in run_python(show, OMP_NUM_THREADS="1")
    pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    assert "threads: 1\n" in run_python(pin + show, OMP_NUM_THREADS="8")


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 2),
        (
            "3:cpu,cpuacct:/",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_default_threads_follow_container_quotas(
    tmp_path, monkeypatch, membership, files, expected
):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", str(tmp_path / "membership"))
    monkeypatch.setattr(machine, "_cpu_quota", machine._cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert machine.usable_processors() == expected


def test_the_instruction_set_can_be_chosen():
    show = PRELUDE + "energy.show_config()"
    for name in dispatch.available():
        assert f"instruction set: {name} " in run_python(show, ENERGY_BALL_ISA=name)
    assert "ENERGY_BALL_ISA is 'mmx'" in run_python(show, ENERGY_BALL_ISA="mmx")


STREAMED = {
    "dcor": lambda x, y: energy.dcor(x, y, 0.7),
    "pdcor": lambda x, y: energy.pdcor(x, y, x**2),
    "dcov_test": lambda x, y: energy.dcov_test(x, y, R=3, seed=1).p_value,
    "eqdist_etest": lambda x, y: energy.eqdist_etest(x, [999, 2001], R=19, seed=1).p_value,
    "kgroups": lambda x, y: energy.kgroups(x, 3, seed=1).count,
    "bd_test": lambda x, y: ball.bd_test(x, size=[999, 2001], num_permutations=3).p_value,
    "bcov_test": lambda x, y: ball.bcov_test(x, y, 1).p_value,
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
    assert got == expected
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


def test_import_is_quiet_and_light(tmp_path):
    code = """
        import sys, numpy
        writes = []
        sys.addaudithook(lambda event, a: event == "open" and a[2] & 3 and writes.append(a[0]))
        import energy_py, ball_py
        optional = "scipy", "pandas", "matplotlib", "tqdm", "dask", "distributed", "rpy2"
        print([name for name in optional if name in sys.modules], writes)
    """
    assert run_python(code, tmp_path, PYTHONDONTWRITEBYTECODE="1") == "[] []"
    assert not list(tmp_path.iterdir())


def test_the_packages_depend_on_each_other_one_way():
    for path in Path(energy.__file__).parent.rglob("*.py"):
        assert not re.search("(from|import) ball_py", path.read_text()), path
    imports = {
        line.split()[1].split(".")[1]
        for path in Path(ball.__file__).parent.rglob("*.py")
        for line in path.read_text().splitlines()
        if line.startswith(("from energy_py", "import energy_py"))
    }
    assert imports == {"_base", "_runtime"}
