"""What `solve` refuses on networks with blocking, and what it then says."""

import pytest

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.decomposition import loop


def station(name, **fields):
    return Station(name, **({"mean": 1, "scv": 1} | fields))


def line(count, **fields):
    return Network.line(station("first"), *(station(f"m{at}", **fields) for at in range(count)))


def test_a_loop_of_finite_buffers():
    network = Network(
        [station("cut", buffer=2), station("test", buffer=1)],
        [("cut", "test"), ("test", "cut", 0.1)],
        [Source("orders", "cut", rate=0.5, scv=1)],
    )
    with pytest.raises(nq.DeadlockError, match=r"'cut' -> 'test' -> 'cut'.*unlimited"):
        nq.solve(network)
    assert nq.solve(network.replace("cut", buffer=None)).throughput == pytest.approx(0.5)


def test_an_assembly_of_parts_from_one_split():
    stations = [station("saw"), station("a", buffer=1), station("b", buffer=1)]
    stations.append(station("join", buffer=2, assembly=True))
    routes = [("saw", "a", 0.5), ("saw", "b", 0.5), ("a", "join"), ("b", "join")]
    with pytest.raises(nq.DeadlockError, match=r"'join' can deadlock.*'saw'"):
        nq.solve(Network(stations, routes))
    with pytest.raises(nq.DeadlockError):
        nq.simulate(Network(stations, routes))


def test_the_exact_method_takes_no_priorities():
    sources = [Source(name, "q", rate=0.2, scv=1, job_class=name) for name in ("hot", "cold")]
    queue = station("q", buffer=3, discipline="preemptive")
    with pytest.raises(nq.ModelError, match=r"'q'.*priority classes.*'windows'"):
        nq.solve(Network([queue], [], sources, classes=["hot", "cold"]), method="exact")


def test_overload_that_only_blocking_causes():
    """Two exponential stations without a buffer pass 2/3 of a job per time unit."""
    stations = station("a"), station("b", buffer=0)
    with pytest.raises(nq.UnstableError, match=r"'a' has a load of 1\.2"):
        nq.solve(Network.line(*stations, arrivals=Time(1 / 0.8, 1)))
    assert nq.solve(Network.line(*stations, arrivals=Time(1 / 0.66, 1))).wip > 50


@pytest.mark.parametrize(
    ("network", "reason"),
    [
        (line(12, buffer=5), "the limit is 1,000,000"),
        (line(1, buffer=1, scv=0), "'m0' has an SCV of 0"),
        (line(1, mean=0.5), "'m0' is unlimited"),
    ],
)
def test_the_exact_method_says_why_not(network, reason):
    with pytest.raises(nq.ModelError, match=f"{reason}.*'auto'"):
        nq.solve(network, method="exact")


@pytest.mark.parametrize(("count", "servers"), [(20, 4), (16, 1)])
def test_too_many_states(count, servers):
    feeders = [station(f"f{at}", servers=servers) for at in range(count)]
    routes = [(feeder.name, "merge") for feeder in feeders]
    with pytest.raises(nq.ModelError, match=f"limit is 1,500,000.*'merge'.*{count} feeders"):
        nq.solve(Network([*feeders, station("merge", buffer=2)], routes))


def test_no_answer_without_convergence(monkeypatch):
    monkeypatch.setattr(loop, "MAX_SWEEPS", 2)
    with pytest.raises(nq.ConvergenceError, match=r"after 2 sweeps .* station '"):
        nq.solve(line(9, buffer=3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "window"}, "Did you mean 'windows'"),
        ({"effort": 0}, "effort is 0"),
        ({"tolerance": 5}, "tolerance is 5"),
        ({"start": 3}, "start is 3"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.solve(line(1, buffer=1), **options)
