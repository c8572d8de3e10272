"""Spread tasks over any `concurrent.futures.Executor`, sending the large inputs rarely.

The executor interface has no way to broadcast. So a task first travels with only the name of its
job; a worker that does not know the job says so, and the task goes again with the inputs, which
that worker then keeps. A worker that joins late, or replaces a dead one, is served the same way.
"""

import contextvars
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from . import settings

_MOST_IN_FLIGHT = 256
_MOST_CARRYING = 4
_JOBS_KEPT = 2

_jobs: dict[str, Callable[[Any], Any]] = {}
_jobs_lock = threading.Lock()


def _run_on_worker(
    job: str, number: int, work: Callable[[Any], Any] | None, task: Any, options: settings.Settings
) -> tuple[int, bool, Any]:
    """Return the task's number, whether it could run, and its outcome."""
    with _jobs_lock:
        work = _jobs.pop(job, work)
        if work is None:
            return number, False, None
        _jobs[job] = work
        while len(_jobs) > _JOBS_KEPT:
            del _jobs[next(iter(_jobs))]
    # A blank context, or a forked worker would inherit the executor and submit to it.
    context = contextvars.Context()
    context.run(settings.current.set, options)
    return number, True, context.run(work, task)


def spread(executor: Executor, work: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
    """Yield `work(task)` for each task, in order."""
    job = uuid.uuid4().hex
    options = settings.current.get()._replace(executor=None, progress=False)
    waiting = enumerate(tasks)
    running: dict[Future[Any], tuple[Any, int]] = {}
    finished: dict[int, Any] = {}
    # A new worker can miss a whole queue in an instant. So only a few tasks carry the inputs at
    # once, and other misses wait for one of those before they try again.
    carrying: set[int] = set()
    missed: list[tuple[int, Any]] = []
    delivered = 0
    shipments = 0  # a miss from before the latest one may already be cured
    # The window opens as tasks succeed, so that few can miss before the workers know the job.
    window = 2

    def submit(number: int, task: Any, with_inputs: bool) -> None:
        inputs = work if with_inputs else None
        if with_inputs:
            carrying.add(number)
        future = executor.submit(_run_on_worker, job, number, inputs, task, options)
        running[future] = task, shipments

    try:
        while True:
            while len(running) + len(finished) + len(missed) < window and (
                entry := next(waiting, None)
            ):
                submit(*entry, with_inputs=entry[0] < 2)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, shipments_before = running.pop(future)
                number, ran, outcome = future.result()
                if ran:
                    finished[number] = outcome
                    window = min(window + 1, _MOST_IN_FLIGHT)
                elif shipments > shipments_before:
                    submit(number, task, with_inputs=False)
                elif len(carrying) < _MOST_CARRYING:
                    submit(number, task, with_inputs=True)
                else:
                    missed.append((number, task))
                if ran and number in carrying:
                    carrying.remove(number)
                    shipments += 1
                    while missed:
                        submit(*missed.pop(0), with_inputs=False)
            while delivered in finished:
                yield finished.pop(delivered)
                delivered += 1
    finally:
        for future in running:
            future.cancel()
        with _jobs_lock:
            _jobs.pop(job, None)
