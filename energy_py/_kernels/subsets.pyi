import numpy as np

class Products:
    sums: np.ndarray
    def __init__(
        self,
        x_table: np.ndarray,
        x_order: np.ndarray,
        x_offsets: np.ndarray,
        x_chosen: np.ndarray,
        y_table: np.ndarray,
        y_rank: np.ndarray,
        y_chosen: np.ndarray,
        permutations: np.ndarray | None,
        unbiased: bool,
        lower: bool,
        threads: int,
    ) -> None: ...
    def add_rows(self, threads: int, span: tuple[int, int]) -> None: ...
