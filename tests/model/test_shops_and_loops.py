"""Products, mixes, delays, batches, populations and crews: their forms, loads and refusals."""

import pytest

import netqueue as nq
from netqueue import Crew, Network, Product, Source, Station
from netqueue.model.deadlock import refuse_deadlock
from netqueue.model.flows import arrival_rates, round_rate_bound, visits, visits_per_round
from netqueue.model.loads import crew_work, work_content
from netqueue.model.stability import check_stable
from netqueue.results import BufferResult, ClassResult, Figures, StationResult, build_result

REPAIRS = {"mttf": 40, "mttr": 10, "crew": "fitters"}
SHOP = Network(
    [
        Station("mill", servers=2, breakdowns=REPAIRS, scrap=0.1),
        Station("move", servers="unlimited", mean=3, scv=0.1),
        Station("oven", mean=30, scv=0, batch={"size": 6, "minimum": 4}),
    ],
    products=[
        Product("shaft", [("mill", 6, 0.3), "move", "oven", ("mill", 4, 0.3)], mean=10, scv=1),
        Product("pin", [("mill", nq.Time(2, 1)), "oven"], rate=0.05, scv=1),
    ],
    crews=[Crew("fitters")],
)


def station(name, **fields):
    return Station(name, **{"mean": 1, "scv": 1} | fields)


def mixed(feeder=None, **first):
    stations = [station("a", **{"mix": {"A": 0.75, "B": 0.25}} | first), feeder or station("f")]
    stations.append(station("kit", assembly=True, buffer=2))
    return Network(stations, [("a", "kit"), ("f", "kit")], classes=["A", "B"])


def loop(population, buffers=(1, 2), routes=(("a", "b"),)):
    stations = [station(name, buffer=size) for name, size in zip("abc", buffers, strict=False)]
    return Network(stations, routes, [Source("cards", "a", population=population)])


def shop(*steps, **fields):
    stations = [station("a", **fields), Station("b", **fields)]
    return Network(stations, products=[Product("p", steps, rate=0.1, scv=1)])


@pytest.mark.parametrize("network", [SHOP, mixed(), loop(3)])
def test_files_and_graphs_keep_every_field(network, tmp_path):
    for suffix in ("json", "yaml"):
        nq.save(network, tmp_path / f"model.{suffix}")
        assert nq.load(tmp_path / f"model.{suffix}") == network
    assert Network.from_graph(network.graph) == network


def test_the_graph_shows_the_moves_of_products():
    assert SHOP.graph.edges["mill", "oven"]["products"] == ["pin"]
    assert SHOP.graph.edges["oven", "mill"]["products"] == ["shaft"]
    assert not SHOP.is_never_starved("move")


def test_steps_are_thinned_by_scrap_and_load_stations_and_crews():
    found = visits(SHOP)
    assert [visit.rate for visit in found] == pytest.approx([0.1, 0.09, 0.09, 0.09, 0.05, 0.045])
    loads = [0.1 * 7.5 / 2, 0, 0.09 * 30 / 6, 0.09 * 5 / 2, 0.05 * 2.5 / 2, 0.045 * 30 / 6]
    assert [visit.load for visit in found] == pytest.approx(loads)
    assert crew_work(found) == {"fitters": pytest.approx((0.6 + 0.36 + 0.1) / 4)}
    assert work_content(SHOP, SHOP.products[0]) == pytest.approx(7.5 + 0.9 * (3 + 30 + 5))


def test_a_kit_takes_the_class_of_its_classed_part():
    network = mixed(mean=2)
    assert network._visited == {"A": ["a", "kit"], "B": ["a", "kit"], None: ["f"]}
    rates = arrival_rates(network)
    assert (rates["kit", "A"], rates["kit", "B"], rates["kit", None]) == (0.375, 0.125, 0)


