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
        self._stream = stream
        self._scheme = scheme
        self._design = design
        self._per_replicate = per_replicate
        self._running: np.ndarray | None = None
        self._bounds: np.ndarray | None = None
        self._members: np.ndarray | None = None
        blocks = design.blocks()
        self._units = n if blocks is None else len(blocks)
        if blocks is not None:
            self._bounds = np.concatenate([[0], np.cumsum(np.bincount(blocks))]).astype(np.int32)
            self._members = np.argsort(blocks, kind="stable")

    def __call__(self, count: int) -> np.ndarray:
        out = np.empty((count * self._per_replicate, self._units), np.int32)
        if self._scheme in ("energy", "ball"):
            self._shuffle_on(out)
        else:
            rounding = self._scheme == "rounding" or self._stream.rounding
            self._stream.draw(_kernels.shuffles.fresh_permutations, out, self._bounds, rounding)
        if self._members is not None:
            out[:, self._members] = self._members[out]
        return self._design.as_rows(out)

    def _shuffle_on(self, out: np.ndarray) -> None:
        if self._running is None:
            in_order = np.arange(self._units, dtype=np.int32)[None]
            is_one = self._per_replicate == 1
            self._running = in_order if is_one else in_order.repeat(self._per_replicate, axis=0)
        kernel = _kernels.shuffles.running_permutations
        self._stream.draw(kernel, out, self._bounds, self._running, self._scheme == "ball")


def relabel(labels: np.ndarray, permutations: np.ndarray, inverse: bool) -> np.ndarray:
    """`labels[p]` for each permutation or, if `inverse`, the row with `labels[k]` at `p[k]`."""
    return _kernels.shuffles.relabel(labels, permutations, inverse, thread_count(permutations.size))
