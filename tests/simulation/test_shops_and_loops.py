"""Mixes, products, delays, batches, populations and crews in the simulator, against theory."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue import Crew, Network, Product, Source, Station, Time
from tests.benchmarks.beds import read_bed
from tests.benchmarks.simulator_agreement import gaps
from tests.simulation.test_exact_results import check


def station(name, mean=1, scv=1, **fields):
    return Station(name, mean=mean, scv=scv, **fields)


def loop(population, *stations, **fields):
    line = Network.line(*stations)
    cards = Source("cards", stations[0].name, population=population)
    return Network(line.stations, line.routes, [cards], **fields)


def test_a_mix_sets_the_shares_and_a_kit_keeps_its_class():
    """The feeder and the assembly are so quick that the first station is never held up."""
    times = {"A": Time(1, 0), "B": Time(3, 0)}
    first = Station("body", service_by_class=times, mix={"A": 0.75, "B": 0.25})
    kit = station("kit", 0.5, 0, assembly=True, buffer=1)
    routes = [("door", "kit"), ("body", "kit")]
    network = Network([station("door", 0.1, 0), first, kit], routes, classes=["A", "B"])
    result = nq.simulate(network, precision=0.01)
    for name, share, time in (("A", 0.75, 1.5), ("B", 0.25, 3.5)):
        check(result, lambda r, c=name: r.classes[c].throughput, share / 1.5)
        check(result, lambda r, c=name: r.classes[c].sojourn_time, time)
        check(result, lambda r, c=name: r.classes[c].wip, share / 1.5 * time)
    check(result, lambda r: r.stations["kit"].buffers["door"].wip, 2)


def test_a_class_with_no_share_has_no_jobs():
    line = Network.line(station("a", 1, 0, mix={"A": 1, "B": 0}), station("b", 1, 0, buffer=1))
    classes = nq.simulate(line).classes
    assert (classes["A"].throughput, classes["B"].throughput, classes["B"].wip) == (1, 0, 0)


def test_classed_parts_wait_for_their_kits_by_priority():
    """The second queue is M/M/1 with two classes, for which Cobham's formula gives the waits."""
    stations = [station("gate", 1e-9, 0), station("bin", 1e-9, 0)]
    stations.append(station("kit", assembly=True, discipline="nonpreemptive"))
    routes = [nq.Route("bin", "kit", buffer=1), ("gate", "kit")]
    sources = [Source(to="gate", job_class=name, rate=0.3, scv=1) for name in ("hot", "cold")]
    result = nq.simulate(
        Network(stations, routes, sources, classes=["hot", "cold"]), precision=0.01
    )
    check(result, lambda r: r.stations["kit"].classes["hot"].waiting_time, 0.6 / 0.7)
    check(result, lambda r: r.stations["kit"].classes["cold"].waiting_time, 0.6 / 0.7 / 0.4)


def test_a_full_buffer_loses_the_top_class_too():
    """With equal exponential times the total is M/M/1/3, whatever the order of service."""
    sources = [Source(name, "q", job_class=name, rate=0.5, scv=1) for name in ("hot", "cold")]
    queue = station("q", buffer=2, discipline="preemptive")
    result = nq.simulate(Network([queue], [], sources, classes=["hot", "cold"]))
    check(result, lambda r: r.loss_probabilities["hot"], 1 / 4)
    check(result, lambda r: r.wip, 1.5)


