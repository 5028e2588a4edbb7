import json

import openpyxl
import pytest

import netqueue as nq
from netqueue.studies.changes import Change
from netqueue.studies.ranking import where
from tests.studies.theory import ODD_NAMES, assembly, drawn_text, line, mmc_sojourn, pair_throughput


def test_the_gains_of_two_machines_are_those_of_the_finite_queue():
    ranking = nq.rank_improvements(line(1.0, 1.25))
    gains, base = ranking.to_frame(), pair_throughput(1, 1.25, 1)
    assert (ranking.objective, ranking.bottleneck) == ("throughput", "b")
    assert list(gains.index) == ["b", "a"]
    for found, throughput in (
        (gains.speed["a"], pair_throughput(1 / 1.01, 1.25, 1)),
        (gains.speed["b"], pair_throughput(1, 1.25 / 1.01, 1)),
        (gains.buffer["b"], pair_throughput(1, 1.25, 2)),
    ):
        assert found == pytest.approx(throughput / base - 1, rel=1e-4)
    assert gains.buffer.isna()["a"]


def test_an_open_queue_is_ranked_by_its_sojourn_time():
    ranking = nq.rank_improvements(line(0.8, arrivals=1.0))
    base = mmc_sojourn(1, 0.8, 1)
    expected = {
        "speed": mmc_sojourn(1, 0.8 / 1.01, 1),
        "server": mmc_sojourn(1, 0.8, 2),
        "variability": 0.8 + 3.2 * (1 + 0.75) / 2,  # Pollaczek and Khinchine
    }
    assert ranking.objective == "sojourn_time"
    assert ranking.best("buffer") is None
    found = {each.change: base * (1 - each.gain) for each in ranking.improvements}
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_gains_from_speed_add_up_to_the_speed_because_time_scales():
    ranking = nq.rank_improvements(line(1.0, 0.9, 1.1, 1.0, 0.8, 1.2, 0.9, buffer=3), speed=0.001)
    assert ranking.to_frame().speed.sum() == pytest.approx(0.001, rel=0.02)


@pytest.mark.parametrize(
    ("fields", "variance"),
    [
        ({"service": {"samples": [0.2, 0.8]}}, 0.09),
        ({"mean": 0.4, "scv": 0, "breakdowns": {"mttf": 2, "mttr": 0.5}}, 0.1),
    ],
)
def test_less_variability_keeps_the_mean(fields, variance):
    queue = nq.Network.line(nq.Station("a", **fields), arrivals=nq.Time(1, 1))
    before, after = (0.5 + 0.25 + share * variance for share in (1, 0.75))
    gain = nq.rank_improvements(queue).best("variability").gain
    assert gain == pytest.approx(1 - after / before, rel=0.01)


def test_each_class_keeps_its_own_time():
    times = {"x": nq.Time(0.2, 1), "y": nq.Time(0.6, 1)}
    sources = [nq.Source(name, "a", rate=1, scv=1, job_class=name) for name in times]
    shop = nq.Network([nq.Station("a", service_by_class=times)], [], sources, classes=list(times))
    before, after = (0.4 * k + 0.4 * k**2 / (1 - 0.8 * k) for k in (1, 1 / 1.01))
    gain = nq.rank_improvements(shop).best("speed").gain
    assert gain == pytest.approx(1 - after / before, rel=1e-3)


def test_the_objective_follows_the_demand():
    lossy = line(1.0, arrivals=1.0).replace("a", buffer=2)
    assert nq.rank_improvements(lossy).objective == "throughput"
    roomy = line(0.5, arrivals=1.0).replace("a", buffer=30)
    assert nq.rank_improvements(roomy).objective == "sojourn_time"
    plant = assembly()
    to_order = nq.Network(plant.stations, plant.routes, [nq.Source(to="fast", rate=0.4, scv=1)])
    ranking = nq.rank_improvements(to_order, stations="slow")
    assert ranking.objective == "sojourn_time"
    assert ranking.best("speed").gain > 0  # although its own parts now lie in stock for longer


def test_each_part_has_its_own_buffer():
    ranking = nq.rank_improvements(assembly())
    assert [each.feeder for each in ranking.improvements if each.change == "buffer"] == [
        "slow",
        "fast",
    ]
    assert "(from slow)" in repr(ranking)


def test_a_change_that_overloads_is_reported_and_not_ranked():
    ranking = nq.rank_improvements(line(1.0, 0.8, buffer=None))
    assert ranking.to_frame().server.isna()["a"]
    assert "One more server at a has no steady state" in ranking.warnings[-1]


def test_names_stay_text(tmp_path):
    ranking = nq.rank_improvements(line(1, 1, 1, 1, buffer=0, names=ODD_NAMES))
    ranking.save(tmp_path / "ranking.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "ranking.xlsx").active["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(n, "s") for n in ODD_NAMES}
    for text in repr(ranking), drawn_text(ranking.plot()), json.dumps(ranking.to_dict()):
        assert all(name in text for name in ODD_NAMES)
    assert "<b>x" not in ranking._repr_html_()


@pytest.mark.parametrize(
    "options",
    [{"speed": 0}, {"variability": 1}, {"objective": "wip"}, {"stations": ["z"]}, {"stations": []}],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(nq.ModelError, match=next(iter(options))):
        nq.rank_improvements(line(1, 1), **options)


def test_a_change_that_fails_can_be_named_in_its_warning():
    assert where(Change("repair", "saw", {}, failure_mode="jam")) == "saw (jam)"
    assert where(Change("server", "saw", {})) == "saw"
