import numpy as np

from .tiles import Source

class Search:
    fits: np.ndarray
    starts: np.ndarray
    def __init__(self, sample: Source, changes: int, least: int, tolerance: float) -> None: ...
    def advance(self, span: tuple[int, int]) -> None: ...
