import numpy as np

MOST_ROWS: int

def column_sums(
    columns: np.ndarray,
    points: np.ndarray,
    categorical: np.ndarray,
    y_order: np.ndarray,
    y_size: np.ndarray,
    first: int,
    threads: int,
) -> np.ndarray: ...
