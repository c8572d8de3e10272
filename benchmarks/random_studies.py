"""Studies drawn at random, in which x and y follow covariates and are otherwise independent.

Every trait of a study is drawn by itself, so a sweep crosses them all.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

Generator = np.random.Generator

ROWS = 60, 100, 200, 400
COVARIATES = 0, 1, 2, 3, 3, 5, 10
# A study has at least this many rows for each covariate.
ROWS_A_COVARIATE = 12
# The standard deviation of the covariates' effect, over that of the noise.
STRENGTHS = 0.4, 1, 1, 2, 4
CLUSTERS = "none", "none", "none", "none", "none", "equal", "unequal"


def pick(rng: Generator, choices: Sequence[Any]) -> Any:
    return choices[rng.integers(len(choices))]


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1)


# Each kind of covariate is made from a standard normal column. Text is a factor.
KINDS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": lambda z: z,
    "uniform": ndtr,
    "log-normal": np.exp,
    "whole numbers": lambda z: np.round(50 + 6 * z),
    "mostly zeros": lambda z: np.maximum(z - 0.3, 0),
    "yes or no": lambda z: 1.0 * (z > 0.4),
    "factors": lambda z: np.floor(5 * ndtr(z)).astype(int).astype(str),
}


class Covariates(NamedTuple):
    """`columns` are what a user has. `scores` are the same as standardised numbers, in rows."""

    columns: dict[str, np.ndarray]
    scores: np.ndarray


def covariates(rng: Generator, kind: str, count: int, subject: np.ndarray) -> Covariates:
    """Half of the time they are correlated. Each belongs to the rows, or else to the subjects."""
    n = len(subject)
    common = pick(rng, (0, 0.7)) * rng.normal(size=n)
    columns = {}
    scores = np.zeros((n, max(count, 1)))
    for k in range(count):
        normal = standardised(common + rng.normal(size=n))
        if rng.random() < 0.5:
            normal = normal[subject]
        column = KINDS[pick(rng, list(KINDS)) if kind == "mixed" else kind](normal)
        columns[f"z{k}"] = column
        scores[:, k] = standardised(column.astype(float))
    return Covariates(columns, scores)


def ranks(values: np.ndarray) -> np.ndarray:
    """The share of the values that lie below each."""
    return np.searchsorted(np.sort(values), values) / len(values)


def random_means(rng: Generator, labels: np.ndarray) -> np.ndarray:
    codes = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    return rng.normal(size=codes.max() + 1)[codes]


def index(rng: Generator, z: np.ndarray) -> np.ndarray:
    return standardised(z @ rng.uniform(0.3, 1, z.shape[1]))


# Each shape makes an effect from the scores of the covariates.
SHAPES: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "none": lambda rng, z: np.zeros(len(z)),
    "lines": index,
    "a parabola": lambda rng, z: z[:, 0] ** 2,
    "a curve in each": lambda rng, z: np.abs(z + rng.normal(size=z.shape[1]) / 2).sum(axis=1),
    "logarithms": lambda rng, z: np.log(z - z.min(axis=0) + 0.05).sum(axis=1),
    "a product": lambda rng, z: z[:, 0] * z[:, -1],
    "a curve in their sum": lambda rng, z: np.tanh(1.5 * index(rng, z)),
    "a wave": lambda rng, z: np.sin(2 * np.pi * rng.uniform(1, 4) * ranks(z[:, 0])),
    "a step": lambda rng, z: 1.0 * (ranks(z[:, 0]) > rng.uniform(0.2, 0.7)),
    "slopes that differ": lambda rng, z: np.sign(z[:, -1]) * z[:, 0],
    "spread alone": index,
    "cells": lambda rng, z: z[:, 0],
    "batch codes": lambda rng, z: z[:, 0],
}


def effect(rng: Generator, shape: str, given: Covariates) -> np.ndarray:
    """Cells and batches bring their own columns, which take the place of the first."""
    n = len(given.scores)
    if shape == "cells":
        labels = rng.integers((pick(rng, (2, 4, 6)), n // 25 + 1), size=(n, 2))
        given.columns.update(z0=labels[:, 0].astype(str), month=labels[:, 1].astype(str))
        return random_means(rng, labels)
    if shape == "batch codes":
        given.columns["z0"] = rng.integers(n // pick(rng, (5, 10, 20)), size=n)
        return random_means(rng, given.columns["z0"])
    return standardised(SHAPES[shape](rng, given.scores))


def counts(rng: Generator, log_mean: np.ndarray) -> np.ndarray:
    return 1.0 * rng.poisson(np.exp(np.minimum(log_mean, 9)))


def events(rng: Generator, log_odds: np.ndarray) -> np.ndarray:
    return 1.0 * (rng.random(len(log_odds)) < expit(log_odds))


# Each law makes a column from its mean m and its spread s.
LAWS: dict[str, Callable[[Generator, np.ndarray, np.ndarray], np.ndarray]] = {
    "normal": lambda rng, m, s: m + s * rng.normal(size=len(m)),
    "heavy tails": lambda rng, m, s: m + s * rng.standard_t(2, len(m)),
    "log-normal": lambda rng, m, s: np.exp(np.minimum(m + s * rng.normal(size=len(m)), 12) / 1.5),
    "ratings": lambda rng, m, s: np.round(m + s * rng.normal(size=len(m))).clip(-2, 2),
    "counts": lambda rng, m, s: counts(rng, 2 + m / 2 + (s - 1) * rng.normal(size=len(m)) / 2),
    "sparse counts": lambda rng, m, s: events(rng, m - 2) * (1 + counts(rng, np.log(2 * s))),
    "yes or no": lambda rng, m, s: events(rng, m / s),
    "rare events": lambda rng, m, s: events(rng, m / s / 2 - 3),
}


def subjects(rng: Generator, n: int, clusters: str) -> np.ndarray:
    if clusters == "none":
        return np.arange(n)
    count = max(n // pick(rng, (3, 5, 10)), 20)
    if clusters == "equal":
        return np.arange(n) % count
    shares = rng.dirichlet(np.full(count, 2.0))
    return np.r_[np.arange(count), rng.choice(count, n - count, p=shares)]


class Study(NamedTuple):
    """`traits` say what was drawn. Each row has a `subject`, which is itself without clusters."""

    traits: dict[str, Any]
    covariates: dict[str, np.ndarray]
    effect: np.ndarray
    subject: np.ndarray

    def column(self, rng: Generator, law: str) -> np.ndarray:
        """A new variable, which is independent of all others given the covariates."""
        n = len(self.subject)
        mean = self.traits["strength"] * self.effect
        spread = np.ones(n)
        if self.traits["shape"] == "spread alone":
            spread = np.exp(np.tanh(mean / 3))
            mean = np.zeros(n)
        if self.traits["clusters"] != "none":
            mean = mean + rng.normal(size=n)[self.subject]
        return LAWS[law](rng, mean, spread)


def draw(rng: Generator, **fixed: Any) -> Study:
    """`fixed` holds any traits that are not to be drawn."""
    n = fixed.get("rows") or pick(rng, ROWS)
    traits = {
        "rows": n,
        "covariates": pick(rng, [k for k in COVARIATES if k * ROWS_A_COVARIATE <= n]),
        "kind": pick(rng, [*KINDS, "normal", "mixed", "mixed"]),
        "shape": pick(rng, list(SHAPES)),
        "strength": pick(rng, STRENGTHS),
        "clusters": pick(rng, CLUSTERS),
    } | fixed
    if traits["covariates"] == 0:
        traits |= {"kind": "none", "shape": "none"}
    subject = subjects(rng, n, traits["clusters"])
    given = covariates(rng, traits["kind"], traits["covariates"], subject)
    return Study(traits, given.columns, effect(rng, traits["shape"], given), subject)
