"""Whether OpenMP's threads were lost in a fork.

A child inherits libgomp's pool but not its threads, and would wait for them forever. The pool may
be another library's, from before we were imported.
"""

import os

from .system_files import read, status_fields

_FLAGS_FIELD = 6
_FORKED_WITHOUT_EXEC = 0x40


def _inherited_openmp() -> bool:
    fields = status_fields("/proc/self")
    forked = len(fields) > _FLAGS_FIELD and int(fields[_FLAGS_FIELD]) & _FORKED_WITHOUT_EXEC
    return bool(forked) and "libgomp" in read("/proc/self/maps")


pool_is_lost = _inherited_openmp()


def _lose_pool() -> None:
    global pool_is_lost
    pool_is_lost = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lose_pool)
