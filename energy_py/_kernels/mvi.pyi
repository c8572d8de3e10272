import numpy as np

from energy_py._sample import Sample

def transforms(
    sample: Sample, first_node: float, octaves: int, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def shortcuts(
    x: Sample, y: Sample, x_factor: float, y_factor: float, threads: int, span: tuple[int, int]
) -> float: ...
