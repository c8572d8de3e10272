"""How many processors and how much memory this process may use."""

import functools
import math
import os
import sys
from collections.abc import Iterator

_CGROUP_ROOT = "/sys/fs/cgroup"
_CGROUP_MEMBERSHIP = "/proc/self/cgroup"
_ASSUMED_MEMORY = 8 * 2**30


def _read(*path: str) -> str:
    try:
        with open(os.path.join(*path)) as file:
            return file.read()
    except OSError:
        return ""


def _cgroup_folders(controller: str) -> Iterator[str]:
    """Our control group and its ancestors, any of which may set a limit (versions 1 and 2)."""
    for line in _read(_CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            parts = [part for part in path.split("/") if part]
            for depth in range(len(parts) + 1):
                yield os.path.join(_CGROUP_ROOT, controller if controllers else "", *parts[:depth])


@functools.cache
def _cpu_quota() -> int:
    quotas = [sys.maxsize]
    for folder in _cgroup_folders("cpu"):
        words = _read(folder, "cpu.max").split() or [
            _read(folder, name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(word.isdigit() for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas)


def usable_processors() -> int:
    """The least of the CPU affinity, the container's quota and OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, _cpu_quota()]
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        limits.append(int(requested))
    return min(limits)


@functools.cache
def _installed_memory() -> int:
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError):
        limits = [_ASSUMED_MEMORY]
    for folder in _cgroup_folders("memory"):
        limit = (_read(folder, "memory.max") or _read(folder, "memory.limit_in_bytes")).strip()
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
    pages_in_use = int((_read("/proc/self/statm") or "0").split()[0])
    return min(_installed_memory(), max(cap - pages_in_use * resource.getpagesize(), 0))
