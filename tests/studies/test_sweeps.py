import csv
import importlib.util
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import netqueue as nq
from netqueue.studies import workers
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


@pytest.mark.parametrize("count", [None, 1, 2])
def test_a_failing_point_loses_no_other(count):
    check_rates(nq.sweep(QUEUE, {"arrivals.rate": RATES}, workers=count))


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


def test_a_point_that_kills_its_process_loses_no_other():
    nq.solve(QUEUE)
    found = nq.sweep(QUEUE, {"a.servers": range(1, 7)}, evaluate=dies_at_two_servers, workers=2)
    frame = found.to_frame()
    assert frame.error[1].startswith("BrokenProcessPool")
    expected = [mmc_sojourn(1, 0.5, servers) for servers in (1, 3, 4, 5, 6)]
    assert list(frame.sojourn_time.dropna()) == pytest.approx(expected, rel=1e-4)


UNGUARDED = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import netqueue as nq

multiprocessing.set_start_method(sys.argv[1])
print("started")
queue = nq.Network.line(nq.Station("a", mean=0.5, scv=1), arrivals=nq.Time(1, 1))
SERVICE = 0.25

def faster(network):
    return nq.solve(network.replace("a", mean=SERVICE))

options = {"executor": ProcessPoolExecutor(1)} if "own" in sys.argv else {"workers": 2}
print(*nq.sweep(queue, {"arrivals.rate": [2, 3]}, evaluate=faster, **options).to_frame().wip)
"""


@pytest.mark.parametrize(
    "arguments",
    [("script.py", "spawn"), ("script.py", "forkserver"), ("-c", UNGUARDED, "spawn", "own")],
    ids=["spawn", "forkserver", "no file, as in a notebook"],
)
def test_a_script_needs_no_guard_and_may_define_evaluate(tmp_path, arguments):
    if "forkserver" in arguments and sys.platform == "win32":
        pytest.skip("Windows has no fork server.")
    (tmp_path / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"PYTHONPATH": str(Path(nq.__file__).parents[1])}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    started, *wips = done.stdout.split()
    assert started == "started"
    assert list(map(float, wips)) == pytest.approx([1, 3], rel=1e-5)  # M/M/1 at loads 1/2 and 3/4


def test_evaluate_may_come_from_a_module_that_the_workers_cannot_import(tmp_path, monkeypatch):
    path = tmp_path / "off_the_path.py"
    path.write_text("import netqueue as nq\ndef evaluate(network): return nq.solve(network)")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    monkeypatch.setitem(sys.modules, path.stem, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    check_rates(nq.sweep(QUEUE, {"arrivals.rate": RATES}, evaluate=module.evaluate, workers=2))


def test_a_quick_sweep_starts_no_process_and_a_slow_one_has_the_same_figures(monkeypatch):
    pools, start_pool, tables = [], workers.local_pool, []
    monkeypatch.setattr(workers, "local_pool", lambda *a: pools.append(a) or start_pool(*a))
    for seconds, expected in ((3600, 0), (-1, 1)):
        monkeypatch.setattr(workers, "_SECONDS_TO_START_PROCESSES", seconds)
        tables.append(nq.sweep(line(1, 1), {"b.buffer": range(9)}).to_frame())
        assert len(pools) == expected
    assert list(tables[1].throughput) == pytest.approx(list(tables[0].throughput), rel=1e-12)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_an_interruption_stops_the_processes(monkeypatch):
    def slow_but_for_the_first(network):
        time.sleep(60 * (network.station("a").servers > 1))

    def interrupt(bar):
        raise KeyboardInterrupt

    monkeypatch.setattr("netqueue.progress.ProgressBar.advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nq.sweep(QUEUE, {"a.servers": range(1, 20)}, evaluate=slow_but_for_the_first, workers=2)
    assert multiprocessing.active_children() == []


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
        ({"a.mean": [0.1]}, {"evaluate": partial(print, threading.Lock())}, "another process"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(parameters, options, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.sweep(QUEUE, parameters, **options)
