"""Print each dependency in pyproject.toml, pinned to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    if not (bound := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)):
        sys.exit(f"The dependency {requirement!r} needs a lower bound, as in 'name>=1.2'.")
    print(f"{bound[1]}=={bound[2]}")
