import numpy as np

from .tiles import Source

class Scans:
    totals: np.ndarray
    best: np.ndarray
    by_split: np.ndarray
    def __init__(
        self,
        sample: Source,
        rows: np.ndarray,
        packed: np.ndarray | None,
        least: int,
        by_split: bool,
    ) -> None: ...
    def advance(self, threads: int, span: tuple[int, int]) -> None: ...
