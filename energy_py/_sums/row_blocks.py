"""Divide and recombine: shuffled rows in blocks, each of which is a small problem of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from energy_py._base.api.arguments import truncated
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory, tasks

from . import tuning

Outcome = TypeVar("Outcome")
Given = TypeVar("Given")
Block = list[Variable]

# Smaller blocks would be all overhead, and their jackknife would be of little use.
_SMALLEST_BLOCK = 20


class ClusterBlock(NamedTuple):
    """A block has each variable's rows, sorted by cluster, and their clusters' codes."""

    variables: Block
    codes: list[np.ndarray]


def block_rows(block_size: Any) -> int | None:
    return None if block_size is None else truncated(block_size, "block_size", _SMALLEST_BLOCK)


def _each(work: Callable[[Given], Outcome], blocks: list[Given]) -> list[Outcome]:
    return [work(block) for block in blocks]


def over_blocks(
    work: Callable[[Block], Outcome],
    variables: Sequence[Variable],
    count: int,
    stream: Stream,
    paired: bool,
) -> list[Outcome]:
    """Run `work` on each of `count` blocks, which share out every variable's rows evenly.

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
    return _run(work, block, count, size, sum(variable.width for variable in variables))


def over_cluster_blocks(
    work: Callable[[ClusterBlock], Outcome],
    variables: Sequence[Variable],
    codes: Sequence[np.ndarray],
    count: int,
    stream: Stream,
) -> list[Outcome]:
    """Do as `over_blocks` does, with whole clusters.

    `codes` number them for each variable's rows.
    """
    clusters = max(own.max() for own in codes) + 1
    order = np.arange(clusters) if count == 1 else Permutations(stream, clusters, "energy")(1)[0]
    # Dealing the first variable's clusters, and then the last's, gives each block its share.
    sides = np.isin(order, codes[-1]).astype(int) - np.isin(order, codes[0])
    block_of = np.empty(clusters, np.intp)
    block_of[order[sides.argsort(kind="stable")]] = np.arange(clusters) % count
    shares = [_rows_by_block(block_of[own], own, count) for own in codes]

    def block(k: int) -> ClusterBlock:
        rows = [share[k] for share in shares]
        return ClusterBlock(
            [variable.block(own) for variable, own in zip(variables, rows, strict=True)],
            [all_codes[own] for all_codes, own in zip(codes, rows, strict=True)],
        )

    size = sum(map(len, codes)) / count
    return _run(work, block, count, size, sum(variable.width for variable in variables))


def _rows_by_block(blocks: np.ndarray, codes: np.ndarray, count: int) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(blocks, minlength=count))
    return np.split(np.lexsort((codes, blocks)), ends[:-1])


def _run(
    work: Callable[[Given], Outcome],
    block: Callable[[int], Given],
    count: int,
    size: float,
    columns: int,
) -> list[Outcome]:
    if count == 1:
        return [work(block(0))]
    most = memory.items_per_batch(24 * size * columns, count)
    spans = tasks.spans(count, tuning.block_cycles(size, columns), most)
    given = ([block(k) for k in range(*span)] for span in spans)
    found = tasks.run(partial(_each, work), given, len(spans), "blocks")
    return [outcome for outcomes in found for outcome in outcomes]
