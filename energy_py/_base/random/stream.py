"""R's random stream: the global one, and private ones for `seed=`."""

from __future__ import annotations

import enum
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from energy_py._base import _kernels
from energy_py._base.api.aliases import Count, Seed
from energy_py._base.api.arguments import choice, is_number, truncated
from energy_py._base.api.help import public
from energy_py._runtime import tasks
from energy_py._runtime.quoting import shown

_STATE_WORDS = 624
_LARGEST_SEED = 2**31 - 1
_CYCLES_PER_DRAW = 100


class Law(enum.IntEnum):
    """In the order of variates.pyx."""

    UNIFORM, NORMAL, LOGNORMAL, CAUCHY, EXPONENTIAL, POISSON = range(6)
    GAMMA, CHI_SQUARE, T, BETA, BINOMIAL = range(6, 11)


class Stream:
    """A Mersenne Twister. `rounding` selects the sampler that R used before version 3.6."""

    def __init__(self, seed: int, rounding: bool = False) -> None:
        self._state = _kernels.shuffles.seeded_state(seed % 2**32)
        self._lock = threading.Lock()
        self.rounding = rounding

    @classmethod
    def from_bytes(cls, source: Callable[[int], bytes], rounding: bool = False) -> Stream:
        stream = cls(0, rounding)
        stream._state[:_STATE_WORDS] = np.frombuffer(source(4 * _STATE_WORDS), "<u4")
        return stream

    def __reduce__(self) -> tuple[Any, ...]:
        return _resumed, (self._state.copy(), self.rounding)

    def copy(self) -> Stream:
        """A stream that will draw what this one would."""
        with self._lock:
            return _resumed(self._state, self.rounding)

    def draw(self, kernel: Callable[..., None], out: np.ndarray, *arguments: Any) -> np.ndarray:
        """Fill `out` by a kernel that takes the state first."""
        with self._lock:
            kernel(self._state, out, *arguments)
        return out

    def in_spans(
        self, kernel: Callable[..., None], out: np.ndarray, cycles: float, *arguments: Any
    ) -> np.ndarray:
        """As `draw`, for a kernel that takes a span of `out` last."""
        for span in tasks.spans(len(out), cycles):
            self.draw(kernel, out, *arguments, span)
        return out

    def variates(
        self, law: Law, count: int, first: float | np.ndarray, second: float | np.ndarray = 0.0
    ) -> np.ndarray:
        """Each parameter is a float, or a vector to recycle."""
        kernel = _kernels.variates.fill
        return self.in_spans(kernel, np.empty(count), _CYCLES_PER_DRAW, law, first, second)

    def uniform(self, count: int) -> np.ndarray:
        return self.variates(Law.UNIFORM, count, 0.0, 1.0)

    def normal(self, count: int) -> np.ndarray:
        return self.variates(Law.NORMAL, count, 0.0, 1.0)

    def indices(self, bound: int, count: int) -> np.ndarray:
        kernel = _kernels.shuffles.indices
        out = np.empty(count, np.int64)
        return self.in_spans(kernel, out, _CYCLES_PER_DRAW, bound, self.rounding)

    def without_replacement(self, bound: int, count: int) -> np.ndarray:
        pool = np.arange(bound, dtype=np.int32)
        out = np.empty(count, np.int32)
        for start, stop in tasks.spans(count, _CYCLES_PER_DRAW):
            rest = pool[: bound - start]
            self.draw(_kernels.shuffles.without_replacement, out[start:stop], rest, self.rounding)
        return out.astype(np.int64)


def _resumed(state: np.ndarray, rounding: bool) -> Stream:
    stream = Stream.__new__(Stream)  # which skips the cost of seeding
    stream._state = state.copy()
    stream._lock = threading.Lock()
    stream.rounding = rounding
    return stream


_global: Stream | None = None
_seeded = False
_rounding = False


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
    return truncated(seed, "seed", -_LARGEST_SEED, _LARGEST_SEED)


@public
def set_seed(
    seed: Count | None,
    sample_kind: str | None = None,
    *,
    kind: str | None = None,
    normal_kind: str | None = None,
) -> None:
    """Seed the global stream, as R's ``set.seed`` does. Both packages share it.

    Parameters
    ----------
    seed : int or None
        A 32-bit integer, or None for fresh entropy, which is also how the stream starts. As in R,
        a fraction is dropped.
    sample_kind : {"Rejection", "Rounding", "default"}, optional
        "Rounding" reproduces ``sample`` as it was before R 3.6. As in R, the choice stays until
        another is made; "default" is "Rejection".
    kind, normal_kind : str, optional
        Only R's defaults are here: "Mersenne-Twister" and "Inversion".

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
    global _global, _seeded, _rounding
    _kind(kind, "kind", "Mersenne-Twister")
    _kind(normal_kind, "normal_kind", "Inversion")
    sampler = _kind(sample_kind, "sample_kind", "Rejection", "Rounding")
    stream = Stream.from_bytes(os.urandom) if seed is None else Stream(_checked(seed))
    stream.rounding = _rounding if sampler is None else sampler == "Rounding"
    _global = stream
    _seeded = seed is not None
    _rounding = stream.rounding


def _kind(value: Any, name: str, *choices: str) -> str | None:
    try:
        return None if value is None else choice(value, name, (*choices, "default"))
    except ValueError as error:
        raise ValueError(
            f"{error}. R's other generators, such as L'Ecuyer's, are not here: for independent "
            "streams, pass each call a seed= of its own, or a child of numpy.random.SeedSequence "
            "as seed=numpy.random.default_rng(child)"
        ) from None


def stream_for(seed: Seed) -> Stream:
    """The stream that a `seed=` argument asks for."""
    global _global
    if seed is None:
        _global = _global or Stream.from_bytes(os.urandom, _rounding)
        return _global
    if is_number(seed):
        return Stream(_checked(seed))
    if not isinstance(seed, np.random.Generator):
        raise TypeError(f"seed must be an integer, a NumPy Generator or None, not {shown(seed)}")
    return Stream.from_bytes(seed.bytes)
