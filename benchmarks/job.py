"""What describes a job: our call, and each peer's call for the same statistic."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Inputs = dict[str, np.ndarray]


@dataclass(frozen=True)
class Peer:
    """`call` is R code, a function of the inputs, or None for our own call in the commit `name`.

    `value` is applied outside the timing.
    """

    name: str
    call: str | Callable[..., Any] | None
    at_least: float | None = None
    value: Callable[..., Any] = field(default=lambda result, **inputs: result)
    setup: str = ""
    same_result: bool = True

    @property
    def is_ours(self) -> bool:
        return self.call is None or "our" in self.name.split()

    @property
    def r_package(self) -> str | None:
        return self.name.split()[1] if isinstance(self.call, str) else None


@dataclass(frozen=True)
class Job:
    """Inputs are normal arrays of these `shapes`.

    Outside the timing, `derive` changes them for every side, and `prepare` for ours alone.
    """

    title: str
    shapes: dict[str, tuple[int, ...]]
    ours: Callable[..., Any]
    peers: tuple[Peer, ...]
    prepare: Callable[[Inputs], dict[str, Any]] = dict
    derive: Callable[[Inputs], dict[str, Any]] = dict
    small: bool = False

    def inputs(self) -> Inputs:
        generator = np.random.default_rng(1)
        drawn = {name: generator.normal(size=shape) for name, shape in self.shapes.items()}
        return self.derive(drawn)


def module(name: str) -> Any:
    """Peers are imported only in the process that times them."""
    return __import__(name, fromlist=["_"])


def release(commit: str, at_least: float) -> Peer:
    return Peer(commit, None, at_least)


def own(name: str, call: Callable[..., Any], at_most: float | None = None) -> Peer:
    """One of our own calls, as a yardstick that a job should cost `at_most` this many times."""
    return Peer(f"our {name}", call, at_most and 1 / at_most, same_result=False)
