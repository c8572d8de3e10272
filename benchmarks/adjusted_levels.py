"""How often the adjusted tests reject true nulls that are drawn at random, worst kinds first.

python benchmarks/adjusted_levels.py [studies] [seed]
"""

import itertools
import multiprocessing
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import random_studies
from random_studies import LAWS, Generator, Study, pick

import energy_py as energy

R = 199
WIDTHS = 1, 1, 1, 4, 20
FORMS = "data", "data", "data", "data", "Euclidean distances", "Manhattan distances"
TERMS = "two groups", "two groups", "a small group", "three groups", "a number", "an interaction"
# A pair of traits is reported only if it has this many studies.
FEWEST_STUDIES = 150


class Trial(NamedTuple):
    traits: dict[str, Any]
    p_value: float
    warned: bool


def variable(rng: Generator, study: Study, law: str, width: int, form: str) -> Any:
    values = np.column_stack([study.column(rng, law) for _ in range(width)])
    return values if form == "data" else energy.dist(values, form.split()[0].lower())


def term(rng: Generator, study: Study, kind: str) -> np.ndarray:
    """It follows the covariates too. With clusters, it belongs to the subjects half of the time."""
    n = len(study.subject)
    latent = pick(rng, (0, 0.5, 1)) * study.effect + rng.normal(size=n)
    if rng.random() < 0.5:
        sizes = np.bincount(study.subject)
        latent = (np.bincount(study.subject, latent) / np.sqrt(sizes))[study.subject]
    if kind == "a number":
        return latent
    cuts = {"a small group": [0.85], "three groups": [0.3, 0.7]}.get(kind, [0.5])
    return np.digitize(latent, np.quantile(latent, cuts)).astype(str)


def null_test(rng: Generator) -> tuple[dict[str, Any], Callable[[], float]]:
    """The traits of a study, and the call that gives its p-value."""
    study = random_studies.draw(rng)
    law = pick(rng, list(LAWS))
    width = pick(rng, WIDTHS)
    form = pick(rng, FORMS)
    traits = study.traits | {"law": law, "width": width, "form": form}
    x = variable(rng, study, law, width, form)
    options = {"clusters": study.subject, "R": R, "seed": rng}
    if rng.random() < 0.6:
        other_law = law if rng.random() < 0.6 else pick(rng, list(LAWS))
        y = variable(rng, study, other_law, pick(rng, (width, min(width, 3))), form)
        test = partial(energy.dcor_adjusted_test, x, y, study.covariates or None, **options)
        return traits | {"function": "dcor_adjusted_test"}, lambda: test().p_value
    kind = pick(rng, TERMS)
    data = study.covariates | {"g": term(rng, study, kind), "arm": rng.random(traits["rows"]) < 0.5}
    tested = "g:arm" if kind == "an interaction" else "g"
    formula = " + ".join([*study.covariates, tested.replace(":", " * ")])

    def p_value() -> float:
        table = energy.disco_model(x, formula, data, **options)
        return table.p_value[table.terms.index(tested)]

    return traits | {"function": "disco_model", "term": kind}, p_value


def trial(seed: int, number: int) -> Trial:
    """The p-value is NaN if the study is refused, as it is when a covariate is constant."""
    traits, p_value = null_test(np.random.default_rng([seed, number]))
    with warnings.catch_warnings(record=True) as caught, energy.options(num_threads=1):
        warnings.simplefilter("always")
        try:
            found = p_value()
        except ValueError:
            found = np.nan
    return Trial(traits, found, bool(caught))


def row(name: str, trials: list[Trial]) -> str:
    p_values = np.array([each.p_value for each in trials])
    warned = np.array([each.warned for each in trials])
    rates = p_values <= 0.05, p_values <= 0.01, (p_values <= 0.05) & ~warned, warned
    return f"| {name} | {len(trials)} | " + " | ".join(f"{r.mean():.1%}" for r in rates) + " |"


def worst_kinds(trials: list[Trial], traits_a_kind: int, count: int) -> list[str]:
    """A kind is the studies of one function that share so many other traits."""
    kinds = defaultdict(list)
    for each in trials:
        named = [f"{key}: {value}" for key, value in each.traits.items() if key != "function"]
        for shared in itertools.combinations(named, traits_a_kind):
            kinds["; ".join([f"`{each.traits['function']}`", *shared])].append(each)
    common = [name for name, own in kinds.items() if len(own) >= FEWEST_STUDIES]
    common.sort(key=lambda name: -np.mean([each.p_value <= 0.05 for each in kinds[name]]))
    return [row(name, kinds[name]) for name in common[:count]]


def report(trials: list[Trial]) -> None:
    tested = [each for each in trials if not np.isnan(each.p_value)]
    print(f"{len(trials) - len(tested)} of {len(trials)} studies were refused.\n")
    print("| Kind | Studies | At 5% | At 1% | At 5%, unwarned | Warned |\n" + "|---" * 6 + "|")
    print(*worst_kinds(tested, 2, count=12), *worst_kinds(tested, 1, count=12), sep="\n")
    print(*worst_kinds(tested, 0, count=2), row("all", tested), sep="\n")


def main(studies: int = 16_000, seed: int = 2) -> None:
    with multiprocessing.Pool() as pool:
        report(pool.map(partial(trial, seed), range(studies), chunksize=50))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
