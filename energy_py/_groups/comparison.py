"""The k-sample energy statistic of consecutive groups, with its null."""

from __future__ import annotations

import numpy as np

from energy_py._base.inference import arrangements
from energy_py._base.inference.resampling import Null
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.stream import Stream
from energy_py._sums.group_design import design_for
from energy_py._sums.group_sums import energy_distances

from .nulls.relabelling import Units, require_whole_clusters


def check_design(study: StudyDesign, labels: np.ndarray, name: str, count: int) -> None:
    """Check that the design lets these groups be permuted. Messages call them `name`."""
    require_whole_clusters(study, labels, name)
    if count:
        arrangements.warn_for_groups(study, labels, name, any_sizes=True)


class Comparison:
    """In the scaled units of `units`. Ties with `statistic` are judged against `magnitude`."""

    def __init__(self, units: Units, sizes: np.ndarray) -> None:
        self._units, self._design = units, (design := design_for(sizes))
        self.sums = sums = units.group_sums(design.labels, design)
        terms = design.pair_weights * energy_distances(sums, design.masses)
        self.statistic = float(np.add.reduce(terms))
        self._pair_total = float(np.add.reduce(sums, None))
        self.magnitude = 4 * design.total_weight * self._pair_total / design.n**2

    def null(self, stream: Stream) -> Null:
        return self._units.null(self._design.labels, self._design, self._pair_total, stream)
