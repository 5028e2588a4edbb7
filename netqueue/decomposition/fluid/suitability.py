"""Which networks the continuous flow takes, how well it suits them, and where to doubt it."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from netqueue.decomposition.choice import STEADY_SCV
from netqueue.decomposition.finite_buffer.layout import Node, nodes_of
from netqueue.decomposition.fluid.machines import Plant, cycle_of
from netqueue.decomposition.protocol import Options
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.model import Network
from netqueue.results import Figures

# All tuned.
_FADE = 4.0  # the factor in the SCV over which the fluid gives way to the windows
_TIGHT, _FEW_PLACES = 6.0, 2.0  # without buffers, variability counts so many more times
_ERRATIC = 1.5  # a diffusion does not suit a cycle with a higher SCV
_DISAGREEMENT = 1.03  # the ratio of two buffers' throughputs that earns a warning
_SELDOM_FREE, _DOMINANT_QUEUE = 0.1, 0.3  # shares of the time and of the work in process


def reason_to_refuse(network: Network, options: Options) -> str | None:
    """Why the network is not one line or assembly tree, if it is not."""
    return _reason(nodes_of(network))


def _reason(nodes: Sequence[Node]) -> str | None:
    """Why `nodes`, which have no merges or loops, are not one tree with a buffer."""
    takes = "but method 'fluid' takes only one line or assembly tree."
    for node in nodes:
        if len(node.outputs) > 1:
            return f"Station {node.name!r} sends its jobs to several stations, {takes}"
    last = [node.name for node in nodes if not node.outputs]
    if len(last) > 1:
        return f"Stations {last[0]!r} and {last[1]!r} are not joined, {takes}"
    return f"Station {last[0]!r} is on its own, {takes}" if len(nodes) == 1 else None


def fluid_share(nodes: Sequence[Node]) -> float:
    """The weight of the fluid's answer against the windows', from 0 to 1.

    The windows suffer from stops, and from cycles that are steadier than their phases. The fluid
    suffers from the cycles' own variability, even at one station, and most with small buffers. The
    more there is of the first, the higher is the SCV, up to 1, at which its share reaches 0.
    """
    cycles = [cycle_of(node) for node in nodes if node.blockable_servers]
    trouble = fmean(cycle.stop_scv + max(STEADY_SCV - cycle.scv, 0.0) for cycle in cycles)
    if not trouble or _reason(nodes):
        return 0.0
    limit = trouble / (trouble + STEADY_SCV)
    scvs = [cycle.scv for cycle in cycles]
    places = [b.capacity for node in nodes for b in node.inputs if b.capacity is not None]
    tightness = 1 / (1 + (fmean(places) / _FEW_PLACES) ** 2) if places else 0.0
    noise = max((1 + _TIGHT * tightness) * fmean(scvs), max(scvs) - STEADY_SCV)
    return min(max(math.log(limit / max(noise, 1e-300), _FADE), 0.0), 1.0)


def warnings_of(plant: Plant, figures: Figures, flows: Mapping[str, float]) -> tuple[str, ...]:
    """The warnings for a result whose buffers, by their stations' names, had these `flows`."""
    least, most = min(flows, key=flows.__getitem__), max(flows, key=flows.__getitem__)
    wip = sum(station.wip for station in figures.stations.values())
    erratic = [
        node.name if node.blockable_servers else node.outputs[0].station.name
        for node, machine in plant.machines.items()
        if machine.scv > _ERRATIC
    ]
    loaded = [
        name
        for name, found in figures.stations.items()
        if found.starved < _SELDOM_FREE
        and any(
            buffer.capacity is None and buffer.mean > _DOMINANT_QUEUE * wip
            for buffer in found.buffers.values()
        )
    ]
    return worded(
        [
            Inaccuracy(erratic, "times vary too much for a steady flow"),
            Inaccuracy(loaded, "the buffer is unlimited and the servers are seldom free"),
            Inaccuracy(
                [least, most] if flows[most] > _DISAGREEMENT * flows[least] else [],
                "the calculation finds different flows",
            ),
        ]
    )
