"""Write api.md and api/ from the docstrings. `make docs` runs this; a test fails if it is due."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import ball_py
import energy_py

DOCS = Path(__file__).parent
MODULES = (energy_py, energy_py.ecp, energy_py.large, energy_py.rfast, energy_py.datasets, ball_py)
LISTS = ("Parameters", "Returns", "Attributes", "See Also")
# Each page, with its title and the start of the paths whose names it holds. The first match wins.
TOPICS = {
    "dependence": ("Dependence", "energy_py/_dependence"),
    "ecp": ("Change points", "energy_py/ecp", "energy_py/_groups/change_points"),
    "groups": ("Comparing groups", "energy_py/_groups"),
    "clustering": ("Clustering", "energy_py/_clustering", "energy_py/_base/trees"),
    "fit": ("Goodness of fit", "energy_py/_fit"),
    "ball": ("Ball statistics", "ball_py"),
    "rfast": ("Rfast's functions", "energy_py/rfast"),
    "random": ("Random numbers", "energy_py/_base/random"),
    "datasets": ("Data sets", "energy_py/datasets"),
    "base": ("Distances, results and options", "energy_py"),
}


def documented() -> Iterator[tuple[str, Any]]:
    """Each public module, function and class once, with its name."""
    seen = set()
    for module in MODULES:
        yield module.__name__, module
        for name in sorted(module.__all__, key=str.lower):
            member = getattr(module, name)
            if callable(member) and member not in seen:
                seen.add(member)
                yield name, member


def signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def as_list(title: str, text: str) -> str:
    items = []
    for item in re.split(r"\n(?=\S)", text):
        head, _, rest = item.partition("\n")
        names, _, kind = head.partition(" : ")
        if title == "See Also":
            kind, rest = "", f"{kind}\n{rest}".strip()
        items.append(f"- `{names}`{f' ({kind})' if kind else ''}{':' if rest else ''}")
        items += [f"  {line.strip()}" for line in rest.splitlines()]
    return "\n".join(items)


def markdown(docstring: str) -> Iterator[str]:
    introduction, *sections = re.split(r"\n\n([\w ]+)\n-+\n", docstring)
    yield introduction.replace("``", "`")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield f"**{title}**\n\n{as_list(title, text) if title in LISTS else text}".replace(
                "``", "`"
            )


def topic(name: str, member: Any) -> str:
    """From the file that defines it. A class is found by its `class` line, as it has no code."""
    root = Path(energy_py.__file__).parent.parent
    if inspect.isclass(member):
        line = re.compile(rf"^class {name}\b", re.MULTILINE)
        files = (root / member.__module__.partition(".")[0]).rglob("*.py")
        path = next(file for file in files if line.search(file.read_text("utf-8")))
    else:
        path = Path(inspect.getfile(inspect.unwrap(member)))
    place = path.relative_to(root).as_posix()
    return next(key for key, (_, *paths) in TOPICS.items() if place.startswith(tuple(paths)))


def blocks(name: str, member: Any) -> Iterator[str]:
    if not isinstance(member, ModuleType):
        yield f"## `{name}`"
    if inspect.isfunction(member) or name == "options":
        yield f"`{name}{signature(member)}`"
    yield from markdown(inspect.getdoc(member) or "")
    for key, method in vars(member).items() if inspect.isclass(member) else ():
        if inspect.isfunction(method) and not key.startswith("_"):
            yield f"`.{key}{signature(method)}`: {inspect.getdoc(method)}".replace("``", "`")


def pages() -> dict[Path, str]:
    members: dict[str, list[tuple[str, Any]]] = {key: [] for key in TOPICS}
    for name, member in documented():
        if member is not energy_py:
            members[topic(name, member)].append((name, member))
    shared = ", ".join(f"`{name}`" for name in ball_py.__all__ if name in energy_py.__all__)
    index = [
        "# API reference\n",
        "Generated from the docstrings by `make docs`. These names, and `__version__`, are the"
        f" whole public interface. Both packages export {shared}.\n",
        "| Page | Names |\n|---|---|",
    ]
    texts = {}
    for key, (title, *_) in TOPICS.items():
        parts = [f"# {title}", *(part for entry in members[key] for part in blocks(*entry))]
        texts[DOCS / "api" / f"{key}.md"] = "\n\n".join(parts) + "\n"
        names = ", ".join(f"`{name}`" for name, _ in members[key])
        index.append(f"| [{title}](api/{key}.md) | {names} |")
    return texts | {DOCS / "api.md": "\n".join(index) + "\n"}


if __name__ == "__main__":
    for stale in DOCS.glob("api/*.md"):
        stale.unlink()
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
