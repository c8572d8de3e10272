import numpy as np

def column_sums(
    columns: np.ndarray,
    points: np.ndarray,
    categorical: np.ndarray,
    y_order: np.ndarray,
    y_size: np.ndarray,
    threads: int,
) -> np.ndarray: ...
