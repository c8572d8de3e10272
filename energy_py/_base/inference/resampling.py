"""The one driver behind every resampling test, and the one rule for its p-value.

A batch is drawn serially from the stream and then evaluated in parallel, so a seed gives the same
replicates for any number of threads or workers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from energy_py._base import _kernels
from energy_py._base.api.arguments import LEFT_OUT, choice
from energy_py._runtime import memory, settings, tasks
from energy_py._runtime.alerts import InferenceWarning, warn

from .multiplicity import USUAL_LEVEL
from .study_design import StudyDesign

# A replicate ties with the statistic within this share of the sums that both are made from.
TIE_TOLERANCE = 1e-13
# Counting ties changes a p-value materially if it adds this share of it, or this much outright.
_MATERIAL_SHARE, _MATERIAL_AMOUNT = 0.1, 0.05


class _DefaultRule(str):
    """The default for `ties`: it reads as R's rule, but is not the caller's own choice of it."""


DEFAULT_TIES: str = _DefaultRule("strict")


class Route(Protocol):
    """Evaluates a statistic for each of a batch of draws, of at most `batch`."""

    batch: int

    def __call__(self, drawn: np.ndarray, /) -> np.ndarray: ...


class Null(NamedTuple):
    """How to get replicates: `evaluate(draw(size))`, for a size of at most `batch`."""

    evaluate: Callable[[Any], np.ndarray]
    draw: Callable[[int], Any]
    batch: int

    def replicates(self, count: int) -> np.ndarray:
        return replicate(self.evaluate, self.draw, count, self.batch)


def batch_size(bytes_each: float, cycles_each: float = 0, most: int = 128) -> int:
    """How many replicates to draw at once.

    `cycles_each` counts only work that the evaluation does not itself cut into tasks.
    """
    if most * cycles_each > tasks.TASK_CYCLES:
        most = int(tasks.TASK_CYCLES // cycles_each)
    return memory.items_per_batch(bytes_each, most)


def replicate_batches(
    evaluate: Callable[[Any], np.ndarray], draw: Callable[[int], Any], count: int, batch: int
) -> Iterator[np.ndarray]:
    """Yield `evaluate(draw(size))`, one row a replicate, until there have been `count`."""
    starts = range(0, count, batch)
    drawn = (draw(min(batch, count - start)) for start in starts)
    return tasks.run(evaluate, drawn, len(starts), "replicates") if count else iter(())


def replicate(
    evaluate: Callable[[Any], np.ndarray],
    draw: Callable[[int], Any],
    count: int,
    batch: int,
    shape: tuple[int, ...] = (),
) -> np.ndarray:
    """`count` replicates, each of the given shape."""
    _check_count(count, shape)
    if 0 < count <= batch and not settings.current.get().progress:
        return evaluate(draw(count))
    replicates = np.empty((count, *shape))
    for number, values in enumerate(replicate_batches(evaluate, draw, count, batch)):
        replicates[number * batch : (number + 1) * batch] = values
    return replicates


def zeros(count: int) -> np.ndarray:
    """The replicates of a statistic that is 0 whatever is drawn."""
    _check_count(count)
    return np.zeros(count)


def _check_count(count: int, shape: tuple[int, ...] = ()) -> None:
    if count is LEFT_OUT:
        warn(
            "R, the number of replicates, was not given, so the p-value is NaN; "
            "pass R=999, say, or R=0 for the statistic alone",
            InferenceWarning,
        )
    memory.require(8 * count * math.prod(shape), f"keeping {count} replicates")


def tie_rule(ties: Any, design: StudyDesign) -> str:
    """R has no strata or clusters, and with them replicates often repeat the observed data."""
    if isinstance(ties, _DefaultRule):
        return "conservative" if design.restricts else "strict"
    return choice(ties, "ties", ("strict", "conservative"))


def own_magnitude(observed: Any) -> Any:
    """For a plain sum of terms that are never negative: its own size, with a digit to spare."""
    return 10 * observed


def _count_above(replicates: np.ndarray, threshold: Any) -> np.ndarray:
    if replicates.ndim == 1:  # one null may serve a million statistics
        return len(replicates) - np.searchsorted(np.sort(replicates), threshold, side="right")
    return (replicates > threshold).sum(axis=0)


def _share(count: Any, total: int, add_one: bool) -> Any:
    return (add_one + count) / (add_one + total) if total else count * math.nan


def p_value(
    observed: float,
    replicates: np.ndarray,
    magnitude: float,
    ties: str = "conservative",
    add_one: bool = True,
) -> float:
    """(1 + count) / (1 + R), or count / R; NaN if R is 0.

    Replicates above the statistic count, and so do those that tie with it unless `ties` is
    "strict". `magnitude` is the size of the sums involved, against which rounding is judged.
    """
    total = len(replicates)
    above, tied = _kernels.scans.tally(replicates, observed, TIE_TOLERANCE * magnitude)
    counted = _share(above + tied, total, add_one)
    # When everything ties there is no evidence at all, whatever the rule.
    if ties != "strict" or tied in (0, total):
        return counted
    strict = _share(above, total, add_one)
    material = counted - strict >= min(_MATERIAL_SHARE * strict, _MATERIAL_AMOUNT)
    if material or strict <= USUAL_LEVEL < counted:
        warn(
            f"{tied} of {total} replicates tie with the statistic. R's rule leaves them out, which "
            f'overstates significance: p is {strict:.3g}, but ties="conservative" counts them and '
            f"gives {counted:.3g}",
            InferenceWarning,
        )
    return strict


def p_values(
    observed: Any, batches: Iterable[np.ndarray], magnitude: Any, add_one: bool = True
) -> np.ndarray:
    """`p_value` for many statistics, with ties counted.

    A batch has a column for each statistic, or is one vector that serves them all.
    """
    threshold = np.nextafter(observed - TIE_TOLERANCE * magnitude, -np.inf)
    count, total = np.zeros(np.shape(observed), np.int64), 0
    for replicates in batches:
        count, total = count + _count_above(replicates, threshold), total + len(replicates)
    return np.asarray(_share(count, total, add_one))
