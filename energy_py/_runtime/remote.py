"""Spread tasks over any `concurrent.futures.Executor`, sending the large inputs rarely.

The executor interface has no way to broadcast. So a task first travels with only the name of its
job; a worker that does not know the job says so, and the task goes again with the inputs, which
that worker then keeps. A worker that joins late, or replaces a dead one, is served the same way.
Tasks also say which of their client's jobs are still live, so that a worker can let the rest go.
"""

import contextvars
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

from . import settings

Work = Callable[[Any], Any]

_MOST_IN_FLIGHT = 256
_MOST_CARRYING = 4
# Tasks that queue for longer than this keep no worker busier, and may not be cancellable.
_LONGEST_QUEUE_SECONDS = 0.5
_ALWAYS_IN_FLIGHT = 16
# A client that dies sends no word, so a job that has been idle for this long is dropped too.
_IDLE_SECONDS = 60

Name = tuple[bytes, int]  # the client, and the job's number there

# On a worker: each job's work, and when it was last used.
_jobs: dict[Name, tuple[Work, float]] = {}
_jobs_lock = threading.Lock()
# On a client: the numbers of the jobs that have not ended.
_live: set[int] = set()
_numbers = itertools.count()
_TOKEN = os.urandom(12)


class _Reply(NamedTuple):
    ran: bool
    outcome: Any = None
    seconds: float = 0
    knew_job: bool = False


def _run_on_worker(
    job: Name, live: set[int], work: Work | None, task: Any, options: settings.Settings
) -> _Reply:
    start = time.monotonic()
    with _jobs_lock:
        knew_job = job in _jobs
        work = _jobs[job][0] if knew_job else work
        if work is not None:
            _jobs[job] = work, start
        for other, (_, used) in list(_jobs.items()):
            ended = other[0] == job[0] and other[1] < job[1] and other[1] not in live
            if ended or start - used > _IDLE_SECONDS:
                del _jobs[other]
    if work is None:
        return _Reply(ran=False)
    # A blank context, or a forked worker would inherit the executor and submit to it.
    context = contextvars.Context()
    context.run(settings.current.set, options)
    return _Reply(True, context.run(work, task), time.monotonic() - start, knew_job)


class _Sent(NamedTuple):
    number: int
    task: Any
    shipments: int  # how many had arrived: a miss from before the latest may already be cured
    time: float


class _Job:
    """The client's side."""

    def __init__(self, executor: Executor, work: Work) -> None:
        self._executor = executor
        self._work = work
        with _jobs_lock:
            self._name = b"%b%d" % (_TOKEN, os.getpid()), next(_numbers)  # a fork keeps the token
            _live.add(self._name[1])
        self._options = settings.current.get()._replace(executor=None, progress=False)
        self.running: dict[Future[_Reply], _Sent] = {}
        self.finished: dict[int, Any] = {}
        # A new worker can miss a whole queue in an instant. So only a few tasks carry the inputs
        # at once, and other misses wait for one of those before they try again.
        self._carrying: set[int] = set()
        self._may_carry = 1  # grows while the inputs keep reaching workers that lack them
        self._missed: list[_Sent] = []
        self._shipments = 0
        # The window opens as tasks succeed, so that few can miss before the workers know the job.
        self._window = 2
        self._can_cancel = False

    def has_room(self) -> bool:
        return len(self.running) + len(self.finished) + len(self._missed) < self._window

    def submit(self, number: int, task: Any, with_inputs: bool) -> None:
        if with_inputs:
            self._carrying.add(number)
        work = self._work if with_inputs else None
        future = self._executor.submit(
            _run_on_worker, self._name, _live.copy(), work, task, self._options
        )
        self.running[future] = _Sent(number, task, self._shipments, time.monotonic())

    def collect(self) -> None:
        """Wait for at least one reply."""
        self._see_if_cancellable()
        for future in wait(self.running, return_when=FIRST_COMPLETED).done:
            sent = self.running.pop(future)
            reply = future.result()
            if reply.ran:
                self._succeed(sent, reply)
            elif self._shipments > sent.shipments:
                self.submit(sent.number, sent.task, with_inputs=False)
            elif len(self._carrying) < self._may_carry:
                self.submit(sent.number, sent.task, with_inputs=True)
            else:
                self._missed.append(sent)

    def _succeed(self, sent: _Sent, reply: _Reply) -> None:
        self.finished[sent.number] = reply.outcome
        queued = time.monotonic() - sent.time - reply.seconds > _LONGEST_QUEUE_SECONDS
        step = -1 if queued and self._window >= _ALWAYS_IN_FLIGHT else 1
        self._window = min(self._window + step, _MOST_IN_FLIGHT)
        if sent.number in self._carrying:
            self._carrying.remove(sent.number)
            self._shipments += 1
            self._may_carry = 1 if reply.knew_job else min(self._may_carry + 1, _MOST_CARRYING)
            while self._missed:
                self.submit(*self._missed.pop(0)[:2], with_inputs=False)

    def _see_if_cancellable(self) -> None:
        """Dask never marks a future as running. It lets any be cancelled, and then logs a
        traceback for each result that arrives after all."""
        self._can_cancel = self._can_cancel or any(future.running() for future in self.running)

    def end(self) -> None:
        self._see_if_cancellable()
        for future in self.running if self._can_cancel else ():
            future.cancel()
        _live.discard(self._name[1])
        with _jobs_lock:
            _jobs.pop(self._name, None)


def spread(executor: Executor, work: Work, tasks: Iterable[Any]) -> Iterator[Any]:
    """Yield `work(task)` for each task, in order."""
    job = _Job(executor, work)
    waiting = enumerate(tasks)
    delivered = 0
    try:
        while True:
            while job.has_room():
                entry = next(waiting, None)
                if entry is None:
                    break
                job.submit(*entry, with_inputs=entry[0] < 2)
            if not job.running:
                return
            job.collect()
            while delivered in job.finished:
                yield job.finished.pop(delivered)
                delivered += 1
    finally:
        job.end()
