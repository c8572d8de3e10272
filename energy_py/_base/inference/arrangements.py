"""Count the arrangements of the rows that a statistic can tell apart.

A replicate that repeats the observed arrangement ties with the statistic, so the exact p-value is
at least one over their number. A count that is known to be `enough` may be given as PLENTY. So is
that of a constant, which no design could help.
"""

from __future__ import annotations

import functools
import math
from collections import Counter

import numpy as np

from energy_py._base.reading.variable import Variable

from .study_design import StudyDesign

PLENTY = math.inf
# More than any adjustment needs, and far from overflow.
_LOG_OF_PLENTY = math.log(1e30)
# This many units nearly always show that a variable has arrangements enough.
_FIRST_LOOK = 32


def _as_count(logarithm: float) -> float:
    return PLENTY if logarithm > _LOG_OF_PLENTY else max(round(math.exp(logarithm)), 1)


def _log_orderings(counts: np.ndarray) -> float:
    """Return the logarithm of the product of their factorials."""
    values, repeats = np.unique(counts, return_counts=True)
    logarithms = [math.lgamma(value + 1) for value in values.tolist()]
    return float(repeats @ logarithms)


@functools.lru_cache(maxsize=1024)
def for_sizes(sizes: tuple[int, ...], are_labels: bool) -> float:
    """Count them for rows that move freely, of which so many are of each kind.

    If the kinds `are_labels`, a statistic cannot tell which group has which name either.
    """
    alike = [*sizes, *Counter(sizes).values()] if are_labels else sizes
    repeated = sum(math.lgamma(size + 1) for size in alike)
    return _as_count(math.lgamma(sum(sizes) + 1) - repeated)


def for_kinds(design: StudyDesign, kinds: np.ndarray, are_labels: bool) -> float:
    """Count them as `for_sizes` does, for any design. `kinds` has a code from 0 for each row."""
    if not design.restricts:
        sizes = np.bincount(kinds)
        return for_sizes(tuple(sizes[sizes > 0].tolist()), are_labels)
    if design.clusters is not None and design.split_cluster(kinds) is None:
        kinds = design.by_cluster(kinds)
    elif design.clusters is not None:
        kinds = _kinds_of_clusters(design, kinds)
        are_labels = False
    blocks = _blocks(design, len(kinds))
    block_count = blocks.max() + 1
    cells, cell_sizes = np.unique(kinds * block_count + blocks, return_counts=True)
    logarithm = _log_orderings(np.bincount(blocks)) - _log_orderings(cell_sizes)
    if are_labels and logarithm > 0:
        cell_kinds, cell_blocks = np.divmod(cells, block_count)
        logarithm -= _log_renamings(cell_kinds, cell_blocks, cell_sizes)
    return _as_count(logarithm)


def _blocks(design: StudyDesign, units: int) -> np.ndarray:
    blocks = design.blocks()
    return np.zeros(units, np.int64) if blocks is None else blocks.astype(np.int64)


def _kinds_of_clusters(design: StudyDesign, kinds: np.ndarray) -> np.ndarray:
    """Clusters are alike if their rows are, one by one."""
    clusters = np.split(kinds[design.members], design.starts[1:])
    codes: dict[bytes, int] = {}
    return np.array([codes.setdefault(rows.tobytes(), len(codes)) for rows in clusters])


def _log_renamings(groups: np.ndarray, blocks: np.ndarray, sizes: np.ndarray) -> float:
    """Groups can swap names if they have as many units as each other in every block."""
    group_starts = np.flatnonzero(np.diff(groups)) + 1
    profiles = np.split(np.column_stack([blocks, sizes]), group_starts)
    alike = Counter(profile.tobytes() for profile in profiles)
    return _log_orderings(np.array(list(alike.values())))


def for_labels(design: StudyDesign, labels: np.ndarray, enough: float) -> float:
    """Count the arrangements of groups that are numbered from 0."""
    n = len(labels)
    if not design.restricts and n >= enough and _some_label_repeats(labels):
        return PLENTY  # groups that are not all single rows have at least n
    return for_kinds(design, labels, are_labels=True)


def _some_label_repeats(labels: np.ndarray) -> bool:
    return labels[0] == labels[1] or labels.max() + 1 < len(labels)


def for_variable(design: StudyDesign, variable: Variable, enough: float) -> float:
    if not design.restricts and _plainly_has(variable, enough):
        return PLENTY
    kinds = variable.row_kinds()
    distinct = kinds.max() + 1
    if distinct == 1:
        return PLENTY
    are_labels = variable.levels is not None or distinct == 2
    return for_kinds(design, kinds, bool(are_labels))


def _plainly_has(variable: Variable, enough: float) -> bool:
    """Say, from a quick look at rows that move freely, whether there are enough.

    Rows of two kinds have at least n orders.
    """
    if variable.levels is not None:
        some_level_repeats = len(variable.levels) < variable.n
        return some_level_repeats and variable.n >= enough
    if variable.n >= enough:
        return True
    if variable.is_distance:
        distinct = min(variable.n, _FIRST_LOOK)
    else:
        distinct = len(set(variable.values[:_FIRST_LOOK, 0].tolist()))
    return math.factorial(distinct) >= enough


def for_columns(design: StudyDesign, values: np.ndarray, enough: float) -> np.ndarray:
    """Count them for each column of numbers. One with gaps gets PLENTY."""
    units = values if design.clusters is None else design.by_cluster(values)
    blocks = _blocks(design, len(units))
    largest_blocks_first = np.lexsort((blocks, -np.bincount(blocks)[blocks]))
    in_doubt = np.flatnonzero(values.max(axis=0) > values.min(axis=0))
    for looked_at in largest_blocks_first[:_FIRST_LOOK], largest_blocks_first:
        logarithms = _log_shuffles(units[np.ix_(looked_at, in_doubt)], blocks[looked_at])
        # Swapping the two values of a column changes no distance, which may halve its count.
        in_doubt = in_doubt[logarithms < math.log(2 * enough)]
    counts = np.full(values.shape[1], PLENTY)
    for column in in_doubt.tolist():
        counts[column] = for_variable(design, Variable("x", values[:, [column]]), enough)
    return counts


def _log_shuffles(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Return the logarithm of the number of distinct orders of each column, within blocks."""
    columns = values.T
    order = np.lexsort((columns, np.broadcast_to(blocks, columns.shape)))
    ascending = np.take_along_axis(columns, order, axis=1)
    starts_block = np.diff(np.sort(blocks)) > 0
    starts_run = starts_block | (ascending[:, 1:] != ascending[:, :-1])
    places = np.arange(1, len(blocks))
    run_starts = np.maximum.accumulate(places * starts_run, axis=1)
    # Adding the logarithms of 1, 2, ... along a run of equal values gives that of its factorial.
    repeated = np.log1p(places - run_starts).sum(axis=1)
    return _log_orderings(np.bincount(blocks)) - repeated
