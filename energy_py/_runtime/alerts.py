"""The classes of warning that both packages give, and the one function that gives them."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_OUR_MODULES = "energy_py.", "ball_py."
_given: ContextVar[set[type[Warning]] | None] = ContextVar("given", default=None)


class DataWarning(UserWarning):
    """An input was read in a way that may not be what was meant.

    The message says how to put that right, or how to confirm it.
    """

    __module__ = "energy_py"


class InferenceWarning(UserWarning):
    """A p-value, or another result, cannot bear the conclusion that it seems to.

    The message gives the cause and the cure.
    """

    __module__ = "energy_py"


@contextlib.contextmanager
def once_each() -> Iterator[None]:
    """For a loop over many problems: only the first warning of each class gets out."""
    token = _given.set(set())
    try:
        yield
    finally:
        _given.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the line that called into the packages."""
    given = _given.get()
    if given is not None:
        if category in given:
            return
        given.add(category)
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_MODULES):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)
