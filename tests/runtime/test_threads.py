"""Threads, forks and signals."""

import os
import select
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from processes import PATIENCE, PRELUDE, command, linux_only, run_python
from workloads import WORKLOADS, all_bits

import ball_py as ball
import energy_py as energy
from energy_py._runtime import cpu, machine, settings, threads


@pytest.mark.parametrize("name", WORKLOADS)
def test_the_thread_count_changes_no_bit(name):
    results = set()
    for count in (1, 2, 5):
        with energy.options(num_threads=count):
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
@pytest.mark.parametrize("mends", ["TRUE", "FALSE"])  # importing scikit-learn sets FALSE
def test_a_forked_child_gives_the_same_answer(mends):
    code = """
        import os, energy_py
        from workloads import WORKLOADS, all_bits
        energy_py.options(num_threads=2)
        expected = list(map(all_bits, WORKLOADS))
        if (child := os.fork()) == 0:
            os._exit(list(map(all_bits, WORKLOADS)) != expected)
        print(os.waitpid(child, 0)[1])
    """
    assert run_python(code, PYTHONWARNINGS="ignore", KMP_INIT_AT_FORK=mends) == "0"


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


def test_a_block_restores_only_what_it_set():
    with energy.options(num_threads=None, max_memory=None):
        one = energy.options(num_threads=1)
        energy.options(max_memory="10MB")
        with one:
            assert settings.current.get()[:2] == (1, 10**7)
        assert settings.current.get()[:2] == (None, 10**7)
        energy.options(num_threads=4)
        with one, one:
            energy.options(max_memory="20MB")
        assert settings.current.get()[:2] == (4, 2 * 10**7)
    assert settings.current.get() == settings.Settings()


needs_two = pytest.mark.skipif(threads.most_threads() < 2, reason="needs two threads")
# Prints how many threads a large job starts when the machine is idle.
STARTED = textwrap.dedent("""
    import os
    from energy_py._runtime import neighbours
    neighbours.busy_processors = lambda processors: 0
    before, x = len(os.listdir("/proc/self/task")), energy.rnorm(6000).reshape(-1, 3)
    def started():
        energy.dcor(x, x + 1)
        print(len(os.listdir("/proc/self/task")) - before)
""")


@linux_only
@needs_two
@pytest.mark.parametrize(
    "binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}, {"OMP_PROC_BIND": "spread"}]
)
def test_binding_threads_does_not_leave_one(binding):
    code = PRELUDE + STARTED + "started()"
    assert run_python(code, **binding) == run_python(code) == str(threads.most_threads() - 1)


@linux_only
@needs_two
def test_threadpoolctl_is_obeyed():
    code = "from threadpoolctl import threadpool_limits\nwith threadpool_limits(1): started()\n"
    printed = run_python(PRELUDE + STARTED + code + "started()").split()
    assert printed == ["0", str(threads.most_threads() - 1)]


OUR_LIBGOMP = """
    import energy_py
    from energy_py._runtime import forks
    print(*forks._copies_of("libgomp"))
"""


@linux_only
@needs_two
@pytest.mark.parametrize("parent_used_openmp", [True, False])
@pytest.mark.parametrize("flags_shown", [True, False])
def test_a_child_that_is_the_first_to_import_us(parent_used_openmp, flags_shown):
    # A repaired wheel has a copy of its own, and only that copy's threads can be in our way.
    runtime = run_python(OUR_LIBGOMP)
    if not runtime:
        pytest.skip("this build does not use libgomp")
    code = f"""
        import builtins, ctypes, io, os, signal
        def as_gvisor(path, *args, real=open, **options):
            blank = io.BytesIO(b"1 (python) R" + b" 0" * 40)
            return blank if path == "/proc/self/stat" else real(path, *args, **options)
        if not {flags_shown}:
            builtins.open = as_gvisor
        if {parent_used_openmp}:
            nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
            ctypes.CDLL({runtime!r}).GOMP_parallel(nothing, None, 2, 0)
        if os.fork() == 0:
            signal.alarm({PATIENCE - 10})
            import energy_py as energy
            x = energy.rnorm(6000).reshape(-1, 3)
            with energy.options(num_threads=2):
                print(round(energy.dcor(x, 2 * x), 9))
                energy.show_config()
        else:
            os.wait()
    """
    printed = run_python(code, PYTHONWARNINGS="ignore")
    assert printed.startswith("1.0\n")
    assert f"threads: {1 if parent_used_openmp else 2}\n" in printed


