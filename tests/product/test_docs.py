"""Every example runs, and what is derived from the code is in step with it."""

import ast
import doctest
import importlib
import inspect
import pickle
import pkgutil
import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

import ball_py
import energy_py
from energy_py._base.api.help import PARAMETERS
from energy_py._base.api.papers import PAPERS

ROOT = Path(__file__).parents[2]
LAZY = (
    energy_py.exceptions,
    energy_py.batch,
    energy_py.ecp,
    energy_py.large,
    energy_py.estimators,
    energy_py.rfast,
)
MODULES = energy_py, *LAZY, ball_py
# Each public function and class once, although both packages export some.
NAMES = {
    getattr(module, name): f"{module.__name__}.{name}"
    for module in reversed(MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
}
DOCUMENTED = [(name.rpartition(".")[2], member) for member, name in NAMES.items()]
DOCUMENTED += [(module.__name__, module) for module in (*MODULES, energy_py.datasets)]
FUNCTIONS = [member for _, member in DOCUMENTED if inspect.isfunction(member)]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def run_examples(text, name):
    test = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed = doctest.DocTestRunner(optionflags=flags).run(test).failed
    pyplot.close("all")
    assert not failed


@pytest.mark.parametrize(("name", "member"), DOCUMENTED, ids=[name for name, _ in DOCUMENTED])
def test_docstring(name, member):
    text = inspect.getdoc(member)
    assert ">>>" in text or not inspect.isfunction(member) or text.startswith("Deprecated")
    run_examples(text, name)


def marked(page):
    starts_dask = "distributed import" in page.read_text("utf-8")
    return pytest.param(page, id=page.name, marks=[pytest.mark.dask] if starts_dask else [])


@pytest.mark.parametrize("page", [marked(page) for page in PAGES])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert "```python" not in text, "write examples as pycon, so that they run"
    run_examples("\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL)), page.name)
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", ["README.md", "docs/porting.md"])
def test_the_page_shows_what_r_prints(r_energy, r_mvtnorm, page):
    block = "".join(re.findall(r"```r\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL))
    code = [line[2:].replace(";", ",") for line in block.splitlines() if line.startswith("> ")]
    shown = [line for line in block.splitlines() if not line.startswith("> ")]
    lines = f"expression({', '.join(code)})"
    run = f"source(exprs = {lines}, local = new.env(), print.eval = TRUE, echo = FALSE)"
    assert r_energy(f"capture.output({run})") == shown


def test_demo(capsys):
    runpy.run_path(str(ROOT / "examples" / "demo.py"))
    printed = capsys.readouterr().out
    for figure in ("0.3060479", "p-value = 0.955", "E = 123.5538", "0.092215, p-value = 0.01"):
        assert figure in printed


def test_the_api_reference_lists_every_public_name():
    parts = re.split(r"currentmodule:: (\w+)", (ROOT / "docs/api.rst").read_text("utf-8"))[1:]
    listed = [
        f"{package}.{name}"
        for package, text in zip(parts[::2], parts[1::2], strict=True)
        for name in re.findall(r"^   ([\w.]+)$", text, re.MULTILINE)
    ]
    assert sorted(listed) == sorted(NAMES.values())


def sections(member):
    _, *parts = re.split(r"\n\n([\w ]+)\n-+\n", inspect.getdoc(member))
    return {
        title: [item.partition("\n") for item in re.split(r"\n(?=\S)", text)]
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_is_enough(function):
    found, described = sections(function), []
    for head, _, text in found.get("Parameters", []) + found["Returns"]:
        assert text.strip(), f"{head} is not explained"
    for head, _, _ in found.get("Parameters", []):
        described += head.partition(" : ")[0].split(", ")
    assert described == list(inspect.signature(function).parameters)
    for head, _, _ in found.get("See Also", []):
        for name in head.partition(" : ")[0].split(", "):
            assert pkgutil.resolve_name(name if "." in name else f"{function.__module__}.{name}")
    assert pickle.loads(pickle.dumps(function)) is function


def test_all_shared_parameter_text_is_used():
    files = [path for name in ("energy_py", "ball_py") for path in (ROOT / name).rglob("*.py")]
    used = {key for path in files for key in re.findall(r" \$(\w+)", path.read_text("utf-8"))}
    assert used == set(PARAMETERS)
    cited = {key for path in files for key in re.findall(r" @(\w+)", path.read_text("utf-8"))}
    assert cited >= set(PAPERS)


def test_the_porting_page_has_every_function():
    text = (ROOT / "docs" / "porting.md").read_text("utf-8")
    names = [name for name, member in DOCUMENTED if inspect.isfunction(member)]
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", text)] == []


@pytest.mark.parametrize("package", [energy_py, ball_py])
def test_stubs_match_the_kernels(package):
    folder = Path(package.__file__).parent
    for source in (ROOT / folder.name).rglob("_kernels/*.pyx"):
        parts = source.relative_to(ROOT).with_suffix("").parts
        stub = ast.parse(folder.parent.joinpath(*parts).with_suffix(".pyi").read_text("utf-8"))
        declared = {
            node.name: [argument.arg for argument in node.args.args]
            for node in ast.walk(stub)
            if isinstance(node, ast.FunctionDef)
        }
        found = re.findall(
            r"^ *def (?!__c)(\w+)\((.*?)\):", source.read_text("utf-8"), re.DOTALL | re.MULTILINE
        )
        assert declared == {name: re.findall(r"(\w+)\s*(?:,|$)", text) for name, text in found}
        kernel = getattr(importlib.import_module(".".join(parts[:-1])), parts[-1])
        assert all(hasattr(kernel, node.name) for node in stub.body if hasattr(node, "name"))
