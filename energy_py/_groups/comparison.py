"""The k-sample energy statistic of consecutive groups, with its null."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py._base.inference.nulls import Relabelling
from energy_py._base.inference.plan import Referee, Statistic
from energy_py._base.reading.variable import Variable
from energy_py._sums import short_way
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import energy_distances
from energy_py._sums.squares import Squares

from .nulls.relabelling import Units, null_for

# A statistic below this share of its terms has lost digits, or may be exactly 0.
_NEAR_ZERO = 1e-3


def compare(
    units: Units, sizes: np.ndarray, referee: Referee | None = None
) -> tuple[Relabelling, Statistic]:
    """The statistic is in the scaled units of `units`."""
    design = pair_weights_for(sizes)
    sums = units.group_sums(design.labels, design)
    terms = design.pair_weights * energy_distances(sums, design.masses)
    observed = float(np.add.reduce(terms))
    pair_total = float(np.add.reduce(sums, None))
    magnitude = 4 * design.total_weight * pair_total / design.n**2
    route = partial(units.route, design, pair_total)
    return null_for(design.labels, design), Statistic(observed, magnitude, route, referee)


def compare_by_short_way(
    pooled: Variable, sizes: np.ndarray, referee: Referee | None = None
) -> tuple[Relabelling, Statistic] | None:
    """Do the same for a few independent rows of plain numbers, in their own units."""
    distances = short_way.square(pooled)
    if distances is None:
        return None
    design = pair_weights_for(sizes)
    observed = float(np.vdot(design.short_square, distances.entries))
    magnitude = 2 * design.total_weight * distances.mean
    if observed < _NEAR_ZERO * magnitude:
        return None
    route = partial(Squares, design.short_square, distances.entries)
    null = Relabelling(design.labels, "energy", as_orders=True)
    return null, Statistic(observed, magnitude, route, referee)
