"""Null hypotheses, as a plan sees them: what to draw, and how many distinct draws there are."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from energy_py._base.random.permutations import Permutations, Scheme, relabel
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable

from . import arrangements
from .resampling import Draw
from .study_design import StudyDesign


class Arrangements(NamedTuple):
    """A `design` allows this `number` of distinct arrangements of what a message calls `name`.

    `any_sizes` says whether clusters of different sizes trade places.
    """

    number: float
    name: str
    design: StudyDesign
    any_sizes: bool = False


class Null(Protocol):
    def draws(self, stream: Stream, design: StudyDesign) -> Draw: ...

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        """Count the distinct draws. Once there are `enough`, the count need not be exact."""


class Pairing(NamedTuple):
    """The variables are independent. A draw is `per_replicate` permutations of the rows."""

    variables: Sequence[Variable]
    scheme: Scheme
    per_replicate: int = 1

    def draws(self, stream: Stream, design: StudyDesign) -> Draw:
        return Permutations(stream, self.variables[0].n, self.scheme, design, self.per_replicate)

    def as_observed(self) -> np.ndarray:
        """Return a batch of the one draw that moves nothing."""
        in_order = np.arange(self.variables[0].n, dtype=np.int32)
        return in_order[None].repeat(self.per_replicate, axis=0)

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        counts = [arrangements.for_variable(design, each, enough) for each in self.variables]
        poorest = self.variables[counts.index(min(counts))]
        # Only the way they lie against each other matters, so the richest may as well stay put.
        return Arrangements(math.prod(sorted(counts)[:-1]), poorest.name, design)


class Relabelling(NamedTuple):
    """The groups have one distribution. A draw is a new label for each row.

    With `any_sizes` each cluster lies in one group, and a draw has a label for each cluster.
    `inverse` is as for `relabel`. A route that moves the rows themselves gets draws `as_orders`.
    """

    labels: np.ndarray
    scheme: Scheme
    inverse: bool = False
    any_sizes: bool = False
    name: str = "the groups"
    as_orders: bool = False

    def _units(self, design: StudyDesign) -> tuple[np.ndarray, StudyDesign]:
        if self.any_sizes and design.clusters is not None:
            return design.by_cluster(self.labels), design.among_clusters()
        return self.labels, design

    def draws(self, stream: Stream, design: StudyDesign) -> Draw:
        labels, among_units = self._units(design)
        permutations = Permutations(stream, len(labels), self.scheme, among_units)
        if self.as_orders:
            return permutations
        return lambda count: relabel(labels, permutations(count), self.inverse)

    def as_observed(self) -> np.ndarray:
        """Return a batch of the one draw that moves nothing."""
        return self.labels[None]

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        labels, among_units = self._units(design)
        count = arrangements.for_labels(among_units, labels, enough)
        return Arrangements(count, self.name, design, self.any_sizes)


class Signs(NamedTuple):
    """Centred matrices are unrelated. A draw is a sign for each of so many rows or clusters."""

    units: int

    def draws(self, stream: Stream, design: StudyDesign) -> Draw:
        bytes_a_draw = -(-self.units // 8)

        def draw(count: int) -> np.ndarray:
            random_bytes = (256 * stream.uniform(count * bytes_a_draw)).astype(np.uint8)
            bits = np.unpackbits(random_bytes.reshape(count, -1), axis=1, count=self.units)
            return 1 - 2 * bits.view(np.int8)

        return draw

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        # Turning every sign over changes nothing.
        count = arrangements.PLENTY if self.units > enough else 2 ** (self.units - 1)
        return Arrangements(count, "the signs", design, any_sizes=True)


class Simulation(NamedTuple):
    """These draws, such as samples of a law, hardly ever repeat. `start` gives their maker."""

    start: Callable[[Stream], Draw]

    def draws(self, stream: Stream, design: StudyDesign) -> Draw:
        return self.start(stream)

    def arrangements(self, design: StudyDesign, enough: float) -> Arrangements:
        return Arrangements(arrangements.PLENTY, "the draws", design)
