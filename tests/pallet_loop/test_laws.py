"""Laws that every loop obeys, agreement with simulation, and refusals."""

import pickle
import statistics

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed
from tests.pallet_loop.models import loop, machine

MANUAL = st.fixed_dictionaries(
    {
        "mean": st.floats(0.3, 3),
        "scv": st.sampled_from([0.3, 0.5, 1, 3]),
        "servers": st.integers(1, 3),
        "buffer": st.integers(0, 4),
    }
)
AUTOMATED = st.builds(machine, st.integers(0, 30), st.floats(0.5, 1.5), mttr=st.floats(0.5, 40))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    stations=st.lists(MANUAL, min_size=2, max_size=5) | st.lists(AUTOMATED, min_size=2, max_size=7),
    fill=st.floats(0, 1),
)
def test_the_population_is_kept_and_no_bound_is_passed(stations, fill):
    places = sum(station["buffer"] + station.get("servers", 1) for station in stations)
    network = loop(pallets := 1 + round(fill * (places - 2)), *stations)
    result = pickle.loads(pickle.dumps(nq.solve(network)))
    assert result.wip == pytest.approx(pallets, rel=1e-6)
    assert result.sojourn_time == pytest.approx(pallets / result.throughput)
    times = [station.process_time().mean for station in network.stations]
    assert min(1 / sum(times), pallets / sum(times)) * 0.999 <= result.throughput
    assert result.throughput <= pallets / sum(times) * (1 + 1e-9)
    for station in network.stations:
        found = result.stations[station.name]
        assert found.busy == pytest.approx(
            result.throughput * station.process_time().mean / station.servers
        )
        assert found.busy + found.blocked + found.starved == pytest.approx(1)
        assert found.wip <= station.buffer + station.servers + 1e-9
    assert 0 < result.sojourn_quantile(0.5) <= result.sojourn_quantile(0.95)


@pytest.mark.parametrize("station", [machine(5), {"mean": 1, "scv": 0.5, "buffer": 5}])
def test_too_few_and_too_many_pallets_cost_throughput(station):
    few, best, many = (nq.solve(loop(count, *[station] * 6)).throughput for count in (6, 21, 35))
    assert few < 0.95 * best
    assert many < 0.95 * best


def test_the_bed_is_within_its_targets():
    cases = read_bed("pallet_loops")
    rows = [errors_of(case, nq.solve(nq.Network.from_dict(case["model"]))) for case in cases]
    for measure, (mean, greatest) in {"throughput": (1.2, 4), "stations": (5, 15)}.items():
        assert statistics.fmean(row[measure] for row in rows) < mean
        assert max(row[measure] for row in rows) < greatest


CONVEYOR = {"mean": 3, "scv": 0, "servers": "unlimited"}
FITTED = machine(4, crew="fitters")


@pytest.mark.parametrize(
    "network",
    [
        loop(9, machine(3), CONVEYOR, machine(2, mean=0.9), machine(4)),
        loop(7, {"mean": 1, "buffer": 1}, CONVEYOR, {"mean": 1, "buffer": 0}, {"mean": 0.8}),
        loop(8, *[{"mean": 1, "scv": 0.04, "buffer": 1}] * 5),
        loop(15, *[FITTED] * 5, crews=[{"name": "fitters", "size": 1}]),
        loop(8, machine(1), *[machine(1, mean=0.9, mttf=40) | {"servers": 2}] * 3),
    ],
    ids=["conveyor", "manual", "steady", "crew", "spare machines"],
)
def test_the_figures_agree_with_simulation(network):
    solved, simulated = nq.solve(network), nq.simulate(network, seed=1, precision=0.01)
    assert solved.throughput == pytest.approx(simulated.throughput, rel=0.035)
    assert solved.sojourn_quantile(0.9) == pytest.approx(simulated.sojourn_quantile(0.9), rel=0.15)
    gaps = [abs(solved.stations[name].wip - s.wip) for name, s in simulated.stations.items()]
    assert sum(gaps) < 0.15 * simulated.wip


