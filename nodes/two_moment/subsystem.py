"""A buffer with its two virtual servers, solved, and what its neighbours need to know of it."""

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table, residual_moments
from netqueue.nodes.markov.maximum import maximum_moments
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.two_moment.chain import solve_chain
from netqueue.nodes.two_moment.delays import Delay, wait_in_turn
from netqueue.nodes.two_moment.servers import Cycle, Departures, Layout


class SolvedBuffer:
    """The steady state of one subsystem. Every delay is that of an arbitrary job."""

    def __init__(self, layout: Layout, arrival: Matrix, departures: Departures) -> None:
        self.layout, self._departures = layout, departures
        paces = np.minimum(np.arange(layout.levels - 1, -1, -1) / layout.givers, 1.0)
        self._time, rises, falls = solve_chain(
            arrival, departures.table, paces, departures.speeds, departures.restarts
        )
        self.throughput = float(rises.sum())
        self.probabilities = self._time.sum(axis=1)
        self._rises = rises / self.throughput

        supply = residual_moments(arrival)
        starving = falls[layout.takers - 1 :: -1] / self.throughput
        self.starvation = Delay(*wait_in_turn(starving, supply, supply[0, 0], supply[0, 1]))
        self._residuals = residual_moments(departures.table)
        self._cycle: list[float] = (departures.restarts[-1] @ self._residuals).tolist()
        self.blocking = self._wait_for_departures(self._rises[layout.full + 1 :])

    def _wait_for_departures(self, entries: Matrix) -> Delay:
        return Delay(*wait_in_turn(entries, self._residuals, *self._cycle))

    @property
    def mean_level(self) -> float:
        return float(self.probabilities @ np.arange(self.layout.levels))

    @property
    def content(self) -> Matrix:
        """The chance of n jobs at the takers' station while it waits (row 0) and works (row 1)."""
        full, waiting = self.layout.full, self._departures.waiting
        split = np.array([self._time[:, :waiting].sum(axis=1), self._time[:, waiting:].sum(axis=1)])
        if self.layout.takers == 1:
            split[:, 0] = self.probabilities[0], 0.0
        split[:, full] = split[:, full:].sum(axis=1)
        return split[:, : full + 1]

    @property
    def delay_probability(self) -> float:
        """The chance that an arriving job finds no taker free."""
        return min(1.0, float(self._rises[self.layout.takers + 1 :].sum()))

    @property
    def waiting(self) -> Delay:
        """The time in the buffer. A job that was blocked enters as a new cycle starts."""
        layout = self.layout
        entries = self._rises[layout.takers + 1 : layout.full + 1].copy()
        entries[-1:] += self.blocking.chance * self._departures.restarts[-1]
        return self._wait_for_departures(entries)

    def giver_cycles(self, service: Cycle, starved: float) -> tuple[Cycle, Cycle]:
        """The rested and immediate cycles of a single giver, blocking included (section 4.2.1).

        A job that starts with the buffer full leaves when both its own service and the taker's
        cycle are over. One that starts after a wait, with chance `starved`, sees the buffer as at
        an arbitrary time. The two blocking times are scaled to this subsystem's own mean, which
        makes the throughputs of neighbours agree.
        """
        full = self.layout.full
        table = fit_table(*service, self.layout.max_phases)
        alone = residual_moments(table)[0]
        excess = np.maximum(maximum_moments(table, self._departures.table) - alone, 0.0)
        rested = (self._time[full] @ excess / self.probabilities[:-1].sum()).tolist()
        filling = self._rises[full] + self.blocking.chance * self._departures.restarts[-1]
        immediate = (filling @ excess).tolist()
        average = starved * rested[0] + (1 - starved) * immediate[0]
        scale = self.blocking.mean / average if average > 0 else 0.0

        def cycle(extra: float, extra_square: float) -> Cycle:
            scv = (float(alone[1]) + extra_square) / (service.mean + extra) ** 2 - 1
            return Cycle(service.mean + scale * extra, scv)

        return cycle(*rested), cycle(*immediate)
