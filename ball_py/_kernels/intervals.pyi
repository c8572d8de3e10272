import numpy as np

def fill_prefix_table(y_place: np.ndarray, table: np.ndarray, span: tuple[int, int]) -> None: ...
def interval_sums(
    x: np.ndarray,
    y: np.ndarray,
    y_place: np.ndarray,
    table: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
