from typing import Any

import numpy as np

from .tiles import Source

def block_sums(
    sample: Source,
    labels: np.ndarray,
    weights: np.ndarray | None,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def energy_distances(sums: np.ndarray, masses: np.ndarray, rounding: float) -> np.ndarray: ...
def within_sums(
    sample: Source, first: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def reaches(
    sample: Source,
    weights: np.ndarray,
    others: tuple[int, int],
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def gathered_sums(
    sample: Source,
    by_rows: np.ndarray | None,
    plan: Any,
    row_sums: np.ndarray | None,
    labels: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
