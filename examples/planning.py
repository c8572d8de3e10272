"""
Planning a study: power by simulation
=====================================

How many crabs would show that shape follows size? State the least effect that would matter, take
the noise from data, and simulate. Here the noise is that of the 200 crabs of Campbell and Mahon
(1974), and the effect is a slope of 0.3 standard deviations in one of four ratios.

**Do not resample the rows of a pilot.** A resample repeats rows, and repeated rows look like
dependence. So a pilot with no effect at all promises high power.
"""

import warnings
from collections.abc import Callable

import numpy as np
from matplotlib import pyplot

from energy_py import dcor_test
from energy_py.datasets import crabs
from energy_py.exceptions import DuplicateRowsWarning

RUNS = 200
SIZES = [25, 50, 100, 200, 300]
Study = tuple[np.ndarray, np.ndarray]

rng = np.random.default_rng(1)
table = crabs.to_frame()
ratios = table[["FL", "RW", "CW", "BD"]].div(table["CL"], axis=0)
correlations = ratios.corr()


def simulated(n: int, slope: float = 0.3) -> Study:
    size = rng.normal(size=n)
    shape = rng.multivariate_normal(np.zeros(4), correlations, n)
    shape[:, 1] += slope * size
    return size, shape


def resampled_pilot(n: int) -> Study:
    size, shape = simulated(30, slope=0)
    rows = rng.integers(30, size=n)
    return size[rows], shape[rows]


def power(study: Callable[[int], Study], n: int) -> float:
    p_values = [dcor_test(*study(n), R=99, seed=rng).p_value for _ in range(RUNS)]
    return float(np.mean(np.array(p_values) <= 0.05))


planned = [power(simulated, n) for n in SIZES]
with warnings.catch_warnings(action="ignore", category=DuplicateRowsWarning):  # it is right
    promised = [power(resampled_pilot, n) for n in SIZES]

figure, ax = pyplot.subplots(layout="constrained")
ax.plot(SIZES, planned, "o-", label="simulated from the stated effect")
ax.plot(SIZES, promised, "o--", label="resampled from a pilot with no effect")
ax.axhline(0.8, color="grey", linewidth=0.8)
ax.set(xlabel="crabs", ylabel="share of studies with p ≤ 0.05", ylim=(0, 1.02))
ax.legend(loc="lower right")
pyplot.show()

enough = next(n for n, share in zip(SIZES, planned, strict=True) if share >= 0.8)
print(f"{enough} crabs give 80% power. With no effect, a pilot promised {promised[2]:.0%} for 100.")
