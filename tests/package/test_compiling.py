"""The cache of machine code, tried on two small modules in fresh processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import netqueue as nq

CALLEE = """
from netqueue.nodes.numerics.compiled import inlined

@inlined
def scaled(x):
    return {factor} * x
"""
CALLER = """
from callee import scaled
from netqueue.nodes.numerics.compiled import kernel

@kernel
def first(x):
    return scaled(x)

@kernel
def second(x):
    return x + 1

print(second(first(10)))
"""
WITHOUT_PRIVATE_OPTIONS = """
from numba.core.cpu import CPUTargetOptions

for base in CPUTargetOptions.__mro__:
    for name in {"_nrt", "forceinline"} & set(vars(base)):
        delattr(base, name)

import numba
from numba.core import codegen

del codegen.JITCodeLibrary

from netqueue.nodes.numerics.compiled import bare_inlined, bare_kernel, in_kernels_too

@in_kernels_too
def doubled(x):
    return 2 * x

@bare_inlined
def next_after(x):
    return x + 1

@bare_kernel
def both(x):
    return next_after(doubled(x))

print(both(10))
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def run(folder, **variables):
    home = str(Path(nq.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": home, "NUMBA_CACHE_DIR": ""} | variables
    command = [sys.executable, "-B", "caller.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), done.stderr.splitlines()


def test_only_the_first_run_and_one_after_a_change_in_a_callee_compile(folder):
    answer, (notice,) = run(folder)
    assert answer == 21
    assert "compiling" in notice
    assert run(folder) == (21, [])
    (folder / "callee.py").write_text(CALLEE.format(factor=3))
    assert run(folder) == (31, [notice])


def test_it_works_with_a_numba_that_has_dropped_its_private_options(folder):
    (folder / "caller.py").write_text(WITHOUT_PRIVATE_OPTIONS)
    assert run(folder)[0] == 21


@pytest.mark.skipif(sys.platform == "win32", reason="The cache folder does not follow HOME.")
def test_it_works_where_no_cache_can_be_written(folder):
    # A file in the place of a folder stops the superuser too, which permissions do not.
    blocked = folder / "__pycache__"
    blocked.touch()
    answer, (notice,) = run(folder, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert answer == 21
    assert "NUMBA_CACHE_DIR" in notice