@linux_only
@needs_two
@pytest.mark.parametrize("method", ["fork", "forkserver"])
def test_workers_get_the_threads_that_they_ask_for(tmp_path, monkeypatch, method):
    monkeypatch.delenv("KMP_INIT_AT_FORK", raising=False)
    (tmp_path / "main.py").write_text(PRELUDE + textwrap.dedent(f"""
        import multiprocessing, os
        def started():
            before, x = len(os.listdir("/proc/self/task")), energy.rnorm(6000).reshape(-1, 3)
            with energy.options(num_threads=2):
                energy.dcor(x, x + 1)
            return len(os.listdir("/proc/self/task")) - before
        if __name__ == "__main__":
            started()
            multiprocessing.set_forkserver_preload(["energy_py"])
            with multiprocessing.get_context("{method}").Pool(1) as pool:
                print(pool.apply(started))
    """), "utf-8")  # fmt: skip
    command = [sys.executable, "-W", "ignore", "main.py"]
    assert subprocess.check_output(command, cwd=tmp_path, timeout=PATIENCE).strip() == b"1"


ENDLESS = [
    "energy.dcor(x, x + 1)",
    "energy.dcov_test(x[:2000], x[:2000] + 1, R=10**7)",
    "energy.eqdist_etest(x[:, 0], [1, len(x) - 1], R=10**7)",
    "energy.kgroups(x, 3)",
    "ball.bd(x, x)",
    "ball.bcov_test(x[:, 0], x[:, 1])",
]


@linux_only
def test_ctrl_c_stops_a_call_and_the_next_one_works(tmp_path):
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
    with subprocess.Popen(command(code), stdout=subprocess.PIPE, bufsize=0, cwd=tmp_path) as child:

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


def test_ctrl_c_is_seen_between_tasks_that_are_wholly_compiled():
    code = textwrap.dedent("""
        import _thread, functools, operator, signal
        from energy_py._runtime import tasks
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ran = []
        steps = [_thread.interrupt_main, functools.partial(ran.append, 1)]
        try:
            list(tasks.run(operator.call, steps, 2, ""))
        except KeyboardInterrupt:
            print(ran)
    """)
    assert run_python(code).strip() == "[]"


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
        (tmp_path / name).write_text(text + "\n", "utf-8")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(machine, "_CGROUP_MEMBERSHIP", str(tmp_path / "membership"))
    monkeypatch.setattr(machine, "_cpu_quota", machine._cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert machine.usable_processors() == expected


def test_a_call_leaves_no_trace_on_blas():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info, threadpool_limits
        import numpy as np, energy_py as energy, ball_py as ball

        def counts():
            return [lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"]

        def limited():
            with threadpool_limits(1, "blas"):
                return counts()

        def call(_):
            energy.dcor_spectral_test(*x), ball.bcov_test(*x, method="limit")

        x = np.random.default_rng(1).normal(size=(2, 300, 2))
        import scipy.linalg, scipy.special
        before = counts()
        call(0)
        with ThreadPoolExecutor(4) as pool:
            assert pool.submit(limited).result() == [1] * len(before)
            list(pool.map(call, range(16)))
            assert counts() == before
            assert limited() == [1] * len(before)
        assert counts() == before
    """
    assert run_python(code) == ""
