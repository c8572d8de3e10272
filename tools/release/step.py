"""Print the commands of one of cibuildwheel's steps on Linux, such as test-command."""

import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]

settings = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["tool"]["cibuildwheel"]
on_linux = settings | settings["linux"]
for command in on_linux[sys.argv[1]]:
    print(command.format(project=PROJECT))
