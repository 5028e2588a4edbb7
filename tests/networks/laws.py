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
    is_plain = not (
        network.crews
        or network.products
        or any(source.population for source in network.sources)
        or any(s.batch or s.service_by_class or s._is_delay for s in network.stations)
    )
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
        _check_station(network, station, found, tolerance)
        if is_plain and not network._class_names:
            _check_flow(network, result, station, tolerance)
        if is_plain and station.name in result._as_solved:
            _check_solved(network, result, station, tolerance)
    _check_supply(network, result, tolerance)
    for crew in network.crews:
        found = result.crews[crew.name]
        assert 0 <= found.busy <= 1 + tolerance, f"busy share of {crew.name}"
        assert 0 <= found.waiting_time < math.inf, f"wait for {crew.name}"
    assert all(0 <= bound < math.inf for bound in result.error_bounds.values())


def _check_station(network, station, found, tolerance):
    """What holds whatever the classes, batches and crews."""
    name, classes = station.name, found.classes.values()
    stops = found.down, found.setting_up, found.waiting_for_crew
    assert min(stops) >= 0, f"stops at {name}"
    assert sum(stops) <= found.busy * (1 + tolerance), f"stops at {name}"
    for part in classes:
        figures = part.throughput, part.wip, part.wip_std, part.waiting_time
        assert all(0 <= figure < math.inf for figure in figures), f"a class at {name}"
    if classes and None not in network._visitors[name]:
        flow = sum(part.throughput for part in classes)
        assert flow == approx(found.throughput, rel=tolerance), f"classes' flow at {name}"
        if not station.assembly:
            wip = sum(part.wip for part in classes)
            assert wip == approx(found.wip, rel=tolerance), f"classes' WIP at {name}"
    if not (station.assembly or station._is_delay or station.batch):
        held = station.servers * (found.busy + found.blocked)
        assert found.wip >= held * (1 - tolerance), f"jobs on the servers of {name}"
    if not (station.assembly or station.buffer is None):
        room = station.buffer + station._jobs_at_once
        assert found.wip <= room * (1 + tolerance), f"room at {name}"


def _check_supply(network, result, tolerance):
    """Populations keep their size, and each product's steps carry its flow and its work."""
    sources = network._all_sources
    assert all(0 <= loss <= 1 for loss in result.loss_probabilities.values())
    if all(source.population for source in sources) and not network._topology.never_starved:
        assert result.wip == approx(sum(source.population for source in sources), rel=tolerance)
    for product in network.products:
        found, flows = result.classes[product.name], {}
        if product.population:
            assert found.wip == approx(product.population, rel=tolerance), product.name
        assert found.flow_factor >= 1 - tolerance, f"flow factor of {product.name}"
        for step in found.steps:
            flows[step.station] = flows.get(step.station, 0) + step.throughput
            assert 0 <= step.waiting_time <= step.sojourn_time < math.inf, f"{step}"
        for name, flow in flows.items():
            there = result.stations[name].classes.get(product.name, result.stations[name])
            assert there.throughput == approx(flow, rel=tolerance), f"{product.name} at {name}"


def _check_solved(network, result, station, tolerance):
    solved = result._as_solved[station.name]
    if network.is_never_starved(station.name):  # it is at work whenever it is not blocked
        if station._modes_by("calendar"):  # or held up by a failure that began while it was
            return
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
    if station._modes_by("calendar"):  # a job may find its server down
        assert found.busy * station.servers >= work * (1 - tolerance), f"work at {station.name}"
    else:
        assert found.busy * station.servers == approx(work, rel=tolerance), (
            f"work at {station.name}"
        )
    if network.is_never_starved(station.name):
        return
    sources = network.sources_into(station.name)
    lost = sum(source.rate * result.loss_probabilities[source.name] for source in sources)
    for inflow in _inflows(network, station, result.stations, lost):
        assert found.throughput == approx(inflow, rel=tolerance)
    if not station.assembly:  # Little's law
        held = station.servers * (found.busy + found.blocked)
        assert found.wip == approx(held + found.throughput * found.waiting_time, rel=tolerance)
