"""Classes, products and delays behind finite buffers, against simulation."""

import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Product, Route, Source, Station, Time
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed

GREATEST_ERRORS = {
    "mixed_model_lines": {"throughput": 1.8, "stations": 3},
    "priority_blocking": {"throughput": 2.5, "sojourn": 8, "class_time": 10},
}


@pytest.mark.parametrize(
    ("bed", "case"),
    [(bed, case) for bed in GREATEST_ERRORS for case in read_bed(bed, 8)],
    ids=lambda value: value["id"] if isinstance(value, dict) else "",
)
def test_a_sample_of_the_beds(bed, case):
    errors = errors_of(case, nq.solve(Network.from_dict(case["model"])))
    assert {m: errors[m] for m, most in GREATEST_ERRORS[bed].items() if errors[m] > most} == {}


def assert_close(network, *, throughput, time, percentile):
    """The relative tolerance for each class's `time` also holds for the WIP."""
    solved, simulated = nq.solve(network), nq.simulate(network, precision=0.006)
    assert solved.throughput == approx(simulated.throughput, rel=throughput)
    assert solved.wip == approx(simulated.wip, rel=time)
    for name, true in simulated.classes.items():
        assert solved.classes[name].throughput == approx(true.throughput, rel=0.03)
        assert solved.classes[name].sojourn_time == approx(true.sojourn_time, rel=time)
        tail = simulated.sojourn_quantile(0.95, name)
        assert solved.sojourn_quantile(0.95, name) == approx(tail, rel=percentile)
    return solved


def test_parallel_servers_small_buffers_assembly_and_priorities_in_one_network():
    def times(rush, standard, scv):
        return {"rush": Time(rush, scv), "standard": Time(standard, scv)}

    stations = [
        Station("cut", buffer=8, discipline="preemptive", service_by_class=times(0.6, 0.9, 0.8)),
        Station("mill", servers=3, buffer=1, service_by_class=times(2.0, 2.6, 0.5)),
        Station("frames", mean=0.7, scv=0.4),
        Station("join", assembly=True, buffer=2, service_by_class=times(0.6, 0.8, 0.3)),
        Station("test", buffer=4, discipline="nonpreemptive", mean=0.85, scv=1.2),
    ]
    routes = [("cut", "mill"), ("mill", "join"), ("frames", "join"), ("join", "test")]
    sources = [
        Source("calls", "cut", job_class="rush", rate=0.3, scv=1),
        Source("plan", "cut", job_class="standard", rate=0.65, scv=0.4),
    ]
    network = Network(stations, routes, sources, classes=["rush", "standard"])
    assert_close(network, throughput=0.015, time=0.06, percentile=0.1)


def heavy_line(count, buffer, heavy_at, **fields):
    """Two models with constant times. At the stations `heavy_at` it is B that takes long."""
    times = Time(0.7, 0), Time(1.3, 0)
    return Network.line(
        Station(
            f"s{at}",
            service_by_class=dict(zip("AB" if at in heavy_at else "BA", times, strict=True)),
            **({"buffer": buffer} if at else {"mix": {"A": 0.5, "B": 0.5}}),
            **fields,
        )
        for at in range(count)
    )


def test_a_model_that_is_long_everywhere_costs_less_than_long_times_in_turn():
    lines = heavy_line(4, 2, range(4)), heavy_line(4, 2, (0, 2))
    solved = [nq.solve(line).throughput for line in lines]
    assert solved == approx([nq.simulate(line).throughput for line in lines], rel=0.035)
    assert solved[0] > 1.04 * solved[1]


def test_constant_cycles_with_breakdowns():
    line = heavy_line(4, 10, range(4), breakdowns={"mttf": 100, "mttr": 8})
    assert assert_close(line, throughput=0.015, time=0.08, percentile=0.25).method == "fluid"


def test_models_that_split_and_merge_by_class():
    stations = [
        Station("body", mean=0.8, scv=0.3, mix={"van": 0.4, "car": 0.6}),
        Station("roof", mean=2.2, scv=0.5, buffer=2),
        Station("trim", mean=1.3, scv=0.8, buffer=1),
        Station("test", buffer=2, service_by_class={"van": Time(1.1, 0.4), "car": Time(0.6, 1)}),
    ]
    routes = [Route("body", "roof", job_class="van"), Route("body", "trim", job_class="car")]
    routes += [("roof", "test"), ("trim", "test")]
    network = Network(stations, routes, classes=["van", "car"])
    assert_close(network, throughput=0.025, time=0.06, percentile=0.1)


def test_products_that_come_back_through_a_delay():
    stations = [
        Station("mill", servers=2, buffer=3, discipline="nonpreemptive"),
        Station("grind", buffer=1),
        Station("harden", servers="unlimited", mean=12, scv=0.1),
    ]
    steps = [("mill", 2.0, 0.5), ("grind", 1.0, 0.3), "harden", ("mill", 1.0, 0.5)]
    products = [
        Product("shaft", steps, rate=0.25, scv=1),
        Product("plate", [("mill", 1.5, 1.0), ("grind", 1.2, 0.6)], rate=0.3, scv=0.5),
    ]
    assert_close(Network(stations, products=products), throughput=0.02, time=0.08, percentile=0.12)


@pytest.mark.parametrize(("names", "wip", "tolerance"), [("x", 14.508, 0.03), ("xy", 13.706, 0.04)])
def test_alike_classes_with_bursty_orders_on_regular_stations(names, wip, tolerance):
    """The values are from an independent simulation with unlimited buffers."""
    stations = [Station(name, mean=1, scv=0.05) for name in "abc"]
    sources = [Source(c, "a", job_class=c, rate=0.85 / len(names), scv=4) for c in names]
    network = Network(stations, [("a", "b"), ("b", "c")], sources, classes=[*names])
    assert nq.solve(network).wip == approx(wip, rel=tolerance)
