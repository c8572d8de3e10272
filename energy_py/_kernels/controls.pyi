import numpy as np

from .tiles import Source

def sums_to_earlier(
    sample: Source, chosen: np.ndarray, threads: int, span: tuple[int, int]
) -> np.ndarray: ...
def own_sums(
    sample: Source,
    controls: int,
    jobs: np.ndarray,
    chosen: np.ndarray,
    slots: np.ndarray,
    controls_before: np.ndarray,
    threads: int,
    span: tuple[int, int],
) -> np.ndarray: ...
