from collections.abc import Sequence

import numpy as np

def mutual_sums(
    tables: Sequence[np.ndarray], rows: np.ndarray, permutations: np.ndarray, threads: int
) -> np.ndarray: ...
