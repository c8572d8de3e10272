import numpy as np

from .tiles import Source

def multiply(
    sample: Source, vectors: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def upper_tails(
    x: np.ndarray,
    y: np.ndarray,
    pairs: np.ndarray,
    z: np.ndarray,
    skewing: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
