"""Every public statistic at small and middling sizes, against its R twin, in loops.

Run by itself, it prints every row. Words on the command line choose calls.
"""

import contextlib
import itertools
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import R_TIMER, has_r_package, r_reader

import ball_py as ball
import energy_py as energy

SIZES = (10, 30, 100, 300, 1000)
# Each size is timed beside the next, where a route or a block size may change.
EDGES = (16, 32, 64, 89, 128, 239, 256, 280, 399, 500, 512, 699, 1024)
SECONDS = 0.004
# R is spared the next size once a call takes this long; it only falls further behind.
R_PATIENCE = 0.1

DATA = ("one column", "five columns", "one tied column", "five tied columns")
ANY = (*DATA, "distances")
COLUMN, COLUMNS = DATA[::2], DATA[1::2]


class Call(NamedTuple):
    """`ours` takes the inputs by name, and `r` is the same in R."""

    r: str
    ours: Callable[..., Any]
    forms: tuple[str, ...] = ANY
    package: str = "energy"


def by_groups(r: str, ours: Callable[..., Any], package: str = "energy") -> dict[str, Call]:
    """Two groups, and groups of about five rows."""
    return {
        f"{r.partition('(')[0].replace('.', '_')}, {kind} groups": Call(
            r.format(sizes=kind, labels=f"{kind}_labels"),
            lambda x, kind=kind, **v: ours(x, v[kind], v[f"{kind}_labels"]),
            ANY,
            package,
        )
        for kind in ("two", "many")
    }


def plain(name: str, inputs: str, forms: tuple[str, ...] = ANY, **named: Any) -> dict[str, Call]:
    """A call whose arguments are spelt the same in both languages."""
    module, names = (energy, inputs.split()) if hasattr(energy, name) else (ball, inputs.split())
    keeps_name = name in ("U_center", "D_center", "U_product", "dcovU_stats", "calc_dist")
    options = [f"{key.replace('_', '.')} = {value!r}" for key, value in named.items()]
    r = f"{name if keeps_name else name.replace('_', '.')}({', '.join(names + options)})"
    function = partial(getattr(module, name), **named)
    package = "Ball" if module is ball else "energy"
    return {name: Call(r, lambda **v: function(*(v[key] for key in names)), forms, package)}


CALLS = {
    **{
        name: call
        for function in ("dcov", "dcor", "DCOR", "dcovU", "bcdcor", "dcorT", "dcorT_test", "mvI")
        for name, call in plain(function, "x y", DATA if function == "mvI" else ANY).items()
    },
    **plain("dcov2d", "x y", COLUMN),
    **plain("dcor2d", "x y", COLUMN),
    "dcor, with a factor": Call("dcor(x, many_labels)", lambda x, text, **_: energy.dcor(x, text)),
    **plain("dcov_test", "x y", R=199),
    **plain("dcor_test", "x y", R=199),
    **plain("indep_test", "x y", R=199),
    **plain("mvI_test", "x y", DATA, R=199),
    **plain("pdcor", "x y z"),
    **plain("pdcov", "x y z"),
    **plain("pdcor_test", "x y z", R=199),
    **plain("pdcov_test", "x y z", R=199),
    **plain("mutualIndep_test", "x", COLUMNS, R=199),
    **plain("Dcenter", "x"),
    **plain("Ucenter", "x"),
    **plain("calc_dist", "x", COLUMNS),
    **plain("dist", "x", DATA),
    **plain("D_center", "square", DATA[:1]),
    **plain("U_center", "square", DATA[:1]),
    **plain("U_product", "square square", DATA[:1]),
    **plain("dcovU_stats", "square square", DATA[:1]),
    **plain("is_dmatrix", "square", DATA[:1]),
    **plain("sortrank", "x", COLUMN),
    **by_groups("eqdist.e(x, {sizes}, is_dist)", lambda x, s, _: energy.eqdist_e(x, s)),
    **by_groups("ksample.e(x, {sizes}, is_dist)", lambda x, s, _: energy.ksample_e(x, s)),
    **by_groups("edist(x, {sizes}, is_dist)", lambda x, s, _: energy.edist(x, s)),
    **by_groups(
        "eqdist.etest(x, {sizes}, is_dist, R = 199)",
        lambda x, s, _: energy.eqdist_etest(x, s, R=199),
    ),
    **by_groups("disco(x, {labels}, is_dist, R = 199)", lambda x, _, g: energy.disco(x, g, R=199)),
    **by_groups(
        "disco.between(x, {labels}, is_dist, R = 0)", lambda x, _, g: energy.disco_between(x, g)
    ),
    **plain("energy_hclust", "d", DATA),
    **plain("kgroups", "x", k=2),
    **plain("mvnorm_e", "x", COLUMNS),
    **plain("mvnorm_test", "x", COLUMNS, R=199),
    **plain("normal_e", "x", COLUMN),
    **plain("normal_test", "x", COLUMN, R=199),
    **plain("poisson_e", "counts", DATA[:1]),
    **plain("poisson_m", "counts", DATA[:1]),
    **plain("poisson_tests", "counts", DATA[:1], R=199),
    **plain("bcor", "x y"),
    **plain("bcov", "x y"),
    **plain("bcov_test", "x y"),
    **plain("bcorsis", "wide y", DATA),
    **by_groups("bd(x, size = {sizes})", lambda x, s, _: ball.bd(x, size=s), "Ball"),
    **by_groups("bd.test(x, size = {sizes})", lambda x, s, _: ball.bd_test(x, size=s), "Ball"),
}

