"""Laws that hold in any run, and the two kernels against each other."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue import Network, Route, Source, Station
from netqueue.simulation import simulate_with
from netqueue.simulation.batches import Batches
from netqueue.simulation.engines import EventEngine, RecursionEngine
from netqueue.simulation.layout import Layout
from netqueue.simulation.measures import Measures
from netqueue.simulation.state import PlainState, State

quick = settings(max_examples=20, deadline=None, derandomize=True)
means, scvs = st.floats(0.3, 1.5), st.sampled_from([0.1, 0.45, 1, 2])
places = st.sampled_from([0, 1, 3, 80])


@st.composite
def trees(draw):
    """Station i feeds an earlier one. A source may feed the last."""
    parents = [draw(st.integers(0, i - 1)) for i in range(1, draw(st.integers(2, 6)))]
    routes = [Route(f"s{child}", f"s{parent}") for child, parent in enumerate(parents, 1)]
    stations = [
        Station(
            f"s{i}",
            mean=draw(means),
            scv=draw(scvs),
            buffer=draw(places) if i in parents else None,
            assembly=parents.count(i) > 1,
        )
        for i in range(len(parents) + 1)
    ]
    fed = draw(st.booleans())
    return Network(stations, routes, [Source("in", stations[-1].name, mean=5, scv=1)] * fed)


@st.composite
def branching(draw):
    """Splits, merges, scrap, loss, several servers and classes, all with blocking."""
    count, classes = draw(st.integers(3, 5)), ["high", "low"]
    stations = [
        Station(
            f"s{i}",
            mean=draw(means),
            scv=draw(scvs),
            buffer=draw(st.integers(0, 3)),
            servers=draw(st.integers(1, 3)),
            scrap=draw(st.sampled_from([0, 0.1])),
            discipline=draw(st.sampled_from(["fcfs", "preemptive", "nonpreemptive"])),
        )
        for i in range(count)
    ]
    routes = [(f"s{i}", f"s{i + 1}", 0.6) for i in range(count - 1)]
    routes += [(f"s{i}", f"s{draw(st.sampled_from([i, i + 2]))}", 0.3) for i in range(count - 2)]
    sources = [Source(name, "s0", mean=1.2, scv=draw(scvs), job_class=name) for name in classes]
    return Network(stations, routes, sources, classes=classes)


def whole_run(kind, network):
    """The figures of the first 24,000 jobs, with no warm-up cut off."""
    engine = kind(Layout(network, seed=1))
    batches = Batches(len(engine.state.tally))
    for jobs in (12_000, 24_000):
        while engine.jobs < jobs:
            engine.advance(10**9, jobs)
        batches.close(engine.state.tally)
    return Measures(engine.layout, engine.state, batches).result()


@quick
@given(trees())
def test_the_kernels_follow_the_same_path(network):
    """Every job leaves at the same moment. Only the jobs still inside at the end differ."""
    events, recursion = (whole_run(kind, network) for kind in (EventEngine, RecursionEngine))
    assert recursion.throughput == pytest.approx(events.throughput, rel=1e-9)
    assert recursion.part_sojourn_times == pytest.approx(events.part_sojourn_times, rel=1e-9)
    assert recursion.sojourn_quantile(0.9) == pytest.approx(events.sojourn_quantile(0.9))
    for name, wanted in events.stations.items():
        found = recursion.stations[name]
        for figure in ("wip", "busy", "blocked", "waiting_time", "delay_probability"):
            value = pytest.approx(getattr(wanted, figure), rel=0.02, abs=0.005)
            assert getattr(found, figure) == value
        for feeder, buffer in wanted.buffers.items():
            shares = pytest.approx(buffer.distribution[:4], abs=0.01)
            assert found.buffers[feeder].distribution[:4] == shares


@quick
@given(st.one_of(branching(), trees()))
def test_conservation_and_little(network):
    result = simulate_with("events", network, precision=1e-9, max_jobs=30_000)
    for station in network.stations:
        found = result.stations[station.name]
        assert found.busy + found.blocked + found.starved == pytest.approx(1)
        for buffer in found.buffers.values():
            assert sum(buffer.distribution) == pytest.approx(1)
        waiting = sum(buffer.mean for buffer in found.buffers.values())
        arrivals = found.throughput * len(found.buffers)
        assert waiting == pytest.approx(arrivals * found.waiting_time, rel=0.02, abs=1e-3)
        work = found.throughput * station.service.mean
        assert found.busy * station.servers == pytest.approx(work, rel=0.08)
        if found.classes:
            assert sum(part.wip for part in found.classes.values()) == pytest.approx(found.wip)
    if network.classes:
        admitted = sum(s.rate * (1 - result.loss_probabilities[s.name]) for s in network.sources)
        scrapped = sum(s.scrap * result.stations[s.name].throughput for s in network.stations)
        assert result.throughput + scrapped == pytest.approx(admitted, rel=0.04)
        assert result.wip == pytest.approx(admitted * result.sojourn_time, rel=0.04)


@pytest.mark.parametrize("factor", [2.0**-30, 2.0**30])
def test_the_unit_of_time_does_not_matter(factor):
    def run(unit):
        first = Station("a", mean=unit, scv=0.4, servers=2)
        return nq.simulate(Network.line(first, Station("b", mean=unit / 2, scv=2, buffer=1)))

    plain, scaled = run(1), run(factor)
    assert scaled.wip == pytest.approx(plain.wip)
    assert scaled.sojourn_quantile(0.9) == pytest.approx(plain.sojourn_quantile(0.9) * factor)


def test_a_line_has_the_throughput_of_its_reverse():
    a, b, c = ({"mean": m, "scv": scv} for m, scv in ((1, 0.3), (0.8, 2), (0.6, 1)))
    forward = Network.line(
        Station("a", **a), Station("b", buffer=1, **b), Station("c", buffer=3, **c)
    )
    reverse = Network.line(
        Station("c", **c), Station("b", buffer=3, **b), Station("a", buffer=1, **a)
    )
    assert nq.simulate(forward).throughput == pytest.approx(
        nq.simulate(reverse).throughput, rel=0.01
    )


@quick
@given(st.one_of(trees(), branching()))
def test_the_kernel_for_plain_models_plays_the_same_run_as_the_general_one(network):
    tallies = []
    for kind in PlainState, State:
        engine = EventEngine(Layout(network, seed=1))
        engine.state = kind(*engine.state)
        for _ in range(3):
            engine.advance(10**6, 500)
        tallies.append(engine.state.tally.tolist())
    assert tallies[0] == pytest.approx(tallies[1], rel=1e-12)
    assert any(tallies[0])
