"""The memory budget, `max_memory`, and allocation for the kernels."""

import math

import numpy as np
from numpy.typing import DTypeLike

from . import machine, settings

# Tables that only buy speed stay below these, however large the budget.
_LARGEST_CACHE = 10**9
_LARGEST_BATCH = 10**8
_CACHE_LINE = 64


def budget() -> int:
    return settings.current.get().max_memory or machine.usable_memory() // 2


def can_cache(size: float) -> bool:
    """Whether to keep a table of `size` bytes that could be recomputed instead."""
    return size <= min(budget(), _LARGEST_CACHE)


def items_per_batch(item_size: float) -> int:
    """How many items of this many bytes to hold at once; at least one."""
    return max(1, int(min(budget() // 2, _LARGEST_BATCH) // item_size))


def require(size: float, purpose: str) -> None:
    """Refuse, before allocating, a table that cannot be streamed and does not fit."""
    if size > (limit := budget()):
        raise MemoryError(
            f"{purpose} needs {describe(size)}, but max_memory is {describe(limit)}; "
            "raise it with options(max_memory=...) if the machine has room"
        )


def describe(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    block = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -block.__array_interface__["data"][0] % _CACHE_LINE
    return block[start : start + size].view(dtype).reshape(shape)
