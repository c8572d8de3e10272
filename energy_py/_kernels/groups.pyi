import numpy as np

def reach_sums(
    table: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray | None,
    groups: int,
    span: tuple[int, int],
) -> np.ndarray: ...
def line_forms(
    gaps: np.ndarray,
    order: np.ndarray,
    labels: np.ndarray,
    contrasts: np.ndarray,
    used: int,
    threads: int,
) -> np.ndarray: ...
def ranked_sums(
    table: np.ndarray,
    order: np.ndarray,
    labels: np.ndarray,
    places: np.ndarray,
    coefficients: np.ndarray,
    threads: int,
) -> np.ndarray: ...
def between_levels(
    table: np.ndarray,
    order: np.ndarray,
    chosen: np.ndarray,
    weights: np.ndarray | None,
    labels: np.ndarray,
    masses: np.ndarray,
    reach: np.ndarray,
    threads: int,
) -> np.ndarray: ...
