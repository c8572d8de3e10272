import numpy as np

def fill(
    state: np.ndarray,
    out: np.ndarray,
    law: int,
    first: float | np.ndarray,
    second: float | np.ndarray,
    span: tuple[int, int],
) -> None: ...
