"""The independent units of a study: its clusters or, if it has none, its rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable


class Clusters:
    """`codes` number each row's cluster from 0. A row by itself is a cluster of one."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes = codes
        self.sizes = np.bincount(codes)
        self.n = len(codes)
        self.count = len(self.sizes)

    @property
    def are_rows(self) -> bool:
        return self.count == self.n

    @property
    def noun(self) -> str:
        return "rows" if self.are_rows else "clusters"

    @cached_property
    def starts(self) -> np.ndarray:
        """This is where each cluster begins, once the rows are sorted by cluster."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def members(self) -> np.ndarray:
        """These are the rows, sorted by cluster."""
        return self.codes.argsort(kind="stable")

    @cached_property
    def stacks(self) -> list[np.ndarray]:
        """This lists the clusters' rows by size, as [cluster, member], to work on them at once."""
        return [
            self.members[self.starts[self.sizes == size, None] + np.arange(size)]
            for size in np.unique(self.sizes)
        ]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Add up the rows of each cluster."""
        return np.add.reduceat(values[self.members], self.starts)


def sorted_by_cluster(
    variables: Sequence[Variable], design: StudyDesign
) -> tuple[list[Variable], Clusters]:
    """Return the variables with each cluster's rows side by side, and those clusters."""
    if design.clusters is None:
        return list(variables), Clusters(np.arange(variables[0].n))
    if (np.diff(design.clusters) >= 0).all():
        return list(variables), Clusters(design.clusters)
    order = design.members
    return [variable.take(order) for variable in variables], Clusters(design.clusters[order])
