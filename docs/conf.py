"""Sphinx's settings. `make docs` builds the site into build/site."""

from typing import Any

from sphinx import addnodes

import energy_py
from energy_py._base.results.fields import Result

project, release = "energy-ball", energy_py.__version__
copyright = "The energy-ball developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "sphinx-mathjax-offline",  # so that formulas show without a network
]
default_role = "autolink"  # `dcor` links to that function, and any other name is set in italics
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2

# The docstrings give the types in words.
autodoc_typehints = "none"
numpydoc_class_members_toctree = False
numpydoc_show_class_members = False
# Windows and macOS cannot tell these files from those of dcor and Dist.
autosummary_filename_map = {
    "energy_py.DCOR": "energy_py.DCOR-summary",
    "energy_py.Dist": "energy_py.Dist-class",
}
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"demo\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "methods": []}
html_theme_options = {
    "navbar_align": "left",
    # The chooser's tables need the whole width.
    "secondary_sidebar_items": {"**": ["page-toc"], "choosing": []},
}


def hide_constructors(
    app: Any, what: str, name: str, member: Any, *_: Any
) -> tuple[str, None] | None:
    """Users get results from functions, and never make them."""
    return ("", None) if what == "class" and issubclass(member, Result) else None


def link_to_gallery(app: Any, page: Any) -> None:
    """The README links to the examples' scripts, and the site has a page for each."""
    for link in page.findall(addnodes.pending_xref):
        if link["reftarget"].startswith("examples/"):
            link["reftarget"] = link["reftarget"].replace("examples", "gallery").removesuffix(".py")


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", hide_constructors, priority=100)
    app.connect("doctree-read", link_to_gallery)
