import numpy as np

from energy_py._sample import Sample

def spread_contrasts(labels: np.ndarray, table: np.ndarray, threads: int) -> np.ndarray: ...
def quadratic_forms(
    sample: Sample, z: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def line_forms(
    gaps: np.ndarray, order: np.ndarray, labels: np.ndarray, contrasts: np.ndarray, threads: int
) -> np.ndarray: ...
def within_sums(
    sample: Sample, group_start: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
