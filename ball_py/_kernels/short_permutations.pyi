import numpy as np

LANE_COUNT: int

def permuted_sums(
    order: np.ndarray,
    size: np.ndarray,
    y_size: np.ndarray,
    y_rows: np.ndarray,
    permutations: np.ndarray,
    threads: int,
) -> np.ndarray: ...
