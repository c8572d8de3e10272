"""Keep a forked child from hanging in OpenMP.

A child inherits libgomp's pool of threads but not the threads, and would wait for them forever. So
the pool is released before each fork, and parent and child then start their own. Where that cannot
be known to have happened, the child keeps to one thread. LLVM's libomp mends itself after a fork,
unless it is told not to, as importing scikit-learn does.
"""

import importlib
import os
import sys

from .system_files import read, status_fields

_FLAGS_FIELD = 6
_FORKED_WITHOUT_EXEC = 0x40


def _copies_of(library: str) -> set[str]:
    return {line.split()[-1] for line in read("/proc/self/maps").splitlines() if library in line}


def _libomp_ignores_forks() -> bool:
    if os.environ.get("KMP_INIT_AT_FORK", "true").lower() in ("true", "1", "on", "yes"):
        return False
    return sys.platform == "darwin" or bool(_copies_of("/libomp"))


def _runtimes_that_a_fork_breaks() -> set[str]:
    libomp = _copies_of("/libomp") if _libomp_ignores_forks() else set()
    return _copies_of("libgomp") | libomp


def _surely_not_forked() -> bool:
    """A sandbox that reports no flags at all tells us nothing."""
    fields = status_fields("/proc/self")
    flags = int(fields[_FLAGS_FIELD]) if len(fields) > _FLAGS_FIELD else 0
    return flags != 0 and not flags & _FORKED_WITHOUT_EXEC


# If another library loaded our runtime before us, a fork may have come before us too.
_before = _runtimes_that_a_fork_breaks()
try:
    _cpu = importlib.import_module(f"{__package__}.cpu")
except ModuleNotFoundError as error:
    raise ImportError(
        "this copy of energy_py is source code whose kernels have not been compiled. After "
        "`pip install .`, start Python in another folder; or install with `pip install -e .`"
    ) from error
_was_loaded = bool(_before) and _before == _runtimes_that_a_fork_breaks()
pool_is_lost = _was_loaded and not _surely_not_forked()
_released = False


def _release_pool() -> None:
    global _released
    _released = not pool_is_lost and not _libomp_ignores_forks() and _cpu.release_threads()


def _after_fork(in_child: bool) -> None:
    global _released, pool_is_lost
    pool_is_lost = pool_is_lost or (in_child and not _released)
    _released = False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_release_pool,
        after_in_parent=lambda: _after_fork(in_child=False),
        after_in_child=lambda: _after_fork(in_child=True),
    )
