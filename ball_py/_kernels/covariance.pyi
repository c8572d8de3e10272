import numpy as np

def permuted_sums(
    order: np.ndarray,
    size: np.ndarray,
    y_size: np.ndarray,
    y_rows: np.ndarray,
    permutations: np.ndarray,
    threads: int,
) -> np.ndarray: ...
def correlation_sums(
    order: np.ndarray, size: np.ndarray, y_size: np.ndarray, threads: int
) -> np.ndarray: ...
def own_sums(size: np.ndarray) -> np.ndarray: ...
def column_sums(
    lines: np.ndarray,
    points: np.ndarray,
    categorical: np.ndarray,
    y_size: np.ndarray,
    first: int,
    threads: int,
) -> np.ndarray: ...
def joint_counts(
    order: np.ndarray, size: np.ndarray, y_size: np.ndarray, threads: int
) -> np.ndarray: ...
def covariances(sums: np.ndarray, n: int) -> np.ndarray: ...
def correlations(between: np.ndarray, x_own: np.ndarray, y_own: np.ndarray) -> np.ndarray: ...
