"""The exact chain of a whole network, made of the same servers and queues as the windows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.chain import Chain, lay_out
from netqueue.nodes.finite_buffer.memo import remembered
from netqueue.nodes.finite_buffer.product import Product, Wire, compose, grid
from netqueue.nodes.finite_buffer.queue import ADMITS, RELEASE, TAKE, QueuePlan, queue_of
from netqueue.nodes.finite_buffer.servers import LEAVE, Core, Shape, core_of
from netqueue.nodes.numerics.arrays import Indices


class Member(NamedTuple):
    """A station or source. `inputs` are queues, and `outputs` are (queue, its number as feeder)."""

    shape: Shape
    rejoins: bool
    leaves: bool
    inputs: tuple[int, ...]
    outputs: tuple[tuple[int, int], ...]


class WholePlan(NamedTuple):
    """The parts of the chain are the queues and then the members. Queue 0 sets the levels."""

    queues: tuple[QueuePlan, ...]
    members: tuple[Member, ...]

    @property
    def sizes(self) -> list[int]:
        phases = [member.shape.count(member.shape.servers) for member in self.members]
        return [queue.size for queue in self.queues] + phases

    @property
    def size(self) -> int:
        """The combinations of levels and phases, some of which cannot occur."""
        return math.prod(self.sizes)


@dataclass(frozen=True, eq=False)
class Whole:
    """`product` and `states` say what each transition and state of the one chain means."""

    chains: list[Chain]
    cores: list[Core]
    product: Product
    states: Indices


@remembered
def build_whole(plan: WholePlan) -> Whole:
    queues = [queue_of(queue) for queue in plan.queues]
    cores = [core_of(m.shape, m.rejoins, m.leaves, len(m.outputs)) for m in plan.members]
    states = grid(plan.sizes)
    valid = np.ones(states.shape[1], bool)
    rows = list(states[: len(queues)])
    wires: list[Wire] = []
    for part, (member, core) in enumerate(zip(plan.members, cores, strict=True), len(queues)):
        working = np.full(states.shape[1], member.shape.servers)
        for queue in member.inputs:
            working = np.minimum(working, queues[queue].inside[states[queue]])
        departures = [(part, LEAVE)]
        for way, (queue, feeder) in enumerate(member.outputs):
            working = working - queues[queue].blocked[feeder, states[queue]]
            wires.append((part, LEAVE + 1 + way, queue, TAKE + 1 + feeder))
            departures += [(queue, RELEASE + 2 * feeder), (queue, ADMITS + 2 * feeder)]
        wires += [(*departure, queue, TAKE) for departure in departures for queue in member.inputs]
        valid &= (working >= 0) & (states[part] < core.phase_counts[np.maximum(working, 0)])
        rows.append(working * core.phase_count + states[part])
    states = states.compress(valid, axis=1)
    parts = [queue.rules for queue in queues] + [core.rules for core in cores]
    product = compose(parts, plan.sizes, states, [row[valid] for row in rows], wires)
    levels = queues[0].levels[states[0]] if queues else np.zeros(product.size, np.int64)
    chain = lay_out(product, levels, [], certain=len(queues))
    return Whole([chain], cores, product, states)
