"""`options()`: settings that would otherwise clutter R's signatures."""

from __future__ import annotations

import math
import numbers
import re
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from .quoting import shown

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Settings(NamedTuple):
    num_threads: int | None = None
    max_memory: int | None = None
    progress: bool | None = None
    executor: Executor | None = None


_DEFAULTS = Settings()
current: ContextVar[Settings] = ContextVar("energy_ball_settings", default=_DEFAULTS)
# For each open block, the options that it set, with the values that they had.
_to_restore: ContextVar[tuple[dict[str, Any], ...]] = ContextVar("energy_ball_blocks", default=())


class _Unchanged:
    def __repr__(self) -> str:
        return "unchanged"


_UNCHANGED: Any = _Unchanged()


class options:
    """Set how the work is run: for a ``with`` block or, called bare, from now on.

    Leaving a block restores only what that block set. Options belong to the Python thread that sets
    them, and none of them changes a p-value.

    Parameters
    ----------
    num_threads : int or None
        Threads for each call. None or 0 is the default: the least of the CPU affinity, the
        container's quota, ``OMP_NUM_THREADS`` and threadpoolctl's limit, and on Linux no more than
        the processors that other processes leave free.
    max_memory : int, str or None
        The most that a call may spend on a table that grows faster than its input, in bytes or
        as text such as ``"500MB"`` or ``"2GiB"``. A call that needs more streams if it can, and
        otherwise raises MemoryError before allocating. None is the default: half of the memory
        that the process may use.
    progress : bool or None
        Whether to show a tqdm bar for tests, screens and long statistics. None is the default: a
        bar comes after three seconds, in a terminal or a notebook, if tqdm is installed.
    executor : concurrent.futures.Executor, Dask Client or None
        Spread batches of replicates, blocks of pairs and blocks of columns over its workers.

    Examples
    --------
    >>> from energy_py import dcor, options
    >>> with options(num_threads=1, max_memory="1GB"):
    ...     round(dcor([1, 2, 3, 4], [1, 4, 9, 16]), 4)
    0.9881
    """

    def __init__(
        self,
        *,
        num_threads: int | None = _UNCHANGED,
        max_memory: float | str | None = _UNCHANGED,
        progress: bool | None = _UNCHANGED,
        executor: Executor | None = _UNCHANGED,
    ) -> None:
        changes: dict[str, Any] = {}
        if num_threads is not _UNCHANGED:
            changes["num_threads"] = _thread_count(num_threads)
        if max_memory is not _UNCHANGED:
            changes["max_memory"] = _byte_count(max_memory)
        if progress is not _UNCHANGED:
            if progress not in (True, False, None):
                raise TypeError(f"progress must be True or False (or None), not {shown(progress)}")
            changes["progress"] = None if progress is None else bool(progress)
        if executor is not _UNCHANGED:
            if hasattr(executor, "get_executor"):  # a Dask client
                executor = executor.get_executor()  # type: ignore[union-attr]
            if executor is not None and not hasattr(executor, "submit"):
                raise TypeError(
                    f"executor must be a concurrent.futures.Executor, not {shown(executor)}"
                )
            changes["executor"] = executor
        before = current.get()
        self._changes = changes
        self._shown = before._replace(**changes)
        # Making the object already sets the options, so its first block must undo that too.
        self._replaced = {name: getattr(before, name) for name in changes}
        current.set(self._shown)

    def __enter__(self) -> Self:
        now = current.get()
        replaced = self._replaced
        self._replaced = {}
        restore = {name: getattr(now, name) for name in self._changes}
        restore |= {
            name: old for name, old in replaced.items() if restore[name] == self._changes[name]
        }
        _to_restore.set((*_to_restore.get(), restore))
        current.set(now._replace(**self._changes))
        return self

    def __exit__(self, *exception: object) -> None:
        *outer, restore = _to_restore.get()
        _to_restore.set(tuple(outer))
        current.set(current.get()._replace(**restore))

    def __repr__(self) -> str:
        return repr(self._shown).replace("Settings", "options", 1)


def _thread_count(value: Any) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf or value % 1:
        raise ValueError(f"num_threads must be a whole number, 0 or more, not {shown(value)}")
    return int(float(value)) or None


def _byte_count(value: Any) -> int | None:
    if value is None:
        return None
    size = value
    text = value.strip().upper() if isinstance(value, str) else ""
    match = re.fullmatch(r"(\d+\.?\d*) *(?:([KMGT])(I?))?B?", text)
    if match:
        number, prefix, binary = match.groups()
        size = float(number) * (1024 if binary else 1000) ** " KMGT".index(prefix or " ")
    if not isinstance(size, numbers.Real) or not 1 <= float(size) < math.inf:
        raise ValueError(f"max_memory must be a number of bytes or like '2GB', not {shown(value)}")
    return int(float(size))
