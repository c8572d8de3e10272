"""Agglomerative search for change points: merge the two neighbours that most improve the fit.

Segments stand on a ring. Two starting segments are their energy distance D apart, and merged ones
are as far apart as Ward's recurrence says. That recurrence is linear, so with S(I, J) the sum of
(n_i + n_j) D_ij over the starting segments i of I and j of J,

    D(I, J) = (S(I, J) - S(I, I) n_J / (2 n_I) - S(J, J) n_I / (2 n_J)) / (n_I + n_J).

A merge adds up values of S, and the fit needs S only between segments at most two places apart. So
no table is kept, and each pair of rows is measured once: when its segments first come that close.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from energy_py._runtime import tasks
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import reaches, within_sums
from energy_py._sums.sample import Sample, padded

# Gains, or fits, tie if they agree to this share of the distances that they are made from.
TIE = 1e-12
_MERGE_CYCLES = 2e5  # the Python around one merge


@dataclasses.dataclass(eq=False, slots=True)
class _Segment:
    """`number` is its age: the starting segments come first, in order, and then each merge."""

    number: int
    start: int
    size: int
    parts: int  # the starting segments in it
    spread: float  # the sum over those parts of their mean inner distance
    sized_spread: float  # the same, with each multiplied by its part's size
    inner: float = 0.0  # S with itself
    near: dict[_Segment, float] = dataclasses.field(default_factory=dict)  # S with others
    left: _Segment = dataclasses.field(init=False, repr=False)
    right: _Segment = dataclasses.field(init=False, repr=False)


class Ring:
    """Merges until one segment is left. Its figures are in the sample's own unit.

    `fits` has the fit at each stage. For each merge, `merged` has the two segments' numbers, and
    `removed` the row at which the right one started.
    """

    def __init__(self, sample: Sample, sizes: np.ndarray) -> None:
        count = len(sizes)
        starts = np.cumsum(sizes) - sizes
        self._sample = sample
        self._weights = padded(np.repeat(1 / sizes, sizes))
        spreads = np.zeros(count)
        if sizes.max() > 1:
            spreads = 2 * within_sums(sample, pair_weights_for(sizes)) / sizes.astype(float) ** 2
        starting = zip(starts.tolist(), sizes.tolist(), spreads.tolist(), strict=True)
        segments = [
            _Segment(number, start, size, 1, spread, spread * size)
            for number, (start, size, spread) in enumerate(starting)
        ]
        for number, segment in enumerate(segments):
            segment.left = segments[number - 1]
            segment.right = segments[(number + 1) % count]
        self._open = dict(enumerate(segments))
        # By number: what merging a segment with its right neighbour would add to the fit.
        self._gains = np.full(2 * count - 1, -np.inf)
        for segment in segments:
            self._gains[segment.number] = self._gain(segment)[0]
        self.fits = [2 * sum(self._distance(segment, segment.right) for segment in segments)]
        self.merged: list[tuple[int, int]] = []
        self.removed: list[int] = []
        cycles = _MERGE_CYCLES + count + sample.n**2 * sample.cycles / (2 * count)
        tasks.fill_spans(self._merge_some, tasks.spans(count - 1, cycles), "merges")

    def _stretches(self, segment: _Segment) -> list[tasks.Span]:
        n = self._sample.n
        stop = segment.start + segment.size
        return [(segment.start, stop)] if stop <= n else [(segment.start, n), (0, stop - n)]

    def _sum(self, a: _Segment, b: _Segment) -> float:
        """S(a, b), which is measured on first use."""
        if b not in a.near:
            short, long = (a, b) if a.size <= b.size else (b, a)
            # With w = 1 / n_i for a row of starting segment i, (n_i + n_j) times the mean distance
            # between i and j is the sum of (w + w') d over their pairs of rows.
            between = sum(
                reaches(self._sample, self._weights, rows, others).sum()
                for rows in self._stretches(short)
                for others in self._stretches(long)
            )
            within = a.sized_spread * b.parts + a.spread * b.size
            within += b.sized_spread * a.parts + b.spread * a.size
            a.near[b] = b.near[a] = 2 * float(between) - within
        return a.near[b]

    def _distance(self, a: _Segment, b: _Segment) -> float:
        if a is b:
            return 0.0
        inner = a.inner * b.size / a.size + b.inner * a.size / b.size
        return (self._sum(a, b) - inner / 2) / (a.size + b.size)

    def _gain(self, i: _Segment) -> tuple[float, float]:
        """What merging i with its right neighbour adds to the fit, and the size of its terms."""
        j = i.right
        distance = self._distance
        apart = distance(i, j)

        def from_merged(k: _Segment) -> float:
            pulls = (i.size + k.size) * distance(i, k) + (j.size + k.size) * distance(j, k)
            return (pulls - k.size * apart) / (i.size + j.size + k.size)

        gained = from_merged(i.left) + from_merged(j.right)
        lost = apart + distance(i, i.left) + distance(j, j.right)
        return 2 * (gained - lost), 2 * (abs(gained) + abs(lost))

    def _merge_some(self, span: tasks.Span) -> None:
        for _ in range(*span):
            best = int(self._gains.argmax())
            gain, magnitude = self._gain(self._open[best])
            oldest = int((self._gains[: best + 1] >= gain - TIE * magnitude).argmax())
            self.fits.append(self.fits[-1] + float(self._gains[oldest]))
            self._merge(self._open[oldest])

    def _merge(self, i: _Segment) -> None:
        j = i.right
        before = i.left
        after = i.right.right
        both = _Segment(
            number=len(self._open) + 2 * len(self.merged),
            start=i.start,
            size=i.size + j.size,
            parts=i.parts + j.parts,
            spread=i.spread + j.spread,
            sized_spread=i.sized_spread + j.sized_spread,
            inner=i.inner + j.inner + 2 * self._sum(i, j),
        )
        self.merged.append((i.number, j.number))
        self.removed.append(j.start)
        if before is j:  # they were the last two
            return
        for k in dict.fromkeys([before.left, before, after, after.right]):
            if k is not i and k is not j:
                both.near[k] = k.near[both] = self._sum(i, k) + self._sum(j, k)
                del k.near[i], k.near[j]
        both.left = before
        both.right = after
        before.right = both
        after.left = both
        del self._open[i.number], self._open[j.number]
        self._open[both.number] = both
        self._gains[[i.number, j.number]] = -np.inf
        for segment in before.left, before, both, after:
            self._gains[segment.number] = self._gain(segment)[0]
