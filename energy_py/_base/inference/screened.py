"""What a screen must say of its many tests, for the driver to run and check them."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from energy_py._base.reading.variable import Variable

from .nulls import Arrangements
from .plan import Plan
from .study_design import StudyDesign


class Limited(NamedTuple):
    """The design allows so many `tests` only this `number` of arrangements each.

    `describe` gives the rest of what a message needs.
    """

    number: float
    tests: int
    describe: Callable[[], Arrangements]


class Tests(abc.ABC):
    """A screen has `count` tests, which messages call by the plural `noun`.

    Its results may come in a table of any shape, in which NaN marks what is not tested.
    """

    noun: str
    count: int
    design: StudyDesign

    @abc.abstractmethod
    def name(self, test: int) -> str:
        """Name the test at this position of the flattened table."""

    @abc.abstractmethod
    def variables(self, test: int) -> tuple[list[Variable], StudyDesign]:
        """Return the two variables of that test, in the rows that it uses, and their design."""

    @abc.abstractmethod
    def limited(self, enough: float) -> Iterable[Limited]:
        """Cover each test that has fewer than `enough` arrangements, once."""

    @abc.abstractmethod
    def permute(self, plan: Plan) -> np.ndarray:
        """Return the p-values."""

    def approximate(self, method: str) -> tuple[np.ndarray, np.ndarray]:
        """Return p-values that need no permutations, and mark those that are doubtful."""
        raise NotImplementedError

    def limiting_replicates(self, plan: Plan) -> int | None:
        """Return the number of replicates that sets the least possible p-value."""
        return plan.R

    def listed(self, table: np.ndarray) -> np.ndarray:
        """Return a new vector with one entry for each test."""
        return table.flatten()

    def is_listed(self, tests: np.ndarray) -> np.ndarray:
        """Mark which of these positions count. A symmetric table holds each test twice."""
        return np.ones(len(tests), bool)
