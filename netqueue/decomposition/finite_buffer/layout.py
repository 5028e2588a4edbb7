"""A network as workers and the buffers between them, in the order of the flow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from netqueue.model import Network, Source, Station, Time
from netqueue.model.flows import share


@dataclass(eq=False)
class Buffer:
    """A buffer of `capacity` waiting places, and the share of each feeder's jobs sent there."""

    name: str
    capacity: int | None
    station: "Worker"
    feeders: dict["Worker", float] = field(default_factory=dict)


@dataclass(eq=False)
class Worker:
    """A station, or a source, which is like one server that is never starved or blocked.

    Of its finished jobs the share `rejoins` goes back to its own queue, and `leaves` goes out.
    """

    part: Station | Source
    job_class: str | None
    inputs: list[Buffer] = field(default_factory=list)
    outputs: list[Buffer] = field(default_factory=list)
    rejoins: float = 0.0
    leaves: float = 1.0

    @property
    def name(self) -> str:
        return self.part.name

    @property
    def servers(self) -> int:
        return self.part.servers if isinstance(self.part, Station) else 1

    @property
    def holds(self) -> int:
        """How many finished jobs it can hold while they are blocked."""
        return self.part.servers if isinstance(self.part, Station) else 0

    @cached_property
    def time(self) -> Time | None:
        """The effective process time or the interarrival time; None for a MAP."""
        if isinstance(self.part, Station):
            return self.part.process_time(self.job_class)
        return self.part.interarrival

    @property
    def scv(self) -> float:
        """For choosing the detail, where a MAP counts as bursty."""
        return 2.0 if self.time is None else self.time.scv

    @property
    def ports(self) -> list[Buffer]:
        return self.inputs + self.outputs

    def send(self, buffer: Buffer, share: float) -> None:
        if self not in buffer.feeders:
            self.outputs.append(buffer)
        buffer.feeders[self] = buffer.feeders.get(self, 0.0) + share
        self.leaves = max(self.leaves - share, 0.0)

    def can_block(self, buffer: Buffer) -> bool:
        return bool(self.holds) and buffer.capacity is not None


def workers_of(network: Network) -> list[Worker]:
    """Feeders come before their station, except across an unlimited buffer that closes a loop."""
    job_class = network.classes[0] if network.classes else None
    stations = {station.name: Worker(station, job_class) for station in network.stations}
    sources = [Worker(source, job_class) for source in network.sources]

    def connect(feeder: Worker, name: str, capacity: int | None, chance: float) -> None:
        station = stations[name]
        assembles = network.station(name).assembly
        if assembles or not station.inputs:
            station.inputs.append(Buffer(feeder.name if assembles else name, capacity, station))
        feeder.send(station.inputs[-1], chance)

    for worker, source in zip(sources, network.sources, strict=True):
        connect(worker, source.to, network.station(source.to).buffer, 1.0)
    for route in network.routes:
        origin, chance = stations[route.origin], share(network, route)
        if route.to == route.origin:
            origin.rejoins += chance
            origin.leaves -= chance
        elif chance > 0:
            connect(origin, route.to, network.capacity(route), chance)
    workers = [*sources, *stations.values()]
    for worker in workers:
        worker.leaves = worker.leaves if worker.leaves > 1e-12 else 0.0
    return _in_flow_order(workers)


def unhindered_rates(means: Mapping[Worker, float]) -> dict[Worker, float]:
    """Each worker's rate if nothing were blocked, lost or sent back. `means` is in flow order."""
    rates: dict[Worker, float] = {}
    for worker, mean in means.items():
        flows = [sum(rates.get(f, 0.0) * s for f, s in b.feeders.items()) for b in worker.inputs]
        rates[worker] = min(flows) / (1 - worker.rejoins) if flows else worker.servers / mean
    return rates


def _in_flow_order(workers: list[Worker]) -> list[Worker]:
    """The reverse of the order in which a depth-first search from the entries finishes."""
    finished: list[Worker] = []
    stack = [(worker, False) for worker in workers if not worker.inputs]
    seen: set[Worker] = set()
    while stack:
        worker, done = stack.pop()
        if done:
            finished.append(worker)
        elif worker not in seen:
            seen.add(worker)
            stack.append((worker, True))
            stack += [(buffer.station, False) for buffer in worker.outputs]
    return finished[::-1]
