import numpy as np

def two_sample_steps(labels: np.ndarray, n_a: float, n_b: float) -> np.ndarray: ...
def two_sample_sums(
    order: np.ndarray, size: np.ndarray, first: int, steps: np.ndarray, threads: int
) -> np.ndarray: ...
def pairwise_sums(
    order: np.ndarray,
    size: np.ndarray,
    first: int,
    labels: np.ndarray,
    groups: int,
    largest: int,
    threads: int,
) -> np.ndarray: ...
