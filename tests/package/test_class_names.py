"""No class name means two things."""

import ast
from collections import defaultdict
from pathlib import Path

import netqueue as nq


def test_each_class_of_the_outer_layers_has_a_name_of_its_own():
    """The solvers, in `nodes/` and the subpackages of `decomposition/`, are not counted."""
    root, homes = Path(nq.__file__).parent, defaultdict(list)
    for path in {*root.glob("*.py"), *root.glob("*/*.py")} - {*root.glob("nodes/*.py")}:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path.relative_to(root).as_posix())
    assert homes["Network"] == ["model/network.py"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