def test_a_shop_with_revisits_and_a_delay_has_kellys_product_form():
    stations = [station("a"), station("b", 2), Station("move", servers="unlimited")]
    products = [
        Product("long", ["a", ("move", 30, 0.2), "b", "a"], rate=0.2, scv=1),
        Product("short", ["b", "a"], rate=0.1, scv=1),
    ]
    result = nq.simulate(Network(stations, products=products), precision=0.01)
    check(result, lambda r: r.classes["long"].sojourn_time, 2 + 30 + 5 + 2)
    check(result, lambda r: r.classes["long"].flow_factor, 39 / 34)
    check(result, lambda r: r.classes["long"].steps[3].waiting_time, 1)
    check(result, lambda r: r.classes["short"].steps[0].sojourn_time, 5)
    check(result, lambda r: r.classes["short"].steps[0].load, 0.2)
    check(result, lambda r: r.stations["move"].wip_std, math.sqrt(6))
    assert (result.stations["move"].busy, result.stations["move"].waiting_time) == (0, 0)
    assert result.bottleneck == "b"


def test_each_step_has_its_own_time_and_scrap_thins_the_later_ones():
    steps = [("a", 1, 0), ("b", 2, 0), ("a", 4, 0)]
    shop = Network(
        [Station("a"), Station("b", scrap=0.5)], products=[Product("p", steps, mean=10, scv=0)]
    )
    result = nq.simulate(shop, precision=0.01)
    check(result, lambda r: r.throughput, 0.05)
    assert (result.sojourn_quantile(0.25), result.sojourn_quantile(0.75)) == pytest.approx((3, 7))


def test_a_delay_holds_any_number_of_jobs():
    cure = station("cure", 3000, 0.5, servers="unlimited")
    result = nq.simulate(Network.line(cure, arrivals=Time(1, 1)), precision=0.005)
    check(result, lambda r: r.wip, 3000)


def test_a_job_that_is_blocked_stays_in_its_delay():
    """The delay and the full station behind it are together one M/M/1 queue."""
    stations = station("belt", 2, 0, servers="unlimited"), station("q", 0.5, buffer=0)
    result = nq.simulate(Network.line(*stations, arrivals=Time(1, 1)), precision=0.01)
    check(result, lambda r: r.stations["belt"].wip, 2 + 0.5)


def test_an_oven_that_takes_one_or_two():
    """M/M[2]/1: the number waiting is geometric, with the root of r^3 - 2r + 1 below 1."""
    root = (math.sqrt(5) - 1) / 2
    busy = 1 / (2 - root)
    oven = station("oven", batch={"size": 2, "minimum": 1})
    result = nq.simulate(Network.line(oven, arrivals=Time(1, 1)), precision=0.01)
    check(result, lambda r: r.stations["oven"].busy, busy)
    check(result, lambda r: r.stations["oven"].batch_fill, 1 / busy / 2)
    check(result, lambda r: r.stations["oven"].buffers["oven"].mean, busy * root / (1 - root))
    check(result, lambda r: r.sojourn_time, 1 + busy * root / (1 - root))


def test_a_batch_holds_its_server_until_the_last_job_has_left():
    """Three jobs leave at 0, 1 and 2 after the end of a batch of 5, so a cycle takes 7."""
    line = Network.line(station("oven", 5, 0, batch=3), station("pack", 1, 0, buffer=0))
    result = nq.simulate(line)
    assert result.throughput == pytest.approx(3 / 7, rel=1e-3)
    assert result.stations["oven"].blocked == pytest.approx(2 / 7, rel=1e-3)
    assert result.stations["oven"].wip == pytest.approx((5 + 6 + 7) / 7, rel=1e-3)


def test_a_batch_gathers_in_a_finite_buffer():
    """Two jobs wait and a third is blocked, so the oven always starts full, every 5."""
    line = Network.line(station("feed", 1, 0), station("oven", 5, 0, batch=2, buffer=2))
    result = nq.simulate(line)
    assert result.throughput == pytest.approx(2 / 5, rel=1e-3)
    assert result.stations["oven"].buffers["oven"].distribution == pytest.approx(
        (0, 0.2, 0.8), abs=1e-3
    )


