import numpy as np

from energy_py._sample import Sample

def recomputed(
    fixed: Sample,
    moving: Sample,
    points: np.ndarray,
    minus_points: np.ndarray,
    offsets: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def gathered(
    stored: np.ndarray,
    moving: Sample,
    permutations: np.ndarray,
    inverses: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
