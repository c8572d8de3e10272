"""How many of our processors other processes are keeping busy.

OpenMP's threads spin at each barrier until all have arrived. If one of them is waiting for a
processor, that takes a whole time slice, so a loop of short parallel steps runs many times slower
than one thread would. The cure is to start only as many threads as there are free processors.

The evidence is the idle time of the processors that we may use, from /proc/stat. It is the one
figure that means the same in a container. Where it cannot be read, nobody else counts as busy.
"""

import os
import time
from collections.abc import Collection
from typing import NamedTuple

from . import machine
from .system_files import read

_PROC = "/proc"
# Idle time comes in hundredths of a second, so it needs a stretch this long.
_SHORTEST_STRETCH = 0.1
_TICKS_PER_SECOND = 100
# In a processor's line of /proc/stat: idle, waiting for a disk, and taken by the hypervisor.
_UNUSED_FIELDS = 4, 5, 8


class _Usage(NamedTuple):
    time: float
    processors: Collection[int]
    # Seconds in which those were idle, or worked for this process; None if that is not known.
    unclaimed: float | None


def _read(processors: Collection[int]) -> _Usage:
    names = {f"cpu{number}" for number in processors}
    lines = [line.split(None, 9) for line in read(_PROC, "stat").splitlines()]
    ours = [words for words in lines if len(words) > max(_UNUSED_FIELDS) and words[0] in names]
    idle = sum(int(words[k]) for words in ours for k in _UNUSED_FIELDS) / _TICKS_PER_SECOND
    known = idle and len(ours) == len(names)  # some sandboxes report only zeros
    return _Usage(time.monotonic(), processors, idle + time.process_time() if known else None)


_last = _read(machine.processors())
_busy = 0


def busy_processors(processors: Collection[int]) -> int:
    """On average since the last reading."""
    global _last, _busy
    if time.monotonic() - _last.time >= _SHORTEST_STRETCH:
        before = _last
        _last = _read(processors)
        _busy = 0
        if before.unclaimed and _last.unclaimed and before.processors == processors:
            free = (_last.unclaimed - before.unclaimed) / (_last.time - before.time)
            _busy = max(0, round(len(processors) - free))
    return _busy


def _start_afresh() -> None:
    """A forked child's own time starts again from 0."""
    global _last
    _last = _read(machine.processors())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
