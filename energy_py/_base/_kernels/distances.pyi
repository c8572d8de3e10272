import numpy as np

def fill_condensed(
    columns: np.ndarray,
    method: int,
    power: float,
    unit: float,
    extreme: bool,
    out: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> None: ...
def euclidean_rows(
    columns: np.ndarray, extreme: bool, centres: np.ndarray, out: np.ndarray, threads: int
) -> None: ...
def stored_rows(values: np.ndarray, centres: np.ndarray, out: np.ndarray, threads: int) -> None: ...
def take_condensed(
    values: np.ndarray,
    n: int,
    points: np.ndarray,
    out: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> None: ...
def condense(square: np.ndarray, out: np.ndarray, threads: int, span: tuple[int, int]) -> None: ...
def find_asymmetry(
    square: np.ndarray, largest: float, plain: float, squared: float, span: tuple[int, int]
) -> tuple[int, int] | None: ...
def lay_out(values: np.ndarray) -> tuple[np.ndarray, float, float]: ...