@pytest.mark.parametrize("population", [1, 5, 400])
def test_a_balanced_exponential_loop_is_the_practical_worst_case(population):
    result = nq.simulate(loop(population, *map(station, "ab")), precision=0.01)
    check(result, lambda r: r.throughput, population / (population + 1))
    check(result, lambda r: r.sojourn_time, population + 1)
    assert result.wip == pytest.approx(population)
    assert not result.loss_probabilities


def test_a_returning_pallet_is_blocked_on_its_last_server():
    """Four pallets in five places leave one hole, so the chain has four equally likely states."""
    result = nq.simulate(loop(4, station("a", buffer=1), station("b", buffer=2)))
    check(result, lambda r: r.throughput, 3 / 4)
    check(result, lambda r: r.stations["b"].blocked, 1 / 4)


def test_a_scrapped_job_comes_back_at_once():
    result = nq.simulate(loop(1, station("a", 1, 0, scrap=0.5), station("b", 2, 0)))
    check(result, lambda r: r.throughput, 0.5 / 2)
    check(result, lambda r: r.sojourn_time, 2)


def test_two_populations_that_join_in_a_kit_both_come_back():
    stations = [station("a", 1, 0), station("b", 2, 0), station("kit", 1, 0, assembly=True)]
    sources = [Source(to=name, population=1) for name in "ab"]
    network = Network(stations, [("a", "kit"), ("b", "kit")], sources)
    assert nq.simulate(network).throughput == pytest.approx(1 / 3, rel=1e-3)
    with pytest.raises(nq.ModelError, match="'kit' assembles two parts that each belong"):
        nq.simulate(network.replace("a", buffer=1))


def test_deadlocks_of_products_and_of_batches_are_found():
    stations = [station(name, buffer=1) for name in "ab"]
    with pytest.raises(nq.DeadlockError, match="each station waits for the next"):
        nq.simulate(Network(stations, products=[Product("p", list("aba"), rate=0.4, scv=1)]))
    with pytest.raises(nq.DeadlockError, match=r"waits for \d jobs to start a batch"):
        nq.simulate(loop(3, station("a", batch=2), station("b", batch=3)))


def finite_source(machines, ratio):
    """The machine-repair model with one repairer: the mean number up, and the repairer's load."""
    down = np.arange(machines + 1)
    weights = np.array([math.perm(machines, n) * ratio**n for n in range(machines + 1)])
    return machines - weights @ down / weights.sum(), 1 - 1 / weights.sum()


@pytest.mark.parametrize(
    "stop",
    [
        {"breakdowns": {"mttf": 4, "mttr": 1, "crew": "crew"}},
        {"breakdowns": {"mttf": 4, "mttr": 1, "crew": "crew", "clock": "calendar"}},
        {"breakdowns": [{"mttf": 8, "mttr": 1, "crew": "crew"}] * 2},
        {"setups": {"time": Time(1, 1), "every": 1, "crew": "crew"}},
    ],
)
def test_one_member_for_four_machines_is_the_machine_repair_model(stop):
    stations = [station("m", 4, servers=4, **stop)]
    result = nq.simulate(Network(stations, crews=[Crew("crew")]), precision=0.01)
    up, busy = finite_source(4, 1 / 4)
    check(result, lambda r: r.throughput, up / 4)
    check(result, lambda r: r.crews["crew"].busy, busy)
    check(result, lambda r: r.crews["crew"].waiting_time, (4 - up - busy) / busy)
    check(result, lambda r: r.stations["m"].waiting_for_crew, (4 - up - busy) / 4)
    check(result, lambda r: r.stations["m"].down + r.stations["m"].setting_up, busy / 4)


