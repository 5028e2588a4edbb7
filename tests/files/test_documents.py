import pytest

import netqueue as nq
from tests.model.networks import station


def read(folder, name, text):
    (folder / name).write_text(text)
    return nq.load(folder / name)


@pytest.mark.parametrize("name", ["model.yaml", "model"])
@pytest.mark.filterwarnings("ignore:.*buffer that is not used")
def test_yaml_means_what_it_shows(name, tmp_path):
    text = """
stations:
  - &first {name: no, service: {mean: 1e-3, scv: 1}, buffer: 010}
  - {<<: *first, name: 1.10, buffer: .inf}
routes:
  - {from: no, to: 1.10}
"""
    expected = nq.Network.line(station("no", 0.001, buffer=10), station("1.10", 0.001))
    assert read(tmp_path, name, text) == expected


def test_a_short_route_names_its_stations_as_typed(tmp_path):
    text = """
stations: [{name: 1.10, mean: 1, scv: 1}, {name: true, mean: 1, scv: 1}]
routes: [[1.10, true, 0.5]]
"""
    assert read(tmp_path, "model.yaml", text).routes == (nq.Route("1.10", "true", probability=0.5),)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", '{"stations": [\n{"name": "a",}]}', "Line 2, column"),
        ("a.json", '{"stations": [{"name": "a", "buffer": 1, "buffer": 2}]}', "twice in 'a'"),
        ("a.json", "[1]", "The model is"),
        ("a.yaml", "stations:\n\t- a", "Line 2, column 1"),
        ("a.yaml", "stations: []\nstations: []", "Line 2.*twice"),
        ("a.yaml", "stations: [{name: a, mean: 1:30, scv: 1}]", "mean is '1:30'"),
        ("a.yaml", "stations: !!python/tuple []", "no YAML tags"),
        ("a.yaml", "stations: &a [*a]", "refers to nothing"),
        ("a.yaml", "a: 1\n---\nb: 2", "several YAML documents"),
        ("a.xlsx", "PK\x03\x04 and no more", "damaged"),
        ("a.ods", "anything", "Save it as plain xlsx"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(name, text, words, tmp_path):
    with pytest.raises(nq.ModelError, match=f"{name}: .*{words}"):
        read(tmp_path, name, text)


def test_a_forgotten_route_is_reported(tmp_path):
    path = tmp_path / "line.yaml"
    path.write_text("stations: [{name: a, mean: 1, scv: 1}, {name: b, mean: 1, scv: 1, buffer: 2}]")
    with pytest.warns(UserWarning, match="No route leads to station 'b'"):
        network = nq.load(path)
    for result in nq.solve(network), nq.simulate(network, precision=0.1):
        assert result.warnings[0].startswith("Station 'a' (and 1 more) has no route")


def test_a_share_may_be_a_percentage(tmp_path):
    text = """
stations: [{name: 5%, mean: 1, cv: 50%, scrap: 5%}, {name: b, samples: [1,2,3, 4], rework: 2.5 %}]
routes: [[5%, b, 30%]]
"""
    network = read(tmp_path, "model.yaml", text)
    assert network.stations[0] == station("5%", 1, 0.25, scrap=0.05)
    assert (network.stations[1].rework, network.routes[0].probability) == (0.025, 0.3)


@pytest.mark.parametrize(
    "fields",
    ["name: a\n    mean: 1,5", "{name: a, mean: 1,5, scv: 1}", "{name: a, samples: [1,5, 2,25]}"],
)
def test_a_decimal_comma_is_named(fields, tmp_path):
    with pytest.raises(nq.ModelError, match=r"decimal comma '1,5'\. Write 1\.5"):
        read(tmp_path, "model.yaml", f"stations:\n  - {fields}\n")
