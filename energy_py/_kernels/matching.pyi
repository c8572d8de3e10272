import numpy as np

from .tiles import Source

def permuted(codes: np.ndarray, permutations: np.ndarray, threads: int) -> np.ndarray: ...
def sums(
    sample: Source, labels: np.ndarray, count: int, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
