"""Rows that are repeated in every variable at once, as a bad join makes them.

A repeated row is at distance 0 from its twin in both variables, which passes for dependence. That
weighs most with many columns, where all other distances are much alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from energy_py._base.arrays import unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import InferenceWarning, warn

# So many columns, and rows, tell enough.
_MOST_COLUMNS = 64
_MOST_ROWS = 200
# Ties are duplicates if they are this many times as common as chance would make them, and if this
# share of them are ties in the other variables too.
_BEYOND_CHANCE = 10
_SHARED = 0.9
_FEWEST_DISTINCT = 10
# They matter once they raise the statistic by this many of its standard deviations.
_MATERIAL_SHIFT = 0.7


def warn_of_duplicates(variables: Sequence[Variable]) -> None:
    """For a test that has found the variables related. Distances are not looked at."""
    if any(variable.is_distance or not _has_ties(variable.values[:, 0]) for variable in variables):
        return
    tables = [each.values[:, :: -(-each.width // _MOST_COLUMNS)] for each in variables]
    kinds = [np.unique(table, axis=0, return_inverse=True)[1].ravel() for table in tables]
    repeats = np.unique(np.column_stack(kinds), axis=0, return_counts=True)[1]
    twins = _pairs(repeats)
    n = len(kinds[0])
    measured = [k for k, variable in enumerate(variables) if variable.levels is None]
    tied_as_twins = [k for k in measured if twins >= _SHARED * _pairs(np.bincount(kinds[k]))]
    if not tied_as_twins or any(_ties_by_chance(tables[k], kinds[k]) for k in tied_as_twins):
        return
    closeness = sorted(map(_closeness, tables))
    if math.sqrt(2) * twins * closeness[-1] * closeness[-2] / n > _MATERIAL_SHIFT:
        warn(
            f"{n - len(repeats)} of the {n} rows duplicate another row exactly, in every column. "
            "That passes for an effect, so the p-value is too small. Drop the duplicates, as "
            "drop_duplicates() does; if they are real repeats, pass what they share as clusters=",
            InferenceWarning,
        )


def _has_ties(column: np.ndarray) -> bool:
    ascending = np.sort(column)
    return bool((ascending[1:] == ascending[:-1]).any())


def _pairs(counts: np.ndarray) -> float:
    return float((counts * (counts - 1.0)).sum() / 2)


def _ties_by_chance(table: np.ndarray, kinds: np.ndarray) -> bool:
    """Counts and ratings tie by chance, and those ties are not duplicates."""
    _, first_rows, counts = np.unique(kinds, return_index=True, return_counts=True)
    if len(counts) < _FEWEST_DISTINCT:
        return True
    chance = math.prod(map(_chance_of_a_tie, unit_scaled(table[first_rows]).T))
    return _pairs(counts) <= _BEYOND_CHANCE * chance * len(kinds) ** 2 / 2


def _chance_of_a_tie(column: np.ndarray) -> float:
    """By the ties that it has or, if that is more, by the finest step that it was measured in."""
    values, counts = np.unique(column, return_counts=True)
    if len(values) == 1:
        return 1.0
    gaps = np.diff(values)
    step = gaps.min()
    is_rounded = np.count_nonzero(gaps < 1.001 * step) > 1 or not (values % step).any()
    by_step = step / (4 * column.std()) if is_rounded else 0
    return min(max(2 * _pairs(counts) / len(column) ** 2, by_step), 1.0)


def _closeness(table: np.ndarray) -> float:
    """About how far below the other centred distances a 0 lies, in their standard deviations."""
    scattered = np.arange(_MOST_ROWS) ** 2 * math.sqrt(2) % 1
    rows = table[(scattered * len(table)).astype(np.intp)]
    rows = unit_scaled(rows.reshape(-1, 1)).reshape(rows.shape)
    distances = np.linalg.norm(rows[1:] - rows[:-1], axis=1)
    if table.shape[1] > 1:
        distances = distances[distances > 0]
    varies = len(distances) > 1 and distances.std() > 0
    return math.sqrt(2) * distances.mean() / distances.std() if varies else 1.0
