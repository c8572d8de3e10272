import numpy as np

from .tiles import Source

def distances(
    sample: Source, factor: float, most: float, means: np.ndarray, room: np.ndarray, threads: int
) -> np.ndarray: ...
def product(
    a: np.ndarray, b: np.ndarray, triangular: bool, symmetric: bool, room: np.ndarray, threads: int
) -> np.ndarray: ...
