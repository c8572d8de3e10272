"""How many processors and how much memory this process may use."""

import functools
import math
import os
import sys
from collections.abc import Collection, Iterator

from . import cpu
from .system_files import read

_CGROUP_ROOT = "/sys/fs/cgroup"
_CGROUP_MEMBERSHIP = "/proc/self/cgroup"
_ASSUMED_MEMORY = 8 * 2**30
_BOUND = cpu.bound_processors()


def _cgroup_folders(controller: str) -> Iterator[str]:
    """Our control group and its ancestors, any of which may set a limit (versions 1 and 2)."""
    for line in read(_CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            parts = [part for part in path.split("/") if part]
            for depth in range(len(parts) + 1):
                yield os.path.join(_CGROUP_ROOT, controller if controllers else "", *parts[:depth])


@functools.cache
def _cpu_quota() -> int:
    quotas = [sys.maxsize]
    for folder in _cgroup_folders("cpu"):
        words = read(folder, "cpu.max").split() or [
            read(folder, name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(word.isdigit() for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas)


def processors() -> Collection[int]:
    """Those that our threads may run on."""
    # When OpenMP binds, it pins this thread to one place, so its affinity no longer tells.
    affinity = getattr(os, "sched_getaffinity", None)
    return _BOUND or (affinity(0) if affinity else range(os.cpu_count() or 1))


def usable_processors() -> int:
    """The least of the CPU affinity, the container's quota and OMP_NUM_THREADS."""
    limits = [len(processors()), _cpu_quota()]
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        limits.append(int(requested))
    return min(limits)


def _windows_memory() -> int:
    import ctypes

    # MEMORYSTATUSEX: its own size, the load in percent, and then the physical memory.
    status = ctypes.create_string_buffer((64).to_bytes(4, "little"), 64)
    succeeded = vars(ctypes)["windll"].kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
    return int.from_bytes(status.raw[8:16], "little") if succeeded else _ASSUMED_MEMORY


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return _ASSUMED_MEMORY


@functools.cache
def _installed_memory() -> int:
    limits = [_windows_memory() if sys.platform == "win32" else _physical_memory()]
    for folder in _cgroup_folders("memory"):
        # Above memory.high a process is not killed, but all but stopped.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limit = read(folder, name).strip()
            if limit.isdigit():
                limits.append(int(limit))
    return min(limits)


def usable_memory() -> int:
    """The least of physical memory, the container's limit and the address space left."""
    if sys.platform == "win32":
        return _installed_memory()
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY:
        return _installed_memory()
    pages_in_use = int((read("/proc/self/statm") or "0").split()[0])
    return min(_installed_memory(), max(cap - pages_in_use * resource.getpagesize(), 0))
