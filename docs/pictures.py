"""Draw the pictures of the README and the manual again, from the code that they show."""

import contextlib
import doctest
import re
import runpy
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).resolve().parent

pyplot.switch_backend("Agg")
pyplot.show = lambda: None
with contextlib.chdir(DOCS / "images"):
    runpy.run_path(str(DOCS.parent / "examples" / "beyond_pearson.py"))["figure"].savefig("shapes")
    for name in "tutorial.md", "series.md":
        page = (DOCS / name).read_text("utf-8")
        examples = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
        exec(doctest.script_from_examples(examples))
    Path("crabs.csv").unlink()
