import numpy as np

from .tiles import Source

def multiply(
    sample: Source, vectors: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
