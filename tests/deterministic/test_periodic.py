"""Networks without randomness, against arithmetic and against the simulator."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue import Network, Route, Source, Station, Time


def machine(name, time, **fields):
    return Station(name, mean=time, scv=0, **fields)


def paced(takt, *stations):
    return Network.line(*stations, arrivals=Time(takt, 0))


@pytest.mark.parametrize(
    ("network", "throughput", "wip"),
    [
        (paced(1, machine("a", 0.95, buffer=5)), 1, 0.95),
        (Network.line(machine("a", 1), machine("b", 1, buffer=5)), 1, 2),
        (paced(1, machine("a", 1)), 1, 1),
        (paced(0.1, machine("a", 0.3, servers=3), machine("b", 0.1)), 10, 4),
        # The buffer before the slowest machine fills, and that after it stays empty.
        (
            Network.line(
                machine("a", 1), machine("b", 1.0001, buffer=10_000), machine("c", 1, buffer=7)
            ),
            1 / 1.0001,
            1 + 10_001 + 1 / 1.0001,
        ),
        # Three jobs are on the conveyor on average, and leave it without delay.
        (paced(2, machine("belt", 6, servers="unlimited"), machine("b", 1, buffer=0)), 0.5, 3.5),
        # Every second arrival finds the machine at work.
        (paced(1, machine("a", 1.5, buffer=0)), 0.5, 0.75),
        (paced(2, machine("a", 1, setups={"time": Time(1, 0), "every": 1})), 0.5, 1),
    ],
)
def test_by_arithmetic(network, throughput, wip):
    result = nq.solve(network)
    assert result.method == "deterministic"
    assert (result.throughput, result.wip) == pytest.approx((throughput, wip), rel=1e-8)


def test_the_whole_result():
    result = nq.solve(Network.line(machine("a", 1), machine("b", 4, buffer=2), machine("c", 3)))
    a, b, c = result.stations.values()
    assert (a.busy, a.blocked, b.busy, c.starved) == pytest.approx((0.25, 0.75, 1, 0.25))
    assert b.buffers["b"].distribution == (0, 0, 1)
    assert b.waiting_time == b.waiting_quantile(0.5) == 8
    assert result.sojourn_time == result.sojourn_quantile(0.95) == 4 + 8 + 4 + 3
    assert (c.wip_quantile(0.2), c.wip_quantile(0.3), c.delay_probability) == (0, 1, 0)


@st.composite
def trees(draw):
    """Times in eighths, which the simulator adds without rounding."""
    count = draw(st.integers(1, 5))
    onward = [draw(st.integers(at + 1, count - 1)) for at in range(count - 1)]
    times = st.integers(2, 24).map(lambda eighths: eighths / 8)
    stations, sources = [], []
    for at in range(count):
        fields = {"servers": draw(st.integers(1, 3)), "buffer": draw(st.integers(0, 4))}
        stations.append(machine(str(at), draw(times), assembly=onward.count(at) > 1, **fields))
        if at not in onward and draw(st.booleans()):
            sources.append(Source(f"takt {at}", str(at), mean=draw(times), scv=0))
    return Network(stations, [Route(str(at), str(to)) for at, to in enumerate(onward)], sources)


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(trees())
def test_against_simulation(network):
    solved = nq.solve(network, method="deterministic")
    simulated = nq.simulate(network, max_jobs=20_000, precision=1e-4, progress=False)
    assert solved.sojourn_time == pytest.approx(simulated.sojourn_time, rel=0.01)
    for name, station in solved.stations.items():
        for figure in ("throughput", "wip", "wip_std", "blocked", "waiting_time"):
            seen = getattr(simulated.stations[name], figure)
            assert getattr(station, figure) == pytest.approx(seen, rel=0.01, abs=0.01)


def test_a_load_of_one_is_stable_only_where_chance_cannot_reach():
    manual = Station("b", mean=0.5, scv=1)
    with pytest.raises(nq.UnstableError, match="'a' has a load of 1,"):
        nq.solve(paced(1, machine("a", 1), manual.model_copy(update={"buffer": 3})))
    with pytest.raises(nq.UnstableError, match="'a' has a load of 1,"):
        nq.solve(paced(1, manual, machine("a", 1)))
    with pytest.raises(nq.ModelError, match="'a' has a load of exactly 1"):
        nq.solve(paced(1, machine("a", 1)), method="qna")
    steady = paced(1, machine("a", 1), manual)
    assert nq.simulate(steady, max_jobs=1000).stations["a"].wip == pytest.approx(1)


def test_blocking_can_overload_an_unlimited_buffer():
    line = Network.line(
        machine("a", 1), machine("b", 1, buffer=0), machine("c", 1), machine("d", 2, buffer=1)
    )
    with pytest.raises(nq.UnstableError, match="'c' gets jobs from 'b' faster"):
        nq.solve(line)


def test_anything_random_is_refused_by_name():
    line = Network.line(machine("a", 1), Station("b", mean=1, scv=0.1, buffer=1))
    with pytest.raises(nq.ModelError, match="station 'b' has a random service time"):
        nq.solve(line, method="deterministic")
