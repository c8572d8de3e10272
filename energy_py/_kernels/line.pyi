import numpy as np

def describe_columns(
    table: np.ndarray, weights: np.ndarray | None, trim: bool, normalise: bool
) -> np.ndarray: ...
def cross_many(
    x_table: np.ndarray,
    x_order: np.ndarray,
    y_table: np.ndarray,
    y_rank: np.ndarray,
    pairs: np.ndarray,
    permutations: np.ndarray | None,
    threads: int,
) -> np.ndarray: ...

class LongPair:
    levels: int
    def __init__(
        self,
        x_table: np.ndarray,
        x_order: np.ndarray,
        y_table: np.ndarray,
        y_rank: np.ndarray,
        permutation: np.ndarray | None,
        weights: np.ndarray | None,
    ) -> None: ...
    def align(self, threads: int, span: tuple[int, int]) -> np.ndarray: ...
    def level_shares(self, threads: int, span: tuple[int, int]) -> float: ...

def cross_gapped(
    x: np.ndarray,
    x_order: np.ndarray,
    y: np.ndarray,
    y_order: np.ndarray,
    trim: bool,
    fewest: int,
    pairs: np.ndarray,
    threads: int,
) -> np.ndarray: ...
def cross_lagged(
    x: np.ndarray,
    x_times: np.ndarray,
    y: np.ndarray,
    y_times: np.ndarray,
    lags: np.ndarray,
    threads: int,
) -> np.ndarray: ...
