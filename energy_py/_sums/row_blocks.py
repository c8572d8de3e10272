"""Divide and recombine: shuffled rows in blocks, each of which is a small problem of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from energy_py._base.api.arguments import truncated
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks

from . import tuning

Outcome = TypeVar("Outcome")
Block = list[Variable]

# Smaller blocks would be all overhead, and their jackknife would be of little use.
_SMALLEST_BLOCK = 20


def block_rows(block_size: Any) -> int | None:
    return None if block_size is None else truncated(block_size, "block_size", _SMALLEST_BLOCK)


def _each(work: Callable[[Block], Outcome], blocks: list[Block]) -> list[Outcome]:
    return [work(block) for block in blocks]


def over_blocks(
    work: Callable[[Block], Outcome],
    variables: Sequence[Variable],
    count: int,
    stream: Stream,
    paired: bool,
) -> list[Outcome]:
    """`work` for each of `count` blocks, which share out every variable's rows evenly.

    Rows are read here, as each task starts, so a worker is sent only its own.
    """
    if count == 1:
        return [work([variable.whole() for variable in variables])]
    shuffles = [
        Permutations(stream, v.n, "energy")(1)[0] for v in variables[: 1 if paired else None]
    ]

    def block(k: int) -> Block:
        rows = [np.sort(s[len(s) * k // count : len(s) * (k + 1) // count]) for s in shuffles]
        return [v.block(rows[0 if paired else place]) for place, v in enumerate(variables)]

    size = sum(map(len, shuffles)) / count
    columns = sum(variable.width for variable in variables)
    most = memory.items_per_batch(24 * size * columns, count)
    spans = tasks.spans(count, tuning.block_cycles(size, columns), most)
    given = ([block(k) for k in range(*span)] for span in spans)
    found = tasks.run(partial(_each, work), given, len(spans), "blocks")
    return [outcome for outcomes in found for outcome in outcomes]
