import numpy as np

def sort_largest_first(mass: np.ndarray) -> np.ndarray: ...
def take_by_mass(
    state: np.ndarray,
    out: np.ndarray,
    mass: np.ndarray,
    item: np.ndarray,
    left: np.ndarray,
    span: tuple[int, int],
) -> None: ...
def find_aliases(cutoff: np.ndarray, listed: np.ndarray, below: int) -> np.ndarray: ...
def take_by_alias(
    state: np.ndarray,
    out: np.ndarray,
    cutoff: np.ndarray,
    alias: np.ndarray,
    rounding: bool,
    span: tuple[int, int],
) -> None: ...
