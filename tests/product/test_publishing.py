"""What the release does to the tree before it builds the sdist."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

import energy_py

ROOT = Path(__file__).parents[2]
PREPARE = runpy.run_path(str(ROOT / "tools/release/prepare.py"))
REPOSITORY = "https://example.invalid/owner/name"
TAG = f"v{energy_py.__version__}"


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "energy_py/_runtime").mkdir(parents=True)
    for name in "CHANGELOG.md", "energy_py/_runtime/version.py":
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "README.md").write_text("Székely's [limits](docs/a.md#limits)", "utf-8")
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "energy-ball"\n', "utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("![A picture.](docs/a.png)", f"![A picture.]({REPOSITORY}/raw/{TAG}/docs/a.png)"),
        ("[two\nlines](docs/a.md#b)", f"[two\nlines]({REPOSITORY}/blob/{TAG}/docs/a.md#b)"),
        ("[below](#limits)", f"[below]({REPOSITORY}/blob/{TAG}/README.md#limits)"),
        ("[whole](https://example.invalid/a)", "[whole](https://example.invalid/a)"),
        ("```\ncalls[0](x)\n```", "```\ncalls[0](x)\n```"),
    ],
)
def test_links_become_whole_addresses(before, after):
    assert PREPARE["with_whole_addresses"](before, REPOSITORY, TAG) == after


def test_no_link_of_the_readme_stays_relative():
    readme = (ROOT / "README.md").read_text("utf-8")
    published = PREPARE["with_whole_addresses"](readme, REPOSITORY, TAG)
    targets = re.findall(r'(?:\]\(|src="|href=")([^)"]+)', published)
    assert len(targets) > 10
    assert all(target.startswith("https://") for target in targets)


def test_the_tree_names_its_repository(tree):
    PREPARE["prepare"](tree, REPOSITORY, TAG)
    urls = tomllib.loads((tree / "pyproject.toml").read_text("utf-8"))["project"]["urls"]
    assert urls["Source"] == REPOSITORY
    assert urls["Changelog"] == f"{REPOSITORY}/blob/{TAG}/CHANGELOG.md"
    assert f"Székely's [limits]({REPOSITORY}/" in (tree / "README.md").read_text("utf-8")


def test_the_tag_must_name_the_version(tree):
    with pytest.raises(SystemExit, match="the tag is v0.0, but the version is"):
        PREPARE["prepare"](tree, REPOSITORY, "v0.0")


def test_the_version_needs_its_changes_listed(tree):
    (tree / "CHANGELOG.md").write_text("# Changelog\n", "utf-8")
    with pytest.raises(SystemExit, match="has no section"):
        PREPARE["prepare"](tree, REPOSITORY, TAG)


def test_the_readme_on_pypi_needs_no_clone():
    published = PREPARE["for_installers"]((ROOT / "README.md").read_text("utf-8"))
    assert "pip install energy-ball" in published
    assert not re.search("pip install [.]|never run|<!--", published)
