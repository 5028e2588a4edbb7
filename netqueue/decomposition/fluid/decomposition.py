"""The fluid buffers as the loop sees them: their start, their sweep and their answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netqueue.decomposition.finite_buffer.figures import figures_of
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node, nodes_of
from netqueue.decomposition.finite_buffer.shifts import shifts
from netqueue.decomposition.fluid.blend import with_windows
from netqueue.decomposition.fluid.buffers import FluidBuffer
from netqueue.decomposition.fluid.machines import Plant, plant_of
from netqueue.decomposition.fluid.measures import measures_of
from netqueue.decomposition.fluid.sides import Neighbour, Side
from netqueue.decomposition.fluid.suitability import warnings_of
from netqueue.decomposition.protocol import Decomposition, Options
from netqueue.decomposition.warm_start import WarmStart
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.results import Figures

# Tuned: the paced states for one buffer, and for all of a station's, at an effort of 1.
_SPEED_CLASSES, _PACED_STATES = 3, 6

Sides = dict[tuple[Node, InputBuffer], Side]


class FluidDecomposition(Decomposition):
    """A two-machine line for each buffer of a tree."""

    def __init__(self, network: Network, options: Options) -> None:
        """Build the pseudo-machines, and start them cold or from `options.start`."""
        self._network, self._options, self._nodes = network, options, nodes_of(network)
        self._plant = plant_of(self._nodes, options.effort)
        sides = _sides_of(self._nodes, self._plant, options.effort)
        ends = np.cumsum([side.length for side in sides.values()])
        self._values = np.zeros(ends[-1])
        self._warm, gauged = WarmStart("fluid", options.start), []
        for ((node, buffer), side), end in zip(sides.items(), ends, strict=True):
            side.place_in(self._values[end - side.length : end])
            key = node.name, buffer.name, buffer.station.name, side.chain.running
            self._warm.restore(key, side.values)
            self._warm.keep(key, side.values)  # a view, so it will hold the fixed point
            side.restore_own()
            gauged.append(np.arange(end - side.size - 2, end))
        self._gauged = np.concatenate(gauged)
        self._buffers = [
            FluidBuffer(buffer, sides[node, buffer], sides[buffer.station, buffer], self._plant)
            for node in self._nodes
            for buffer in node.outputs
        ]
        lines = {line.buffer: line for line in self._buffers}
        for (node, buffer), side in sides.items():
            others = [lines[other] for other in node.buffers if other is not buffer]
            side.connect([_neighbour(node, line) for line in others])
        self._step = 1.0

    @property
    def subsystems(self) -> Sequence[FluidBuffer]:
        """The buffers, in flow order."""
        return self._buffers

    @property
    def one_pass(self) -> bool:
        """Whether there is only one buffer."""
        return len(self._buffers) == 1

    @property
    def characteristics(self) -> Vector:
        """All pseudo-machines, with their output by state and their factors."""
        return self._values

    @property
    def probabilities(self) -> Indices:
        """The places of the outputs by state and of the factors."""
        return self._gauged

    def sweep(self) -> Matrix:
        """Renew the upstream sides on the way forward, and the downstream ones on the way back."""
        latest = np.empty((len(self._buffers), 2))
        for line in self._buffers[:-1]:
            line.up.renew(self._step)
            line.update(self._step)
        self._buffers[-1].up.renew(self._step)
        for at, line in reversed(list(enumerate(self._buffers))):
            line.down.renew(self._step)
            latest[at] = line.update(self._step)
        return latest

    def work_harder(self) -> None:
        """Move the pseudo-machines and the factors by halves."""
        self._step = 0.5

    def figures(self) -> Figures:
        """The figures at the fixed point, with the windows' share mixed in."""
        raw = measures = measures_of(self._plant, self._buffers)
        if self._options.fluid_share < 1:
            measures = with_windows(self._network, self._nodes, measures, self._options, self._warm)
        figures = figures_of(self._nodes, measures)
        flows = {line.name: line.throughput for line in self._buffers}
        warnings = warnings_of(self._plant, figures, flows)
        diagnostics = shifts(raw, measures)._replace(fluid_share=self._options.fluid_share)
        return replace(figures, warnings=warnings, state=self._warm.saved, diagnostics=diagnostics)


def _sides_of(nodes: Sequence[Node], plant: Plant, effort: float) -> Sides:
    """Both sides of every buffer. Each is built after the sides beyond it."""
    sides: Sides = {}
    upstream = [(node, buffer) for node in nodes for buffer in node.outputs]
    for node, buffer in upstream + [(buffer.station, buffer) for _, buffer in upstream[::-1]]:
        beyond = [
            sides[next(iter(other.feeders)) if other.station is node else other.station, other]
            for other in node.buffers
            if other is not buffer
        ]
        classes = min(_SPEED_CLASSES, _PACED_STATES / max(len(beyond), 1)) * effort**0.25
        # Scrap leaves holes at random, which only the stations after it see.
        machine, passed = plant.machines[node], buffer.feeders.get(node, 1.0)
        holes = (1 - passed) / passed * machine.job
        sides[node, buffer] = Side(
            machine, beyond, plant.stage_means, max(round(classes), 1), holes
        )
    return sides


def _neighbour(node: Node, line: FluidBuffer) -> Neighbour:
    """The buffer `line` as a neighbour of the other buffers of `node`."""
    near, far = (line.down, line.up) if line.buffer.station is node else (line.up, line.down)
    return Neighbour(near, far, line.shape.zone)
