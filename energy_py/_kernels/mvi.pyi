import numpy as np

from .tiles import Source

def transforms(
    sample: Source, first_node: float, octaves: int, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def shortcuts(
    x: Source, y: Source, x_factor: float, y_factor: float, threads: int, span: tuple[int, int]
) -> float: ...
def permuted_shortcuts(
    fixed: np.ndarray, moving: np.ndarray, permutations: np.ndarray, threads: int
) -> np.ndarray: ...
