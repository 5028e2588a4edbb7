"""The fluid's answer mixed with the windows', so that `solve` passes smoothly between them."""

from collections.abc import Sequence
from dataclasses import replace

from netqueue.decomposition.finite_buffer.figures import BlockingFigures, figures_of
from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.finite_buffer.measures import NetworkMeasures, interpolate
from netqueue.decomposition.idle_failures import with_idle_failures
from netqueue.decomposition.loop import iterate
from netqueue.decomposition.protocol import Options
from netqueue.decomposition.warm_start import SavedState, WarmStart
from netqueue.errors import UnstableError
from netqueue.model import Network
from netqueue.model.features import CALENDAR_FAILURES
from netqueue.results import build_result


def with_windows(
    network: Network,
    nodes: Sequence[Node],
    fluid: NetworkMeasures,
    options: Options,
    warm: WarmStart,
) -> NetworkMeasures:
    """The `fluid` measures of `nodes`, mixed with the windows' by `options.fluid_share`."""
    from netqueue.decomposition.finite_buffer.windows import METHOD

    if CALENDAR_FAILURES.first_use(network):
        first = build_result(network, "fluid", figures_of(nodes, fluid), [0.0])
        network = with_idle_failures(network, first)
    windows = METHOD.decompose(network, replace(options, start=warm.recall("windows", SavedState)))
    iterate(windows, METHOD.tolerance)
    try:
        figures = windows.figures()
    except UnstableError:  # the variance that their phases add can alone overload a station
        if options.fluid_share < 0.5:
            raise
        return fluid
    assert isinstance(figures, BlockingFigures)
    warm.keep("windows", figures.state)
    found = figures.measures
    rates = {(node.name, bool(node.blockable_servers)): r for node, r in found.rates.items()}
    buffers = {(buffer.name, buffer.station.name): m for buffer, m in found.buffers.items()}
    renamed = NetworkMeasures(
        {node: rates[node.name, bool(node.blockable_servers)] for node in nodes},
        {buffer: buffers[buffer.name, buffer.station.name] for buffer in fluid.buffers},
        fluid.contents,
    )
    return interpolate(fluid, renamed, 1 - options.fluid_share)
