"""Spectral p-values over those of millions of permutations, at three points of the tail."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import plan_for
from energy_py._base.reading.variable import Variable
from energy_py._dependence.covariance import u_statistics
from energy_py._dependence.covariance_tests import covariance_statistic
from energy_py._sums.approximate.spectra import spectrum
from energy_py._sums.approximate.spectral_law import approximate

# Each true p-value, and the factor within which the approximation should be of it.
TARGETS = {0.05: 1.15, 1e-3: 1.5, 1e-5: 2.5}
PERMUTATIONS = 3_000_000
LARGE_SCREEN = 5000

Draw = Callable[[np.random.Generator, int], np.ndarray]

KINDS: dict[str, Draw] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "normal, 5 columns": lambda rng, n: rng.normal(size=(n, 5)),
    "normal, 50 columns": lambda rng, n: rng.normal(size=(n, 50)),
    "normal, 1,000 columns": lambda rng, n: rng.normal(size=(n, 1000)),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "t(2), 3 columns": lambda rng, n: rng.standard_t(2, (n, 3)),
    "t(2), 30 columns": lambda rng, n: rng.standard_t(2, (n, 30)),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "genotypes": lambda rng, n: rng.binomial(2, 0.3, n),
    "rounded normal": lambda rng, n: np.round(2 * rng.normal(size=n)),
    "four labels": lambda rng, n: rng.choice(list("abcd"), n),
    "binary, 50%": lambda rng, n: rng.permutation(np.arange(n) < n / 2),
    "binary, 5%": lambda rng, n: rng.permutation(np.arange(n) < n / 20),
}
CASES = [
    ("normal", "normal", 100),
    ("normal, 5 columns", "normal, 5 columns", 100),
    ("log-normal", "log-normal", 100),
    ("t(2), 3 columns", "t(2), 3 columns", 100),
    ("genotypes", "normal", 100),
    ("rounded normal", "rounded normal", 100),
    ("four labels", "normal, 5 columns", 100),
    ("normal, 50 columns", "normal, 50 columns", 100),
    ("normal, 1,000 columns", "normal", 250),
    ("log-normal", "t(2), 3 columns", 250),
    ("genotypes", "genotypes", 250),
    # Where it is expected to fail.
    ("normal", "normal", 30),
    ("binary, 50%", "binary, 50%", 100),
    ("binary, 5%", "binary, 5%", 100),
    ("Cauchy", "Cauchy", 100),
    ("t(2), 30 columns", "t(2), 30 columns", 100),
]


def compare(x: np.ndarray, y: np.ndarray, count: int) -> tuple[np.ndarray, str]:
    """The ratio at each target, and when a user would be warned."""
    gram = u_statistics(x, y, "raise")
    shuffled = Pairing([Variable("x", x.reshape(len(x), -1))] * 2, "energy")
    null = plan_for(count, seed=1).test(shuffled, covariance_statistic(gram)).replicates
    null = np.sort(null / np.sqrt(gram[0, 0] * gram[1, 1]))
    points = null[[-max(round(level * count), 1) for level in TARGETS]]
    true = 1 - np.searchsorted(null, points - 1e-12) / count
    pairs = np.zeros((len(points), 2), np.int32)
    arguments = spectrum(gram, 0), spectrum(gram, 1), pairs, points, gram.n
    alone = approximate(*arguments)
    ratios = alone.p_values / true
    if alone.doubtful.any():
        return ratios, "always"
    in_a_screen = approximate(*arguments, tests=LARGE_SCREEN)
    return ratios, "in a screen" if in_a_screen.doubtful.any() else ""


HEADER = ["x", "y", "n", *(f"p = {p:g} (within {most}x)" for p, most in TARGETS.items()), "Warns"]


def rows(count: int = PERMUTATIONS) -> Iterator[list[str]]:
    for x, y, n in CASES:
        rng = np.random.default_rng(1)
        ratios, warns = compare(KINDS[x](rng, n), KINDS[y](rng, n), count)
        cells = [
            f"{ratio:.3g}" if 1 / most <= ratio <= most else f"**{ratio:.2g}**"
            for ratio, most in zip(ratios, TARGETS.values(), strict=True)
        ]
        yield [x, y, str(n), *cells, warns]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("permutations", nargs="?", type=int, default=PERMUTATIONS)
    print(*HEADER, sep=" | ")
    for row in rows(parser.parse_args().permutations):
        print(*row, sep=" | ", flush=True)
