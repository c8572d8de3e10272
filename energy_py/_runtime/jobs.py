"""The call of a public function that is now running."""

import inspect
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any


class Job:
    """One call of `function`, which messages call `name`.

    `advice` names a quicker way, `passes` is as for `expect_passes`, and `warned` holds the classes
    of warning that the call has given.
    """

    __slots__ = ("advice", "function", "name", "passes", "started", "warned")

    def __init__(self, function: Callable[..., Any], name: str, advice: str) -> None:
        self.function = function
        self.name = name
        self.advice = advice
        self.started = time.monotonic()
        self.passes = 1.0
        self.warned: tuple[type[Warning], ...] = ()


current_job: ContextVar[Job | None] = ContextVar("energy_ball_job", default=None)


def takes(argument: str) -> bool:
    """Say whether the function that the user called has this argument, for advice to name."""
    job = current_job.get()
    return job is not None and argument in inspect.signature(job.function).parameters
