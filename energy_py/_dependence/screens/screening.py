"""Permutation p-values of many pairs of columns, which all see the same permutations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import resampling, sequential
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._dependence.permuted_product import permuted_product
from energy_py._runtime import tasks
from energy_py._sums import tuning
from energy_py._sums.inner_products import InnerProducts

from .columns import Columns
from .responses import Response


class Outcome(NamedTuple):
    p_values: np.ndarray
    drawn: int


def _evaluate(
    response: Response, x: Columns, chosen: np.ndarray, inverse: bool, permutations: np.ndarray
) -> np.ndarray:
    moves = _kernels.sorting.invert(permutations) if inverse else permutations
    return response.correlations(x, chosen, moves)


class Permuter(NamedTuple):
    """Each test draws from its own copy of `stream`, so that none needs to keep permutations."""

    stream: Stream
    design: StudyDesign
    most: int
    adaptive: bool

    def screen(
        self,
        x: Columns,
        chosen: np.ndarray,
        response: Response,
        observed: np.ndarray,
        inverse: bool = False,
    ) -> Outcome:
        """The response is permuted against the chosen columns or, if `inverse`, they against it."""
        draw = Permutations(self.stream.copy(), x.n, "energy", self.design)

        def replicates(running: np.ndarray, count: int) -> Iterator[np.ndarray]:
            evaluate = partial(_evaluate, response, x, chosen[running], inverse)
            # The evaluation cuts its own work into tasks, but the permutations must be drawn.
            size, cycles = 24 * len(running) + 24 * x.n, max(10 * x.n, response.cycles(1))
            batch = resampling.batch_size(size, cycles, tuning.MOST_COLUMNS_A_BLOCK)
            return resampling.replicate_batches(evaluate, draw, count, batch)

        magnitudes = np.maximum(x.inflations[chosen], response.inflation)
        p_values = sequential.p_values(observed, magnitudes, replicates, self.most, self.adaptive)
        return Outcome(p_values, draw.drawn)

    def one_pair(self, variables: list[Variable], unbiased: bool) -> Outcome:
        """Test one pair as `dcov_test` would, drawing from the stream itself and not a copy."""
        gram = InnerProducts(variables, unbiased)
        if gram[0, 1] <= 0 and not unbiased:  # then no replicate can be smaller
            return Outcome(np.ones(1), 0)
        draw = Permutations(self.stream, gram.n, "energy", self.design)
        evaluate = permuted_product(gram, moving=(1, 0), fixed=(0, 0))
        null, magnitude = resampling.Null(evaluate, draw, evaluate.batch), gram.magnitude(0, 1)
        p_value = sequential.p_value(gram[0, 1], magnitude, null, self.most, self.adaptive)
        return Outcome(np.array([p_value]), draw.drawn)

    def on_copy(self) -> Permuter:
        return self._replace(stream=self.stream.copy())

    def move_past(self, drawn: int, n: int) -> None:
        """Take from the stream the permutations that its copies have used."""
        draw = Permutations(self.stream, n, "energy", self.design)
        for start, stop in tasks.spans(drawn, 10 * n, resampling.batch_size(8 * n, most=1024)):
            draw(stop - start)
