import numpy as np

def upper_tails(
    x: np.ndarray,
    y: np.ndarray,
    pairs: np.ndarray,
    z: np.ndarray,
    skewing: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
