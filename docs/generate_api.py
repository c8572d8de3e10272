"""Write api.md from the docstrings. `make docs` runs this, and a test checks that it was run."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import ball_py
import energy_py

PAGE = Path(__file__).with_name("api.md")
MODULES = (energy_py, energy_py.rfast, energy_py.datasets, ball_py)
LISTS = ("Parameters", "Returns", "Attributes")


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


def as_list(text: str) -> str:
    items = []
    for item in re.split(r"\n(?=\S)", text):
        head, _, rest = item.partition("\n")
        names, _, kind = head.partition(" : ")
        items.append(f"- `{names}`{f' ({kind})' if kind else ''}{':' if rest else ''}")
        items += [f"  {line.strip()}" for line in rest.splitlines()]
    return "\n".join(items)


def markdown(docstring: str) -> Iterator[str]:
    introduction, *sections = re.split(r"\n\n(\w+)\n-+\n", docstring)
    yield introduction.replace("``", "`")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield f"**{title}**\n\n{as_list(text) if title in LISTS else text}".replace("``", "`")


def blocks() -> Iterator[str]:
    yield "# API reference"
    yield (
        "Generated from the docstrings by `make docs`. These names are the whole public interface."
        " `ball_py` also exports the random functions, `Dist`, `dist`, `as_dist`, `cutree`,"
        " `options` and `show_config`."
    )
    for name, member in documented():
        yield f"{'##' if isinstance(member, ModuleType) else '###'} `{name}`"
        if inspect.isfunction(member) or name == "options":
            yield f"`{name}{signature(member)}`"
        yield from markdown(inspect.getdoc(member) or "")
        for key, method in vars(member).items() if inspect.isclass(member) else ():
            if inspect.isfunction(method) and not key.startswith("_"):
                yield f"`.{key}{signature(method)}`: {inspect.getdoc(method)}".replace("``", "`")


def page() -> str:
    return "\n\n".join(blocks()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
