"""A few columns that stand for a sample's distances, while a basis is being chosen."""

from __future__ import annotations

import numpy as np

from energy_py._sums.clusters import Clusters
from energy_py._sums.pair_matrix import PairMatrix
from energy_py._sums.sample import Sample

from .basis import Basis
from .scores import codes_of, cosines

# The search starts from so many waves along the row sums, and from a basis that is this narrow.
_STARTING_WAVES = 6
_WIDEST_START = 64
# A direction that the distances shrink to this share of their mean row sum is rounding.
_ROUNDING = 1e-5
# Components with less than this share of the first one's variance are left out.
_SLIGHT = 0.01


def components(sample: Sample, basis: Basis) -> np.ndarray:
    """Return roughly the leading principal coordinates of the centred distances.

    They come from Nystrom's method, with a start that does not depend on the order of the rows. No
    fixed number of them is taken, so components that tie are never parted.
    """
    distances = PairMatrix(sample, Clusters(np.arange(sample.n)))
    row_sums = distances.times(np.ones((sample.n, 1)))[:, 0]
    if not row_sums.any():
        return np.empty((sample.n, 0))

    def centred_times(columns: np.ndarray) -> np.ndarray:
        image = distances.times(columns - columns.mean(axis=0)) / row_sums.mean()
        return np.asarray(image.mean(axis=0) - image)

    start = cosines(codes_of(row_sums), _STARTING_WAVES) / np.sqrt(sample.n)
    if basis.width <= _WIDEST_START:
        start = np.column_stack([start, basis.columns])
    directions, sizes, _ = np.linalg.svd(centred_times(start), full_matrices=False)
    probes = directions[:, sizes > _ROUNDING]
    if probes.size == 0:
        return probes
    images = centred_times(probes)
    variances, axes = np.linalg.eigh(probes.T @ images)
    kept = variances > max(_SLIGHT * variances[-1], _ROUNDING)
    return np.asarray(images @ (axes[:, kept] / np.sqrt(variances[kept])))
