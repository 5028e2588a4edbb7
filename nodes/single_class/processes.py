"""A part of a network as a reduced arrival process, with ports through which jobs come and go."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.single_class.pools import Pool
from netqueue.nodes.single_class.reduced_times import ReducedTime

# A number for each port, in a form that can be hashed.
Rates: TypeAlias = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class ProcessPort:
    """An exit or entry where jobs pass at mean `rate`, with an `effect` [state, state].

    At an exit that is the rates of the transitions that send a job, less `rate` times the identity.
    At an entry it is the change of state that a job brings about, less the identity. So a Poisson
    flow has no effect.
    """

    rate: float
    effect: Matrix

    def thinned(self, share: float) -> "ProcessPort":
        """The exit for a `share` of the jobs, chosen at random."""
        return ProcessPort(share * self.rate, share * self.effect)


@dataclass(frozen=True, eq=False)
class ReducedProcess:
    """Sources and stations as one arrival process. Its ports are numbered by destination.

    `generator` [state, state] holds when every entry gets Poisson arrivals. State 0 carries all the
    probability mass and is the steady state; the others are signed deviations from it. These die
    out at rates from `slowest` to `fastest`. `lost` is the relative strength of the strongest mode
    that was truncated on the way to this process.

    Only a station that is not yet joined and reduced has banded matrices; see `station_process`.
    """

    generator: Matrix
    slowest: float
    fastest: float
    exits: Mapping[int, ProcessPort]
    entries: Mapping[int, ProcessPort] = field(default_factory=dict)
    lost: float = 0.0

    @classmethod
    def poisson(cls, rates: Mapping[int, float]) -> "ReducedProcess":
        """Independent Poisson streams with these `rates` by destination."""
        nothing = np.zeros((1, 1))
        return cls(
            nothing, np.inf, 0.0, {to: ProcessPort(rate, nothing) for to, rate in rates.items()}
        )

    @classmethod
    def renewals(
        cls, time: ReducedTime, streams: int, shares: Rates, max_states: int
    ) -> "ReducedProcess":
        """Identical renewal streams, whose jobs go to each destination with its share."""
        pool = Pool.of(time, range(streams, streams + 1), max_states)
        d1 = pool.restarts
        return cls._stream(pool.within[0] + d1, d1, shares)

    @classmethod
    def markovian(cls, stream: MarkovArrivals, shares: Rates) -> "ReducedProcess":
        """A Markovian arrival process, whose jobs go to each destination with its share."""
        steady = stream.stationary
        functions = (np.eye(stream.phases) - steady)[:, np.argsort(-steady)]
        functions[:, 0] = 1.0
        d0, d1 = np.linalg.solve(functions, np.array([stream.d0, stream.d1]) @ functions)
        return cls._stream(d0 + d1, d1, shares)

    @classmethod
    def _stream(cls, generator: Matrix, d1: Matrix, shares: Rates) -> "ReducedProcess":
        """The process with this `generator`, in which the transitions `d1` send a job."""
        generator[0] = generator[:, 0] = 0.0
        port = ProcessPort(float(d1[0, 0]), d1 - d1[0, 0] * np.eye(len(d1)))
        speeds = np.abs(np.linalg.eigvals(generator[1:, 1:])).tolist()
        exits = {to: port.thinned(share) for to, share in shares}
        return cls(generator, min(speeds, default=np.inf), max(speeds, default=0.0), exits)

    @property
    def size(self) -> int:
        """The number of states, in one level if the process is banded."""
        return int(self.generator.shape[-1])

    def dispersion(self, port: int) -> float:
        """The long-run variance over the mean of the number of jobs that leave by `port`."""
        flow = self.exits[port]
        to_come = np.linalg.solve(-self.generator[1:, 1:], flow.effect[1:, 0])
        return 1 + 2 * float(flow.effect[0, 1:] @ to_come) / flow.rate

    def gap_scv(self, port: int) -> float:
        """The SCV of the time between two jobs that leave by `port`."""
        flow = self.exits[port]
        quiet = flow.rate * np.eye(self.size) + flow.effect - self.generator
        return 2 * flow.rate * float(np.linalg.inv(quiet)[0, 0]) - 1

    def with_exits(self, exits: Mapping[int, ProcessPort]) -> "ReducedProcess":
        """A copy with other exits and no entries, to be taken as independent of this one."""
        return ReducedProcess(self.generator, self.slowest, self.fastest, exits, {}, self.lost)

    def leading(self, size: int) -> "ReducedProcess":
        """The process truncated to its first `size` states."""

        def cut(ports: Mapping[int, ProcessPort]) -> dict[int, ProcessPort]:
            """The `ports` on the states that are kept."""
            return {
                to: ProcessPort(port.rate, port.effect[:size, :size]) for to, port in ports.items()
            }

        generator = self.generator[:size, :size]
        return ReducedProcess(
            generator, self.slowest, self.fastest, cut(self.exits), cut(self.entries)
        )
