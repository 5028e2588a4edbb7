"""One side of a buffer: the states of its pseudo-machine, and how their rates are renewed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.fluid.machines import Machine
from netqueue.nodes.fluid.conservation import RUNNING, STARVED, adjust_factors, measure_times
from netqueue.nodes.fluid.pseudo_machine import (
    BY_TIME,
    BY_WORK,
    NOISE,
    SPEED,
    SUPPLY,
    PseudoMachine,
    spare_servers,
)
from netqueue.nodes.fluid.ties import Tie, add_tie, join_ties
from netqueue.nodes.numerics.arrays import Matrix, Vector

_LEAST_RATE = 1e-10  # of stopping and of getting free, so that every chain is irreducible
_MOST_RATE = 1e12  # of leaving a state that has no mass, which would otherwise overflow
_WIDE_GAP = 0.2  # tuned: only such a gap between speeds earns a third class
_FASTER = 1.05  # tuned: supplies that are more times the station's own speed are all alike


class Neighbour(NamedTuple):
    """Another buffer of the same station: its `near` side, its `far` side and its `zone`."""

    near: "Side"
    far: "Side"
    zone: float


class Side:
    """The pseudo-machine of `machine`, which its other buffers tie to the sides `beyond`.

    `values` is the part of the characteristics that holds the pseudo-machine, its output by state
    (`work`) and the factors that conserve flow. `end` is its end of the buffer's last solution, and
    `times` are its times per job there, with the mass `near` that end.
    """

    def __init__(
        self,
        machine: Machine,
        beyond: Sequence["Side"],
        means: Vector,
        most_classes: int,
        added_noise: float = 0.0,
    ) -> None:
        """Lay out the states, with at most `most_classes` paced ones for each side beyond."""
        chain = machine.chain
        self.machine = machine
        self._own = chain._replace(traits=chain.traits + np.eye(3)[NOISE, :, None] * added_noise)
        speeds, tie_of = chain.traits[SPEED, : chain.running].tolist(), [-1] * chain.running
        self._classes = []
        for tie, far in enumerate(beyond):
            classes, centres = _speed_classes(far.nominal_speeds, speeds[0], most_classes)
            self._classes.append(np.array(classes) + len(speeds))
            speeds += centres
            tie_of += [tie] * len(centres)
        self.nominal_speeds: list[float] = speeds
        running, own_size = len(speeds), len(machine.down)
        # A machine that never stops gets the last stage, which it enters at the least rate.
        longest = len(means) - (own_size == chain.running)
        self._first_mean = first = min([longest, *(far._longest_stage for far in beyond)])
        self._stage_count = len(means) - first
        self._last_rate = 1 / means[-1] if self._stage_count else 0.0
        self._stages: Matrix = np.vstack(
            [np.zeros((running, len(means))), machine.stages, np.eye(len(means))[first:]]
        )
        self._longest_stage: int = int(np.argmax(self._stages.any(axis=0)))
        self._lengths = self._stages @ np.cumsum(means[::-1])[::-1]
        self.size = size = len(self._stages)
        self._tie_of = np.array(tie_of + [-1] * (size - running))
        self._places = places = np.arange(own_size)
        places[chain.running :] += running - chain.running
        self.own_states = np.zeros(size, np.int64)
        self.own_states[places] = np.arange(own_size)
        self.is_tied = np.ones(size)
        self.is_tied[places] = 0.0
        self._servers_up = machine.node.servers - machine.down[self.own_states]
        self._hold = machine.hold / machine.job
        self.length = 4 * size * (size + 1) + 2  # of `values`
        self.times, self.end = np.zeros(6), np.empty((0, 0, 0))
        self._fixed = self._untied(means[first:])
        self._ceiling = max(_MOST_RATE, float(self._fixed.max()))
        self._wanted: tuple[float, float] | None = None

    def _untied(self, means: Vector) -> Vector:
        """The traits and rates, in one array, that hold whatever the other buffers do."""
        own, size, places, running = self._own, self.size, self._places, len(self.nominal_speeds)
        traits, rates = np.zeros((3, size)), np.zeros((4, size, size))
        paced = slice(own.running, running)
        traits[:, places] = own.traits
        traits[SPEED, paced] = traits[SUPPLY, paced] = self.nominal_speeds[paced]
        rates[:, places[:, None], places] = own.rates
        rates[BY_TIME, paced, 0] = _LEAST_RATE
        if len(means):
            stages = np.arange(size - len(means), size)
            rates[BY_TIME, stages, [*stages[1:], 0]] = 1 / means
            rates[BY_WORK, :running, -1] = _LEAST_RATE
        return np.concatenate([traits.ravel(), rates.ravel()])

    def place_in(self, values: Vector) -> None:
        """Keep the pseudo-machine in `values`, and start it as the station on its own."""
        size, fixed = self.size, len(self._fixed)
        self.values, self._chain_values = values, values[:fixed]
        self.work, self._factors = values[fixed:-2], values[-2:]
        self._chain_values[:], self._factors[:] = self._fixed, 1.0
        traits, rates = values[: 3 * size].reshape(3, size), values[3 * size : fixed]
        running, servers = len(self.nominal_speeds), self._own.servers
        self.chain = PseudoMachine(running, servers, traits, rates.reshape(4, size, size))

    def restore_own(self) -> None:
        """After a warm start, put the station's own states back as this model has them."""
        if not self._classes:
            self._chain_values[:] = self._fixed
            return
        places = self._places
        self.chain.traits[:, places] = self._own.traits
        self.chain.rates[:, places[:, None], places] = self._own.rates

    def connect(self, neighbours: Sequence[Neighbour]) -> None:
        """Name the station's other buffers, in the order of the sides beyond."""
        self._neighbours = neighbours
        self._ties = [
            Tie(
                classes,
                np.ascontiguousarray(far._stages[:, self._first_mean :]),
                far._lengths,
                far._stage_count,
                near.own_states,
                self._places,
                zone,
            )
            for classes, (near, far, zone) in zip(self._classes, neighbours, strict=True)
        ]

    def renew(self, step: float) -> None:
        """Rebuild the pseudo-machine from the station's other buffers, once all are solved.

        It moves by the share `step` of the way.
        """
        if not self._ties or not all(neighbour.near.end.size for neighbour in self._neighbours):
            return
        before = self._chain_values.copy() if step < 1 else None
        self._chain_values[:] = self._fixed
        stops = np.zeros((len(self._ties), 2, self.size))
        running = starved = 0.0
        for tie, (near, far, _), own_stops in zip(self._ties, self._neighbours, stops, strict=True):
            add_tie(
                self.chain,
                near.end,
                far.chain,
                near.chain,
                self._own,
                tie,
                self._factors,
                own_stops,
            )
            running, starved = running + near.times[RUNNING], starved + near.times[STARVED]
        join_ties(self.chain, self._tie_of, stops, self._last_rate)
        np.minimum(self._chain_values, self._ceiling, out=self._chain_values)
        self._wanted = running / len(self._ties), starved
        if before is not None:
            self._chain_values += (1 - step) * (before - self._chain_values)

    def idle_servers(self) -> Vector:
        """The servers that are neither down nor needed for the flow, in each state."""
        return np.asarray(self._servers_up - self._hold * self.chain.traits[SPEED])

    def spare_servers(self) -> float:
        """The mean number of servers that are idle while the station runs."""
        return spare_servers(self.chain.traits, self.work, self._servers_up, self._hold)

    def observe(self, end: Matrix, opposite: "Side", step: float) -> None:
        """Take its `end` of a new solution, and if it was just renewed, adjust its factors."""
        self.end = end
        running = opposite.chain.running
        self.near = measure_times(end, running, self.chain, self._own, self.work, self.times)
        if self._wanted is not None:
            adjust_factors(self._factors, self.times, *self._wanted, step)
            self._wanted = None


def _speed_classes(speeds: list[float], own: float, most: int) -> tuple[list[int], list[float]]:
    """The class of each of the far machine's `speeds`, and the paced speed of each class.

    The classes are cut at the widest gaps between the speeds.
    """
    capped = [round(min(speed, _FASTER * own), 9) for speed in speeds]
    values = sorted(set(capped))
    widest = sorted(range(1, len(values)), key=lambda at: values[at - 1] - values[at])
    wide = sum(values[at] - values[at - 1] > _WIDE_GAP for at in widest)
    cuts = [values[at] for at in widest[: min(most - 1, max(wide, 1))]]
    classes = {value: sum(value >= cut for cut in cuts) for value in values}
    members = [[v for v in values if classes[v] == kind] for kind in range(len(cuts) + 1)]
    centres = [min(sum(group) / len(group), own) for group in members]
    return [classes[value] for value in capped], centres
