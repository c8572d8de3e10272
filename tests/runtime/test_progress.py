"""Long jobs show a bar where someone is watching, and very long ones warn."""

import io
import itertools
import sys
import warnings

import pytest

import energy_py as energy
from energy_py._runtime import jobs, progress

x, y = energy.rnorm(1200, seed=1).reshape(2, 300, 2)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def slow_tasks(monkeypatch, tiny_tasks):
    """By the meter's clock, each task takes a second."""

    class Clock:
        monotonic = itertools.count().__next__

    monkeypatch.setattr(progress, "time", Clock)
    monkeypatch.setattr(jobs, "time", Clock)


@pytest.mark.parametrize(
    ("kind", "option", "shown"),
    [
        (Terminal, None, True),
        (Notebook, None, True),
        (io.StringIO, None, False),
        (Terminal, False, False),
    ],
)
def test_who_sees_a_bar(kind, option, shown, monkeypatch, slow_tasks):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    with energy.options(progress=option):
        energy.dcor(x, y)
    assert ("pairs:" in stream.getvalue()) == bool(stream.getvalue()) == shown


def test_a_short_job_is_silent(monkeypatch, tiny_tasks):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    energy.dcor(x, y)
    assert stream.getvalue() == ""


def test_tqdm_is_not_needed(monkeypatch, slow_tasks):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    monkeypatch.setitem(sys.modules, "tqdm", None)
    energy.dcor(x, y)
    assert stream.getvalue() == ""


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: energy.dcov_test(x, y, R=9999),
            r"dcov_test will take about \d+ hours.*large.dcor_test",
        ),
        (lambda: energy.eqdist_etest(x, [150, 150], R=10**5), "hours.*large.eqdist_etest"),
    ],
)
def test_a_very_long_job_warns_before_its_replicates(call, message, slow_tasks):
    energy.set_seed(1)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=message):
        call()
    assert energy.runif(1) == energy.runif(1, seed=1)


def test_a_build_without_openmp_says_so_once_in_a_long_job(monkeypatch, request):
    monkeypatch.setattr(progress.cpu, "OPENMP", False)
    monkeypatch.setattr(progress, "told_of_one_thread", False)
    monkeypatch.setattr(progress.machine, "usable_processors", lambda: 8)
    energy.dcor(x, y)
    request.getfixturevalue("slow_tasks")
    with energy.options(num_threads=1):
        energy.dcor(x, y)
    with pytest.warns(UserWarning, match="without OpenMP.* rather than 8.* install") as caught:
        energy.dcor(x, y)
        energy.dcor(x, y)
    assert len(caught) == 1
