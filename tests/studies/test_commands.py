import json
from pathlib import Path

import pytest

import netqueue as nq
from netqueue.cli import main
from tests.studies.theory import line, pair_throughput


@pytest.fixture
def netqueue(tmp_path, monkeypatch, capsys):
    """Runs a command beside line.json, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    nq.save(line(1.0, 1.25, names=["[red]", "=1+1"]), "line.json")

    def printed(command, status=0):
        with pytest.raises(SystemExit, match=str(status)):
            main(command.split())
        return capsys.readouterr()[bool(status)]

    return printed


def test_rank(netqueue):
    assert "[red]" in netqueue("rank line.json --out ranking.csv")
    assert Path("ranking.csv").read_text().splitlines()[1].startswith("'=1+1,")
    assert json.loads(netqueue("rank line.json --json"))["bottleneck"] == "=1+1"


def test_optimize_saves_the_best_model(netqueue):
    found = json.loads(netqueue("optimize line.json --buffers 4 --out best.json --json --check"))
    assert nq.load("best.json").station("=1+1").buffer == 4
    assert found["result"]["throughput"] == pytest.approx(pair_throughput(1, 1.25, 4))
    assert found["simulated"]["throughput"] == pytest.approx(pair_throughput(1, 1.25, 4), rel=0.01)


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ("--servers 1", [1, 2]),
        ("--servers 1 --max =1+1=1", [2, 1]),
        ("--servers 1.5 --cost =1+1=2 --cost [red]=1.5", [2, 1]),
        ("--servers 1 --min [red]=2", [2, 1]),
        ("--target-throughput 1.1 --vary servers", [2, 2]),
        ("--target-throughput 0.7", [2]),
    ],
)
def test_optimize_takes_bounds_costs_and_targets(netqueue, options, sizes):
    found = json.loads(netqueue(f"optimize line.json --json {options}"))
    assert [size["after"] for size in found["sizes"]] == sizes


def test_report(netqueue):
    netqueue("report line.json --out page.html")
    assert "<h1>line</h1>" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("optimize line.json", "exactly one of --buffers"),
        ("optimize line.json --buffers 2 --vary servers", "--vary is 'servers'"),
        ("optimize line.json --buffers 2 --max 3", "such as oven=2"),
        ("optimize line.json --buffers 2 --out line.json", "is the input"),
        ("report line.json --out line.json", "is the input"),
        ("optimize line.json --target-throughput 70/h", "no time_unit"),
        ("optimize line.json --target-throughput 70/shift", "such as 70/h"),
        ("sweep line.json", "Say what to change"),
        ("sweep line.json --vary [red].mean=2:1", "FIRST:LAST:STEP"),
        ("sweep line.json --vary [red].mean=0.8:1.2", "Add its step"),
        ("sweep line.json --vary [red].mean=fast --out s.csv", "Every point failed"),
        ("sweep line.json --vary demand=1,2", "no demand"),
        ("rank line.json --out ranking.pdf", "End it in"),
    ],
)
def test_a_refusal_writes_nothing(netqueue, command, message):
    model = Path("line.json").read_bytes()
    assert message in netqueue(command, status=1)
    assert [file.read_bytes() for file in Path().iterdir()] == [model]


def test_sweep(netqueue):
    options = "--vary =1+1.buffer=0:2,5 --vary [red].mean=0.8:1:0.1 --workers 1"
    points = json.loads(netqueue(f"sweep line.json {options} --json --out s.csv --plot s.png"))
    expected = [
        pair_throughput(mean, 1.25, size) for size in (0, 1, 2, 5) for mean in (0.8, 0.9, 1)
    ]
    assert [point["throughput"] for point in points["points"]] == pytest.approx(expected)
    assert len(Path("s.csv").read_text().splitlines()) == 13 and Path("s.png").exists()


def test_a_target_may_have_a_unit(netqueue):
    nq.save(nq.load("line.json").model_copy(update={"time_unit": "minutes"}), "timed.json")
    found = json.loads(netqueue("optimize timed.json --json --target-throughput 42/h"))
    assert [size["after"] for size in found["sizes"]] == [2]


def test_a_check_leads_with_its_verdict(netqueue):
    assert netqueue("solve line.json --check").startswith("The simulation confirms")