def test_a_population_has_visit_ratios_and_a_bound():
    network = loop(1, (None, None), [("a", "b"), ("b", "a", 0.5)])
    assert [v.rate for v in visits_per_round(network, network.sources[0])] == [2, 2]
    assert round_rate_bound(network, network.sources[0]) == 1 / 4
    crowded = network.replace("cards", population=9)
    assert round_rate_bound(crowded, crowded.sources[0]) == 1 / 2


def test_replace_reaches_products_crews_batches_and_steps():
    assert SHOP.replace("pin", rate=0.01).products[1].rate == pytest.approx(0.01)
    closed = SHOP.replace("pin", population=4)
    assert (closed.products[1].population, closed.products[1].interarrival) == (4, None)
    assert closed.replace("pin", rate=0.05, scv=1) == SHOP
    assert SHOP.replace("fitters", size=3).crews[0].size == 3
    assert SHOP.replace("oven", batch={"minimum": 2}).station("oven").batch.size == 6
    assert SHOP.replace("mill", scv=0).products[0].steps[3].service == nq.Time(4, 0)
    assert SHOP.replace("mill", name="saw").products[1].steps[0].station == "saw"
    assert (
        Network.line(station("a", batch=2))
        .replace("a", batch={"size": 5})
        .stations[0]
        .batch.minimum
        == 5
    )


