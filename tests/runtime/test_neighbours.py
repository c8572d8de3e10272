"""The default thread count leaves alone the processors that others use. On a stand-in for /proc."""

import types

import pytest

import energy_py as energy
from energy_py._runtime import cpu, machine, neighbours, threads


class Host:
    """Eight processors, of which this process may use the first four."""

    def __init__(self, folder):
        self.folder, self.now, self.used, self.idle = folder, 1000.0, 0.0, [500.0] * 8
        self.run(0)

    def run(self, seconds, others=(), ours=1, elsewhere=0):
        """`others` keep these processors busy, and we the first few of the rest."""
        self.now += seconds
        self.used += seconds * ours
        for number in [k for k in range(8) if k not in others][ours:]:
            self.idle[number] += seconds
        lines = [f"cpu{k} 9 0 9 {round(100 * t)} 0 0 0 0 0 0" for k, t in enumerate(self.idle)]
        (self.folder / "stat").write_text(
            "\n".join(["cpu 1 2 3 4 5 6 7 8 9 0", *lines, "ctxt 5"]), "utf-8"
        )
        (self.folder / "loadavg").write_text(
            f"1 1 1 {ours + len(others) + elsewhere}/99 7", "utf-8"
        )


@pytest.fixture
def host(tmp_path, monkeypatch):
    host = Host(tmp_path)
    clock = types.SimpleNamespace(
        monotonic=lambda: host.now, process_time=lambda: host.used, thread_time=lambda: 0
    )
    for module, name, value in [
        (neighbours, "_PROC", str(tmp_path)),
        (neighbours, "time", clock),
        (neighbours, "_last", neighbours._Usage(0, {}, None)),
        (threads, "time", clock),
        (threads, "_next_look", 0),
        (threads, "_free", 1),
        (machine, "processors", lambda: {0, 1, 2, 3}),
        (machine, "usable_processors", lambda: 4),
        (cpu, "thread_limit", lambda: 4),
    ]:
        monkeypatch.setattr(module, name, value)
    return host


def counts(host, steps, **load):
    found = []
    for _ in range(steps):
        host.run(0.06, **load)
        found.append(threads.thread_count())
    return found


def test_our_own_threads_and_other_processors_do_not_count(host):
    assert counts(host, 5, ours=4) + counts(host, 5, others=(4, 5, 6, 7)) == [4] * 10


def test_neighbours_on_our_processors_are_noticed_and_then_forgotten(host):
    assert counts(host, 5, others=(2, 3))[2:] == [2] * 3
    assert counts(host, 5, others=(0, 1, 2, 3), ours=0)[3:] == [1] * 2
    assert counts(host, 5)[3:] == [4] * 2


def test_the_load_on_a_container_s_host_does_not_count(host):
    assert counts(host, 5, elsewhere=60) == [4] * 5


def test_a_container_that_renumbers_its_processors_is_taken_to_be_idle(host, monkeypatch):
    monkeypatch.setattr(machine, "processors", lambda: {6, 7, 30, 31})
    assert counts(host, 5, others=(6, 7), elsewhere=60) == [4] * 5


@pytest.mark.skipif(not cpu.OPENMP, reason="a serial build always has one thread")
def test_a_count_that_is_asked_for_is_kept(host):
    with energy.options(num_threads=3):
        assert counts(host, 3, others=range(1, 8)) == [3] * 3


def test_without_these_files_the_machine_is_taken_to_be_idle(host, monkeypatch):
    monkeypatch.setattr(neighbours, "_PROC", str(host.folder / "missing"))
    assert counts(host, 4, others=range(1, 8)) == [4] * 4
