"""Ready the tree in the current folder for PyPI: python tools/release/prepare.py REPOSITORY TAG

PyPI shows the README by itself, so its links must be whole addresses. Only the release knows which
repository it runs in, so the addresses are not kept in the tree.
"""

import argparse
import re
import runpy
from pathlib import Path

# A link or a picture whose target has no scheme, such as "https:".
RELATIVE_LINK = re.compile(r"(?P<label>!?\[[^\]]*\])\((?![a-z]+:)(?P<target>[^)\s]+)\)")
CODE_BLOCK = re.compile(r"(```.*?```)", re.DOTALL)
# What replaces each marked passage of the README.
ON_PYPI = {
    "install": (
        'It needs Python 3.11 or later, and `"energy-ball[plot]"` adds matplotlib.\n\n'
        "```sh\npip install energy-ball\n```\n"
    ),
    "platforms": "",
}


def with_whole_addresses(readme: str, repository: str, tag: str) -> str:
    def whole(link: re.Match[str]) -> str:
        label = link["label"]
        view = "raw" if label.startswith("!") else "blob"
        page = "README.md" if link["target"].startswith("#") else ""
        return f"{label}({repository}/{view}/{tag}/{page}{link['target']})"

    parts = CODE_BLOCK.split(readme)
    parts[::2] = [RELATIVE_LINK.sub(whole, prose) for prose in parts[::2]]
    return "".join(parts)


def for_installers(readme: str) -> str:
    """On PyPI there is no clone, and the release has been tested wherever it has a wheel."""
    for start, text in ON_PYPI.items():
        passage = re.compile(f"<!-- {start} -->.*?<!-- end -->\n", re.DOTALL)
        readme = passage.sub(text, readme)
    return readme


def project_urls(repository: str, tag: str) -> str:
    addresses = {
        "Source": repository,
        "Documentation": f"{repository}/tree/{tag}/docs",
        "Changelog": f"{repository}/blob/{tag}/CHANGELOG.md",
        "Issues": f"{repository}/issues",
    }
    lines = [f'{name} = "{address}"\n' for name, address in addresses.items()]
    return "\n[project.urls]\n" + "".join(lines)


def check_tag(root: Path, tag: str) -> None:
    version = runpy.run_path(str(root / "energy_py/_runtime/version.py"))["__version__"]
    if tag != f"v{version}":
        raise SystemExit(f"the tag is {tag}, but the version is {version}")
    if f"## {version}" not in (root / "CHANGELOG.md").read_text("utf-8").splitlines():
        raise SystemExit(f"CHANGELOG.md has no section for {version}")


def prepare(root: Path, repository: str, tag: str) -> None:
    check_tag(root, tag)
    readme = root / "README.md"
    text = for_installers(readme.read_text("utf-8"))
    readme.write_text(with_whole_addresses(text, repository, tag), "utf-8")
    settings = root / "pyproject.toml"
    settings.write_text(settings.read_text("utf-8") + project_urls(repository, tag), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("repository", help="its web address")
    parser.add_argument("tag", help="v and the version, as in v0.4.0")
    arguments = parser.parse_args()
    prepare(Path.cwd(), arguments.repository, arguments.tag)
