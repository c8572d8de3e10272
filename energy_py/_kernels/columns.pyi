import numpy as np

from .tiles import Source

def to_cosines(
    products: np.ndarray,
    row_scales: np.ndarray,
    row_floors: np.ndarray,
    column_scales: np.ndarray,
    column_floors: np.ndarray,
    least: float,
    threads: int,
) -> None: ...
def against_sample(
    sample: Source, z: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def with_gaps(x: np.ndarray, y: np.ndarray, y_order: np.ndarray, threads: int) -> np.ndarray: ...
def place(
    found: np.ndarray,
    table: np.ndarray,
    mirror: np.ndarray | None,
    lower: bool,
    root: bool,
    threads: int,
) -> None: ...