@pytest.mark.parametrize("station", [machine(4), {"mean": 1, "scv": 0.5, "buffer": 4}])
def test_a_warm_start_settles_sooner_on_the_same_answer(station):
    start = nq.solve(network := loop(14, *[station] * 7), tolerance=1e-6)
    changed = network.replace("M2", mean=0.999)
    cold, warm = (nq.solve(changed, tolerance=1e-6, start=each) for each in (None, start))
    assert warm.throughput == pytest.approx(cold.throughput, rel=2e-5)
    assert len(warm.residuals) < len(cold.residuals) or station["scv"] == 0  # the flow is quick


def test_pairs_that_take_too_long_give_way_to_the_flow_with_a_warning(monkeypatch):
    network = loop(14, *[{"mean": 1, "scv": 0.5, "buffer": 4}] * 7)
    pairs = nq.solve(network)
    monkeypatch.setattr("netqueue.decomposition.pallet_loop.attempts._MOST_WORK", 1)
    flow = nq.solve(network)
    assert flow.throughput == pytest.approx(pairs.throughput, rel=0.05)
    assert not pairs.warnings and "steady flow" in flow.warnings[0]


def product(steps, **station):
    stations = [{"name": name, "mean": 1, "scv": 1, "buffer": 2} | station for name in "ABC"]
    steps = [{"station": name, "service": {"mean": mean, "scv": 1}} for name, mean in steps]
    products = [{"name": "part", "population": 2, "steps": steps}]
    return nq.Network.from_dict({"format": 1, "stations": stations, "products": products})


def test_a_product_goes_round_with_the_times_of_its_steps():
    result = nq.solve(product([("C", 2), ("A", 2), ("B", 2)]))
    assert result.classes["part"].throughput == pytest.approx(2 / (2 + 3 - 1) / 2)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (product([("A", 1), ("B", 1), ("A", 1), ("C", 1)]), "station 'A' twice"),
        (product([("A", 1), ("B", 1), ("C", 1)], scrap=0.1), "scrap of station 'A'"),
        (loop(10_001, {"mean": 1, "buffer": 5}, {"mean": 1}), "at most 10000"),
    ],
)
def test_what_is_not_one_loop_within_the_limits_is_refused(network, words):
    with pytest.raises(nq.ModelError, match=words):
        nq.solve(network)


def test_the_exact_method_refuses_a_large_loop_and_names_the_other():
    with pytest.raises(nq.ModelError, match=r"states.*Use method 'pallet_loop'"):
        nq.solve(loop(40, *[{"mean": 1, "buffer": 8}] * 10), method="exact")


def assembled(routes, populations, kits):
    names = dict.fromkeys(name for route in routes for name in route[:2])
    stations = [nq.Station(name, mean=1, scv=1, assembly=name in kits) for name in names]
    sources = [nq.Source(to=name, population=count) for name, count in populations.items()]
    return nq.Network(stations, routes, sources)


FORK = [("split", "left", 0.5), ("split", "right", 0.5), ("left", "x"), ("right", "x")]
CROSSED = [(origin, to, 0.5) for origin in "pq" for to in "xy"]


@pytest.mark.parametrize("action", [nq.solve, nq.simulate])
@pytest.mark.parametrize(
    "network",
    [assembled(FORK, {"split": 5000}, "x"), assembled(CROSSED, {"p": 5000, "q": 5000}, "xy")],
    ids=["fork", "crossed"],
)
def test_a_population_that_can_all_take_one_way_into_a_kit_is_a_deadlock(network, action):
    """The gap between the parts is a random walk, which gets to the population in the end."""
    with pytest.raises(nq.DeadlockError, match="whole population"):
        action(network)


def test_a_run_that_strands_unforeseen_ends_with_the_station(monkeypatch):
    monkeypatch.setattr("netqueue.model.circulation._MOST_STRANDINGS", 0)
    with pytest.raises(nq.DeadlockError, match="station 'x' wait for parts"):
        nq.simulate(assembled(FORK, {"split": 2}, "x"))


def test_pallets_that_pick_up_a_part_are_simulated_and_refused_by_name():
    routes = [("load", "x", 0.5), ("load", "bypass", 0.5), ("feeder", "x")]
    network = assembled(routes, {"load": 1}, "x").replace("feeder", mean=1e-6, scv=0)
    network = network.replace(("feeder", "x"), buffer=1)
    assert nq.simulate(network, precision=0.01).throughput == pytest.approx(1 / 2, rel=0.03)
    with pytest.raises(nq.ModelError, match=r"assembl.*Use simulate"):
        nq.solve(network)
