"""Small networks with finite buffers, solved as one Markov chain."""

from netqueue.decomposition.finite_buffer.exact.network import (
    WholeNetwork,
    count_states,
    inexact_part,
)
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.finite_buffer.refusals import class_objection, refuse_deadlock
from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

MAX_STATES = 1_000_000


def _objection(network: Network, options: Options) -> str | None:
    refuse_deadlock(network)
    if objection := class_objection(network):
        return objection
    nodes = nodes_of(network)
    if (reason := inexact_part(nodes)) is None and (count := count_states(nodes)) > MAX_STATES:
        shown = f"{count:,}" if count < 10**15 else "over 10^15"
        reason = f"this one has {shown} states, and the limit is {MAX_STATES:,}"
    if reason is None:
        return None
    return (
        "Method 'exact' solves small networks with finite buffers and phase-type times, but "
        f"{reason}. Use method 'auto'."
    )


def _decompose(network: Network, options: Options) -> Decomposition:
    return WholeNetwork(nodes_of(network))


METHOD = Method(_objection, _decompose, tolerance=1e-10)
