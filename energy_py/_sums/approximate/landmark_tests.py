"""Tests of the product of two kernels, in two passes over the rows: means, and then products."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks
from energy_py._sums import tuning
from energy_py._sums.centring import centred_product, noise_floor, pair_count

from . import landmarks
from .landmarks import Features, Kernel, Moments
from .spectral_law import Approximation, approximate

# Few enough rows that their features stay in the cache.
_MOST_ROWS_A_BLOCK = 1920


class LandmarkTest(NamedTuple):
    """`z` has mean 0 and variance 1 under permutation. `landmarks` were used, for each sample."""

    z: float
    approximation: Approximation
    landmarks: list[int]


class _RowBlock(NamedTuple):
    """A block holds each sample's landmarks, and then its rows of `span`."""

    span: tasks.Span
    samples: list[Variable]


# From a block, and memory to work in, to some sums over its rows.
_Work = Callable[[_RowBlock, np.ndarray], list[Any]]


class _Passes:
    """Each sample's landmarks are drawn separately, so they tell nothing under the null."""

    def __init__(self, variables: Sequence[Variable], count: int | None, stream: Stream) -> None:
        self._variables = variables
        self.n = variables[0].n
        self._rows = [
            landmarks.draw(v, count or landmarks.usual_count(v.width), stream) for v in variables
        ]
        self.counts = [len(np.unique(rows)) for rows in self._rows]
        self.features = [
            Features(v.block(rows)) for v, rows in zip(variables, self._rows, strict=True)
        ]
        columns = sum(v.width for v in variables)
        total = sum(map(len, self._rows))
        most = memory.items_per_batch(24 * (total + columns), _MOST_ROWS_A_BLOCK)
        self._spans = tasks.spans(self.n, 0, max(most, 64))
        size = self._spans[0][1]
        blocks = len(self._spans)
        most = memory.items_per_batch(24 * (size + total) * columns, blocks)
        self._cuts = tasks.spans(blocks, size * tuning.landmark_cycles(total, columns), most)
        sums = self.add_up(partial(_distance_sums, self.features))
        for features, summed in zip(self.features, sums, strict=True):
            features.means = summed / self.n

    def _block(self, span: tasks.Span) -> _RowBlock:
        pairs = zip(self._variables, self._rows, strict=True)
        return _RowBlock(span, [v.block(np.append(rows, np.arange(*span))) for v, rows in pairs])

    def add_up(self, work: _Work) -> list[Any]:
        """Rows are read here, as each task starts, so a worker is sent only its own."""
        cuts = self._cuts
        given = (list(map(self._block, self._spans[slice(*cut)])) for cut in cuts)
        room = len(self._rows) + 1, self._spans[0][1] * max(map(len, self._rows))
        return _total(tasks.run(partial(_sum_blocks, work, room), given, len(cuts), "blocks"))


def _total(parts: Iterator[list[Any]]) -> list[Any]:
    totals = next(parts)
    for part in parts:
        totals = [total + term for total, term in zip(totals, part, strict=True)]
    return totals


def _sum_blocks(work: _Work, shape: tuple[int, int], blocks: list[_RowBlock]) -> list[Any]:
    room = np.empty(shape)
    return _total(work(block, room) for block in blocks)


def _distance_sums(
    features: list[Features], block: _RowBlock, room: np.ndarray
) -> list[np.ndarray]:
    return [f.distances(block.samples[k], room[0]).sum(axis=0) for k, f in enumerate(features)]


def _paired_sums(features: list[Features], block: _RowBlock, room: np.ndarray) -> list[Any]:
    x, y = (f(block.samples[k], room[k], room[-1]) for k, f in enumerate(features))
    dx = landmarks.diagonal_of(x)
    dy = landmarks.diagonal_of(y)
    return [landmarks.product(x.T, y), (dx * dy).sum(), *Moments.of(x, dx), *Moments.of(y, dy)]


def independence(variables: Sequence[Variable], count: int | None, stream: Stream) -> LandmarkTest:
    passes = _Passes(variables, count, stream)
    cross, diagonals, *own = passes.add_up(partial(_paired_sums, passes.features))
    x = Moments(*own[:3]).kernel()
    y = Moments(*own[3:]).kernel()
    return _test(x, y, (cross**2).sum(), diagonals, passes)


def _grouped_sums(
    features: Features, sizes: np.ndarray, block: _RowBlock, room: np.ndarray
) -> list[Any]:
    x = features(block.samples[0], *room)
    ends = np.cumsum(sizes)
    labels = np.searchsorted(ends, np.arange(*block.span), "right")
    dx = landmarks.diagonal_of(x)
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    by_group = np.zeros((len(sizes), x.shape[1]))
    by_group[labels[starts]] = np.add.reduceat(x, starts)
    return [by_group, (dx * (1 / sizes[labels] - 1 / ends[-1])).sum(), *Moments.of(x, dx)]


def equality(
    pooled: Variable, sizes: np.ndarray, count: int | None, stream: Stream
) -> LandmarkTest:
    """Test whether consecutive groups of these sizes have one distribution."""
    passes = _Passes([pooled], count, stream)
    memory.require(24 * len(sizes) * passes.counts[0], f"comparing {len(sizes)} groups")
    by_group, diagonals, *own = passes.add_up(partial(_grouped_sums, passes.features[0], sizes))
    between = (landmarks.diagonal_of(by_group) / sizes).sum()
    return _test(Moments(*own).kernel(), landmarks.groups_kernel(sizes), between, diagonals, passes)


def _test(x: Kernel, y: Kernel, whole: float, diagonals: float, passes: _Passes) -> LandmarkTest:
    """`whole` sums the products of the kernels' entries, and `diagonals` those on the diagonal."""
    n = float(passes.n)

    def u_product(entries: float, on_diagonal: float, traces: float) -> float:
        # Without its diagonal, each row of a kernel adds up to minus its diagonal entry.
        return centred_product(entries - on_diagonal, on_diagonal, traces, n, unbiased=True)

    pairs = pair_count(n, unbiased=True)
    norms = []
    for own in x, y:
        variance = u_product(own.norm_squared, own.squares, own.trace**2)
        real = variance > math.sqrt(n) * noise_floor(own.norm_squared, own.norm_squared, n)
        norms.append(math.sqrt(variance * pairs) if real else 0.0)
    r = u_product(whole, diagonals, x.trace * y.trace) * pairs / (math.prod(norms) or math.inf)
    first = np.zeros((1, 2), np.int32)
    found = approximate(x.spectrum(norms[0]), y.spectrum(norms[1]), first, np.array([r]), passes.n)
    return LandmarkTest(float(r * math.sqrt(pairs / 2)), found, passes.counts)
