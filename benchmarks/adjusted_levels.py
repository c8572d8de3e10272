"""How often the adjusted tests reject at 5%: true nulls, and effects that they should find."""

import multiprocessing
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import energy_py as energy

RUNS = 1000
R = 199
# A study draws its data and returns its p-values.
Study = Callable[[np.random.Generator], Any]


def on_covariates(rng: np.random.Generator, draw: Callable[..., Any], columns: int) -> float:
    """x and y are drawn in the same way from the covariates, and are otherwise independent."""
    z = rng.normal(size=(columns, 60))
    x, y = (draw(z, noise, rng) for noise in rng.normal(size=(2, 60)))
    return energy.dcor_adjusted_test(x, y, z.T, R=R, seed=rng).p_value


def covariates(draw: Callable[..., Any], columns: int) -> Study:
    return partial(on_covariates, draw=draw, columns=columns)


def in_clusters(rng: np.random.Generator, noise: float, with_age: bool) -> float:
    subject = np.repeat(np.arange(20), rng.integers(1, 12, 20))
    age, x, y = rng.normal(size=(3, 20))[:, subject]
    x = x + noise * rng.normal(size=len(x)) + with_age * age
    y = y + rng.normal(size=len(y)) + with_age * age**2
    held = age if with_age else None
    return energy.dcor_adjusted_test(x, y, held, clusters=subject, R=R, seed=rng).p_value


def unequal_cells(rng: np.random.Generator, spread: float, shape: Callable[..., Any]) -> Any:
    a, b = np.divmod(np.repeat(np.arange(4), [23, 7, 7, 23]), 2)
    x = 2 * a + spread**a * shape(rng.normal(size=60))
    return energy.disco_model(x, "a * b", {"a": a, "b": b}, R=R, seed=rng).p_value[1:]


def confounded_with_age(rng: np.random.Generator) -> Any:
    group = np.arange(60) % 2
    age = group + rng.normal(size=60)
    x = age**2 + rng.normal(size=60)
    data = {"age": age, "group": group}
    return energy.disco_model(x, "age * group", data, R=R, seed=rng).p_value[1:]


def split_plot(rng: np.random.Generator, share_kept: float) -> Any:
    subject, visit = np.divmod(np.flatnonzero(rng.random(80) < share_kept), 4)
    x = rng.normal(size=20)[subject] + rng.normal(size=len(subject))
    data = {"treatment": subject % 2, "visit": visit.astype(str)}
    return energy.disco_model(x, "treatment * visit", data, clusters=subject, R=R, seed=rng).p_value


def larger_clusters_in_one_group(rng: np.random.Generator) -> Any:
    group = np.arange(20) % 2
    subject = np.repeat(np.arange(20), rng.integers(2, 6, 20) + 15 * group)
    x = rng.normal(size=20)[subject] + rng.normal(size=len(subject))
    data = {"group": group[subject]}
    return energy.disco_model(x, "group", data, clusters=subject, R=R, seed=rng).p_value


def with_effect(rng: np.random.Generator, link: Callable[..., Any], columns: int) -> Any:
    """The adjusted test, and the plain test on the true residuals."""
    z = rng.normal(size=(100, columns))
    x = rng.normal(size=100)
    y = link(x) + rng.normal(size=100)
    shift = z.sum(axis=1)
    adjusted = energy.dcor_adjusted_test(shift + x, shift + y, z, R=R, seed=rng)
    return adjusted.p_value, energy.dcov_test(x, y, R=R, seed=rng).p_value


def effect_of_a_factor(rng: np.random.Generator) -> Any:
    a, b = np.divmod(np.arange(120) % 4, 2)
    x = 0.55 * b + rng.normal(size=120)
    adjusted = energy.disco_model(x + 2 * a, "a * b", {"a": a, "b": b}, R=R, seed=rng)
    return adjusted.p_value[1], energy.eqdist_etest(x, groups=b, R=R, seed=rng).p_value


STUDIES: dict[str, Study] = {
    "a straight line in one covariate": covariates(lambda z, e, rng: 3 * z[0] + e, 1),
    "curves in three": covariates(
        lambda z, e, rng: np.sin(2 * z[0]) + z[1] ** 2 + abs(z[2]) + e, 3
    ),
    "a product of two, and a line in a third": covariates(
        lambda z, e, rng: z[0] * z[1] + z[2] + e, 3
    ),
    "an S-curve in the sum of eight": covariates(
        lambda z, e, rng: 2 * np.tanh(z.sum(axis=0) / 2) + e, 8
    ),
    "spread that follows a covariate": covariates(lambda z, e, rng: np.exp(z[0] / 2) * e, 1),
    "log-normal": covariates(lambda z, e, rng: np.exp(z[0] + e), 2),
    "counts": covariates(lambda z, e, rng: rng.poisson(np.exp(z[0])), 2),
    "yes or no": covariates(lambda z, e, rng: z[0] + z[1] + e > 0, 3),
    "50 columns": covariates(lambda z, e, rng: z[:1].T + rng.normal(size=(60, 50)), 3),
    "20 clusters of 1 to 11 rows": partial(in_clusters, noise=1, with_age=False),
    "the same, x constant in each": partial(in_clusters, noise=0, with_age=False),
    "the same, a curve in each subject's age": partial(in_clusters, noise=1, with_age=True),
    "cells of 23, 7, 7 and 23: the idle factor; the interaction": partial(
        unequal_cells, spread=1, shape=np.asarray
    ),
    "the same, spreads of 1 and 3": partial(unequal_cells, spread=3, shape=np.asarray),
    "the same, log-normal too": partial(unequal_cells, spread=3, shape=np.exp),
    "a factor confounded with a curve: itself; the interaction": confounded_with_age,
    "a split plot of 20 subjects: between; within; the interaction": partial(
        split_plot, share_kept=1
    ),
    "the same, 30% of visits missed": partial(split_plot, share_kept=0.7),
    "20 clusters, five times as large in one group": larger_clusters_in_one_group,
    "power: a line, one covariate": partial(with_effect, link=lambda x: 0.35 * x, columns=1),
    "power: a line, three": partial(with_effect, link=lambda x: 0.35 * x, columns=3),
    "power: a parabola, three": partial(with_effect, link=lambda x: 0.6 * x * x, columns=3),
    "power: a factor, beside a strong one": effect_of_a_factor,
}


def row(name: str) -> str:
    rng = np.random.default_rng(1)
    with energy.options(num_threads=1):
        p_values = np.array([np.ravel(STUDIES[name](rng)) for _ in range(RUNS)])
    rates = "; ".join(f"{rate:.1%}" for rate in (p_values <= 0.05).mean(axis=0))
    return f"| {name} | {rates} |"


if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        print(*pool.imap(row, STUDIES), sep="\n")
