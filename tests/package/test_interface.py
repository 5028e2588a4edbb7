"""public.txt holds what has been released. Lines are added to it, and never changed or removed."""

from pathlib import Path

import pytest

import netqueue as nq
from tests.package.interface import promises

PINNED = set(Path(__file__).with_name("public.txt").read_text(encoding="utf-8").splitlines())


def test_no_public_name_argument_default_flag_or_exported_key_has_changed():
    assert sorted(PINNED - set(promises())) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(set(promises()) - PINNED) == [], "Make these private, or add them to public.txt."


def test_the_package_shows_its_public_names_alone():
    assert dir(nq) == sorted(nq.__all__)
    with pytest.raises(AttributeError, match="solver"):
        _ = nq.solver
