import numpy as np
import pytest
from scipy.stats import poisson

import netqueue as nq
from netqueue.nodes.markov.markov_chain import stationary
from tests.systems.hubing_tables import CORRECTED, LOADS, MISPRINTED, TABLES

APPROXIMATIONS = ("heavy_traffic", "sakasegawa", "page", "qna", "diffusion", "hubing")


def erlang_queue(name, m, k, c, loads=LOADS):
    return nq.mean_wait(name, load=loads, servers=c, arrival_scv=1 / m, service_scv=1 / k)


def solved_wait(load, servers, arrival_scv, service_scv):
    station = nq.Station("s", mean=1, scv=service_scv, servers=servers)
    network = nq.Network.line(station, arrivals=nq.Time(1 / (servers * load), arrival_scv))
    return nq.solve(network).stations["s"].waiting_time


@pytest.mark.parametrize(
    ("name", "printed", "tolerance"),
    [
        ("heavy_traffic", (0.45040, 0.45833, 0.68849, 2.0509, 4.1294), 1e-4),
        ("sakasegawa", (0.05197, 0.15256, 0.41410, 1.7883, 3.8681), 1e-4),
        ("page", (0.02729, 0.10665, 0.35095, 1.7121, 3.7856), 2e-3),
        ("qna", (0.0412, 0.1389, 0.4003, 1.7763), 3e-4),
        ("hubing", (0.01169, 0.08390, 0.3294, 1.7302, 3.8735), 2e-3),
    ],
)
def test_her_tables_1_to_4_and_9(name, printed, tolerance):
    assert erlang_queue(name, 3, 2, 2, LOADS[: len(printed)]) == pytest.approx(printed, tolerance)


def test_her_table_6_of_takacs_solution():
    waits = nq.mean_wait("gmc", load=[0.3, 0.4, 0.5, 0.7, 0.95], servers=2, arrival_scv=1 / 3)
    assert waits == pytest.approx([0.02466, 0.06603, 0.14257, 0.52808, 6.0258], rel=2e-4)


@pytest.mark.parametrize("queue", TABLES)
def test_her_tables_10_to_30(queue):
    """Her exact waits are too short to divide by, but Sakasegawa's formula recovers them.

    Her values for Page's formula are up to 2% above ours at light loads.
    """
    hubing, page, sakasegawa, printed = np.array(TABLES[queue]).T
    exact = erlang_queue("sakasegawa", *queue) / (1 + sakasegawa / 100)
    assert exact == pytest.approx(printed, rel=2e-4, abs=6e-5)
    errors = 100 * np.abs(erlang_queue("hubing", *queue) / exact - 1)
    assert errors == pytest.approx(hubing, rel=2e-3, abs=0.15)
    assert erlang_queue("page", *queue) == pytest.approx(exact * (1 + page / 100), 0.02, 3e-5)


@pytest.mark.parametrize("queue", TABLES)
def test_the_station_solver_matches_her_exact_columns(queue):
    m, k, c = queue
    exact = CORRECTED if queue == MISPRINTED else [row[3] for row in TABLES[queue]]
    found = [solved_wait(load, c, 1 / m, 1 / k) for load in LOADS]
    assert found == pytest.approx(exact, rel=0.01, abs=1e-4)


def test_diffusion_is_usually_better_than_sakasegawa_as_she_reports():
    better = []
    for queue, rows in TABLES.items():
        exact = np.array(rows)[:, 3]
        errors = [abs(erlang_queue(name, *queue) - exact) for name in ("diffusion", "sakasegawa")]
        better += list(errors[0] < errors[1])
    assert np.mean(better) > 0.8


