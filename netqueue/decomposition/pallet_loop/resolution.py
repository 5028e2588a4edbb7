"""How many phases the Markov chains give each station."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.fitting import fit_service
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.model import Station
from netqueue.nodes.finite_buffer.servers import ServerShape, server_process
from netqueue.nodes.markov.phase_type import PhaseType
from netqueue.nodes.pallet_loop.chains import RingStation
from netqueue.nodes.pallet_loop.ring import count_states

# All tuned. The budgets grow with the effort.
_PHASES = 10, 8, 6, 5, 4, 3, 2  # to try for a lone server; parallel ones get half as many
_STATES_PER_PAIR = 6_000
_FEW_PHASES, _DEARER = 5, 8  # to keep so few phases is worth so many times the budget
_MOST_STATES = 600_000  # of all pairs together
_LONG_LOOP = 20  # with more stations, the sweeps grow with the square of their number
_MOST_PLACES = 1_200  # some tables grow with the square of a station's places
_MANY_SERVERS = 12  # from so many on, the shape of a regular time hardly matters


class Resolution(NamedTuple):
    """The fit of each station's time with at most so many `phases`, and if `exact` jointly."""

    phases: int
    fits: Sequence[PhaseType]
    exact: Sequence[bool]


def resolution_with(loop: Loop, phases: int, exact: bool = False) -> Resolution:
    """The fits with at most `phases` phases, and with the exact joint phase everywhere if `exact`.

    Parallel servers with stops always count the servers in each phase, if they are few.
    """
    fits, joint = [], []
    for station, servers in zip(loop.stations, loop.servers.tolist(), strict=True):
        most = phases if exact or servers == 1 else max((phases + 1) // 2, 2)
        if not exact and servers >= _MANY_SERVERS:
            most = 1 if station.process_time().scv <= 1 and phases <= 4 else 2
        fits.append(fit_service(station, None, most))
        joint.append(exact or (servers <= 4 and _has_stops(station)))
    return Resolution(phases, fits, joint)


def _has_stops(station: Station) -> bool:
    return station.breakdowns is not None or station.setups is not None


def _joint_phases(loop: Loop, resolution: Resolution) -> list[list[float]]:
    """For each station, the number of joint phases by the number of servers at work."""
    counts = []
    for servers, fit, exact in zip(loop.servers.tolist(), *resolution[1:], strict=True):
        shape = ServerShape(servers, fit.phases, (), exact)
        counts.append([float(min(shape.joint_phases(w), 10**30)) for w in range(servers + 1)])
    return counts


def ring_states(loop: Loop, resolution: Resolution) -> float:
    """The states of the chain of the whole loop, or infinity if two stations hold very many."""
    if len(loop.places) > 1 and np.sort(loop.places)[-2] > _MOST_PLACES:
        return math.inf
    return count_states(loop.places.tolist(), _joint_phases(loop, resolution), loop.population)


def pair_states(loop: Loop, resolution: Resolution) -> float:
    """A rough count of the states of all pairs."""
    if loop.places.max() > _MOST_PLACES // 3:
        return math.inf
    holes, places = int(loop.places.sum()) - loop.population, loop.places.tolist()
    first, second = np.zeros((2, len(places)))
    for at, phases in enumerate(_joint_phases(loop, resolution)):
        can_block = places[(at + 1) % len(places)] < loop.population
        jobs = np.arange(max(places[at] - holes, 0), places[at] + 1)
        present = np.minimum(jobs, len(phases) - 1)
        first[at] = np.array(phases)[present].sum() + phases[-1] * loop.servers[at - 1] * (
            places[at] < loop.population
        )
        second[at] = np.cumsum(phases)[present].sum() if can_block else first[at]
    return float(first @ np.roll(second, -1))


def is_whole_chain(loop: Loop, resolution: Resolution) -> bool:
    """Whether one chain is to hold the whole loop. Pairs need two more stations beside them."""
    return len(loop.stations) < 4 or ring_states(loop, resolution) <= pair_states(loop, resolution)


def affordable_resolution(loop: Loop, effort: float) -> Resolution | None:
    """The finest within the budget, or None if even the coarsest is too large."""
    count = ring_states if len(loop.stations) < 4 else pair_states
    most = _MOST_STATES / max(len(loop.stations) / _LONG_LOOP, 1.0) ** 2
    for phases in _PHASES:
        resolution = resolution_with(loop, phases if effort <= 1 else round(phases * effort**0.5))
        budget = _STATES_PER_PAIR * len(loop.stations) * effort
        budget *= 1 if phases > _FEW_PHASES else _DEARER
        if count(loop, resolution) <= min(budget, most * max(effort, 1.0) ** 0.5):
            return resolution
    resolution = resolution_with(loop, _PHASES[-1])
    return resolution if count(loop, resolution) <= most else None


def spread_of(loop: Loop, resolution: Resolution) -> float:
    """The standard deviation of the fits over that of the times, summed over the stations."""
    weights = (loop.means / loop.servers) ** 2
    true = float(weights @ [station.process_time().scv for station in loop.stations])
    return math.sqrt(float(weights @ [fit.scv for fit in resolution.fits]) / max(true, 1e-300))


def ring_stations(loop: Loop, resolution: Resolution) -> list[RingStation]:
    """The stations of the chains, with rates per mean time of the first."""
    stations = []
    for at, (fit, exact) in enumerate(zip(*resolution[1:], strict=True)):
        servers, generator = int(loop.servers[at]), fit.generator * loop.means[0]
        finishing = fit.exit_rates[:, None] * fit.initial * loop.means[0]
        process = server_process(servers, generator, finishing, exact and servers > 1)
        stations.append(RingStation.of(process, int(loop.places[at]), int(loop.servers[at - 1])))
    return stations
