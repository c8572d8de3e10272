from typing import Any

import numpy as np

def sums(x: Any, y: Any, paired: bool, index: float, threads: int) -> np.ndarray: ...
