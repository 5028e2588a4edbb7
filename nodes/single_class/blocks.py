"""A part of a network as a small linear system, with ports through which jobs come and go."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.nodes.single_class.modes import Modes
from netqueue.nodes.single_class.pools import Pool

# A number for each port, in a form that can be hashed.
Rates: TypeAlias = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Port:
    """Jobs pass at mean `rate`. Their `effect` on the state is centred, so Poisson means zero.

    At an exit it is the rates of the transitions that send a job, less `rate` times the identity.
    At an entry it is the change of state that a job brings about, less the identity.
    """

    rate: float
    effect: Matrix

    def thinned(self, share: float) -> "Port":
        return Port(share * self.rate, share * self.effect)


@dataclass(frozen=True, eq=False)
class Block:
    """`generator` holds when every entry gets Poisson arrivals. Ports are named by destination.

    State 0 carries all the probability mass and is the steady state; the others are signed
    deviations from it. These die out at rates from `slowest` to `fastest`. `lost` is the
    relative strength of the strongest mode that was left out on the way to this block.
    """

    generator: Matrix
    slowest: float
    fastest: float
    exits: Mapping[int, Port]
    entries: Mapping[int, Port] = field(default_factory=dict)
    lost: float = 0.0

    @classmethod
    def poisson(cls, rates: Mapping[int, float]) -> "Block":
        nothing = np.zeros((1, 1))
        return cls(nothing, np.inf, 0.0, {to: Port(rate, nothing) for to, rate in rates.items()})

    @classmethod
    def renewals(cls, time: Modes, streams: int, shares: Rates, max_states: int) -> "Block":
        """Identical renewal streams, whose jobs go to each destination with its share."""
        pool = Pool.of(time, range(streams, streams + 1), max_states)
        d1 = pool.restarts
        return cls._stream(pool.within[0] + d1, d1, shares)

    @classmethod
    def markovian(cls, stream: MarkovArrivals, shares: Rates) -> "Block":
        steady = stream.stationary
        functions = (np.eye(stream.phases) - steady)[:, np.argsort(-steady)]
        functions[:, 0] = 1.0
        d0, d1 = np.linalg.solve(functions, np.array([stream.d0, stream.d1]) @ functions)
        return cls._stream(d0 + d1, d1, shares)

    @classmethod
    def _stream(cls, generator: Matrix, d1: Matrix, shares: Rates) -> "Block":
        generator[0] = generator[:, 0] = 0.0
        port = Port(float(d1[0, 0]), d1 - d1[0, 0] * np.eye(len(d1)))
        speeds = np.abs(np.linalg.eigvals(generator[1:, 1:])).tolist()
        exits = {to: port.thinned(share) for to, share in shares}
        return cls(generator, min(speeds, default=np.inf), max(speeds, default=0.0), exits)

    @property
    def size(self) -> int:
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

    def with_exits(self, exits: Mapping[int, Port]) -> "Block":
        """A copy with other exits and no entries, to be taken as independent of this block."""
        return Block(self.generator, self.slowest, self.fastest, exits, {}, self.lost)

    def leading(self, size: int) -> "Block":
        """Only the first `size` states."""

        def cut(ports: Mapping[int, Port]) -> dict[int, Port]:
            return {to: Port(port.rate, port.effect[:size, :size]) for to, port in ports.items()}

        generator = self.generator[:size, :size]
        return Block(generator, self.slowest, self.fastest, cut(self.exits), cut(self.entries))
