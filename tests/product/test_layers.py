"""Imports run downwards only."""

import graphlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ENERGY_TOPICS = "dependence", "groups", "series", "clustering", "fit"
BALL_TOPICS = "divergence", "covariance", "screening", "gwas", "manifolds"
# From the top. Parts on one line may not import each other.
LAYERS = [
    ["energy_py", "ball_py"],
    [f"ball_py._{topic}" for topic in BALL_TOPICS],
    ["ball_py._balls"],
    ["ball_py._kernels"],
    [f"energy_py._{topic}" for topic in ENERGY_TOPICS],
    ["energy_py._models"],
    ["energy_py._sums"],
    ["energy_py._kernels"],
    ["energy_py._base"],
    ["energy_py._runtime"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
PATHS = [
    path
    for package in ("energy_py", "ball_py")
    for path in sorted((ROOT / package).rglob("*"))
    if path.suffix in (".py", ".pyi", ".pyx", ".pxd")
]
FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in PATHS}


def part_of(module):
    return max((part for part in DEPTH if f"{module}.".startswith(f"{part}.")), key=len)


def imported_by(module, text):
    """Our modules that these import or cimport lines name, wherever the lines stand."""
    for line in text.replace("cimport", "import").replace("(\n", "(").split("\n"):
        words = line.split()
        if words[:1] not in (["from"], ["import"]) or "import" not in words:
            continue
        target = importlib.util.resolve_name(words[1], module.rpartition(".")[0])
        if target.startswith(("energy_py", "ball_py")):
            inner = [f"{target}.{word.strip('(),')}" for word in words[3:]]
            yield from [name for name in inner if name in FILES or name in DEPTH] or [target]


def may_import(here, there):
    if here.split(".")[0] != there.split(".")[0]:
        return here.startswith("ball_py") and there in ("energy_py._base", "energy_py._runtime")
    return here == there or DEPTH[there] > DEPTH[here]


def upward_imports(module, text):
    here = part_of(module)
    return [target for target in imported_by(module, text) if not may_import(here, part_of(target))]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: str(path.relative_to(ROOT)))
def test_no_import_runs_upwards(path):
    module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    assert upward_imports(module, path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("energy_py._sums.sample", "from energy_py._groups.disco import disco"),
        ("energy_py._groups.disco", "    from .._dependence import covariance"),
        ("energy_py._base.dist", "from energy_py import _kernels"),
        ("energy_py._runtime.tasks", "import energy_py"),
        ("ball_py._gwas.study", "from ball_py._divergence.divergence import bd"),
        ("ball_py._balls.limit", "from energy_py._sums.sample import Sample"),
        ("energy_py.rfast", "from ball_py import bd"),
        ("ball_py._kernels.limit", "from energy_py._kernels.tiles cimport ("),
    ],
)
def test_an_upward_import_is_seen(module, line):
    assert upward_imports(module, line)


def test_every_private_folder_has_a_layer():
    top = {name for name in FILES if part_of(name) in LAYERS[0]}
    assert not [name for name in top if "._" in name and "__" not in name]


def test_no_modules_import_each_other():
    graph = {
        name: set(imported_by(name, path.read_text("utf-8"))) - {name}
        for name, path in FILES.items()
        if path.suffix == ".py"
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)
