"""Print pyproject.toml's dependencies and its extra for clusters, each pinned to its floor."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["cluster"]]:
    floor = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if not floor:
        sys.exit(f"pyproject.toml: '{requirement}' must begin with its floor, as in 'numpy>=2.2'")
    print(f"{floor[1]}=={floor[2]}")
