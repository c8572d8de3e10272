"""How often the test on ranks passes far levels, on the true nulls of random_studies.py.

python benchmarks/rank_levels.py [studies] [seed]
"""

import multiprocessing
import sys
import warnings
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import random_studies
from random_studies import LAWS, Generator, Study, pick

import energy_py as energy

FEATURES = 2000
LEVELS = np.array([1e-2, 1e-3, 1e-4, 1e-5])


def outcome(rng: Generator, study: Study, law: str) -> np.ndarray:
    if law != "three levels":
        return study.column(rng, law)
    latent = study.column(rng, "normal")
    return np.digitize(latent, np.quantile(latent, [0.25, 0.6])).astype(str)


def features(rng: Generator, study: Study, law: str, count: int) -> np.ndarray:
    """They all follow the covariates as the outcome does, which is the hardest case."""
    stacked = study._replace(
        effect=np.tile(study.effect, count), subject=np.tile(study.subject, count)
    )
    return stacked.column(rng, law).reshape(count, -1).T


def trial(seed: int, number: int, count: int = FEATURES) -> tuple[dict[str, Any], np.ndarray]:
    """Count the tests and those below each level: all of them, and then those not doubted."""
    rng = np.random.default_rng([seed, number])
    study = random_studies.draw(rng, clusters="none")
    laws = {"outcome": pick(rng, [*LAWS, "three levels"]), "features": pick(rng, list(LAWS))}
    y = outcome(rng, study, laws["outcome"])
    x = features(rng, study, laws["features"], count)
    with warnings.catch_warnings(action="ignore"), energy.options(num_threads=1):
        result = energy.dcor_matrix_test(x, y, covariates=study.covariates, method="ranks")
    both = result.p_value, result.p_value[~result.doubtful]
    counts = [[p.size, *((p <= level).sum() for level in LEVELS)] for p in both]
    return study.traits | laws, np.array(counts)


def row(name: str, counts: np.ndarray) -> str:
    tests, trusted = counts[:, 0]
    ratios = counts[:, 1:] / LEVELS / np.maximum(counts[:, :1], 1)
    cells = ["; ".join(f"{ratio:.2f}" for ratio in each) for each in ratios]
    return f"| {name} | {tests:,} | {cells[0]} | {1 - trusted / tests:.1%} | {cells[1]} |"


def main(studies: int = 5000, seed: int = 4) -> None:
    with multiprocessing.Pool() as pool:
        trials = pool.map(partial(trial, seed), range(studies), chunksize=20)
    kinds: dict[str, Any] = defaultdict(int)
    for traits, counts in trials:
        for key, value in traits.items():
            kinds[f"{key}: {value}"] += counts
    worst = sorted(kinds, key=lambda name: -kinds[name][1, 3] / max(kinds[name][1, 0], 1))
    print(f"| Kind | Tests | Share below {LEVELS}, over what it should be | Doubted | The rest |")
    print("|---" * 5 + "|", *(row(name, kinds[name]) for name in worst[:8]), sep="\n")
    print(row("all", sum(counts for _, counts in trials)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
