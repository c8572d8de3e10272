"""How often a seeded p-value differs from R's, in small and tied samples. It needs R and rpy2.

python benchmarks/ties_against_r.py [cases] [seed]
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import energy_py as energy

R = 199
LAWS: dict[str, Callable[[np.random.Generator, tuple[int, int]], np.ndarray]] = {
    "continuous": lambda rng, shape: rng.normal(size=shape),
    "rounded": lambda rng, shape: rng.normal(size=shape).round(1),
    "counts": lambda rng, shape: 1.0 * rng.poisson(2, shape),
    "binary": lambda rng, shape: 1.0 * (rng.random(shape) < 0.5),
}


class Case(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    sizes: np.ndarray
    groups: np.ndarray


def draw(rng: np.random.Generator, law: str) -> Case:
    """There are two to four groups of 1 to 12 rows, and at least 6 rows in all."""
    sizes = rng.integers(1, 13, rng.integers(2, 5))
    sizes[0] += max(6 - sizes.sum(), 0)
    x, y, z = (LAWS[law](rng, (sizes.sum(), rng.choice([1, 1, 3]))) for _ in "xyz")
    return Case(x, y, z, sizes, np.arange(len(sizes)).repeat(sizes).astype(str))


def divisive(case: Case, **options: Any) -> float:
    return energy.ecp.e_divisive(case.x, min_size=2, **options).p_values[0]


def given(function: Callable[..., Any], *names: str, **more: Any) -> Callable[..., float]:
    def p_value(case: Case, **options: Any) -> float:
        arguments = (energy.dist(case.x) if n == "d" else getattr(case, n) for n in names)
        return float(np.ravel(function(*arguments, **more, **options).p_value)[0])

    return p_value


def mutual(case: Case, **options: Any) -> float:
    return energy.mutualIndep_test(np.c_[case.x, case.y], **options).p_value


# Each test's R code, and our call. Only the first five claim R's rounding.
TESTS = {
    "eqdist_etest": ("eqdist.etest(x, sizes, R=199)", given(energy.eqdist_etest, "x", "sizes")),
    "eqdist_etest, distances": (
        "eqdist.etest(dist(x), sizes, distance=TRUE, R=199)",
        given(energy.eqdist_etest, "d", "sizes"),
    ),
    "dcov_test": ("dcov.test(x, y, R=199)", given(energy.dcov_test, "x", "y", ties="R")),
    "dcor_test": ("dcor.test(dist(x), y, R=199)", given(energy.dcor_test, "d", "y", ties="R")),
    "dcov_test, index 0.5": (
        "dcov.test(x, y, index=0.5, R=199)",
        given(energy.dcov_test, "x", "y", index=0.5, ties="R"),
    ),
    "dcov_test by default": ("dcov.test(x, y, R=199)", given(energy.dcov_test, "x", "y")),
    "disco": ("disco(x, groups, R=199)", given(energy.disco, "x", "groups")),
    "disco_between": (
        "disco.between(x, groups, R=199)",
        given(energy.disco_between, "x", "groups"),
    ),
    "pdcor_test": ("pdcor.test(x, y, z, R=199)", given(energy.pdcor_test, "x", "y", "z")),
    "mvI_test": ("mvI.test(x, y, R=199)", given(energy.mvI_test, "x", "y")),
    "mutualIndep_test": ("mutualIndep.test(cbind(x, y), R=199)", mutual),
    "e_divisive": ("list(p.value=ecp::e.divisive(x, R=199, min.size=2)$p.values)", divisive),
}


def both(evaluate: Callable[..., Any], name: str, case: Case, seed: int) -> tuple[float, float]:
    """Return our p-value and R's."""
    code, call = TESTS[name]
    theirs = evaluate(f"set.seed({seed}); c({code}$p.value)[1]", **case._asdict())
    with warnings.catch_warnings(action="ignore"):
        return call(case, R=R, seed=seed), float(theirs[0])


def main(cases: int = 100, seed: int = 2) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
    from r_bridge import require

    evaluate = require("energy")
    print("energy", *evaluate("format(packageVersion('energy'))"), "\n")
    print("| Test | " + " | ".join(LAWS) + " | Median gap | Largest |\n" + "|---" * 7 + "|")
    for name in TESTS:
        rng = np.random.default_rng(seed)
        compare = partial(both, evaluate, name)
        found = np.array([[compare(draw(rng, law), k) for k in range(cases)] for law in LAWS])
        # Where either side has no p-value, there is nothing to compare.
        gaps = np.nan_to_num(abs(found[..., 0] - found[..., 1]))
        shares = " | ".join(f"{share:.0%}" for share in (gaps > 1e-9).mean(axis=1))
        typical = np.median(gaps[gaps > 1e-9]) if gaps.max() > 1e-9 else 0
        print(f"| `{name}` | {shares} | {typical:.3f} | {gaps.max():.3f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
