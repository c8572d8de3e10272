"""The level of the tests in energy_py.large, and how much of an effect they keep."""

import math
from collections.abc import Callable, Iterator

import numpy as np

import energy_py as energy
from energy_py import large
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._sums.approximate import landmarks
from energy_py._sums.approximate.spectral_law import approximate
from energy_py._sums.centring import centred_product

N, PERMUTATIONS, SIZES = 2000, 40_000, np.array([1700, 250, 50])
# So that the features of two samples can be permuted that often.
FEW_LANDMARKS = 16
generator = np.random.default_rng(1)
LAWS: dict[str, Callable[[tuple[int, int]], np.ndarray]] = {
    "normal": generator.standard_normal,
    "t(3)": lambda shape: generator.standard_t(3, shape),
    "log-normal": lambda shape: generator.lognormal(size=shape),
    "Poisson(1)": lambda shape: 1.0 * generator.poisson(1, shape),
}


def features(x: np.ndarray, count: int) -> np.ndarray:
    rows = landmarks.draw(Variable("x", x), count, Stream(int(generator.integers(2**30))))
    made, block = landmarks.Features(Variable("x", x[rows])), Variable("x", np.r_[x[rows], x])
    made.means = made.distances(block, landmarks.NO_ROOM).mean(axis=0)
    return made(block, landmarks.NO_ROOM, landmarks.NO_ROOM)


def rejections(x: np.ndarray, y: np.ndarray, y_kernel: landmarks.Kernel | None = None) -> str:
    """At 0.05 and 0.001, over permutations of the features y."""
    dx, dy = map(landmarks.diagonal_of, (x, y))
    a, b = landmarks.Moments.of(x, dx).kernel(), y_kernel or landmarks.Moments.of(y, dy).kernel()

    def u_product(entries: float, diagonal: float, traces: float) -> float:
        return centred_product(entries - diagonal, diagonal, traces, N, True) * N * (N - 3)

    norms = [math.sqrt(u_product(k.norm_squared, k.squares, k.trace**2)) for k in (a, b)]
    orders = (generator.permutation(N) for _ in range(PERMUTATIONS))
    sums = np.array([(((y.take(p, 0).T @ x) ** 2).sum(), dx @ dy[p]) for p in orders])
    r = u_product(*sums.T, a.trace * b.trace) / math.prod(norms)
    pairs = np.zeros((len(r), 2), np.int32)
    p = approximate(a.spectrum(norms[0]), b.spectrum(norms[1]), pairs, r, N).p_values
    return f"{np.mean(p <= 0.05):.3f}, {np.mean(p <= 0.001):.4f}"


def levels() -> Iterator[list[str]]:
    groups = np.eye(len(SIZES)).repeat(SIZES, axis=0) / np.sqrt(SIZES)
    for name, law in LAWS.items():
        row = [name]
        for p in 1, 5:
            row.append(rejections(*(features(law((N, p)), FEW_LANDMARKS) for _ in "xy")))
        for p in 1, 5:
            x = features(law((N, p)), landmarks.usual_count(p))
            row.append(rejections(x, groups - groups.mean(axis=0), landmarks.groups_kernel(SIZES)))
        yield row


def normal(p: int) -> np.ndarray:
    return generator.standard_normal((N, p))


HALVES = np.repeat([0, 1], N // 2)
EFFECTS: dict[str, Callable[[int], tuple[np.ndarray, np.ndarray]]] = {
    "y = x + noise": lambda p: (x := normal(p), x + normal(p)),
    "y = x² + noise": lambda p: (x := normal(p), x * x + normal(p)),
    "y = x · noise": lambda p: (x := normal(p), x * normal(p)),
    "two groups, shifted": lambda p: (normal(p) + HALVES[:, None] / 2, HALVES),
    "two groups, scaled": lambda p: (normal(p) * (1 + HALVES[:, None] / 2), HALVES),
}


def shares() -> Iterator[list[str]]:
    """The standardised statistic over the exact one, or the share of rows that it is worth."""
    for name, effect in EFFECTS.items():
        row = [name]
        for p in 1, 2, 5, 20, 50:
            found = exact = 0.0
            for seed in range(3):
                x, y = effect(p)
                exact += energy.bcdcor(x, y) * math.sqrt(N * (N - 3) / 2)
                grouped = y is HALVES
                test = (
                    large.eqdist_etest(x, groups=y, seed=seed)
                    if grouped
                    else large.dcor_test(x, y, seed=seed)
                )
                found += test.statistic
            row.append(f"{found / exact:.2f}")
        yield row


LEVEL_HEADER = [
    "Data",
    *(f"`{test}`, {p}" for test in ("dcor_test", "eqdist_etest") for p in ("1 column", "5")),
]
SHARE_HEADER = ["Effect", "1 column", "2", "5", "20", "50"]

if __name__ == "__main__":
    for cells in SHARE_HEADER, *shares(), LEVEL_HEADER, *levels():
        print(f"| {' | '.join(cells)} |", flush=True)
