"""R's random stream: the global one, and private ones for `seed=`."""

from __future__ import annotations

import numbers
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from energy_py._base import _kernels
from energy_py._base.aliases import (
    Seed,
)
from energy_py._base.arguments import choice, whole
from energy_py._base.help import public
from energy_py._runtime import tasks

_STATE_WORDS = 624
_LARGEST_SEED = 2**31 - 1
_CYCLES_PER_DRAW = 100


class Stream:
    """A Mersenne Twister. `rounding` selects the sampler that R used before version 3.6."""

    def __init__(self, seed: int, rounding: bool = False) -> None:
        self._state = _kernels.shuffles.seeded_state(seed % 2**32)
        self._lock = threading.Lock()
        self.rounding = rounding

    @classmethod
    def from_bytes(cls, source: Callable[[int], bytes]) -> Stream:
        stream = cls(0)
        stream._state[:_STATE_WORDS] = np.frombuffer(source(4 * _STATE_WORDS), "<u4")
        return stream

    def draw(self, kernel: Callable[..., None], out: np.ndarray, *arguments: Any) -> np.ndarray:
        """Fill `out` by a kernel that takes the state first."""
        with self._lock:
            kernel(self._state, out, *arguments)
        return out

    def fill(self, kernel: Callable[..., None], out: np.ndarray, *arguments: Any) -> np.ndarray:
        """As `draw`, for a vector of independent draws that may be very long."""
        for start, stop in tasks.spans(len(out), _CYCLES_PER_DRAW):
            self.draw(kernel, out[start:stop], *arguments)
        return out

    def uniform(self, count: int) -> np.ndarray:
        return self.fill(_kernels.variates.uniform, np.empty(count))

    def normal(self, count: int) -> np.ndarray:
        return self.fill(_kernels.variates.normal, np.empty(count))

    def exponential(self, count: int) -> np.ndarray:
        return self.fill(_kernels.variates.exponential, np.empty(count))

    def poisson(self, means: np.ndarray) -> np.ndarray:
        return self.fill(_kernels.variates.poisson, np.array(means, dtype=np.float64))

    def indices(self, bound: int, count: int) -> np.ndarray:
        return self.fill(_kernels.shuffles.indices, np.empty(count, np.int64), bound, self.rounding)

    def without_replacement(self, bound: int, count: int) -> np.ndarray:
        pool, out = np.arange(bound, dtype=np.int32), np.empty(count, np.int32)
        for start, stop in tasks.spans(count, _CYCLES_PER_DRAW):
            rest = pool[: bound - start]
            self.draw(_kernels.shuffles.without_replacement, out[start:stop], rest, self.rounding)
        return out.astype(np.int64)


_global: Stream | None = None
_seeded = False


def _after_fork() -> None:
    # Another thread may have held the lock. Children of an unseeded parent must not draw alike.
    global _global
    if _seeded and _global is not None:
        _global._lock = threading.Lock()
    else:
        _global = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def _checked(seed: Any) -> int:
    return whole(seed, "seed", -_LARGEST_SEED, _LARGEST_SEED)


@public
def set_seed(seed: int | None, sample_kind: str = "Rejection") -> None:
    """Seed the global stream, as R's ``set.seed`` does. Both packages share it.

    Parameters
    ----------
    seed : int or None
        A 32-bit integer, or None for fresh entropy, which is also how the stream starts.
    sample_kind : {"Rejection", "Rounding"}
        "Rounding" reproduces ``sample`` as it was before R 3.6.

    Returns
    -------
    None
        The stream is changed in place.

    Examples
    --------
    >>> from energy_py import runif, set_seed
    >>> set_seed(1)
    >>> runif(3)
    array([0.26550866, 0.3721239 , 0.57285336])
    """
    global _global, _seeded
    kind = choice(sample_kind, "sample_kind", ("Rejection", "Rounding"))
    stream = Stream.from_bytes(os.urandom) if seed is None else Stream(_checked(seed))
    stream.rounding = kind == "Rounding"
    _global, _seeded = stream, seed is not None


def stream_for(seed: Seed) -> Stream:
    """The stream that a `seed=` argument asks for."""
    global _global
    if seed is None:
        _global = _global or Stream.from_bytes(os.urandom)
        return _global
    if isinstance(seed, numbers.Real | np.ndarray):
        return Stream(_checked(seed))
    if not isinstance(seed, np.random.Generator):
        raise TypeError(f"seed must be an integer, a NumPy Generator or None, not {seed!r}")
    return Stream.from_bytes(seed.bytes)
