"""Each station or source as a fluid machine: a speed, a noise and some modes of stopping."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.model import Station
from netqueue.nodes.fluid.pseudo_machine import PseudoMachine
from netqueue.nodes.fluid.remote_stops import stage_means, starting_stages, stop_generator
from netqueue.nodes.fluid.stations import StopMode, station_chain
from netqueue.nodes.numerics.arrays import Matrix, Vector

_BRIEF = 0.01  # tuned: a stop of less than this share of the line's time per job is only noise
_QUICK = 10.0  # tuned: a station that is more times as fast as the line loses its noise
_MOST_SPEED = 50.0  # tuned: a higher one would magnify the errors in the masses of free states


class Cycle(NamedTuple):
    """The `mean` and `scv` of a server's time for a job between stops, and the `stops`."""

    mean: float
    scv: float
    stops: list[StopMode]

    @property
    def stop_scv(self) -> float:
        """The variance that the stops add to a job's time, over the square of `mean`."""
        return sum(s.rate * s.mean**2 * (1 + s.scv) for s in self.stops) / self.mean

    def without_stops_under(self, length: float) -> "Cycle":
        """The cycle of which the stops with a mean under `length` are a part."""
        brief = self._replace(stops=[stop for stop in self.stops if stop.mean < length])
        if not brief.stops:
            return self
        stretch = 1 + sum(stop.rate * stop.mean for stop in brief.stops)
        rest = [s._replace(rate=s.rate / stretch) for s in self.stops if s.mean >= length]
        return Cycle(self.mean * stretch, self.scv + brief.stop_scv / stretch**2, rest)


def cycle_of(node: Node) -> Cycle:
    """A node's times, with the mean and the variance of its effective process time.

    Rework lengthens the cycle. A setup with the chance p counts as a stop at the rate p (1 - p) per
    job, and its remaining share p^2 as a part of every cycle. A failure by the calendar can overlap
    other stops, which here follow one another, so its repair is stretched to keep the availability.
    """
    station = node.element
    if not isinstance(station, Station):
        assert node.time is not None  # a Markovian arrival process is refused
        return Cycle(node.time.mean, node.time.scv, [])
    time, passes = station.natural_time(node.job_class), 1 / (1 - station.rework)
    mean = work = time.mean * passes
    variance = time.scv * time.mean**2 * passes + station.rework * work**2
    stops = []
    if station.setups is not None:
        chance, setup = 1 / station.setups.every, station.setups.time
        mean += chance**2 * setup.mean
        variance += chance**2 * setup.scv * setup.mean**2
        if chance < 1:
            stops.append(StopMode(chance * (1 - chance) / mean, setup.mean, setup.scv, False))
    for mode in station._modes_by("work"):
        stops.append(StopMode(work / mean / mode.mttf, mode.mttr, mode.repair_scv, False))
    if calendar := station._modes_by("calendar"):
        stretch = 1 + sum(stop.rate * stop.mean for stop in stops)
        stretch *= 1 / station._calendar_availability - 1
        stretch /= sum(mode.mttr / mode.mttf for mode in calendar)
        stops += [StopMode(1 / m.mttf, m.mttr * stretch, m.repair_scv, True) for m in calendar]
    return Cycle(mean, variance / mean**2, stops)


@dataclass(frozen=True, eq=False)
class Machine:
    """A node on its own, in the units of the fluid.

    One of its jobs is `job` units of fluid, and holds a server for the time `hold` between stops.
    In its state i, `down[i]` servers are down. `stages` has, for each of its stopped states, the
    weights of the stages in which that stop starts as a remote one.
    """

    node: Node
    job: float
    hold: float
    scv: float
    chain: PseudoMachine
    down: Vector
    stages: Matrix


class Plant(NamedTuple):
    """The `machines`, and the `pace` in jobs per unit of the model's time.

    `stage_means` are those of a remote stop, and `mean_stop` is the mean of all stops, or 0.
    """

    machines: dict[Node, Machine]
    pace: float
    stage_means: Vector
    mean_stop: float

    @property
    def is_fed(self) -> bool:
        """Whether jobs come from a source, and not only from never-starved stations."""
        return not all(node.blockable_servers for node in self.machines)


def plant_of(nodes: Sequence[Node], effort: float) -> Plant:
    """The machines of a tree's `nodes`, which are in flow order."""
    jobs: dict[Node, float] = {}
    for node in reversed(nodes):
        onward = (jobs[buffer.station] * buffer.feeders[node] for buffer in node.outputs)
        jobs[node] = next(onward, 1.0)
    cycles = {node: cycle_of(node) for node in nodes}
    slowest = max(cycles[node].mean / node.servers / jobs[node] for node in nodes)
    cycles = {n: cycles[n].without_stops_under(_BRIEF * slowest * jobs[n]) for n in nodes}
    speeds = {node: node.servers * jobs[node] / cycles[node].mean for node in nodes}
    pace = min(speeds.values())
    cycles = {
        node: cycle._replace(scv=cycle.scv * min(_QUICK * pace / speeds[node], 1.0) ** 2)
        for node, cycle in cycles.items()
    }
    chains = {}
    for node, cycle in cycles.items():
        speed = min(speeds[node] / pace, _MOST_SPEED)
        by_work = speed / speeds[node]  # which keeps the stops per job
        stops = [
            s._replace(
                rate=s.rate / pace if s.by_calendar else s.rate * by_work, mean=s.mean * pace
            )
            for s in cycle.stops
        ]
        chains[node] = station_chain(node.servers, speed, cycle.scv * jobs[node], stops)
    generators = {node: stop_generator(chain.machine) for node, chain in chains.items()}
    phases = -1 / np.concatenate([generator.diagonal() for generator in generators.values()])
    means = stage_means(phases.min(), phases.max(), effort) if len(phases) else np.ones(1)
    machines = {
        node: Machine(
            node,
            jobs[node],
            cycle.mean * pace,
            cycle.scv,
            *chains[node],
            starting_stages(generators[node], means),
        )
        for node, cycle in cycles.items()
    }
    stops = [stop for cycle in cycles.values() for stop in cycle.stops]
    frequency = sum(stop.rate for stop in stops) or 1.0
    return Plant(machines, pace, means, pace * sum(s.rate * s.mean for s in stops) / frequency)
