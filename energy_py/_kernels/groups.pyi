import numpy as np

from .tiles import Source

def spread_contrasts(labels: np.ndarray, table: np.ndarray, threads: int) -> np.ndarray: ...
def quadratic_forms(
    sample: Source, z: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def line_forms(
    gaps: np.ndarray, order: np.ndarray, labels: np.ndarray, contrasts: np.ndarray, threads: int
) -> np.ndarray: ...
def within_sums(
    sample: Source, group_start: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
