import numpy as np

class Neighbours:
    later: np.ndarray
    earlier: np.ndarray
    nearest: np.ndarray
    def __init__(self, n: int, most_threads: int) -> None: ...
    def scan(self, distances: np.ndarray, threads: int, span: tuple[int, int]) -> None: ...

class Round:
    def __init__(
        self,
        old: np.ndarray,
        new: np.ndarray,
        sizes: np.ndarray,
        first: np.ndarray,
        second: np.ndarray,
        heights: np.ndarray,
    ) -> None: ...
    def fill(self, neighbours: Neighbours, threads: int, span: tuple[int, int]) -> None: ...
