"""Seeds, budgets, warm-up, and runs that must end in an error."""

import _thread
import io
import pickle
import signal
import statistics
import threading
import tracemalloc

import pytest

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.simulation import control, simulate_with


def exponential(name, mean=1, **fields):
    return Station(name, mean=mean, scv=1, **fields)


LINE = Network.line(exponential("a"), exponential("b", buffer=2), exponential("c", buffer=2))


def test_one_seed_gives_one_answer():
    first, again, other = (nq.simulate(LINE, seed=seed, precision=0.02) for seed in (7, 7, 8))
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert pickle.loads(pickle.dumps(first)).sojourn_quantile(0.9) == first.sojourn_quantile(0.9)
    assert type(first.throughput) is type(first.half_widths.stations["b"].wip) is float


def test_variants_share_their_random_numbers():
    variant = Network.line(*LINE.stations, exponential("quick", 0.01, buffer=1))

    def run(network, seed):
        return nq.simulate(network, seed=seed, precision=1e-9, max_jobs=20_000).throughput

    together = [run(variant, seed) - run(LINE, seed) for seed in range(12)]
    apart = [run(variant, seed) - run(LINE, seed + 100) for seed in range(12)]
    assert statistics.median(map(abs, together)) < statistics.median(map(abs, apart)) / 3


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_a_slowly_filling_buffer_is_warm_up(kernel):
    network = Network.line(Station("a", mean=1, scv=0), Station("b", mean=1.01, scv=0, buffer=500))
    assert simulate_with(kernel, network).wip == pytest.approx(502, abs=0.1)


def test_it_waits_for_rare_breakdowns():
    station = Station("a", mean=1, scv=0, breakdowns={"mttf": 20_000, "mttr": 2_000})
    result = nq.simulate(Network.line(station), precision=0.05)
    assert result.throughput == pytest.approx(1 / 1.1, rel=0.04)
    assert (
        "long times of station 'a'" in nq.simulate(Network.line(station), max_jobs=999).warnings[-1]
    )


@pytest.mark.parametrize("budget", [{"max_jobs": 5000}, {"max_seconds": 0.2}])
def test_a_spent_budget_is_reported(budget):
    result = nq.simulate(LINE, precision=1e-6, **budget)
    assert result.jobs == budget.get("max_jobs", result.jobs)
    assert f"precision of {result.precision:.2g}" in result.warnings[0]
    widths = result.half_widths
    assert result.precision == max(widths.throughput / result.throughput, widths.wip / result.wip)


def test_too_small_a_budget_is_an_error():
    with pytest.raises(nq.ConvergenceError, match="too few"):
        nq.simulate(LINE, max_seconds=1e-9)


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_memory_does_not_grow(kernel):
    def peak(jobs):
        tracemalloc.start()
        simulate_with(kernel, LINE, precision=1e-9, max_jobs=jobs)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1000)
    assert peak(600_000) < 1.5 * peak(30_000)


def test_a_plain_overload_is_refused():
    with pytest.raises(nq.UnstableError, match=r"'a' has a load of 1\.2"):
        nq.simulate(Network.line(exponential("a", 1.2), arrivals=Time(1, 1)))


@pytest.mark.parametrize("kernel", ["events", "recursion"])
def test_an_overload_through_blocking_is_found(kernel):
    """Without a buffer between them, the two make only 2/3 of their rate."""
    pair = exponential("a", 0.8), exponential("b", 0.8, buffer=0)
    with pytest.raises(nq.UnstableError, match=r"'a' has .* keeps growing"):
        simulate_with(kernel, Network.line(*pair, arrivals=Time(1, 1)))


@pytest.mark.parametrize("entrance", [None, 3])
def test_a_deadlock_names_its_loop(entrance):
    stations = [exponential("in", buffer=entrance), *(exponential(n, buffer=1) for n in "ab")]
    routes = [("in", "a", 0.5), ("a", "b"), ("b", "a", 0.3)]
    with pytest.raises(nq.DeadlockError, match=r"('[ab]' -> ){2}'[ab]'"):
        nq.simulate(Network(stations, routes, [Source("s", "in", rate=0.4, scv=1)]))


def test_a_deadlock_through_a_missing_part():
    stations = [exponential("split"), exponential("side", buffer=1)]
    stations.append(exponential("join", buffer=1, assembly=True))
    routes = [("split", "side", 0.5), ("split", "join", 0.5), ("side", "join")]
    with pytest.raises(nq.DeadlockError, match="'join'"):
        nq.simulate(Network(stations, routes))


def test_ctrl_c_ends_a_long_run(request):
    # A shell starts its background jobs with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    nq.simulate(LINE, precision=0.1)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        nq.simulate(LINE, precision=1e-9, max_seconds=20)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, on_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: on_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(control, "_PROGRESS_DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")
    nq.simulate(LINE, precision=0.02)
    assert ("Simulating" in screen.getvalue()) == on_terminal


@pytest.mark.parametrize(
    "option",
    [{"precision": 0}, {"precision": 5}, {"seed": 1.5}, {"max_jobs": 3}, {"max_seconds": "x"}],
    ids=str,
)
def test_bad_options_are_named(option):
    with pytest.raises(nq.ModelError, match=next(iter(option))):
        nq.simulate(LINE, **option)


def test_endless_rework_is_refused():
    with pytest.raises(nq.ModelError, match=r"'a'.*rework"):
        nq.simulate(Network.line(exponential("a", rework=0.99999)))
