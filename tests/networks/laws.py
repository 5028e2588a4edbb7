"""The laws that every result obeys.

The finite-buffer methods adjust their figures until flow is conserved and each server's time adds
up, so their final figures obey these laws whatever was solved. `_check_solved` reads the figures
from before that step.
"""

import math

from pytest import approx

from netqueue.model.flows import share

# The windows run some stations a little faster on purpose, which their blocked share reflects.
TIME_TOLERANCE = 0.1


def check_laws(network, result, tolerance=1e-3):
    totals = result.throughput, result.wip, result.sojourn_time
    assert all(math.isfinite(figure) and figure > 0 for figure in totals)
    assert result.wip == approx(sum(found.wip for found in result.stations.values()))
    for station in network.stations:
        found = result.stations[station.name]
        shares = found.busy, found.blocked, found.starved
        assert all(-1e-9 <= value <= 1 + 1e-9 for value in (*shares, found.delay_probability))
        assert sum(shares) == approx(1)
        assert all(
            0 <= value < math.inf for value in (found.wip, found.wip_std, found.waiting_time)
        )
        for buffer in found.buffers.values():
            assert buffer.capacity is None or buffer.mean <= buffer.capacity * (1 + tolerance)
        if not network._class_names:
            _check_flow(network, result, station, tolerance)
        if station.name in result._as_solved:
            _check_solved(network, result, station, tolerance)


def _check_solved(network, result, station, tolerance):
    solved = result._as_solved[station.name]
    if network.is_never_starved(station.name):  # it is at work whenever it is not blocked
        busy = solved.throughput * station.process_time().mean / station.servers
        if any(network.capacity(route) is not None for route in network.routes_from(station.name)):
            tolerance = TIME_TOLERANCE
        assert busy + solved.blocked == approx(1, rel=tolerance), f"time at {station.name}"
    else:
        for inflow in _inflows(network, station, result._as_solved, solved.lost):
            assert solved.throughput == approx(inflow, rel=tolerance), f"flow at {station.name}"


def _inflows(network, station, stations, lost):
    """The rate into each of the station's buffers."""
    inflows = [
        stations[route.origin].throughput * share(network, route)
        for route in network.routes_into(station.name)
    ]
    offered = sum(source.rate for source in network.sources_into(station.name))
    return inflows if station.assembly else [sum(inflows) + offered - lost]


def _check_flow(network, result, station, tolerance):
    found = result.stations[station.name]
    work = found.throughput * station.process_time().mean
    assert found.busy * station.servers == approx(work, rel=tolerance)
    if network.is_never_starved(station.name):
        return
    sources = network.sources_into(station.name)
    lost = sum(source.rate * result.loss_probabilities[source.name] for source in sources)
    for inflow in _inflows(network, station, result.stations, lost):
        assert found.throughput == approx(inflow, rel=tolerance)
    if not station.assembly:  # Little's law
        held = station.servers * (found.busy + found.blocked)
        assert found.wip == approx(held + found.throughput * found.waiting_time, rel=tolerance)
