import numpy as np

def sums(
    values: np.ndarray,
    rows: np.ndarray,
    basis: np.ndarray,
    y: np.ndarray,
    nothing_left: float,
    threads: int,
) -> np.ndarray: ...
