"""Small groups against one large control, all on the same replicates.

A replicate is a random order of the controls and of "slots" 0, 1, ..., as many as the largest group
has points. A group of m points drops the slots from m up, and relabels the first m that remain,
which is a uniform draw from its points and the controls. `_kernels/controls.pyx` has the sums.
"""

from __future__ import annotations

import copy
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base.arrays import group_labels
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Simulation
from energy_py._base.inference.plan import Plan
from energy_py._base.inference.resampling import Draw
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums.centring import ROUNDING
from energy_py._sums.group_sums import row_sums
from energy_py._sums.sample import Sample
from energy_py._sums.tuning import SEGMENT

_MOST_AT_ONCE = 2048  # replicates; each batch makes the groups' distances again


class AgainstControl:
    """`sample` holds the controls, and then groups of these `sizes`."""

    def __init__(self, sample: Sample, controls: int, sizes: np.ndarray) -> None:
        self._sample = sample
        self._controls = controls
        self._sizes = sizes.astype(float)
        self._largest = largest = int(sizes.max())
        self._row_sums = row_sums(sample.first(controls))
        self._starts = controls + np.cumsum(sizes) - sizes
        self._plan_jobs()

        # With every slot first, each group is relabelled as itself, which gives the statistics.
        unpermuted = np.roll(np.arange(2 * largest, dtype=np.int32), largest)
        unpermuted[:largest] += controls - largest
        within, reach = self._sums(unpermuted[None])
        self._totals = self._row_sums.sum() / 2 + reach[0] - within[0]
        n = self._sizes + controls
        self.magnitudes = 8 * self._totals / n**2 * self._sizes * controls / n
        observed = self._statistics(within, reach)[0]
        self.observed = np.where(np.abs(observed) > ROUNDING * self.magnitudes, observed, 0)

    def _plan_jobs(self) -> None:
        """A job is at most SEGMENT points of one group. Its columns are the kernel's `Job`."""
        sizes = self._sizes.astype(np.int64)
        pieces = -(-sizes // SEGMENT)
        self._first_jobs = np.cumsum(pieces) - pieces
        group = group_labels(pieces)
        starts = self._starts[group]
        low = starts + SEGMENT * (np.arange(len(group)) - self._first_jobs[group])
        high = np.minimum(low + SEGMENT, starts + sizes[group])
        self._jobs = np.column_stack([starts, sizes[group], low, high]).astype(np.int32)
        self.batch = resampling.batch_size(32 * self._largest + 64 * len(group), most=_MOST_AT_ONCE)

    def _only(self, groups: np.ndarray) -> AgainstControl:
        """Those groups, on the same replicates."""
        some = copy.copy(self)
        some._sizes = self._sizes[groups]
        some._starts = self._starts[groups]
        some._totals = self._totals[groups]
        some._plan_jobs()
        return some

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        return self._statistics(*self._sums(orders))

    def p_values(self, plan: Plan) -> np.ndarray:
        null = Simulation(self._orders)
        return plan.p_values(null, self.observed, self.magnitudes, self._only).p_values

    def _orders(self, stream: Stream) -> Draw:
        n = self._controls + self._largest
        permutations = Permutations(stream, n, "energy")
        # Twice the largest group's size is enough of an order to fill any group.
        needed = 2 * self._largest

        def draw(size: int) -> np.ndarray:
            steps = tasks.spans(size, 10 * n, most=resampling.batch_size(4 * n))
            return np.vstack([permutations(b - a)[:, :needed].copy() for a, b in steps])

        return draw

    def _statistics(self, within: np.ndarray, reach: np.ndarray) -> np.ndarray:
        m = self._sizes
        c = self._controls
        between = reach - 2 * within
        rest = self._totals - reach + within
        return 2 * (between - within * c / m - rest * m / c) / (m + c)

    def _sums(self, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The within sum and the reach, as [replicate, group]."""
        is_slot = orders >= self._controls
        places = np.argsort(is_slot, axis=1, kind="stable")[:, : self._largest]
        chosen = np.take_along_axis(orders, places, axis=1)
        own = self._own_sums(chosen, orders, is_slot)
        job_within, job_reach, controls_taken = own.transpose(2, 0, 1)
        within, reach = (
            np.add.reduceat(sums, self._first_jobs).T for sums in (job_within, job_reach)
        )
        taken = controls_taken[self._first_jobs].T.astype(np.intp)
        # Add the share of the controls alone, of which each group takes its own number.
        for sums, terms in (within, self._to_earlier(chosen)), (reach, self._row_sums[chosen]):
            running = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1)
            sums += np.take_along_axis(running, taken, axis=1)
        return within, reach

    def _to_earlier(self, chosen: np.ndarray) -> np.ndarray:
        cycles = self._largest * (self._largest + 32) * self._sample.cycles
        threads = thread_count(len(chosen) * cycles)
        work = partial(_kernels.controls.sums_to_earlier, self._sample, chosen, threads)
        spans = tasks.spans(len(chosen), min(cycles, tasks.TASK_CYCLES / 8))
        return np.vstack(list(tasks.run_spans(work, spans, "pairs", local=True)))

    def _own_sums(self, chosen: np.ndarray, orders: np.ndarray, is_slot: np.ndarray) -> np.ndarray:
        # Orders hold different numbers of slots. A short row is padded with entries that seem to
        # have so many controls before them that the kernel stops there.
        width = int(is_slot.sum(axis=1).max()) + 1
        places = np.argsort(~is_slot, axis=1, kind="stable")[:, :width]
        slots = np.take_along_axis(orders, places, axis=1) - np.int32(self._controls)
        before = np.where(slots >= 0, places - np.arange(width), self._largest).astype(np.int32)
        rows = min(self._largest, SEGMENT)
        cycles = rows * (self._controls * self._sample.cycles + len(chosen) * (width + 8))
        work = partial(
            _kernels.controls.own_sums,
            self._sample,
            self._controls,
            self._jobs,
            chosen,
            slots,
            before,
            thread_count(len(self._jobs) * cycles),
        )
        spans = tasks.spans(len(self._jobs), min(cycles, tasks.TASK_CYCLES / 2))
        return np.concatenate(list(tasks.run_spans(work, spans, "groups", local=True)))
