import numpy as np

from .tiles import Source

def spread(labels: np.ndarray, tables: np.ndarray, threads: int) -> np.ndarray: ...
def forms(
    sample: Source, z: np.ndarray, by_larger: bool, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def weighted_sums(
    sample: Source,
    groups: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray | None,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
