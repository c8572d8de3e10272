"""Which rows may trade places when the null hypothesis is true.

A test permutes "units", which are clusters if there are any and otherwise rows. Units move only
within a "block": a stratum or, where clusters must match in size, a stratum and a size.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from energy_py._base.arrays import by_first_appearance


class StudyDesign:
    """A design has each row's stratum and cluster, as codes from 0. Either may be None.

    `places` are the rows' positions in the input, which keep a cluster's rows in their order when a
    test has sorted them. `names` has each row's cluster as the user labelled it, for messages.
    """

    def __init__(
        self,
        strata: np.ndarray | None = None,
        clusters: np.ndarray | None = None,
        places: np.ndarray | None = None,
        names: np.ndarray | None = None,
    ) -> None:
        self.strata = strata
        # Numbered as they appear, so that what the clusters are called changes no result.
        self.clusters = None if clusters is None else by_first_appearance(clusters)
        self._places = places
        self._names = names

    @property
    def restricts(self) -> bool:
        return self.strata is not None or self.clusters is not None

    def take(self, rows: np.ndarray) -> StudyDesign:
        parts = self.strata, self.clusters, self._places, self._names
        return StudyDesign(*(None if part is None else part[rows] for part in parts))

    @cached_property
    def cluster_sizes(self) -> np.ndarray:
        assert self.clusters is not None
        return np.bincount(self.clusters)

    @cached_property
    def members(self) -> np.ndarray:
        """These are the rows, sorted by cluster. Each cluster's keep their order."""
        assert self.clusters is not None
        keys = (self.clusters,) if self._places is None else (self._places, self.clusters)
        return np.lexsort(keys)

    @cached_property
    def starts(self) -> np.ndarray:
        """This is where each cluster's rows start in `members`."""
        return np.cumsum(self.cluster_sizes) - self.cluster_sizes

    def by_cluster(self, values: np.ndarray) -> np.ndarray:
        """Return the value in each cluster's first row."""
        return values[self.members[self.starts]]

    def split_cluster(self, codes: np.ndarray) -> Any:
        """Return the label of a cluster whose rows differ in `codes`, or None if there is none."""
        differing = np.flatnonzero(self.by_cluster(codes)[self.clusters] != codes)
        if len(differing) == 0:
            return None
        assert self.clusters is not None
        return (self.clusters if self._names is None else self._names)[differing[0]]

    def among_clusters(self) -> StudyDesign:
        """Return the design of a study in which each cluster, whatever its size, is one row."""
        return StudyDesign(None if self.strata is None else self.by_cluster(self.strata))

    def blocks(self) -> np.ndarray | None:
        """Return each unit's block, or None if all share one."""
        if self.clusters is None:
            return self.strata
        strata = 0 if self.strata is None else self.by_cluster(self.strata).astype(np.int64)
        keys = strata * (len(self.clusters) + 1) + self.cluster_sizes
        return np.unique(keys, return_inverse=True)[1]

    def as_rows(self, permutations: np.ndarray) -> np.ndarray:
        """Return permutations of the rows from those of the units. A cluster keeps its order."""
        if self.clusters is None:
            return permutations
        members = self.members.astype(np.int32)
        starts = self.starts.astype(np.int32)
        within = np.empty_like(members)
        within[members] = np.arange(len(members)) - starts.repeat(self.cluster_sizes)
        return members.take(starts[permutations].take(self.clusters, axis=1) + within)


INDEPENDENT_ROWS = StudyDesign()
