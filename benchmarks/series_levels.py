"""How often the tests of series reject at 5%, on 200 rows of autocorrelated noise."""

import multiprocessing
import warnings

import numpy as np
from scipy.signal import lfilter

import energy_py as energy
from energy_py.ecp import e_divisive

RUNS = 500
ROWS = 200
HEADER = [
    "Autocorrelation",
    "False change",
    'With `"auto"`',
    "Its median length",
    "A jump of 2 found",
    "Two series, at any lag",
]


def noise(rng: np.random.Generator, r: float) -> np.ndarray:
    """AR(1), with a standard deviation of 1."""
    return lfilter([(1 - r * r) ** 0.5], [1, -r], rng.normal(size=ROWS + 100))[100:]


def study(rng: np.random.Generator, r: float) -> list[float]:
    x = noise(rng, r)
    in_blocks = e_divisive(x, block_length="auto", seed=rng)
    jump = e_divisive(x + 2 * (np.arange(ROWS) >= 80), block_length="auto", seed=rng)
    lags = energy.dcor_lags(x, noise(rng, r), 10, R=199, seed=rng)
    return [
        e_divisive(x, seed=rng).k_hat > 1,
        in_blocks.k_hat > 1,
        in_blocks.block_length or 0,
        (abs(jump.estimates - 80) <= 15).any(),
        lags.p_adjusted.min() <= 0.05,
    ]


def row(r: float) -> list[str]:
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(action="ignore"), energy.options(num_threads=1):
        found = np.array([study(rng, r) for _ in range(RUNS)])
    cells = [f"{rate:.1%}" for rate in found.mean(axis=0)]
    cells[2] = f"{np.median(found[:, 2]):.0f}"
    return [str(r), *cells]


if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        for cells in [HEADER, *pool.map(row, [0, 0.2, 0.4, 0.6, 0.8, 0.9])]:
            print(f"| {' | '.join(cells)} |")
