"""Divisive search for change points: split where the energy score is best, test, and repeat."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.checks import reach, thresholds
from energy_py._base.checks.findings import Finding, report
from energy_py._base.inference import resampling
from energy_py._base.inference.plan import Plan, Statistic
from energy_py._base.inference.resampling import Batched
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.alerts import SmallSampleWarning
from energy_py._runtime.threads import MOST_BARRIERS, thread_count
from energy_py._sums import tuning
from energy_py._sums.sample import Sample, trimmed
from energy_py._sums.tuning import PANEL

from .blocks import BlockOrders

# A split is freed by dividing the least size by this. With no least size, outliers would draw it.
_FREED = 6
_SCORE_CYCLES = 1.5  # about twenty instructions for eight lanes, on two ports
_GATHER_CYCLES = 8  # a stored distance, fetched out of order


class Split(NamedTuple):
    """Where a segment's second block would start; `magnitude` is for judging ties of `score`.

    `strength` is the score over the segment's mean distance.
    """

    position: int
    score: float
    magnitude: float
    strength: float


class Held(NamedTuple):
    """A change would move to this `position` if segments could be shorter, as `finding` says."""

    position: int
    finding: Finding


class Series:
    """A series, and the `bounds` of the segments that it has been cut into so far."""

    def __init__(self, data: Variable, index: float, least: int, replicates: int) -> None:
        data = trimmed(data) if index == 1 and data.n >= 2 * least else data
        self._sample = Sample(data, index)
        self._least = least
        self.bounds = [0, data.n]
        if replicates and self._sample.cycles > _GATHER_CYCLES and memory.can_cache(4 * data.n**2):
            self._sample = Sample(Variable(data.name, self._sample.condensed()))
        self._best: dict[tasks.Span, Split] = {}

    def _divisible(self) -> Iterator[tasks.Span]:
        return ((a, b) for a, b in itertools.pairwise(self.bounds) if b - a >= 2 * self._least)

    def propose(self) -> Split | None:
        """The best split of all the segments; the leftmost of any that tie."""
        self._best = {
            s: self._best.get(s) or self._best_split(*s, self._least) for s in self._divisible()
        }
        splits = list(self._best.values())
        if not splits:
            return None
        top = max(splits, key=lambda split: split.score)
        slack = resampling.TIE_TOLERANCE
        chosen = next(
            s for s in splits if s.score >= top.score - slack * max(s.magnitude, top.magnitude)
        )
        return chosen._replace(magnitude=max(split.magnitude for split in splits))

    def cut(self, position: int) -> None:
        self.bounds = sorted([*self.bounds, position])

    def cut_untested(self, most: int) -> list[tuple[int, float]]:
        """Return the places and strengths of up to so many cuts, which are then undone."""
        before = self.bounds
        cuts = []
        for _ in range(most):
            split = self.propose()
            if split is None:
                break
            self.cut(split.position)
            cuts.append((split.position, split.strength))
        self.bounds = before
        return cuts

    def held_back(self, split: Split) -> Held | None:
        """Check, before it is cut, whether a split lies where it does only for the least size."""
        start, stop = next((a, b) for a, b in self._divisible() if a < split.position < b)
        lowest = start + self._least
        highest = stop - self._least
        # Noise can leave a split that is drawn to a bound some way short of it.
        is_low = split.position < lowest + self._least / 2
        is_high = split.position > highest - self._least / 2
        if not (is_low or is_high):
            return None
        free = self._best_split(start, stop, max(self._least // _FREED, 2))
        is_below = is_low and free.position < lowest
        is_above = is_high and free.position > highest
        is_at_bound = split.position in (lowest, highest)
        is_drawn = is_at_bound or free.score > thresholds.FREED_SCORE * split.score
        if not (is_drawn and (is_below or is_above)):
            return None
        size = min(free.position - start, stop - free.position)
        message = (
            f"the change at row {split.position} is held there by min_size={self._least}, and "
            f"would otherwise move to row {free.position}. Pass min_size={size} or less, if a "
            "segment can be that short"
        )
        return Held(free.position, Finding(SmallSampleWarning, message))

    def p_value(self, split: Split, plan: Plan, block_length: int) -> float:
        """Against the best score with the rows, or blocks, of every segment shuffled."""
        n = self._sample.n
        null = BlockOrders(self.bounds, block_length)
        evaluate = partial(_best_scores, self._sample, list(self._divisible()), self._least)
        batch = resampling.batch_size(8 * n * (self._sample.p + 4), most=64)
        statistic = Statistic(split.score, split.magnitude, partial(Batched, evaluate, batch))
        report(reach.small_design(null, plan.design))
        return plan.test(null, statistic).p_value

    def _best_split(self, start: int, stop: int, least: int) -> Split:
        rows = np.arange(start, stop, dtype=np.int32)[None]
        scans = _scan(self._sample, rows, least, by_split=True)
        # A short second block's sum is a difference of totals, and is divided by its length.
        best = scans.best[0]
        total = scans.totals[0, stop - start]
        magnitude = total / (least - 1)
        reached = np.asarray(scans.by_split) >= best - resampling.TIE_TOLERANCE * magnitude
        mean_distance = 2 * total / (stop - start) ** 2
        strength = best / mean_distance if total else 0.0
        return Split(start + int(reached.argmax()), best, magnitude, strength)


def _best_scores(
    sample: Sample, segments: list[tasks.Span], least: int, permutations: np.ndarray
) -> np.ndarray:
    orderings = (np.ascontiguousarray(permutations[:, start:stop]) for start, stop in segments)
    return np.max([np.array(_scan(sample, rows, least).best) for rows in orderings], axis=0)


def _scan(
    sample: Sample, rows: np.ndarray, least: int, by_split: bool = False
) -> _kernels.splits.Scans:
    count, n = rows.shape
    packed = None if sample.is_stored else sample.packed_copies(rows)
    scans = _kernels.splits.Scans(sample, rows, packed, least, by_split)
    distance_cycles = _GATHER_CYCLES if sample.is_stored else sample.cycles
    cycles = PANEL * rows.size / 2 * (_SCORE_CYCLES + distance_cycles)
    # One ordering's threads meet twice for each panel.
    shared = count == 1 and n >= tuning.FEWEST_TO_SHARE_A_SWEEP
    spans = tasks.spans(-(-n // PANEL), cycles, MOST_BARRIERS // 2 if shared else n)

    def advance(span: tasks.Span) -> None:
        scans.advance(
            thread_count(cycles * (span[1] - span[0])) if count > 1 or shared else 1, span
        )

    tasks.fill_spans(advance, spans, "splits")
    return scans
