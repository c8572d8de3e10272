"""The k-sample energy statistic of consecutive groups, with its null."""

from __future__ import annotations

from functools import partial

import numpy as np

from energy_py._base.inference.nulls import Relabelling
from energy_py._base.inference.plan import Referee, Statistic
from energy_py._sums.group_design import pair_weights_for
from energy_py._sums.group_sums import energy_distances

from .nulls.relabelling import ShortRows, Units, null_for


def compare(
    units: Units | ShortRows, sizes: np.ndarray, referee: Referee | None = None
) -> tuple[Relabelling, Statistic]:
    """The statistic is in the scaled units of `units`."""
    design = pair_weights_for(sizes)
    sums = units.group_sums(design.labels, design)
    terms = design.pair_weights * energy_distances(sums, design.masses)
    observed = float(np.add.reduce(terms))
    pair_total = float(np.add.reduce(sums, None))
    magnitude = 4 * design.total_weight * pair_total / design.n**2
    route = partial(units.route, design, pair_total)
    null = null_for(design.labels, design, as_orders=isinstance(units, ShortRows))
    return null, Statistic(observed, magnitude, route, referee)
