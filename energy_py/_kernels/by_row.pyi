import numpy as np

from .tiles import Source

def pair_products(
    x_sample: Source, y_sample: Source, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def add_earlier(
    rank: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> None: ...
def line_times(table: np.ndarray, order: np.ndarray, vector: np.ndarray) -> np.ndarray: ...
