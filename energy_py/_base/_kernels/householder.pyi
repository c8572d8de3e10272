import numpy as np

def reduce_panel(
    a: np.ndarray, first: int, width: int, below: np.ndarray, taus: np.ndarray
) -> None: ...
