"""What every answer for classes behind finite buffers obeys, and what is refused."""

import pickle
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netqueue as nq
from netqueue import Network, Product, Route, Source, Station, Time
from tests.networks.laws import check_laws

NAMES = ("A", "B", "C")
TIMES = st.builds(Time, st.floats(0.3, 1.3), st.sampled_from([0.3, 0.6, 1.0, 2.0]))


@st.composite
def networks(draw):
    """A line whose middle stations each class may skip, fed by a mix or by lossy sources."""
    count, is_fed = draw(st.integers(2, 4)), draw(st.booleans())
    stations = [
        Station(
            f"s{at}",
            servers=draw(st.integers(1, 2)),
            buffer=draw(st.integers(0, 4)),
            discipline=draw(st.sampled_from(["fcfs", "preemptive", "nonpreemptive"])),
            scrap=draw(st.sampled_from([0, 0, 0.1])),
            service_by_class={name: draw(TIMES) for name in NAMES},
            mix=None if at or is_fed else {"A": 0.2, "B": 0.5, "C": 0.3},
        )
        for at in range(count)
    ]
    routes = []
    for name in NAMES:
        path = [0, *(at for at in range(1, count) if name == "A" or draw(st.booleans()))]
        routes += [Route(f"s{a}", f"s{b}", job_class=name) for a, b in pairwise(path)]
    sources = [Source(c, "s0", job_class=c, interarrival=draw(TIMES)) for c in NAMES * is_fed]
    return Network(stations, routes, sources, classes=NAMES)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(networks())
def test_the_classes_add_up_and_each_conserves_its_flow(network):
    result = pickle.loads(pickle.dumps(nq.solve(network)))
    check_laws(network, result)
    for station in network.stations:
        found = result.stations[station.name]
        assert sum(own.wip for own in found.classes.values()) == approx(found.wip)
        assert sum(own.throughput for own in found.classes.values()) == approx(found.throughput)
        work = sum(o.throughput * station.process_time(c).mean for c, o in found.classes.items())
        assert work == approx(found.busy * station.servers, rel=1e-3)
        for name, own in found.classes.items():
            assert 0 <= own.wip_quantile(0.9) <= station.servers + station.buffer
            for route in network.routes_from(station.name, name):
                onward = result.stations[route.to].classes[name].throughput
                assert onward == approx(own.throughput * (1 - station.scrap))
    for source in network.sources:
        admitted = source.rate * (1 - result.loss_probabilities[source.name])
        assert result.stations["s0"].classes[source.job_class].throughput == approx(admitted)
    for name, totals in result.classes.items():
        assert result.sojourn_quantile(0.95, name) > totals.sojourn_time


def line(**first):
    return [
        Station("a", mean=1.0, scv=0.5, **first),
        Station("b", servers=2, mean=1.9, scv=0.3, buffer=2),
        Station("c", mean=0.9, scv=2.0, buffer=3, discipline="nonpreemptive"),
    ]


@pytest.mark.parametrize("mix", [{"x": 1.0}, {"x": 0.3, "y": 0.7}, {"x": 0.0, "y": 1.0}])
def test_a_mix_of_alike_classes_gives_the_answer_of_one(mix):
    one, mixed = nq.solve(Network.line(*line())), nq.solve(Network.line(*line(mix=mix)))
    assert (mixed.throughput, mixed.wip) == approx((one.throughput, one.wip), rel=5e-4)
    for name, share in mix.items():
        assert mixed.classes[name].throughput == approx(share * mixed.throughput)


def test_splitting_a_poisson_stream_changes_no_total():
    stations, routes = line(buffer=4)[:2], [("a", "b")]
    one = nq.solve(Network(stations, routes, [Source("all", "a", rate=0.9, scv=1)]))
    sources = [Source(c, "a", job_class=c, rate=r, scv=1) for c, r in (("x", 0.2), ("y", 0.7))]
    split = nq.solve(Network(stations, routes, sources, classes=["x", "y"]))
    assert (split.throughput, split.wip) == approx((one.throughput, one.wip))
    assert [*split.loss_probabilities.values()] == approx([one.loss_probabilities["all"]] * 2)
    for name in "xy":
        assert split.classes[name].sojourn_time == approx(one.sojourn_time)
        assert split.sojourn_quantile(0.95, name) == approx(one.sojourn_quantile(0.95), rel=1e-4)


