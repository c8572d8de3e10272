"""How many of our processors other processes are keeping busy.

OpenMP's threads spin at each barrier until all have arrived. If one of them is waiting for a
processor, that takes a whole time slice, so a loop of short parallel steps runs many times slower
than one thread would. The cure is to start only as many threads as there are free processors.

Linux shows the load in two ways. The count of running threads is up to the moment, but covers the
whole host. The idle time of each processor covers just ours, but lags.
"""

import math
import os
import time
from collections.abc import Collection
from typing import NamedTuple

from .system_files import read, status_fields

_PROC = "/proc"
# Idle time comes in hundredths of a second, so it needs a stretch this long. After the longer one
# it says little about the present.
_SHORTEST_STRETCH, _LONGEST_STRETCH = 0.1, 1.0
_TICKS_PER_SECOND = 100
# In a processor's line of /proc/stat: idle, waiting for a disk, and taken by the hypervisor.
_UNUSED_FIELDS = 4, 5, 8


class _Reading(NamedTuple):
    time: float
    processors: Collection[int]
    unclaimed: float  # seconds in which those were idle, or worked for this process


_last: _Reading | None = None
_lately = 0
_was_running = math.inf


def busy_processors(processors: Collection[int]) -> int:
    global _was_running
    # A thread that runs only for an instant, and so is seen only once, does not count.
    running = _running_elsewhere() - ((os.cpu_count() or 1) - len(processors))
    lasting, _was_running = min(running, _was_running), running
    return max(int(lasting), _lately_busy(processors))


def _running_elsewhere() -> int:
    words = read(_PROC, "loadavg").split()
    others = int(words[3].partition("/")[0]) - 1 if len(words) > 3 else 0
    if others > 0:
        folder = os.path.join(_PROC, "self", "task")
        threads = os.listdir(folder) if os.path.isdir(folder) else []
        others -= max(sum(status_fields(folder, name)[:1] == ["R"] for name in threads) - 1, 0)
    return others


def _lately_busy(processors: Collection[int]) -> int:
    global _last, _lately
    now, before = time.monotonic(), _last
    if before is not None and now - before.time < _SHORTEST_STRETCH:
        return _lately
    names = {f"cpu{number}" for number in processors}
    lines = [words for line in read(_PROC, "stat").splitlines() if (words := line.split(None, 9))]
    ours = [words for words in lines if words[0] in names and len(words) > max(_UNUSED_FIELDS)]
    idle = sum(int(words[k]) for words in ours for k in _UNUSED_FIELDS) / _TICKS_PER_SECOND
    _last, _lately = _Reading(now, processors, idle + time.process_time()), 0
    # Some sandboxes report only zeros.
    comparable = before and before.processors == processors and len(ours) == len(names) and idle
    if before and comparable and (stretch := now - before.time) < _LONGEST_STRETCH:
        _lately = max(0, round(len(ours) - (_last.unclaimed - before.unclaimed) / stretch))
    return _lately
