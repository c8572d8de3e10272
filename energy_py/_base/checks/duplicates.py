"""Rows that are repeated in every variable at once, as a bad join makes them.

A repeated row is at distance 0 from its twin in both variables, which passes for dependence. That
weighs most with many columns, where all other distances are much alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from energy_py._base.arrays import crossed_codes, unit_scaled
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import DuplicateRowsWarning
from energy_py._runtime.jobs import takes

from . import thresholds
from .findings import Finding

# So many columns tell enough. So do the first rows, as a join puts twins side by side.
_MOST_COLUMNS = 64
_MOST_ROWS = 2**16
_ROWS_FOR_CLOSENESS = 200


def with_groups(data: Variable, labels: np.ndarray) -> list[Variable]:
    """The variables of a comparison of groups."""
    return [data, Variable("the groups", labels[:, None], levels=[])]


def first_rows(variables: Sequence[Variable]) -> list[Variable]:
    """In float64, of data that may be too many to convert whole."""
    if any(variable.is_distance for variable in variables):
        return list(variables)
    widest = max(variable.width for variable in variables)
    most = max(_MOST_ROWS // widest, _ROWS_FOR_CLOSENESS)
    return [variable.block(np.arange(min(variable.n, most))) for variable in variables]


def duplicated_rows(variables: Sequence[Variable]) -> Finding | None:
    """Check a test that has found an effect. Distances are not looked at."""
    if any(variable.is_distance or not _has_ties(variable.values[:, 0]) for variable in variables):
        return None
    variables = _without_piles([_part_to_check(variable) for variable in variables])
    if variables[0].n == 0:
        return None
    kinds = [variable.row_kinds() for variable in variables]
    joint = crossed_codes(kinds)
    repeats = np.bincount(joint)
    twins = _pairs(repeats)
    if not twins or not _are_duplicates(variables, kinds, repeats[joint] > 1, twins):
        return None
    n = len(joint)
    closest = sorted(_closeness(variable.values) for variable in variables)[-2:]
    if math.sqrt(2) * twins * math.prod(closest) / n <= thresholds.DUPLICATES_SHIFT:
        return None
    if_real = (
        "pass what they share as clusters=" if takes("clusters") else "use a test with clusters="
    )
    return Finding(
        DuplicateRowsWarning,
        f"at least {n - len(repeats)} rows duplicate another row exactly, in every column. "
        "That passes for an effect, and so overstates the evidence. Drop the duplicates, as "
        f"drop_duplicates() does; if they are real repeats, {if_real}",
    )


def _has_ties(column: np.ndarray) -> bool:
    ascending = np.sort(column[:_MOST_ROWS])
    return bool((ascending[1:] == ascending[:-1]).any())


def _part_to_check(variable: Variable) -> Variable:
    step = math.ceil(variable.width / _MOST_COLUMNS)
    return Variable(variable.name, variable.values[:_MOST_ROWS, ::step], variable.levels)


def _without_piles(variables: list[Variable]) -> list[Variable]:
    """Real rows pile up at 0, and at the ends of what can be measured."""
    in_pile = np.ones(variables[0].n, bool)
    for table in (variable.values for variable in variables if variable.levels is None):
        limits = 0, table.min(axis=0), table.max(axis=0)
        in_pile &= np.any([(table == limit).all(axis=1) for limit in limits], axis=0)
    return [variable.block(np.flatnonzero(~in_pile)) for variable in variables]


def _are_duplicates(
    variables: list[Variable], kinds: list[np.ndarray], is_twin: np.ndarray, twins: float
) -> bool:
    """Whether some measurement ties only in the twins, and not by chance."""
    # Chance is judged in the groups that have twins, as one may hold counts and another not.
    judged = np.ones(len(is_twin), bool)
    tied_as_twins = []
    for variable, own in zip(variables, kinds, strict=True):
        if variable.levels is not None:
            judged &= np.isin(own, own[is_twin])
        elif twins >= thresholds.DUPLICATES_SHARED * _pairs(np.bincount(own)):
            tied_as_twins.append((variable.values, own))
    by_chance = (_ties_by_chance(table[judged], own[judged]) for table, own in tied_as_twins)
    return bool(tied_as_twins) and not any(by_chance)


def _pairs(counts: np.ndarray) -> float:
    return float((counts * (counts - 1.0)).sum() / 2)


def _ties_by_chance(table: np.ndarray, kinds: np.ndarray) -> bool:
    """Counts and ratings tie by chance, and those ties are not duplicates."""
    _, first_rows, counts = np.unique(kinds, return_index=True, return_counts=True)
    if len(counts) < thresholds.FEWEST_DISTINCT:
        return True
    chance = math.prod(map(_chance_of_a_tie, unit_scaled(table[first_rows]).T))
    return _pairs(counts) <= thresholds.DUPLICATES_OVER_CHANCE * chance * len(kinds) ** 2 / 2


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
    scattered = np.arange(_ROWS_FOR_CLOSENESS) ** 2 * math.sqrt(2) % 1
    rows = table[(scattered * len(table)).astype(np.intp)]
    rows = unit_scaled(rows.reshape(-1, 1)).reshape(rows.shape)
    distances = np.linalg.norm(rows[1:] - rows[:-1], axis=1)
    if table.shape[1] > 1:
        distances = distances[distances > 0]
    varies = len(distances) > 1 and distances.std() > 0
    return math.sqrt(2) * distances.mean() / distances.std() if varies else 1.0
