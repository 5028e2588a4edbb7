"""The package as a user gets it: built, unpacked elsewhere, and run from another folder."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import netqueue as nq

ROOT = Path(__file__).parents[2]
USE = """
import json, sys
import netqueue as nq

def heavy():
    return sorted({"matplotlib", "numba", "pandas", "scipy"} & set(sys.modules))

line = nq.load(sys.argv[1])
loaded = heavy()
wait = nq.mean_wait("mmc", load=0.75)
for name in nq.__all__:
    getattr(nq, name)
import nodes
homes = [m.__file__ for name, m in sys.modules.items() if name.split(".")[0] == "netqueue"]
print(json.dumps([len(line.stations), loaded, wait, nodes.OWNER, homes]))
"""
COLLECT_AS_ON_WINDOWS = """
import os, sys
import pytest

sys.modules.update(dict.fromkeys(["resource", "fcntl", "pwd", "grp", "termios"]))
for name in ("fork", "geteuid", "mkfifo", "sched_getaffinity"):
    vars(os).pop(name, None)
sys.exit(pytest.main(["--collect-only", "-q", "-p", "no:cacheprovider"]))
"""


def python(*arguments, folder, **variables):
    environment = os.environ | variables
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr or done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A checkout as Git makes it without symbolic links: netqueue/nodes is a text file."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("netqueue", "nodes"):
        ignore = shutil.ignore_patterns("__pycache__", "nodes", ".*")
        shutil.copytree(ROOT / name, copy / name, ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    (copy / "netqueue" / "nodes").write_text("../nodes")
    return copy


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    python("-c", "from setuptools.build_meta import *; build_wheel('dist')", folder=source)
    target = tmp_path_factory.mktemp("installed")
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(target)
    return target


def files(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths if path.is_file()}


def test_the_wheel_holds_every_module_and_data_file(source, installed):
    expected = files(source / "netqueue") | {"nodes" / path for path in files(source / "nodes")}
    assert files(installed / "netqueue") == expected - {Path("nodes")}
    assert Path("py.typed") in expected
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == [
        "netqueue"
    ]


def test_the_wheel_has_the_version_of_the_package(installed):
    assert (installed / f"netqueue-{nq.__version__}.dist-info").is_dir()


def test_it_works_in_a_folder_with_a_nodes_module_of_its_own(installed, tmp_path):
    (tmp_path / "nodes.py").write_text("OWNER = 'the user'")
    model = ROOT / "examples" / "light_bulb_line.yaml"
    printed = python("-c", USE, model, folder=tmp_path, PYTHONPATH=str(installed))
    stations, heavy_after_load, wait, owner, homes = json.loads(printed)
    assert (stations, heavy_after_load, owner) == (5, [], "the user")
    assert wait == pytest.approx(0.75 / (1 - 0.75))
    assert all(Path(home).is_relative_to(installed) for home in homes)


def test_a_checkout_without_links_works_as_it_is(source, tmp_path):
    (tmp_path / "nodes.py").write_text("OWNER = 'the user'")
    model = ROOT / "examples" / "light_bulb_line.yaml"
    printed = python("-c", USE, model, folder=tmp_path, PYTHONPATH=str(source))
    *_, wait, owner, homes = json.loads(printed)
    assert (wait, owner) == (pytest.approx(0.75 / (1 - 0.75)), "the user")
    assert all(Path(home).is_relative_to(source) for home in homes)
    assert any(Path(home).is_relative_to(source / "nodes" / "formulas") for home in homes)
    assert nq.__version__ in python("-m", "netqueue", "--version", folder=source, PYTHONPATH="")


def test_every_test_is_collected_without_the_modules_and_calls_that_windows_lacks():
    assert " tests collected" in python("-c", COLLECT_AS_ON_WINDOWS, folder=ROOT)
