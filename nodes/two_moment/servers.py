"""The virtual servers on each side of a buffer, which stand for the rest of the network."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table
from netqueue.nodes.markov.maximum import NEGLIGIBLE, fit_positive_part
from netqueue.nodes.markov.superposition import superposed_scv
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.two_moment.chain import ArrivalServer, DepartureServer
from netqueue.nodes.two_moment.delays import DelayMoments


class CycleMoments(NamedTuple):
    """The mean and SCV of the time that one job holds a server."""

    mean: float
    scv: float

    def plus(self, delay: DelayMoments) -> "CycleMoments":
        """The moments of this time plus an independent `delay`."""
        mean = self.mean + delay.mean
        return CycleMoments(mean, (self.scv * self.mean**2 + delay.variance) / mean**2)


@dataclass(frozen=True)
class SubsystemShape:
    """A buffer of `capacity` places between two groups of servers.

    The level counts the jobs on the downstream servers, in the buffer, and blocked upstream.
    """

    upstream_servers: int
    capacity: int
    downstream_servers: int
    max_phases: int  # of each fitted time

    @property
    def full(self) -> int:
        """The highest level at which no upstream server is blocked."""
        return self.downstream_servers + self.capacity

    @property
    def levels(self) -> int:
        """The number of levels, from empty to every upstream server blocked."""
        return self.full + self.upstream_servers + 1


def super_server(shape: SubsystemShape, cycle: CycleMoments, servers: int) -> Matrix:
    """The table of one server that stands for a group in which all are at work (section 3.3).

    One interval between completions has the SCV of a superposition, which is near 1, but a long
    run of them varies only as much as one server's cycles do. The buffer evens out about as many
    completions as it has places, so it gets the long-run SCV in the ratio of places to servers.
    """
    scv = cycle.scv
    if servers > 1:
        short_run = superposed_scv(scv, servers, shape.max_phases)
        scv = (servers * short_run + shape.capacity * scv) / (servers + shape.capacity)
    return fit_table(cycle.mean / servers, scv, shape.max_phases)


def arrival_server(shape: SubsystemShape, cycle: CycleMoments) -> ArrivalServer:
    """The upstream station, as a super server that slows down in step with the number blocked."""
    unblocked = np.arange(shape.levels - 1, -1, -1) / shape.upstream_servers
    table = super_server(shape, cycle, shape.upstream_servers)
    return ArrivalServer(table, np.minimum(unblocked, 1.0))


def group_departures(shape: SubsystemShape, cycle: CycleMoments) -> DepartureServer:
    """Several downstream servers, as a super server that slows with the number starved."""
    table = super_server(shape, cycle, shape.downstream_servers)
    speeds, restarts = np.empty((shape.levels, len(table))), np.zeros((shape.levels, len(table)))
    speeds[:] = np.minimum(np.arange(shape.levels) / shape.downstream_servers, 1.0)[:, None]
    restarts[:, 0] = 1.0
    return DepartureServer(table, speeds, restarts)


def single_departures(
    shape: SubsystemShape,
    after_wait: CycleMoments,
    immediate: CycleMoments,
    wait: DelayMoments,
    chances: tuple[float, float],
) -> DepartureServer:
    """The departure server of a station with one server (sections 4.2.1 and 5.2.2).

    After a departure it may `wait` for the other parts of a kit, with the `chances` of
    `wait_chances`. A job that starts at once takes the `immediate` cycle. One that starts after any
    wait takes the `after_wait` cycle, in which blocking is less likely. At level 0 only the wait
    for other parts goes on.
    """
    delayed = fit_table(*after_wait, shape.max_phases)
    at_once = delayed if immediate == after_wait else fit_table(*immediate, shape.max_phases)
    waits = wait.chance >= NEGLIGIBLE and wait.mean > 0
    assembly_wait = fit_positive_part(*wait, shape.max_phases) if waits else np.zeros((0, 1))
    # The phases of the three times follow one another. The cycles begin at `first` and `second`.
    first = len(assembly_wait)
    phases = first + len(delayed) + (0 if at_once is delayed else len(at_once))
    second = phases - len(at_once)
    table = np.zeros((phases, phases + 1))
    table[:first, : first + 1] = assembly_wait
    table[first : first + len(delayed), first : first + len(delayed)] = delayed[:, :-1]
    table[first : first + len(delayed), -1] = delayed[:, -1]
    table[second:, second:] = at_once

    speeds, restarts = np.ones((shape.levels, phases)), np.zeros((shape.levels, phases))
    speeds[0, first:] = 0.0
    if waits:
        restarts[0, 0], restarts[1:, 0] = chances
    restarts[0, first] = 1 - restarts[0, 0]
    restarts[1:, second] = 1 - restarts[1:, 0]
    return DepartureServer(table, speeds, restarts, first)


def wait_chances(wait: DelayMoments, least_wait: float, missing: float) -> tuple[float, float]:
    """The chance of a wait for other parts when this part is absent, and when it is present.

    `missing` is the chance that it is absent after a departure. While it is present the station
    still cannot outrun the other suppliers, so the mean wait is then at least `least_wait`. If the
    overall mean is lower, the parts are not missing independently, and chance moves from the first
    case to the second as far as there is any. This is not in the thesis.
    """
    if not 0 < wait.mean < least_wait:
        return wait.chance, wait.chance
    moved = min(wait.chance * (least_wait / wait.mean - 1), wait.chance, 1 - wait.chance)
    # Where the part is mostly missing, a small change there balances the move.
    odds = (1 - missing) / missing if missing > 0.5 else 1.0
    return wait.chance - odds * moved, wait.chance + moved