@pytest.mark.parametrize("service_scv", [0, 0.3, 2])
def test_diffusion_matches_numerical_integration_of_its_equation(service_scv):
    x = (np.arange(600_000) + 0.5) / 10_000
    drift, variance = 2.1 - np.minimum(x, 3), 2.1 * 0.5 + np.minimum(x, 3) * service_scv
    slope = 2 * drift / variance / 10_000
    density, jobs = np.exp(np.cumsum(slope) - slope / 2) / variance, np.round(x)
    expected = density @ np.maximum(jobs - 3, 0) / (density @ np.minimum(jobs, 3))
    found = nq.mean_wait("diffusion", load=0.7, servers=3, arrival_scv=0.5, service_scv=service_scv)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("servers", [1, 2, 50, 1000])
def test_takacs_with_poisson_arrivals_is_erlangs_formula(servers):
    loads = np.array([0.5, 0.8, 0.98, 0.9999])  # 1 - load is a multiple of 1 / servers in some
    loss = poisson.pmf(servers, servers * loads) / poisson.cdf(servers, servers * loads)
    expected = loss / (1 - loads * (1 - loss)) / (servers * (1 - loads))
    for name in ("mmc", "gmc", "page", "qna"):
        found = nq.mean_wait(name, load=loads, servers=servers)
        assert found == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("scv", [0.3, 0.7, 4])
def test_takacs_agrees_with_the_station_solver(scv):
    found = nq.mean_wait("gmc", load=0.8, servers=4, arrival_scv=scv)
    assert found == pytest.approx(solved_wait(0.8, 4, scv, 1), rel=1e-4)


@pytest.mark.parametrize(("load", "servers"), [(0.3, 1), (0.9, 1), (0.5, 4), (0.9, 4), (0.9, 30)])
def test_m_d_c_matches_its_embedded_chain(load, servers):
    jobs = np.arange(300)
    queue = np.maximum(jobs - servers, 0)
    chances = stationary(poisson.pmf(jobs - queue[:, None], load * servers))
    found = nq.mean_wait("mdc", load=load, servers=servers, service_scv=0)
    assert found == pytest.approx(chances @ queue / (load * servers), rel=1e-7)


def test_pollaczek_khinchine():
    assert nq.mean_wait("mg1", load=0.8, service_scv=[0, 1, 3]) == pytest.approx([2, 4, 8])


@pytest.mark.parametrize("name", APPROXIMATIONS)
def test_formulas_broadcast_and_stay_finite_at_the_extremes(name):
    load, servers, *scvs = np.ix_([1e-9, 0.5, 0.9999], [1, 1000], [0, 1e-9, 1], [0, 1e-3, 1])
    waits = nq.mean_wait(name, load=load, servers=servers, arrival_scv=scvs[0], service_scv=scvs[1])
    assert waits.shape == (3, 2, 3, 3)
    alone = nq.mean_wait(name, load=0.9999, servers=1000, arrival_scv=1, service_scv=1)
    assert type(alone) is float
    assert alone == waits[-1, -1, -1, -1] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("sakasegwa", {}, nq.ModelError, "no formula .* Did you mean 'sakasegawa'"),
        ("qna", {"load": [0.5, 1]}, nq.UnstableError, "load is 1"),
        ("qna", {"load": float("nan")}, nq.ModelError, "load is nan"),
        ("qna", {"load": "high"}, nq.ModelError, "load is 'high'"),
        ("qna", {"servers": 1.5}, nq.ModelError, "servers is 1.5"),
        ("qna", {"servers": 10**400}, nq.ModelError, "servers is a number"),
        ("qna", {"service_scv": [1, -1]}, nq.ModelError, "service_scv holds -1"),
        ("qna", {"servers": [1, 2], "load": [0.1] * 3}, nq.ModelError, r"load \(3,\), servers"),
        ("mg1", {"servers": 2}, nq.ModelError, "only for servers=1"),
        ("gmc", {"service_scv": 0.5}, nq.ModelError, "only for service_scv=1"),
    ],
)
def test_wrong_arguments_are_named(name, arguments, error, message):
    with pytest.raises(error, match=message):
        nq.mean_wait(name, **{"load": 0.5, **arguments})
