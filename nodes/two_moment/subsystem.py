"""A buffer with its two virtual servers, solved, and what its neighbours need to know of it."""

import numpy as np

from netqueue.nodes.markov.acyclic import fit_table, residual_moments
from netqueue.nodes.markov.maximum import maximum_moments
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.two_moment.chain import ArrivalServer, DepartureServer, solve_chain
from netqueue.nodes.two_moment.delays import DelayMoments, wait_in_turn
from netqueue.nodes.two_moment.servers import CycleMoments, SubsystemShape


class SolvedBuffer:
    """The steady state of one subsystem. Every delay is that of an arbitrary job.

    `probabilities` (levels,) is the distribution of the level. `starvation` is a downstream
    server's wait for its next job, and `blocking` an upstream server's wait for room.
    """

    def __init__(
        self, shape: SubsystemShape, arrival: ArrivalServer, departures: DepartureServer
    ) -> None:
        """Solve the QBD, and read the starvation and the blocking from its flows."""
        self.shape, self._departures = shape, departures
        self._time, rises, falls = solve_chain(arrival, departures)
        self.throughput = float(rises.sum())
        self.probabilities = self._time.sum(axis=1)
        # The level that an arriving job makes, and the departure phase that it finds.
        self._rises = rises / self.throughput

        # A departure to level downstream_servers - 1 - j frees a server with j others idle already.
        supply = residual_moments(arrival.table)
        starving = falls[shape.downstream_servers - 1 :: -1] / self.throughput
        self.starvation = DelayMoments(*wait_in_turn(starving, supply, supply[0, 0], supply[0, 1]))
        self._residuals = residual_moments(departures.table)
        self._cycle: list[float] = (departures.restarts[-1] @ self._residuals).tolist()
        self.blocking = self._wait_for_departures(self._rises[shape.full + 1 :])

    def _wait_for_departures(self, entries: Matrix) -> DelayMoments:
        """The wait for j + 1 departures from phase d, which has the chance `entries[j, d]`."""
        return DelayMoments(*wait_in_turn(entries, self._residuals, *self._cycle))

    @property
    def mean_level(self) -> float:
        """The mean number of jobs downstream, in the buffer and blocked upstream."""
        return float(self.probabilities @ np.arange(self.shape.levels))

    @property
    def content(self) -> Matrix:
        """The distribution of the jobs at the downstream station, of shape (2, full + 1).

        Row 0 is the time in which it waits for parts, and row 1 that in which it works.
        """
        full, waiting = self.shape.full, self._departures.waiting
        split = np.array([self._time[:, :waiting].sum(axis=1), self._time[:, waiting:].sum(axis=1)])
        if self.shape.downstream_servers == 1:
            split[:, 0] = self.probabilities[0], 0.0
        split[:, full] = split[:, full:].sum(axis=1)
        return split[:, : full + 1]

    @property
    def delay_probability(self) -> float:
        """The chance that an arriving job finds no downstream server free."""
        return min(1.0, float(self._rises[self.shape.downstream_servers + 1 :].sum()))

    @property
    def waiting(self) -> DelayMoments:
        """The time in the buffer. A job that was blocked enters as a new cycle starts."""
        shape = self.shape
        entries = self._rises[shape.downstream_servers + 1 : shape.full + 1].copy()
        entries[-1:] += self.blocking.chance * self._departures.restarts[-1]
        return self._wait_for_departures(entries)

    def upstream_cycles(
        self, service: CycleMoments, starved: float
    ) -> tuple[CycleMoments, CycleMoments]:
        """The cycles of a single upstream server after a wait and without one (section 4.2.1).

        A cycle is service plus blocking. A job that starts with the buffer full leaves when both
        its own service and the departure server's cycle are over. One that starts at once sees the
        buffer as the job before left it. One that starts after a wait, with chance `starved`, sees
        it as at an arbitrary time. The two blocking times are scaled to this subsystem's own mean,
        which makes the throughputs of neighbours agree.
        """
        full = self.shape.full
        table = fit_table(*service, self.shape.max_phases)
        alone = residual_moments(table)[0]
        excess = np.maximum(maximum_moments(table, self._departures.table) - alone, 0.0)
        after_wait = (self._time[full] @ excess / self.probabilities[:-1].sum()).tolist()
        filling = self._rises[full] + self.blocking.chance * self._departures.restarts[-1]
        immediate = (filling @ excess).tolist()
        average = starved * after_wait[0] + (1 - starved) * immediate[0]
        scale = self.blocking.mean / average if average > 0 else 0.0

        def cycle(extra: float, extra_square: float) -> CycleMoments:
            """The cycle whose first two moments exceed the service's by so much, before scaling."""
            scv = (float(alone[1]) + extra_square) / (service.mean + extra) ** 2 - 1
            return CycleMoments(service.mean + scale * extra, scv)

        return cycle(*after_wait), cycle(*immediate)