def test_a_crew_that_is_never_short_changes_nothing():
    """Pollaczek and Khinchine's wait, with the repairs and the setup in the process time."""
    modes = [{"mttf": 10, "mttr": 1, "repair_scv": 0, "crew": "crew"}, {"mttf": 20, "mttr": 3}]
    setups = {"time": Time(2, 0.5), "every": 8, "crew": "crew"}
    machine = station("m", 1, 0, breakdowns=modes, setups=setups)
    network = Network([machine], [], [Source(to="m", rate=0.4, scv=1)], crews=[Crew("crew")])
    result = nq.simulate(network, precision=0.02)
    second = 1.5**2 + 0.1 + 0.05 * 2 * 3**2 + (6 / 8 - 0.25**2)
    check(result, lambda r: r.stations["m"].waiting_time, 0.4 * second / (2 * (1 - 0.6)))
    check(result, lambda r: r.crews["crew"].busy, 0.4 * (0.1 + 0.25))
    assert result.stations["m"].waiting_for_crew == 0


@st.composite
def plants(draw):
    """A line with every kind of station, through which open and closed products pass in order."""
    stations = []
    for name in "abcd":
        fields = {"servers": draw(st.integers(1, 3)), "buffer": draw(st.sampled_from([3, 5]))}
        fields["discipline"] = draw(st.sampled_from(["fcfs", "nonpreemptive", "preemptive"]))
        kind = draw(st.sampled_from(["plain", "delay", "batch", "crew", "crew"]))
        if kind == "delay":
            fields["servers"] = "unlimited"
        if kind == "batch":
            fields |= {"batch": {"size": 3, "minimum": 1}, "discipline": "nonpreemptive"}
        if kind in ("batch", "crew"):
            mode = {"mttf": 20, "mttr": 1, "crew": "crew"}
            fields["breakdowns"] = [mode, mode | {"clock": "calendar"}]
            fields["setups"] = {"time": Time(0.2, 1), "every": 2, "crew": "crew"}
        stations.append(station(name, 0.5, draw(st.sampled_from([0, 1])), **fields))
    products = [
        Product("open", list("abcd"), rate=0.3, scv=1),
        Product("closed", list("abd"), population=2),
    ]
    stations[0] = stations[0].model_copy(update={"buffer": None})
    return Network(stations, products=products, crews=[Crew("crew", draw(st.integers(1, 2)))])


@settings(max_examples=12, deadline=None, derandomize=True)
@given(plants())
def test_jobs_and_work_are_conserved(network):
    result = nq.simulate(network, max_jobs=20_000)
    assert result.classes["closed"].wip == pytest.approx(2)
    for total in result.classes.values():
        assert total.wip == pytest.approx(total.throughput * total.sojourn_time, rel=0.02)
        assert total.sojourn_time == pytest.approx(
            sum(s.sojourn_time for s in total.steps), rel=0.02
        )
    for each in (each for each in network.stations if each.servers != "unlimited"):
        found = result.stations[each.name]
        working = found.busy - found.down - found.setting_up - found.waiting_for_crew
        starts = found.throughput / (3 * found.batch_fill if each.batch else 1)
        assert working * each.servers == pytest.approx(0.5 * starts, rel=0.08)
        assert found.wip >= found.buffers[each.name].mean >= 0
        assert found.buffers[each.name].mean == pytest.approx(
            found.throughput * found.waiting_time, rel=0.02, abs=1e-3
        )


@pytest.mark.parametrize(
    "bed",
    [
        "mixed_model_lines",
        "priority_blocking",
        "job_shops",
        "batch_shops",
        "closed_networks",
        "pallet_loops",
        "crews",
    ],
)
def test_it_agrees_with_an_independent_simulator(bed):
    (case,) = read_bed(bed, 1)
    result = nq.simulate(Network.from_dict(case["model"]), precision=0.02)
    assert max(map(abs, gaps(case["reference"], result, result.half_widths))) < 2


def test_simultaneous_calls_for_a_crew_are_in_the_order_of_the_independent_simulator():
    """Operators load a line that is blocked over six stations; other orders are 3% to 14% off."""
    (case,) = (case for case in read_bed("crews") if case["id"] == "crews-15")
    result = nq.simulate(Network.from_dict(case["model"]))
    check(result, lambda r: r.throughput, *case["reference"]["throughput"])
