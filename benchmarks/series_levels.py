"""How often the tests of series reject at 5%, on series with no change that are drawn at random.

python benchmarks/series_levels.py [series] [seed]

The constants were tuned on seed 1.
"""

import multiprocessing
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from random_series import KINDS, ar, draw

import energy_py as energy
from energy_py.ecp import e_divisive
from energy_py.exceptions import SerialDependenceWarning

TIMES = np.arange(240)
CHANGES: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "a jump of 2 in AR(0.45)": lambda rng: ar(rng, 240, 0.45) + 2 * (TIMES >= 100),
    "a jump of 0.7 in noise": lambda rng: rng.normal(size=240) + 0.7 * (TIMES >= 100),
    "three jumps of 1 in noise": lambda rng: rng.normal(size=240) + TIMES // 60 % 2,
    "a spread that triples for a while": lambda rng: ar(rng, 240, 0) * 3 ** (TIMES // 80 % 2),
}


def finding(rejects: Callable[[], Any]) -> list[bool]:
    """Return whether it rejects, and whether it does so with no warning."""
    one_thread = energy.options(num_threads=1)
    with warnings.catch_warnings(record=True, action="always") as caught, one_thread:
        found = bool(rejects())
    is_doubted = any(each.category is SerialDependenceWarning for each in caught)
    return [found, found and not is_doubted]


def change_in(values: np.ndarray, rng: np.random.Generator) -> list[bool]:
    return finding(lambda: e_divisive(values, R=99, block_length="auto", seed=rng).k_hat > 1)


def study(seed: tuple[int, int]) -> tuple[str, float, list[bool]]:
    rng = np.random.default_rng(seed)
    kind, r, values = draw(rng)
    other = 1.0 * KINDS[kind](rng, len(values), r)
    related = finding(
        lambda: energy.dcor_lags(values, other, 5, R=99, seed=rng).p_adjusted.min() <= 0.05
    )
    return kind, r, [*change_in(values, rng), related[0]]


def power(name: str) -> np.ndarray:
    rng = np.random.default_rng(2)
    return np.mean([change_in(CHANGES[name](rng), rng) for _ in range(200)], axis=0)


def main(count: int = 5000, seed: int = 2) -> None:
    with multiprocessing.Pool() as pool:
        studies = pool.map(study, [(seed, k) for k in range(count)], 50)
        powers = pool.map(power, CHANGES)
    kinds, rates, found = map(np.array, zip(*studies, strict=True))
    print("| Kind | False change | With no warning | The same at 0.9 | Two series, at any lag |")
    for kind in sorted(KINDS, key=lambda kind: -found[kinds == kind, 0].mean()):
        every = found[kinds == kind].mean(axis=0)
        slow = found[(kinds == kind) & (rates == 0.9)].mean(axis=0)
        cells = f"{every[0]:.1%} | {every[1]:.1%} | {slow[0]:.0%}; {slow[1]:.0%} | {every[2]:.1%}"
        print(f"| {kind} | {cells} |")
    for name, (share, unwarned) in zip(CHANGES, powers, strict=True):
        print(f"{name}: found in {share:.0%}, and with no warning in {unwarned:.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
