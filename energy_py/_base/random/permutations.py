"""Permutations, drawn as each of R's tests draws them."""

from typing import Literal

import numpy as np

from energy_py._base import _kernels
from energy_py._base.inference.study_design import INDEPENDENT_ROWS, StudyDesign
from energy_py._runtime.threads import thread_count

from .stream import Stream

Scheme = Literal["energy", "ball", "sample", "rounding"]


class Permutations:
    """Draws permutations of range(n) as one of R's tests does.

    "energy" and "ball" are those packages' shuffles, each of which goes on from the last.
    "sample" is a fresh `sample(n)`, and "rounding" the same under the rule before R 3.6.
    `per_replicate` permutations are kept going side by side. Each block of the `design` is
    permuted by itself, in the order of the blocks.
    """

    def __init__(
        self,
        stream: Stream,
        n: int,
        scheme: Scheme,
        design: StudyDesign = INDEPENDENT_ROWS,
        per_replicate: int = 1,
    ) -> None:
        self._stream, self._scheme, self._design = stream, scheme, design
        self._per_replicate, self._n, self._units = per_replicate, n, n
        self.drawn = 0
        self._running: np.ndarray | None = None
        self._bounds = self._members = None
        if (blocks := design.blocks()) is not None:
            self._units = len(blocks)
            self._bounds = np.concatenate([[0], np.cumsum(np.bincount(blocks))]).astype(np.int32)
            self._members = np.argsort(blocks, kind="stable")

    def identity(self) -> np.ndarray:
        """The replicate that permutes nothing."""
        return self._in_order(self._n)

    def _in_order(self, count: int) -> np.ndarray:
        identity = np.arange(count, dtype=np.int32)[None]
        return identity if self._per_replicate == 1 else identity.repeat(self._per_replicate, 0)

    def __call__(self, count: int) -> np.ndarray:
        out = np.empty((count * self._per_replicate, self._units), np.int32)
        self.drawn += count
        shuffles, stream = _kernels.shuffles, self._stream
        if self._scheme in ("energy", "ball"):
            ball = self._scheme == "ball"
            self._running = self._in_order(self._units) if self._running is None else self._running
            stream.draw(shuffles.running_permutations, out, self._bounds, self._running, ball)
        else:
            rounding = self._scheme == "rounding" or stream.rounding
            stream.draw(shuffles.fresh_permutations, out, self._bounds, rounding)
        if self._members is not None:
            out[:, self._members] = self._members[out]
        return self._design.as_rows(out)


def relabel(labels: np.ndarray, permutations: np.ndarray, inverse: bool) -> np.ndarray:
    """`labels[p]` for each permutation or, if `inverse`, the row with `labels[k]` at `p[k]`."""
    return _kernels.shuffles.relabel(labels, permutations, inverse, thread_count(permutations.size))
