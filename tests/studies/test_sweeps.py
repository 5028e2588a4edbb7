import csv
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import netqueue as nq
from tests.studies.theory import ODD_NAMES, drawn_text, line, mmc_sojourn, pair_throughput

QUEUE = line(0.5, arrivals=1.0)
RATES = [0.5, 2.5, -1, 1.0]


def check_rates(found):
    frame = found.to_frame()
    assert list(frame["arrivals.rate"]) == RATES
    assert list(frame.sojourn_time.dropna()) == pytest.approx([1 / 1.5, 1], rel=1e-5)
    assert list(frame.error.isna()) == [True, False, False, True]
    assert frame.error[1].startswith("UnstableError: Station 'a'")
    assert frame.error[2].startswith("ModelError")


@pytest.mark.parametrize("workers", [None, 1])
def test_a_failing_point_loses_no_other(workers):
    check_rates(nq.sweep(QUEUE, {"arrivals.rate": RATES}, workers=workers))


def test_any_executor_will_do_and_stays_open():
    with ThreadPoolExecutor(2) as executor:
        check_rates(nq.sweep(QUEUE, {"arrivals.rate": RATES}, executor=executor))
        assert executor.submit(int).result() == 0


def test_a_dask_cluster_will_do():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        check_rates(nq.sweep(QUEUE, {"arrivals.rate": RATES}, executor=client.get_executor()))


def dies_at_two_servers(network):
    if network.station("a").servers == 2:
        os._exit(1)
    return nq.solve(network)


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="workers need this module")
def test_a_point_that_kills_its_process_loses_no_other():
    nq.solve(QUEUE)
    found = nq.sweep(QUEUE, {"a.servers": range(1, 7)}, evaluate=dies_at_two_servers, workers=2)
    frame = found.to_frame()
    assert frame.error[1].startswith("BrokenProcessPool")
    expected = [mmc_sojourn(1, 0.5, servers) for servers in (1, 3, 4, 5, 6)]
    assert list(frame.sojourn_time.dropna()) == pytest.approx(expected, rel=1e-4)


def test_a_grid_has_every_combination_in_order():
    found = nq.sweep(line(1, 1), {"b.buffer": range(9), "a.mean": [0.5, 1.5]}, workers=1)
    expected = [pair_throughput(mean, 1, size) for size in range(9) for mean in (0.5, 1.5)]
    assert list(found.to_frame().throughput) == pytest.approx(expected)
    stations = found.to_frame(stations=True)
    assert list(stations.station) == ["a", "b"] * 18
    assert list(stations.busy[stations.station == "b"]) == pytest.approx(expected)
    assert [list(drawn.get_ydata()) for drawn in found.plot().lines] == [
        pytest.approx(expected[0::2]),
        pytest.approx(expected[1::2]),
    ]


def test_even_a_small_sweep_starts_warm_with_the_method_asked_for(monkeypatch):
    starts = []

    def solve(network, start=None, **options):
        starts.append(start is not None)
        return nq.solve(network, start=start, **options)

    monkeypatch.setattr("netqueue.studies.workers.solve", solve)
    frame = nq.sweep(line(1, 1), {"b.buffer": range(3)}, method="two_moment", workers=1).to_frame()
    assert starts == [False, True, True] and set(frame.method) == {"two_moment"}
    assert list(frame.throughput) == pytest.approx([pair_throughput(1, 1, n) for n in range(3)])


def test_routes_breakdowns_and_names_with_dots():
    stations = [
        nq.Station("op.1", mean=0.1, scv=1, breakdowns={"mttf": 10, "mttr": 1}),
        nq.Station("b", mean=0.1, scv=1),
        nq.Station("c", mean=0.1, scv=1),
    ]
    routes = [("op.1", "b", 0.5), ("op.1", "c", 0.5)]
    shop = nq.Network(stations, routes, [nq.Source(to="op.1", rate=1, scv=1)])
    parameters = {
        "op.1 -> b.probability": [0.8],
        "op.1->c.probability": [0.2],
        "op.1.breakdowns.mttr": [5],
    }
    busy = nq.sweep(shop, parameters, workers=1).to_frame(stations=True).busy
    assert list(busy) == pytest.approx([0.15, 0.08, 0.02])


def test_a_function_builds_the_points_and_another_evaluates_them():
    simulate = partial(nq.simulate, precision=0.02)
    found = nq.sweep(
        lambda speed: line(1 / speed, 1), {"speed": [0, 1]}, evaluate=simulate, workers=1
    )
    frame = found.to_frame()
    assert frame.error[0].startswith("ZeroDivisionError")
    assert frame.throughput[1] == pytest.approx(3 / 4, abs=2 * frame.throughput_half_width[1])
    assert "of which 1 failed" in repr(found)
    assert "failed" in drawn_text(found.plot())


def test_names_stay_text(tmp_path):
    network = line(1, 1, 1, 1, buffer=0, names=ODD_NAMES)
    found = nq.sweep(network, {"$a_b$.buffer": [0], "=1+1.mean": [1, 2]}, workers=1)
    text = drawn_text(found.plot("wip", station="<b>x</b>"))
    assert all(label in text for label in ("$a_b$.buffer", "=1+1.mean = 2", "WIP at <b>x</b>"))
    found.save(tmp_path / "sweep.csv", stations=True)
    rows = list(csv.reader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert (rows[0][1], rows[2][2]) == ("'=1+1.mean", "'=1+1")
    with pytest.raises(nq.ModelError, match="exists already"):
        found.save(tmp_path / "sweep.csv")


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({}, {}, "parameters is"),
        ({"a.bufer": [1]}, {}, "Did you mean 'buffer'"),
        ({"arrival.rate": [1]}, {}, "Did you mean 'arrivals'"),
        ({"a.mean": 1}, {}, "list of at least one"),
        ({"a.mean": range(2000), "a.scv": range(2000)}, {}, "limit"),
        ({"a.mean": [0.1]}, {"evaluate": nq.simulate, "effort": 2}, "Leave them out"),
        ({"a.mean": [0.1]}, {"workers": 0}, "workers is 0"),
        ({"a.mean": [0.1]}, {"executor": "dask"}, "get_executor"),
        ({"a.mean": [0.1]}, {"evaluate": lambda network: network}, "another process"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(parameters, options, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.sweep(QUEUE, parameters, **options)
