"""The sheets in sheets/, whose right values stand in cases.jsonl, with times in seconds."""

import json
from pathlib import Path

import pytest
from pytest import approx

import netqueue as nq
from netqueue.model.units import SECONDS

FOLDER = Path(__file__).parent / "sheets"
CASES = [json.loads(line) for line in (FOLDER / "cases.jsonl").read_text().splitlines()]
TIMES = {
    "mean": lambda station: station.service.mean,
    "mttf": lambda station: station.breakdowns.mttf,
    "mttr": lambda station: station.breakdowns.mttr,
    "setup": lambda station: station.setups.time.mean,
}


def having(key):
    return pytest.mark.parametrize("case", [c for c in CASES if key in c], ids=lambda c: c["id"])


@having("stations")
def test_the_stations_are_read_rightly(case, opened):
    network, _ = opened(FOLDER / case["file"])
    unit = SECONDS.get(network.time_unit, 1)
    for name, fields in case["stations"].items():
        station = network.station(name)
        found = {f: TIMES[f](station) * unit if f in TIMES else getattr(station, f) for f in fields}
        assert found == approx(fields)


@having("mentions")
def test_what_is_doubtful_is_named(case, opened):
    try:
        _, said = opened(FOLDER / case["file"])
    except nq.ModelError as error:
        said = str(error).partition(case["file"])[2]
    assert case["mentions"].lower() in said.lower()


@having("expect")
def test_the_answer(case, opened):
    network, _ = opened(FOLDER / case["file"])
    result, unit = nq.solve(network), SECONDS.get(network.time_unit, 1)
    found = {"throughput": result.throughput / unit, "wip": result.wip}
    for figure, (value, percent) in case["expect"].items():
        assert found[figure] == approx(value, rel=percent / 100)
