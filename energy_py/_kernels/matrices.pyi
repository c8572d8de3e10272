import numpy as np

def row_sums(
    square: np.ndarray, factor: float, out: np.ndarray, threads: int, span: tuple[int, int]
) -> None: ...
def subtract_offsets(
    square: np.ndarray,
    offsets: np.ndarray,
    hollow: bool,
    out: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> None: ...
def lower_product(
    a: np.ndarray,
    a_factor: float,
    b: np.ndarray,
    b_factor: float,
    threads: int,
    span: tuple[int, int],
) -> float: ...