def test_one_product_is_a_line():
    stations = line(buffer=4)
    one = nq.solve(Network.line(*stations, arrivals=Time(1.2, 0.5)))
    shop = nq.solve(Network(stations, products=[Product("p", [*"abc"], mean=1.2, scv=0.5)]))
    assert (shop.throughput, shop.wip) == approx((one.throughput, one.wip))
    waits = [step.waiting_time for step in shop.classes["p"].steps]
    assert waits == approx([found.waiting_time for found in one.stations.values()])


def test_the_units_of_time_do_not_matter():
    def solved(unit):
        times = {"x": Time(0.5 * unit, 0.4), "y": Time(1.2 * unit, 1.5)}
        stations = [
            Station("a", service_by_class=times, buffer=3, discipline="preemptive"),
            Station("b", service_by_class=times, buffer=1, discipline="nonpreemptive"),
        ]
        sources = [Source(c, "a", job_class=c, mean=2 * unit, scv=0.5) for c in times]
        result = nq.solve(Network(stations, [("a", "b")], sources, classes=[*times]))
        return [result.classes[c].wip for c in times] + [result.sojourn_quantile(0.9, "x") / unit]

    assert solved(1e-13) == approx(solved(1.0), rel=1e-3)
    assert solved(1e12) == approx(solved(1.0), rel=1e-3)


def test_a_station_of_a_class_with_no_share_stands_idle():
    stations = line(mix={"x": 1.0, "y": 0.0})
    routes = [Route("a", "b", job_class="x"), Route("a", "c", job_class="y")]
    result = nq.solve(Network(stations, routes, classes=["x", "y"]))
    assert result.throughput == approx(nq.solve(Network.line(*line()[:2])).throughput, rel=1e-3)
    assert (result.stations["c"].wip, result.stations["c"].starved) == (0, 1)


def test_products_that_cross_can_deadlock_unless_one_buffer_is_unlimited():
    products = [Product(name, [*name], rate=0.2, scv=1) for name in ("ab", "ba")]
    stations = [Station(name, mean=1, scv=1, buffer=2) for name in "ab"]
    shop = Network(stations, products=products)
    with pytest.raises(nq.DeadlockError, match=r"'ab', 'ba'.*unlimited"):
        nq.solve(shop)
    assert nq.solve(shop.replace("a", buffer=None)).classes["ab"].throughput == approx(0.2)


def test_a_delay_does_not_hold_back_an_overload():
    stations = [
        Station("a", mean=0.5, scv=1),
        Station("b", mean=0.5, scv=1, buffer=2),
        Station("cure", servers="unlimited", mean=4, scv=0),
        Station("slow", mean=1, scv=1, buffer=2),
    ]
    with pytest.raises(nq.UnstableError, match=r"'cure'.*'slow'"):
        nq.solve(Network.line(*stations))


def test_the_fluid_refuses_products_that_merge():
    products = [Product(name, [name, "c"], rate=0.2, scv=1) for name in "ab"]
    with pytest.raises(nq.ModelError, match=r"'fluid' takes only one line.*'c'.*'windows'"):
        nq.solve(Network(line(buffer=1), products=products), method="fluid")


@pytest.mark.parametrize(
    ("heavy", "scv", "words"),
    [(8.0, 0.5, "differ widely"), (1.5, 0.0, "vary only with the class"), (1.5, 0.5, None)],
)
def test_warnings(heavy, scv, words):
    times = {"x": Time(1, scv), "y": Time(heavy, scv)}
    first = Station("a", service_by_class=times, mix={"x": 0.8, "y": 0.2})
    result = nq.solve(Network.line(first, Station("b", service_by_class=times, buffer=2)))
    assert any(words in text for text in result.warnings) if words else not result.warnings


def test_mixed_times_on_many_servers_stay_within_the_limit_on_states():
    """The first station is slower by far, and sets the pace."""
    times = {"x": Time(1.0, 0.2), "y": Time(1.3, 0.2)}
    stations = [Station(f"s{n}", servers=16, buffer=20, service_by_class=times) for n in range(7)]
    first = Station("first", servers=8, service_by_class=times, mix={"x": 0.5, "y": 0.5})
    assert nq.solve(Network.line(first, *stations)).throughput == approx(8 / 1.15, rel=1e-3)
