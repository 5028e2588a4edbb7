import csv
import json
import os
from pathlib import Path

import openpyxl
import pytest

import netqueue as nq
from netqueue.model.base import Part
from tests.model.networks import (
    AWKWARD_NAMES,
    awkward,
    plant,
    poisson,
    shop,
    station,
    stopping,
    works,
)
from tests.model.test_features import fields_of
from tests.results.made_up import result_for

SUFFIXES = ["json", "yaml", "csv", "tsv", "xlsx"]
SAMPLES = Path(__file__).parent / "samples"

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*The log covers")  # `works` holds that


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("build", [plant, shop, awkward, stopping, works])
def test_a_saved_model_loads_the_same(build, suffix, tmp_path):
    nq.save(build(), tmp_path / f"model.{suffix}")
    assert nq.load(tmp_path / f"model.{suffix}") == build()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("build", [plant, shop, stopping, works])
def test_files_saved_by_release_1_still_open(build, suffix):
    """Never write these samples again: every later release must read them as they are."""
    assert nq.load(SAMPLES / f"{build.__name__}.{suffix}") == build()


def fields_in(value):
    """The fields of a model that do not have their defaults, each as `Class.field`."""
    if isinstance(value, tuple):
        for item in value:
            yield from fields_in(item)
    elif isinstance(value, Part):
        for name, field in type(value).model_fields.items():
            if getattr(value, name) != field.default:
                yield f"{type(value).__name__}.{name}"
                yield from fields_in(getattr(value, name))


def test_every_field_stands_in_a_saved_sample():
    """For a new field, save one more sample in every format."""
    saved = set(fields_in(tuple(map(nq.load, SAMPLES.glob("*.json")))))
    assert {name for name in fields_of(nq.Network) if "=" not in name} - saved == {"Network.format"}


def test_stations_without_routes_do_not_come_back_as_a_line(tmp_path):
    apart = nq.Network([station("a"), station("b")])
    nq.save(apart, tmp_path / "apart.csv")
    assert nq.load(tmp_path / "apart.csv") == apart


def test_what_a_table_cannot_hold_is_refused(tmp_path):
    setups = {"time": nq.Time(samples=[1, 2]), "every": 5}
    with pytest.raises(nq.ModelError, match="JSON or YAML"):
        nq.save(nq.Network([station("a", setups=setups)]), tmp_path / "model.csv")
    assert not list(tmp_path.iterdir())


def test_names_are_text_in_a_spreadsheet(tmp_path):
    result = result_for(awkward())
    nq.save(result, tmp_path / "result.xlsx")
    names = openpyxl.load_workbook(tmp_path / "result.xlsx")["stations"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in names] == [(n, "s") for n in AWKWARD_NAMES]
    nq.save(result, tmp_path / "result.csv")
    rows = list(csv.DictReader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[1]["station"], rows[1]["bottleneck"]) == ("'=1+1", "yes")
    assert (rows[-1]["station"], float(rows[-1]["wip"])) == ("(network)", result.wip)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_is_not_taken_for_a_model(suffix, tmp_path):
    nq.save(result_for(shop()), tmp_path / f"result.{suffix}")
    with pytest.raises(nq.ModelError, match="a result, not a model"):
        nq.load(tmp_path / f"result.{suffix}")


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "model.json"
    nq.save(plant(), path)
    with pytest.raises(FileExistsError, match="overwrite"):
        nq.save(shop(), path)
    assert nq.load(path) == plant()
    nq.save(shop(), path, overwrite=True)
    assert json.loads(path.read_text()) == shop().to_dict()


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.yaml"
    nq.save(plant(), path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(nq.ModelError, match="No space left"):
        nq.save(shop(), path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and nq.load(path) == plant()


@pytest.mark.parametrize(("name", "words"), [("model.doc", ".xlsx"), ("no/model.csv", "no folder")])
def test_a_wrong_path(name, words, tmp_path):
    with pytest.raises(nq.ModelError, match=words):
        nq.save(plant(), tmp_path / name)
    with pytest.raises(FileNotFoundError, match="no file"):
        nq.load(tmp_path / name)


def test_a_result_with_classes_is_saved_with_its_buffers(tmp_path):
    """Both classes together see M/M/1 at load 1/2, where 1/2 a job waits."""
    sources = [poisson("a", 0.25, name, job_class=name) for name in ("rush", "normal")]
    mill = station("a", discipline="nonpreemptive")
    result = nq.solve(nq.Network([mill], [], sources, classes=["rush", "normal"]))
    assert result.to_dict()["stations"]["a"]["buffers"]["a"]["mean"] == pytest.approx(0.5)
    nq.save(result, tmp_path / "result.xlsx")
    header, row = openpyxl.load_workbook(tmp_path / "result.xlsx")["buffers"].values
    assert row[header.index("mean")] == pytest.approx(0.5)
