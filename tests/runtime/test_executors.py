"""options(executor=...) and options(progress=True) change how work runs, and no bit of a result."""

import multiprocessing
import os
import pickle
import signal
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from workloads import WORKLOADS, all_bits, fail_at_forty, jobs_held, resources, x, y

import energy_py as energy
from energy_py._runtime import cpu, remote, tasks
from energy_py._sums import tuning


class Watched(Executor):
    """Records the size of what is sent, and can act after a given number of tasks."""

    def __init__(self, executor, after=None, action=None):
        self.executor, self.after, self.action, self.sizes = executor, after, action, []

    def submit(self, function, *arguments):
        self.sizes.append(len(pickle.dumps(arguments)))
        if len(self.sizes) == self.after:
            self.action()
        return self.executor.submit(function, *arguments)


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_client():
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["process_pool", pytest.param("dask_client", marks=pytest.mark.dask)])
def executor(request):
    chosen = request.getfixturevalue(request.param)
    return chosen.get_executor() if request.param == "dask_client" else chosen


ALWAYS_LOCAL = {"dcor, one column", "energy_hclust", "kgroups", "pairwise_etest, adaptive"}
ALWAYS_LOCAL |= {"e_agglo", "dcor, wide", "batch.dcor"}


@pytest.mark.parametrize("name", WORKLOADS)
def test_same_bits_on_workers(executor, name):
    expected = all_bits(name)
    with energy.options(executor=executor):
        assert all_bits(name) == expected


@pytest.mark.parametrize("name", WORKLOADS)
def test_same_bits_when_every_loop_is_spread(name, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e6 if name != "pdcor" else 1e5)
    monkeypatch.setattr(tuning, "MOST_COLUMNS_A_BLOCK", 16 if "matrix" in name else 2)
    monkeypatch.setitem(tuning.FEWEST_TO_SORT_FOR_PERMUTING, 2, 90)
    expected = all_bits(name)
    with ThreadPoolExecutor(2) as pool, energy.options(executor=(watched := Watched(pool))):
        assert all_bits(name) == expected
    assert bool(watched.sizes) == (name not in ALWAYS_LOCAL)


class ReadOnly(Executor):
    """Delivers arrays that cannot be written to, as executors with shared memory do."""

    def submit(self, function, *arguments):
        buffers, future = [], Future()
        stream = pickle.dumps(arguments, protocol=5, buffer_callback=buffers.append)
        frozen = pickle.loads(stream, buffers=[bytes(buffer.raw()) for buffer in buffers])
        future.set_result(function(*frozen))
        return future


@pytest.mark.parametrize("name", sorted(WORKLOADS.keys() - ALWAYS_LOCAL))
def test_no_task_writes_to_what_it_is_sent(name, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e6 if name != "pdcor" else 1e5)
    expected = all_bits(name)
    with energy.options(executor=ReadOnly()):
        assert all_bits(name) == expected


def test_many_jobs_at_once_do_not_push_each_other_out():
    """With one worker, only the two tasks that open a job need carry its inputs."""
    payloads = [bytes([k]) * 10**5 for k in range(6)]
    with ThreadPoolExecutor(1) as pool:
        watched = {payload: Watched(pool) for payload in payloads}
        jobs = [remote.spread(w, p.count, [p[0]] * 60) for p, w in watched.items()]
        assert list(zip(*jobs, strict=True)) == [(10**5,) * 6] * 60
    assert [sum(size > 10**5 for size in w.sizes) for w in watched.values()] == [2] * 6


def test_workers_let_go_of_jobs_that_have_ended(executor):
    for _ in range(4):
        assert max(remote.spread(executor, jobs_held, range(9))) == 1


def test_workers_let_go_of_jobs_whose_client_has_gone(monkeypatch):
    monkeypatch.setattr(remote, "_jobs", {(b"gone", 0): (abs, time.monotonic() - 3600)})
    assert list(remote.spread(ReadOnly(), jobs_held, [0])) == [1]


def test_an_error_on_dask_logs_no_tracebacks(dask_client, caplog):
    for _ in range(4):
        with pytest.raises(ZeroDivisionError):
            list(remote.spread(dask_client.get_executor(), fail_at_forty, range(300)))
    assert list(remote.spread(dask_client.get_executor(), abs, range(50))) == list(range(50))
    assert "InvalidStateError" not in caplog.text


def test_an_error_cancels_the_queue_of_a_pool():
    ran = []
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        list(remote.spread(pool, lambda k: ran.append(fail_at_forty(k)), range(300)))
    assert 40 <= len(ran) < 70  # about 80 had been sent


def test_a_dask_client_serves_as_the_executor(dask_client):
    expected = all_bits("dcov_test")
    with energy.options(executor=dask_client):
        assert all_bits("dcov_test") == expected


def test_options_travel_to_the_workers(dask_client):
    with energy.options(executor=dask_client.get_executor()):
        assert {count for count, _ in tasks.run(resources, range(3), 3, "")} == {1}
        with energy.options(num_threads=2, max_memory="1GB"):
            assert set(tasks.run(resources, range(3), 3, "")) == {(1 + cpu.OPENMP, 10**9)}


def test_large_inputs_travel_rarely(executor, rng, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 5e5)
    a, b = rng.normal(size=(2, 3000, 50))
    expected, watched = energy.dcor(a, b), Watched(executor)
    with energy.options(executor=watched):
        assert energy.dcor(a, b) == expected
    heavy = sum(size > a.nbytes for size in watched.sizes)
    assert len(watched.sizes) > 80
    assert 1 <= heavy <= 12


def test_a_worker_that_has_forgotten_the_job_does_not_cause_a_flood(monkeypatch):
    """The queue is long when the worker loses the inputs, as if it had been replaced."""
    payload = bytes(10**5)
    monkeypatch.setattr(remote, "_jobs", {})
    with ThreadPoolExecutor(1) as pool:
        watched = Watched(pool, 200, remote._jobs.clear)
        outcomes = remote.spread(watched, payload.count, [0] * 600)
        assert list(outcomes) == [len(payload)] * 600
    assert sum(size > len(payload) for size in watched.sizes) <= 6


def test_a_worker_dies_mid_run(dask_client):
    victim = next(iter(dask_client.run(os.getpid).values()))
    watched = Watched(dask_client.get_executor(), 8, lambda: os.kill(victim, signal.SIGTERM))
    with energy.options(executor=watched):
        result = energy.dcov_test(x, y, R=9999, seed=1)
    assert result == energy.dcov_test(x, y, R=9999, seed=1)
    dask_client.wait_for_workers(2)
    assert victim not in dask_client.run(os.getpid).values()


def test_a_failure_on_a_worker_reaches_the_caller():
    with ThreadPoolExecutor(1) as pool, energy.options(executor=pool):
        with pytest.raises(ZeroDivisionError):
            list(tasks.run(lambda k: 1 / k, [2, 1, 0], 3, ""))
        assert list(tasks.run(abs, [-2, -1], 2, "")) == [2, 1]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("pdcor", "pairs"),
        ("dcov_test", "replicates"),
        ("bd_test", "replicates"),
        ("bcorsis", "columns"),
    ],
)
def test_progress(name, label, capsys, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e5)
    expected = all_bits(name)
    assert capsys.readouterr() == ("", "")
    with energy.options(progress=True):
        assert all_bits(name) == expected
    printed = capsys.readouterr()
    assert f"{label}: 100%" in printed.err
    assert printed.out == ""
