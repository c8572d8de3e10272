"""Make replicates in batches, and count those that reach a statistic.

A batch is drawn serially from the stream and then evaluated in parallel, so a seed gives the same
replicates for any number of threads or workers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from energy_py._runtime import memory, settings, tasks

# A replicate ties with the statistic within this share of the sums that both are made from.
TIE_TOLERANCE = 1e-13

# Given a count, this returns a batch of so many draws.
Draw = Callable[[int], np.ndarray]


class Route(Protocol):
    """A route evaluates a statistic for each of a batch of at most `batch` draws.

    It must pickle.
    """

    @property
    def batch(self) -> int: ...

    def __call__(self, drawn: np.ndarray, /) -> np.ndarray: ...


class Batched(NamedTuple):
    """This makes a Route of a function."""

    evaluate: Callable[[np.ndarray], np.ndarray]
    batch: int

    def __call__(self, drawn: np.ndarray) -> np.ndarray:
        return self.evaluate(drawn)


def batch_size(bytes_each: float, cycles_each: float = 0, most: int = 128) -> int:
    """Return how many replicates to draw at once.

    `cycles_each` counts only work that the evaluation does not itself cut into tasks.
    """
    if most * cycles_each > tasks.TASK_CYCLES:
        most = int(tasks.TASK_CYCLES // cycles_each)
    return memory.items_per_batch(bytes_each, most)


def replicate_batches(route: Route, draw: Draw, count: int) -> Iterator[np.ndarray]:
    """Yield the statistics of batches of draws, one row a replicate, until there are `count`."""
    starts = range(0, count, route.batch)
    drawn = (draw(min(route.batch, count - start)) for start in starts)
    return tasks.run(route, drawn, len(starts), "replicates")


def replicate(route: Route, draw: Draw, count: int, shape: tuple[int, ...] = ()) -> np.ndarray:
    """Return `count` replicates, each of the given shape."""
    memory.require(8 * count * math.prod(shape), f"keeping {count} replicates")
    if count <= route.batch and not settings.current.get().progress:
        return route(draw(count))
    replicates = np.empty((count, *shape))
    for number, values in enumerate(replicate_batches(route, draw, count)):
        start = number * route.batch
        replicates[start : start + route.batch] = values
    return replicates


def own_magnitude(observed: Any) -> Any:
    """Return the magnitude of a sum of terms that are never negative, with a digit to spare."""
    return 10 * observed


def share(count: Any, total: int, add_one: bool = True) -> Any:
    """Return the p-value if `count` of `total` replicates reach the statistic. None give NaN."""
    return (add_one + count) / (add_one + total) if total else count * math.nan


def _count_above(replicates: np.ndarray, threshold: Any) -> np.ndarray:
    if replicates.ndim == 1:  # one null may serve a million statistics
        return len(replicates) - np.searchsorted(np.sort(replicates), threshold, side="right")
    return (replicates > threshold).sum(axis=0)


def p_values(observed: Any, batches: Iterable[np.ndarray], magnitude: Any) -> np.ndarray:
    """Return the p-values of many statistics, with ties counted.

    A batch has a column for each statistic, or is one vector that serves them all.
    """
    threshold = np.nextafter(observed - TIE_TOLERANCE * magnitude, -np.inf)
    reached = np.zeros(np.shape(observed), np.int64)
    total = 0
    for replicates in batches:
        reached += _count_above(replicates, threshold)
        total += len(replicates)
    return np.asarray(share(reached, total))