R_PREPARE = """
square <- as.matrix(d <- dist(x)); counts <- as.integer(counts); is_dist <- {is_dist}
two_labels <- factor(two_labels); many_labels <- factor(many_labels)
if (is_dist) {{ x <- d; y <- dist(y); z <- dist(z) }}
"""


def arrays(form: str, n: int) -> dict[str, np.ndarray]:
    generator = np.random.default_rng(n)
    values = generator.normal(size=(3, n) if form.startswith("one") else (3, n, 5))
    x, y, z = np.round(2 * values) if "tied" in form else values
    found = {"x": x, "y": y, "z": z, "counts": generator.poisson(3, n)}
    for kind, count in (("two", 2), ("many", n // 5 + 1)):
        found[kind] = np.bincount(np.arange(n) % count)
        found[f"{kind}_labels"] = np.repeat(np.arange(count), found[kind])
    return found | {"wide": generator.normal(size=(n, 64))}


def inputs(form: str, n: int) -> dict[str, Any]:
    found: dict[str, Any] = arrays(form, n)
    found |= {"d": energy.dist(found["x"]), "square": energy.calc_dist(found["x"])}
    found |= {kind: found[kind].tolist() for kind in ("two", "many")}
    found["text"] = found["many_labels"].astype(str)
    if form == "distances":
        found |= {name: energy.dist(found[name]) for name in "xyz"}
    return found


def loop_seconds(call: Callable[[], Any]) -> float:
    """The best of three loops, each of at least SECONDS."""
    best = np.inf
    for _ in range(3):
        start, calls = time.perf_counter(), 0
        while (spent := time.perf_counter() - start) < SECONDS or not calls:
            call()
            calls += 1
        best = min(best, spent / calls)
    return best


def time_ours(name: str, given: dict[str, Any]) -> float:
    call = CALLS[name]
    with warnings.catch_warnings(action="ignore"):
        # What the table's own look-ups cost is no part of the call.
        lookups = loop_seconds(partial(lambda **_: None, **given))
        return loop_seconds(partial(call.ours, **given)) - lookups


def time_r(names: list[str], form: str, n: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({p}))" for p in {CALLS[k].package for k in names}]
        lines += [R_TIMER, r_reader(arrays(form, n), folder)]
        lines.append(R_PREPARE.format(is_dist=str(form == "distances").upper()))
        for name in names:
            timed = f"best_time(function() {CALLS[name].r}, {SECONDS}, {R_PATIENCE})"
            lines.append(f"cat('\\n@', tryCatch({timed}, error = function(e) NaN), '\\n')")
        Path(folder, "sweep.R").write_text("\n".join(lines), "utf-8")
        printed = subprocess.run(
            ["Rscript", "sweep.R"], cwd=folder, capture_output=True, encoding="utf-8"
        )
    times = [float(line[1:]) for line in printed.stdout.splitlines() if line.startswith("@")]
    return dict(zip(names, times, strict=True))


class Row(NamedTuple):
    name: str
    form: str
    n: int
    ours: float
    theirs: float


def against_r(names: list[str]) -> Iterator[Row]:
    for form in ANY:
        left = [k for k in names if form in CALLS[k].forms and has_r_package(CALLS[k].package)]
        for n in SIZES if left else ():
            theirs, given = time_r(left, form, n), inputs(form, n)
            left = [name for name in left if not theirs[name] > R_PATIENCE]
            for name, seconds in theirs.items():
                if not np.isnan(seconds):
                    yield Row(name, form, n, time_ours(name, given), seconds)


def steps(names: list[str]) -> Iterator[Row]:
    """`theirs` is our own time with one row more."""
    for form in ("one column", "five columns"):
        left = [name for name in names if form in CALLS[name].forms]
        for n in EDGES:
            pair = inputs(form, n), inputs(form, n + 1)
            for name in list(left):
                times = [time_ours(name, given) for given in pair]
                if max(times) > 1.3 * min(times):  # so that noise is not reported as a step
                    times = [min(t, time_ours(name, g)) for t, g in zip(times, pair, strict=True)]
                yield Row(name, form, n, *times)
                if times[0] > R_PATIENCE / 2:
                    left.remove(name)


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--json"]
    chosen = [name for name in CALLS if not words or any(word in name for word in words)]
    if "--json" in sys.argv:
        print(json.dumps([list(against_r(chosen)), list(steps(chosen))]))
    else:
        with contextlib.suppress(BrokenPipeError):
            for row in itertools.chain(against_r(chosen), steps(chosen)):
                print(
                    *row[:3], f"{row.ours * 1e6:.0f} us", f"{row.theirs / row.ours:.2f}", sep=" | "
                )
