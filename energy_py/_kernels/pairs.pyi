from collections.abc import Sequence

import numpy as np

from .tiles import Source

def pack(data: np.ndarray) -> tuple[np.ndarray, int]: ...
def centre(values: np.ndarray, n: int, p: int) -> tuple[np.ndarray, np.ndarray]: ...
def take_points(values: np.ndarray, p: int, rows: np.ndarray, threads: int) -> np.ndarray: ...
def sum_pairs(
    samples: Sequence[Source],
    weights: np.ndarray | None,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def finish_sums(
    sums: np.ndarray, n: int, weights: np.ndarray | None
) -> tuple[list[float], dict[tuple[int, int], float], dict[tuple[int, int], float]]: ...
def fill_condensed(
    sample: Source, out: np.ndarray, threads: int, span: tuple[int, int]
) -> None: ...
