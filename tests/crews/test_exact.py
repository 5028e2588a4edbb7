"""Crews against the machine-repair model and other exact results."""

import math

import numpy as np
import pytest

import netqueue as nq


def machines(servers, members, mttf=20.0, mttr=2.0, clock="work", groups=1):
    stop = {"mttf": mttf, "mttr": mttr, "crew": "fitters", "clock": clock}
    stations = [
        {"name": f"M{at}", "servers": servers // groups, "mean": 1, "scv": 1, "breakdowns": stop}
        for at in range(groups)
    ]
    crews = [{"name": "fitters", "size": members}]
    return nq.Network.from_dict({"format": 1, "stations": stations, "crews": crews})


def machine_repair(servers, members, ratio):
    """Palm's mean numbers of machines that run, are in repair and wait."""
    down = np.arange(servers + 1)
    chances = np.cumprod([1, *(ratio * (servers - down[:-1]) / np.minimum(down[1:], members))])
    chances /= chances.sum()
    in_repair = chances @ np.minimum(down, members)
    return servers - chances @ down, in_repair, chances @ down - in_repair


def test_six_machines_with_one_fitter():
    assert nq.solve(machines(6, 1)).throughput == pytest.approx(5.1549, rel=2e-3)


@pytest.mark.parametrize("clock", ["work", "calendar"])
@pytest.mark.parametrize(
    ("servers", "members", "mttr", "groups"), [(6, 1, 2, 1), (6, 2, 8, 6), (20, 3, 10, 2)]
)
def test_the_machine_repair_model_is_exact(servers, members, mttr, groups, clock):
    network = machines(servers, members, mttr=mttr, clock=clock, groups=groups)
    result = nq.solve(network, tolerance=1e-7)
    running, in_repair, waiting = machine_repair(servers, members, mttr / 20)
    assert result.throughput == pytest.approx(running, rel=1e-5)
    assert result.crews["fitters"].busy == pytest.approx(in_repair / members, rel=1e-5)
    assert result.crews["fitters"].waiting_time == pytest.approx(waiting / running * 20, rel=1e-4)
    station = result.stations["M0"]
    assert station.down == pytest.approx(in_repair / servers, rel=1e-4)
    assert station.waiting_for_crew == pytest.approx(waiting / servers, rel=1e-4)


def test_a_member_for_every_server_is_no_crew_at_all():
    result = nq.solve(machines(3, 3))
    assert result.throughput == pytest.approx(3 * 20 / 22)
    assert result.crews["fitters"].waiting_time == 0
    assert result.stations["M0"].waiting_for_crew == 0


def test_many_machines_make_the_crew_an_mg1_queue():
    """Pollaczek and Khinchine's wait, at a load of a half."""
    network = machines(1000, 1, mttf=2000, mttr=1)
    for scv in (0.0, 3.0):
        crew = nq.solve(network.replace("M0", breakdowns={"repair_scv": scv})).crews["fitters"]
        assert math.isclose(crew.waiting_time, (1 + scv) / 2, rel_tol=0.02)
