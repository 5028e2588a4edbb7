"""Finds `netqueue.nodes` in a checkout that has no symbolic links, as is usual on Windows.

The folder `nodes/` stands beside `netqueue/`, and the link `netqueue/nodes` leads to it. Where Git
cannot make links, it writes a small text file in that place. An installed package needs none of
this, since its `nodes` is a real folder.
"""

import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType


def load_nodes() -> ModuleType:
    """Import the folder `nodes/` beside this package under the name `netqueue.nodes`."""
    opening = Path(__file__).parents[1] / "nodes" / "__init__.py"
    spec = spec_from_file_location("netqueue.nodes", opening)
    if spec is None or spec.loader is None or not opening.is_file():
        raise ImportError(f"netqueue needs the folder {opening.parent}, which is missing.")
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
