"""The memory budget, `max_memory`."""

from . import machine, settings

# Tables that only buy speed stay below these, however large the budget.
_LARGEST_CACHE = 10**9
_LARGEST_BATCH = 10**8
# Any machine has this much to spare, so small calls need not ask it.
ALWAYS_FITS = 2**22


def budget() -> int:
    return settings.current.get().max_memory or machine.usable_memory() // 2


def fits(size: float) -> bool:
    return size <= (settings.current.get().max_memory or ALWAYS_FITS) or size <= budget()


def can_cache(size: float) -> bool:
    """Whether to keep a table of `size` bytes that could be recomputed instead."""
    return size <= _LARGEST_CACHE and fits(size)


def items_per_batch(item_size: float, wanted: int) -> int:
    """How many of the `wanted` items of this many bytes to hold at once; at least one."""
    if wanted * item_size > _LARGEST_BATCH or not fits(2 * wanted * item_size):
        wanted = int(min(budget() // 2, _LARGEST_BATCH) // item_size)
    return max(1, wanted)


def require(size: float, purpose: str) -> None:
    """Refuse, before allocating, a table that cannot be streamed and does not fit."""
    if not fits(size):
        raise MemoryError(
            f"{purpose} needs {describe(size)}, but max_memory is {describe(budget())}; "
            "raise it with options(max_memory=...) if the machine has room"
        )


def require_result(size: float, purpose: str) -> None:
    """A result that is all that a call needs is limited only by the machine."""
    if size <= ALWAYS_FITS:
        return
    usable = machine.usable_memory()
    if size > usable:
        raise MemoryError(f"{purpose} needs {describe(size)}, but there is only {describe(usable)}")


def describe(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"
