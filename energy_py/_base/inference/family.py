"""The tests of a screen, and whether they can reach the level once adjusted for their number."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from energy_py._base.results.formatting import format_names
from energy_py._runtime.alerts import InferenceWarning, warn

from . import multiplicity, reach
from .multiplicity import USUAL_LEVEL
from .nulls import Variety
from .plan import Plan
from .study_design import StudyDesign

# A warning names at most this many tests whose rows cannot move.
_MOST_NAMED = 20


class Shortage(NamedTuple):
    """So many `tests` have only so many `arrangements`. `variety` has the rest, for a message."""

    arrangements: float
    tests: int
    variety: Callable[[], Variety]


class Tests(abc.ABC):
    """What a screen supplies: `count` tests, which messages call by the plural `noun`.

    Its results may come in a table of any shape, in which NaN marks what is not tested.
    """

    noun: str
    count: int
    design: StudyDesign

    @abc.abstractmethod
    def name(self, test: int) -> str:
        """`test` is a position in what `listed` returns."""

    @abc.abstractmethod
    def shortages(self, enough: float) -> Iterable[Shortage]:
        """It must cover each test with fewer than `enough` arrangements, once."""

    @abc.abstractmethod
    def permute(self, plan: Plan) -> np.ndarray:
        """The p-values."""

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        """The p-values without permutations, and which of them are doubtful."""
        raise NotImplementedError

    def listed(self, table: np.ndarray) -> np.ndarray:
        """A new vector with one entry for each test."""
        return table.flatten()


def warn_of_arrangements(tests: Tests, adjust: str | None) -> bool:
    """If some tests cannot be significant, however strong all the effects; say whether all."""
    # Whoever gets many raw p-values will adjust them somehow.
    method = adjust or "holm"
    enough = multiplicity.factor(method, tests.count, rank=1) / USUAL_LEVEL
    shortages = [each for each in tests.shortages(enough) if each.arrangements < enough]
    shortages.sort(key=lambda shortage: -shortage.arrangements)
    hopeless = _hopeless(shortages, tests.count, method)
    if adjust is None and _total(hopeless) <= tests.count / 2:
        # A few sparse columns are no fault, under an adjustment that was only a guess.
        hopeless = _hopeless(shortages, tests.count, "none")
    affected = _total(hopeless)
    if affected == 0:
        return False
    richest = hopeless[0].variety()
    if richest.arrangements == 1 or tests.count == 1:
        names = dict.fromkeys(shortage.variety().name for shortage in hopeless[:_MOST_NAMED])
        reach.warn_of_arrangements(richest._replace(name=format_names(list(names))))
    else:
        warn(
            f"the design allows too few arrangements, at most {richest.arrangements:.0f}, for "
            f"{affected} of {tests.count} {tests.noun} to reach an adjusted p-value of "
            f"{USUAL_LEVEL}, as with {richest.name}. {reach.cure(richest)}",
            InferenceWarning,
        )
    return affected == tests.count


def _total(shortages: list[Shortage]) -> int:
    return sum(shortage.tests for shortage in shortages)


def _hopeless(shortages: list[Shortage], tests: int, adjust: str) -> list[Shortage]:
    """Adjust the least p-values that all could have. `shortages` go from the most arrangements."""
    shortages = [shortage for shortage in shortages if shortage.tests]
    sizes = np.array([shortage.tests for shortage in shortages], np.int64)
    floors = 1 / np.array([shortage.arrangements for shortage in shortages], float)
    last_ranks = tests - sizes.sum() + np.cumsum(sizes)
    steps_down = adjust == "holm"
    # Equal p-values share the adjustment of the one that the method comes to first.
    ranks = last_ranks - sizes + 1 if steps_down else last_ranks
    fails = multiplicity.factor(adjust, tests, ranks) * floors > USUAL_LEVEL * (1 + 1e-12)
    if steps_down:
        fails = np.logical_or.accumulate(fails)
    else:
        fails = np.logical_and.accumulate(fails[::-1])[::-1]
    return [shortage for shortage, failed in zip(shortages, fails, strict=True) if failed]
