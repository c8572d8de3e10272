"""The balls of one variable: for each centre, the points in order and each ball's size."""

from __future__ import annotations

import numpy as np

from ball_py import _kernels
from energy_py._base import condensed, floats
from energy_py._base.exact import ExactRows
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._runtime.threads import thread_count

SORT_CYCLES = 40
# Sorting again for each batch costs little, so both tables are kept only while they are small.
_LARGEST_KEPT_ORDER = 2**27
# Rows are made in blocks of about this many entries.
_BLOCK_ENTRIES = 2**21
# Up to this many rows, making the tables twice would cost more than keeping them ever could.
_ALWAYS_KEPT = 512


def rank_rows(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's order, and for each entry how many in its row are no greater."""
    return _kernels.ranking.rank_rows(values, min(thread_count(30 * values.size), len(values)))


def without_overflow(values: np.ndarray) -> np.ndarray:
    """The values, halved if the difference of two could overflow. Halving changes no rank."""
    return (
        values / 2
        if max(map(abs, condensed.extremes(values))) > floats.SAFE_TO_SUBTRACT
        else values
    )


class Balls:
    """Makes rows of the tables `order` and `size` on demand, or keeps them when asked to."""

    def __init__(self, variable: Variable) -> None:
        self.n = variable.n
        self.on_line = variable.is_one_column and len(variable.levels or ()) < 3
        self.cycles = float(SORT_CYCLES)
        self._order: np.ndarray | None = None
        self.kept_sizes: np.ndarray | None = None
        if self.on_line:
            self.points = variable.vector().argsort(kind="stable").astype(np.int32)
            self.line = without_overflow(variable.vector()[self.points])
            self.place = self.points.argsort().astype(np.int32)
        else:
            self._distances = ExactRows(variable)
            self.cycles += self._distances.cycles
        fast = self.n * self.n * self.cycles < tasks.TASK_CYCLES
        if self.n <= _ALWAYS_KEPT and fast and memory.can_cache(16 * self.n**2):
            self._order, self.kept_sizes = self.make(np.arange(self.n, dtype=np.int32))

    def make(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `order` and `size` for any centres, given as int32."""
        if self.on_line:
            threads = thread_count(10 * len(centres) * self.n)
            return _kernels.ranking.line_rows(self.line, self.points, self.place[centres], threads)
        return rank_rows(self._distances.rows(centres))

    def rows(self, span: tasks.Span) -> tuple[np.ndarray, np.ndarray]:
        if self._order is None or self.kept_sizes is None:
            return self.make(np.arange(*span, dtype=np.int32))
        if span == (0, self.n):
            return self._order, self.kept_sizes
        return self._order[slice(*span)], self.kept_sizes[slice(*span)]

    def sizes(self, span: tasks.Span) -> np.ndarray:
        return self.rows(span)[1] if self.kept_sizes is None else self.kept_sizes[slice(*span)]

    def sizes_for(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A table of sizes, and the row of it for each of `centres`."""
        if self.kept_sizes is not None:
            return self.kept_sizes, np.ascontiguousarray(centres)
        rows = np.arange(centres.size, dtype=np.int32).reshape(centres.shape)
        return self.make(centres.ravel())[1], rows

    def spans(self, cycles_per_entry: float = 0, copies: int = 1) -> list[tasks.Span]:
        """Cut the centres into tasks. Each centre needs `copies` rows of distances at a time."""
        if self._order is not None and copies == 1:  # then no row is made
            return tasks.spans(self.n, self.n * cycles_per_entry)
        entries = self.n * copies
        most = memory.items_per_batch(16 * entries, min(self.n, _BLOCK_ENTRIES // entries))
        return tasks.spans(self.n, self.n * cycles_per_entry + entries * self.cycles, most)

    def keep_rows(self) -> None:
        """Keep both tables, if they are small."""
        size = 8 * self.n**2
        if self._order is None and size <= _LARGEST_KEPT_ORDER and memory.can_cache(size):
            self._keep(with_order=True)

    def keep_sizes(self, sharing: int = 1) -> None:
        """Store the table of ball sizes, if there is memory for `sharing` tables like it."""
        if self.kept_sizes is None and memory.can_cache(4 * sharing * self.n**2):
            self._keep(with_order=False)

    def _keep(self, with_order: bool) -> None:
        order = np.empty((self.n, self.n), np.int32) if with_order else None
        sizes = np.empty((self.n, self.n), np.int32)

        def fill(span: tasks.Span) -> None:
            block_order, sizes[slice(*span)] = self.rows(span)
            if order is not None:
                order[slice(*span)] = block_order

        tasks.fill_spans(fill, self.spans(), "ranks")
        self._order = order
        self.kept_sizes = sizes

    def has_ties(self) -> bool:
        """Whether any centre has two points, itself included, at the same distance."""
        return any(_kernels.ranking.any_ties(self.sizes(span)) for span in self.spans())