REFUSALS = {
    "'a': the shares of its mix add up to 0.9": lambda: mixed(mix={"A": 0.6, "B": 0.3}),
    "'a': mix.A is 60.0. Give a share": lambda: mixed(mix={"A": 60, "B": 0.4}),
    "'a': the class 'C' is not": lambda: mixed(mix={"A": 0.6, "C": 0.4}),
    "'b' has a mix, but it is fed": lambda: Network.line(
        station("a", mix={"A": 1}), station("b", mix={"A": 1})
    ),
    "'kit' assembles parts from 'a' and 'f' that both": lambda: mixed(station("f", mix={"A": 1})),
    "'f': jobs of no class": lambda: mixed(Station("f", service_by_class={"A": nq.Time(1, 1)})),
    "'p', step 2: there is no station 'bb'. Did you mean 'b'": lambda: shop("a", "bb"),
    "'p', step 2, at station 'b': it has no service time": lambda: shop("a", "b"),
    "'p', step 2: service.mean is -1": lambda: shop("a", ("b", -1, 1)),
    "'b': no step visits it": lambda: shop("a"),
    "'p': it has no steps": shop,
    "'oven': a batch of 6 is larger than its buffer of 3": lambda: SHOP.replace("oven", buffer=3),
    "minimum is 7, but size is only 6": lambda: SHOP.replace("oven", batch={"minimum": 7}),
    "'oven': a batch cannot be interrupted": lambda: SHOP.replace("oven", discipline="preemptive"),
    "step 1, at station 'oven': a batch takes": lambda: SHOP.replace("pin", steps=[("oven", 1, 1)]),
    "'mill': there is no crew 'fiters'. Did you mean 'fitters'": lambda: SHOP.replace(
        "mill", breakdowns={"crew": "fiters"}
    ),
    "'a' has unlimited servers and is never starved": lambda: Network(
        [station("a", servers="unlimited")]
    ),
    "'mill': servers is 'unlimited'.* a crew": lambda: SHOP.replace("mill", servers="unlimited"),
    "'a': servers is 'many'.* or \"unlimited\"": lambda: station("a", servers="many"),
    "route from 'b' to 'a' .*\"population\"": lambda: Network(
        [station("a"), station("b")], [("a", "b"), ("b", "a")]
    ),
    "never finish a round.* from 'b' to 'a'": lambda: loop(2, routes=[("a", "b"), ("b", "a")]),
    "population is 100001.* limit of 100000": lambda: loop(100_001),
    "'pin': give either interarrival": lambda: Product("pin", ["a"], population=2, rate=1, scv=1),
    "'pin' is a class with a source of its own": lambda: SHOP.model_copy(
        update={"classes": ["pin"]}
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_wrong_model_is_refused_by_name(message):
    with pytest.raises(nq.ModelError, match=message):
        REFUSALS[message]()


def test_overload_names_the_station_and_the_products():
    message = r"'oven' has a load of 1.35 with full.* 0.9 from 'pin', 0.45 from 'shaft'"
    with pytest.raises(nq.UnstableError, match=message):
        nq.solve(SHOP.replace("pin", rate=0.2))


def test_an_overloaded_crew_is_named():
    loading = {"time": {"mean": 1.5, "scv": 0}, "every": 1, "crew": "hands"}
    stations = [station(name, servers=3, setups=loading) for name in "ab"]
    orders = [Source(to="a", rate=0.4, scv=1)]
    network = Network(stations, [("a", "b")], orders, crews=[Crew("hands")])
    with pytest.raises(nq.UnstableError, match=r"Crew 'hands' has a load of 1.2 .* size to 2"):
        nq.solve(network)
    check_stable(network.replace("hands", size=2))


@pytest.mark.parametrize("run", [nq.solve, nq.simulate])
def test_a_population_that_fills_its_loop_is_a_deadlock(run):
    with pytest.raises(nq.DeadlockError, match="population of 5 for 5 places"):
        run(loop(5))
    with pytest.raises(nq.DeadlockError, match="'b' starts a batch once 2 jobs wait"):
        run(loop(1).replace("b", batch=2))


def test_only_a_loop_that_can_fill_is_refused():
    refuse_deadlock(loop(4))
    rework = [("a", "b"), ("b", "c"), ("c", "b", 0.1)]
    refuse_deadlock(loop(2, (None, 1, 0), rework))
    with pytest.raises(nq.DeadlockError, match="3 jobs of the population fill it"):
        refuse_deadlock(loop(3, (None, 1, 0), rework))
    refuse_deadlock(shop("a", "a", ("b", 1, 1), buffer=2))
    returning = shop("a", ("b", 1, 1), "a", buffer=2)
    refuse_deadlock(returning.replace("b", buffer=None))
    with pytest.raises(nq.DeadlockError, match="the steps of 'p' form"):
        nq.solve(returning)


def found(throughput, wip, wait=0.0, busy=0.5, **fields):
    return StationResult(throughput, wip, 0.0, busy, 0.0, 1 - busy, wait, 0.0, **fields)


def test_a_products_totals_follow_from_its_stations():
    """Two M/M/1 queues, of which the first is visited twice."""
    stations = {"a": found(0.2, 0.25, 0.25, 0.2), "b": found(0.1, 1.0, 5.0)}
    result = build_result(shop("a", ("b", 5, 1), "a"), "queues", Figures(stations))
    total = result.classes["p"]
    assert [step.sojourn_time for step in total.steps] == pytest.approx([1.25, 10, 1.25])
    assert [step.load for step in total.steps] == pytest.approx([0.1, 0.5, 0.1])
    assert (total.throughput, total.work_content, total.flow_factor) == pytest.approx(
        (0.1, 7, 12.5 / 7)
    )
    assert "Flow factor" in repr(result)


def test_a_rounds_time_is_the_population_over_its_rate():
    result = build_result(loop(3), "exact", Figures({"a": found(0.75, 1.5), "b": found(0.75, 1.5)}))
    assert (result.throughput, result.wip, result.sojourn_time) == (0.75, 3, 4)


def test_a_feeders_part_is_timed_to_the_end_but_counts_in_no_class():
    def classes(wip):
        return {c: ClassResult(0.5 * s, wip * s, 0, 0) for c, s in (("A", 0.75), ("B", 0.25))}

    buffers = {name: BufferResult(2, 0, wip, ()) for name, wip in (("a", 1.5), ("f", 2.5))}
    stations = {"a": found(0.5, 1, classes=classes(1)), "f": found(0.5, 1)}
    stations["kit"] = found(0.5, 4, buffers=buffers, classes=classes(1.5))
    result = build_result(mixed(), "windows", Figures(stations))
    assert result.part_sojourn_times == {"a": 5, "f": 7}
    assert (result.throughput, result.classes["B"].wip) == (0.5, 0.625)
