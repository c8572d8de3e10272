import numpy as np

from .tiles import Source

def recomputed(
    fixed: Source,
    moving: Source,
    points: np.ndarray,
    minus_points: np.ndarray,
    offsets: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def gathered(
    stored: np.ndarray,
    moving: Source,
    permutations: np.ndarray,
    inverses: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def squares(fixed: Source, moving: Source) -> tuple[np.ndarray, np.ndarray]: ...
def from_squares(
    fixed: np.ndarray, moving: np.ndarray, permutations: np.ndarray, threads: int
) -> np.ndarray: ...
