"""The virtual servers on each side of a buffer, which stand for the rest of the network."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table
from netqueue.nodes.markov.maximum import NEGLIGIBLE, fit_positive_part
from netqueue.nodes.markov.superposition import superposed_scv
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.two_moment.delays import Delay


class Cycle(NamedTuple):
    """The time that one job holds a server."""

    mean: float
    scv: float

    def plus(self, delay: Delay) -> "Cycle":
        mean = self.mean + delay.mean
        return Cycle(mean, (self.scv * self.mean**2 + delay.variance) / mean**2)


@dataclass(frozen=True)
class Layout:
    """A buffer of `capacity` places between two groups of servers.

    The level counts the jobs on the `takers`, in the buffer, and blocked on the `givers`.
    """

    givers: int
    capacity: int
    takers: int
    max_phases: int

    @property
    def full(self) -> int:
        """The highest level at which no giver is blocked."""
        return self.takers + self.capacity

    @property
    def levels(self) -> int:
        return self.full + self.givers + 1


class Departures(NamedTuple):
    """The departure server, as `solve_chain` takes it. The first `waiting` phases do no work."""

    table: Matrix
    speeds: Matrix
    restarts: Matrix
    waiting: int = 0


def super_server(layout: Layout, cycle: Cycle, servers: int) -> Matrix:
    """The table of one server that stands for a group in which all are at work (section 3.3).

    One interval between completions has the SCV of a superposition, which is near 1, but a long
    run of them varies only as much as one server's cycles do. The buffer evens out about as many
    completions as it has places, so it gets the long-run SCV in the ratio of places to servers.
    """
    scv = cycle.scv
    if servers > 1:
        short_run = superposed_scv(scv, servers, layout.max_phases)
        scv = (servers * short_run + layout.capacity * scv) / (servers + layout.capacity)
    return fit_table(cycle.mean / servers, scv, layout.max_phases)


def group_departures(layout: Layout, cycle: Cycle) -> Departures:
    """Several takers, as a super server that slows down in step with the number starved."""
    table = super_server(layout, cycle, layout.takers)
    speeds, restarts = np.empty((layout.levels, len(table))), np.zeros((layout.levels, len(table)))
    speeds[:] = np.minimum(np.arange(layout.levels) / layout.takers, 1.0)[:, None]
    restarts[:, 0] = 1.0
    return Departures(table, speeds, restarts)


def single_departures(
    layout: Layout, rested: Cycle, immediate: Cycle, wait: Delay, chances: tuple[float, float]
) -> Departures:
    """One taker (sections 4.2.1 and 5.2.2).

    After a departure it may `wait` for the other parts of a kit, with the `chances` of
    `wait_chances`. A job that starts at once takes the `immediate` cycle. One that starts after
    any wait takes the `rested` cycle, in which blocking is less likely.
    """
    later = fit_table(*rested, layout.max_phases)
    at_once = later if immediate == rested else fit_table(*immediate, layout.max_phases)
    waits = wait.chance >= NEGLIGIBLE and wait.mean > 0
    pause = fit_positive_part(*wait, layout.max_phases) if waits else np.zeros((0, 1))
    first = len(pause)
    phases = first + len(later) + (0 if at_once is later else len(at_once))
    second = phases - len(at_once)
    table = np.zeros((phases, phases + 1))
    table[:first, : first + 1] = pause
    table[first : first + len(later), first : first + len(later)] = later[:, :-1]
    table[first : first + len(later), -1] = later[:, -1]
    table[second:, second:] = at_once

    speeds, restarts = np.ones((layout.levels, phases)), np.zeros((layout.levels, phases))
    speeds[0, first:] = 0.0
    if waits:
        restarts[0, 0], restarts[1:, 0] = chances
    restarts[0, first] = 1 - restarts[0, 0]
    restarts[1:, second] = 1 - restarts[1:, 0]
    return Departures(table, speeds, restarts, first)


def wait_chances(wait: Delay, least_wait: float, missing: float) -> tuple[float, float]:
    """The chance of a wait for other parts if this part is `missing`, and if it is present.

    While this part is present the station still cannot outrun the other suppliers, so the mean
    wait is then at least `least_wait`. If the overall mean is lower, the parts are not missing
    independently, and chance moves from the first case to the second as far as there is any.
    """
    if not 0 < wait.mean < least_wait:
        return wait.chance, wait.chance
    moved = min(wait.chance * (least_wait / wait.mean - 1), wait.chance, 1 - wait.chance)
    # Where the part is mostly missing, a small change there balances the move.
    odds = (1 - missing) / missing if missing > 0.5 else 1.0
    return wait.chance - odds * moved, wait.chance + moved
