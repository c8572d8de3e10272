"""How often the 95% intervals cover the true value, and how wide they are."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import energy_py as energy

RUNS, SIZES = 1000, (50, 150)
generator = np.random.default_rng(1)
Model = Callable[[int], tuple[np.ndarray, np.ndarray]]


def normal(n: int, p: int = 1) -> np.ndarray:
    return generator.standard_normal((n, p))


def linear(r: float, p: int = 1, through: Callable[..., Any] = np.asarray) -> Model:
    return lambda n: (
        through(x := normal(n, p)),
        through(r * x + math.sqrt(1 - r * r) * normal(n, p)),
    )


def moved(
    shift: float, scale: float = 1, p: int = 1, through: Callable[..., Any] = np.asarray
) -> Model:
    return lambda n: (through(normal(n, p)), through(shift + scale * normal(n, p)))


# A model whose name starts with "no" has the true value 0.
DEPENDENCE: dict[str, Model] = {
    "none, 5 columns": linear(0, 5),
    "none, log-normal": linear(0, 1, np.exp),
    "linear, 0.2": linear(0.2),
    "linear, 0.5, 20 columns": linear(0.5, 20),
    "linear, 0.95": linear(0.95),
    "y = x² + noise": lambda n: (x := normal(n), x * x + normal(n)),
    "y = x · noise, 5 columns": lambda n: (x := normal(n, 5), x * normal(n, 5)),
    "log-normal, 0.8": linear(0.8, 1, np.exp),
    "rounded, 0.6": linear(0.6, 1, np.round),
    "binary, 0.9": linear(0.9, 1, np.sign),
}
DISTANCE: dict[str, Model] = {
    "none, 5 columns": moved(0, 1, 5),
    "none, rounded": moved(0, 1, 1, np.round),
    "shift 0.25": moved(0.25),
    "shift 0.3, 20 columns": moved(0.3, 1, 20),
    "shift 2": moved(2),
    "scale 2, 5 columns": moved(0, 2, 5),
    "log-normal, shift 1": moved(1, 1, 1, np.exp),
    "binary, shift 0.5": moved(0.5, 1, 1, np.sign),
}


def rows(interval: Callable[..., energy.Interval], models: dict[str, Model]) -> Iterator[list[str]]:
    """The width is over that of an interval with the true variance, where 0 is not within reach."""
    for name, model in models.items():
        truth = 0.0 if name.startswith("no") else interval(*model(200_000), block_size=500).estimate
        cells = [name, f"{truth:.3f}"]
        for n in SIZES:
            found = [interval(*model(n)) for _ in range(RUNS)]
            estimate, low, high = np.array([(f.estimate, *f) for f in found]).T
            cells.append(f"{np.mean((low <= truth) & (truth <= high)):.1%}")
            if truth > 2 * estimate.std():
                cells[-1] += f", {np.mean(high - low) / (3.92 * estimate.std()):.2f}"
        yield cells


def clustered(model: Model, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a normal model: rows of which 70% of the variance is their cluster's; their clusters."""
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    shared = np.array(model(len(sizes)))[:, clusters]
    x, y = math.sqrt(0.7) * shared + math.sqrt(0.3) * np.array(model(len(clusters)))
    return x, y, clusters


def cluster_rows() -> Iterator[list[str]]:
    """30 clusters of 1 to 15 rows. Two samples have 15 each."""

    def correlation(
        r: float, through: Callable[..., Any], sizes: np.ndarray, **options: Any
    ) -> Any:
        x, y, clusters = clustered(linear(r), sizes)
        return energy.dcor_interval(through(x), through(y), clusters=clusters, **options)

    def distance(
        shift: float, through: Callable[..., Any], sizes: np.ndarray, **options: Any
    ) -> Any:
        x, _, clusters = clustered(linear(0), sizes)
        odd = clusters % 2 == 1
        samples = through(x[odd]), through(x[~odd] + shift)
        labels = clusters[odd], clusters[~odd]
        return energy.energy_distance_interval(*samples, clusters=labels, **options)

    shapes = {"normal": np.asarray, "log-normal": np.exp, "binary": np.sign}
    for name, effect in [("normal", 0), ("normal", 0.3), *((name, 0.7) for name in shapes)]:
        cells = [f"{name}, {effect}"]
        for interval in correlation, distance:
            study = partial(interval, effect, shapes[name])
            truth = effect and study(np.ones(100_000, int), block_size=500).estimate
            low, high = np.transpose([[*study(generator.integers(1, 16, 30))] for _ in range(RUNS)])
            cells.append(f"{np.mean((low <= truth) & (truth <= high)):.1%}")
        yield cells


if __name__ == "__main__":
    for function, table in (
        (energy.dcor_interval, DEPENDENCE),
        (energy.energy_distance_interval, DISTANCE),
    ):
        for row in (
            [f"`{function.__name__}`", "True", *(f"{n} rows" for n in SIZES)],
            *rows(function, table),
        ):
            print(f"| {' | '.join(row)} |", flush=True)
    for row in cluster_rows():
        print(f"| {' | '.join(row)} |", flush=True)
