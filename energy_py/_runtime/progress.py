"""No long silence: a progress bar, and a warning when a job will take very long.

A job is one call of a public function, and may run several loops of tasks one after another. Each
outermost loop has a meter. A loop inside one of its tasks moves it through that task's share.
"""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from . import cpu, machine, settings
from .alerts import LongJobWarning, warn
from .jobs import Job, current_job

Outcome = TypeVar("Outcome")

# All in seconds. A loop's pace is judged once it has been timed for a second.
_BAR_AFTER = 3.0
_TIMED_FOR = 1.0
_VERY_LONG = 600.0
# A rough pace is enough to see that more threads would have been worth having.
_GLIMPSED_FOR = 0.1
_WORTH_THREADS = 1.0

told_of_one_thread = False


def expect_passes(passes: float) -> None:
    """The whole job will take at least this many times as long as a loop over its "pairs".

    A test can then warn while it finds its statistic, long before its replicates start.
    """
    job = current_job.get()
    if job:
        job.passes = passes


class _Meter:
    def __init__(self, job: Job, label: str) -> None:
        self._job = job
        self._label = label
        self._done = 0.0
        self._first: tuple[float, float] | None = None  # when a task first ended, and the share
        asked = settings.current.get().progress
        self._bar = _new_bar(label, 0.0, True) if asked else None
        self._may_show = asked is None

    def move_to(self, done: float) -> None:
        now = time.monotonic()
        self._done = max(self._done, min(done, 1.0))
        # The first task is left out of the pace, as it may include starting workers.
        since, done_then = self._first = self._first or (now, self._done)
        if now - since >= _GLIMPSED_FOR and self._done > done_then:
            whole = self._job.passes if self._label == "pairs" else 1
            remaining = (whole - self._done) * (now - since) / (self._done - done_then)
            if not cpu.OPENMP and remaining > _WORTH_THREADS:
                _tell_of_one_thread()
            if now - since >= _TIMED_FOR:
                self._warn_if_long(remaining)
        if self._may_show and now - self._job.started >= _BAR_AFTER and self._done < 1:
            self._may_show = False
            with contextlib.suppress(ImportError):
                self._bar = _new_bar(self._label, self._done, False) if _is_watched() else None
        if self._bar is not None:
            self._bar.update(self._done - self._bar.n)

    def _warn_if_long(self, seconds: float) -> None:
        if seconds > _VERY_LONG:
            job = self._job
            warn(f"{job.name} will take about {_duration(seconds)}. {job.advice}", LongJobWarning)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _tell_of_one_thread() -> None:
    """Once in a process, as pip hides the warning of a build that found no OpenMP."""
    global told_of_one_thread
    options = settings.current.get()
    wanted = options.num_threads or machine.usable_processors()
    if told_of_one_thread or wanted == 1 or options.executor is not None:
        return
    told_of_one_thread = True
    install = "run `brew install libomp`" if sys.platform == "darwin" else "install GCC or libomp"
    warn(
        f"energy-ball was built without OpenMP, so it uses one thread rather than {wanted}. To use "
        f"them all, {install}, and install energy-ball again with pip's --force-reinstall "
        "--no-deps --no-cache-dir. To stay with one, set options(num_threads=1).",
        LongJobWarning,
    )


class _Share(NamedTuple):
    """The stretch of a meter that belongs to the task now running."""

    meter: _Meter
    start: float
    width: float


_share: ContextVar[_Share | None] = ContextVar("energy_ball_progress", default=None)


def watched(outcomes: Iterator[Outcome], count: int, label: str) -> Iterator[Outcome]:
    """The `count` outcomes of a loop. An executor's workers have no job, and so stay silent."""
    job = current_job.get()
    if job is None or (count < 2 and not settings.current.get().progress):
        return outcomes
    return _metered(outcomes, count, job, label)


def _metered(outcomes: Iterator[Outcome], count: int, job: Job, label: str) -> Iterator[Outcome]:
    outer = _share.get()
    meter, start, width = outer or _Share(_Meter(job, label), 0.0, 1.0)
    try:
        for done in range(count):
            token = _share.set(_Share(meter, start + width * done / count, width / count))
            try:
                outcome = next(outcomes)
            finally:
                _share.reset(token)
            meter.move_to(start + width * (done + 1) / count)
            yield outcome
    finally:
        if outer is None:
            meter.close()


def _is_watched() -> bool:
    """Whether we write to a terminal or a notebook, and are not one of many that might."""
    processes = sys.modules.get("multiprocessing")
    if threading.current_thread() is not threading.main_thread() or (
        processes and processes.parent_process()
    ):
        return False
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


def _new_bar(label: str, done: float, stays: bool) -> Any:
    try:
        from tqdm import tqdm
    except ImportError as error:
        raise ImportError("options(progress=True) needs tqdm: pip install tqdm") from error
    layout = "{l_bar}{bar}| [{elapsed}<{remaining}]"
    return tqdm(total=1.0, initial=done, desc=label, bar_format=layout, leave=stays)


def _duration(seconds: float) -> str:
    for unit, length in ("years", 365 * 86400), ("days", 86400), ("hours", 3600):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds / 60:.0f} minutes"
