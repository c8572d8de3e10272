from typing import Protocol

import numpy as np

class Source(Protocol):
    """What `read_source` in tiles.pxd reads."""

    values: np.ndarray
    n: int
    p: int
    square: bool
    index: float
    cap: float
    coefficient: float
    offsets: np.ndarray | None
    centred: np.ndarray | None
    norms: np.ndarray | None

    @property
    def minus(self) -> Source | None: ...

class Matrix(Protocol):
    """What `read_matrix` in adjusted.pyx reads."""

    rank: int
    packed_left: np.ndarray
    packed_right: np.ndarray
    packed_clusters: np.ndarray

    @property
    def sample(self) -> Source: ...
