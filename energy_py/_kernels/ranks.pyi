from typing import Any

import numpy as np

def p_values(values: np.ndarray, fitted: Any, threads: int) -> np.ndarray: ...
