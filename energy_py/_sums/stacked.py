"""Solve many problems: the short ones in lanes, and the others one by one.

A problem also goes by itself if anything about it is unusual, such as a value that must be refused
or a scale near the ends of float64. So the single call's rules hold for all, and have one home.
"""

from __future__ import annotations

import abc
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base import floats
from energy_py._base.reading.conversion import to_floats
from energy_py._base.reading.rows import omits_missing
from energy_py._base.reading.stacks import Problems, Stack
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count

from . import tuning

# Problems that are converted, and whose results are worked on, at once.
_MOST_VALUES_AT_ONCE = 2**20


class LaneSums(NamedTuple):
    """Each has a column for each problem: the rows used of x and y, and stacks.pyx's sums."""

    counts: np.ndarray
    spreads: np.ndarray
    sums: np.ndarray


class Stacked(abc.ABC):
    """This is a statistic of two stacks. Their rows may be `paired`, and each needs `fewest`."""

    paired: bool
    fewest: tuple[int, int]

    def __init__(self, x: Stack, y: Stack, index: float, nan_policy: str) -> None:
        self.x = x
        self.y = y
        self.in_lanes = [x, y]
        self.index = index
        self.nan_policy = nan_policy
        self._omits = omits_missing(nan_policy)

    @abc.abstractmethod
    def from_sums(self, found: LaneSums) -> np.ndarray:
        """Return the statistics, with NaN for a problem that must be solved alone."""

    @abc.abstractmethod
    def alone(self, x: np.ndarray, y: np.ndarray) -> float: ...

    def completed(self, problems: np.ndarray, found: LaneSums) -> LaneSums:
        """Return the sums with whatever `in_lanes` left out."""
        return found

    def suits_lanes(self, problems: np.ndarray) -> np.ndarray:
        rows = self._rows(problems)
        columns = self.x.columns + self.y.columns
        fits = rows * columns <= tuning.MOST_VALUES_IN_A_LANE
        by_itself = tuning.CALL_CYCLES + rows * rows / 2 * tuning.COLUMN_CYCLES * columns
        if columns == 2 and self.index == 1:
            by_itself = tuning.CALL_CYCLES + 3 * tuning.sort_cycles(1) * rows
        elif columns < tuning.FEW_COLUMNS_IN_A_LANE:
            return np.asarray(fits)
        return np.asarray(fits & (self._cycles(rows) < 2 * by_itself))

    def _rows(self, problems: np.ndarray) -> np.ndarray:
        x_rows, y_rows = (stack.rows(problems) for stack in self.in_lanes)
        return x_rows if self.paired else x_rows + y_rows

    def _cycles(self, rows: np.ndarray) -> np.ndarray:
        columns = self.x.columns + self.y.columns if self.paired else self.x.columns
        if columns == 1 and self.index == 1:
            return tuning.lane_sort_cycles(rows)
        return tuning.lane_problem_cycles(rows, columns, self.index)

    def solve(self) -> np.ndarray:
        everyone = np.arange(max(self.x.size, self.y.size))
        values = np.full(len(everyone), np.nan)
        short = everyone[self.suits_lanes(everyone)]
        if len(short):
            self._solve_in_lanes(short, values)
        rest = np.flatnonzero(np.isnan(values)).tolist()
        values[rest] = list(tasks.run(self._named, rest, len(rest), "problems", local=True))
        return values

    def _named(self, problem: int) -> float:
        samples = self.x.sample(problem), self.y.sample(problem)
        if self._omits and self._lacks_rows(samples):
            return np.nan
        try:
            return self.alone(*samples)
        except ValueError as error:
            raise ValueError(f"in problem {problem}, {error}") from None

    def _lacks_rows(self, samples: tuple[np.ndarray, np.ndarray]) -> bool:
        """Say whether missing values leave too few rows. Infinite ones are left to be refused."""
        tables = [to_floats(sample, "a sample") for sample in samples]
        gaps = [np.isnan(table).any(axis=1) for table in tables]
        if self.paired:
            gaps = [gaps[0] | gaps[1]] * 2
        is_short = (
            each.any() and (~each).sum() < k for each, k in zip(gaps, self.fewest, strict=True)
        )
        return any(is_short) and not any(np.isinf(table).any() for table in tables)

    def _solve_in_lanes(self, problems: np.ndarray, values: np.ndarray) -> None:
        if self.x.is_ragged or self.y.is_ragged:  # neighbours should be of like lengths
            problems = problems[np.lexsort((self.y.rows(problems), self.x.rows(problems)))]
        longest = self._rows(problems).max(keepdims=True)
        cycles = self._cycles(longest).item()
        most = _MOST_VALUES_AT_ONCE // (longest.item() * max(self.x.columns, self.y.columns))
        parts = [problems[slice(*span)] for span in tasks.spans(len(problems), cycles, most)]
        x, y = self.in_lanes
        given = ((x.take(part), y.take(part)) for part in parts)
        work = partial(_lane_sums, self.paired, self.index, cycles)
        found = tasks.run(work, given, len(parts), "problems", local=True)
        for part, own_sums in zip(parts, found, strict=True):
            lane_sums = self.completed(part, own_sums)
            with np.errstate(all="ignore"):  # the unusual problems may hold anything
                usual = self._is_usual(part, lane_sums)
                values[part] = np.where(usual, self.from_sums(lane_sums), np.nan)

    def _is_usual(self, problems: np.ndarray, found: LaneSums) -> np.ndarray:
        least, most = floats.SAFE_IN_PRODUCTS
        is_safe = (found.spreads == 0) | ((least < found.spreads) & (found.spreads < most))
        needed = np.array(self.fewest)[:, None]
        if not self._omits:
            needed = np.maximum(needed, [self.x.rows(problems), self.y.rows(problems)])
        return np.asarray((is_safe & (found.counts >= needed)).all(axis=0))


def _lane_sums(
    paired: bool, index: float, cycles: float, given: tuple[Problems, Problems]
) -> LaneSums:
    threads = thread_count(len(given[0].counts) * cycles)
    table = _kernels.stacks.sums(*given, paired, index, threads)
    return LaneSums(table[:2], table[2:4], table[4:])
