"""Small networks with finite buffers, solved as one Markov chain."""

from netqueue.decomposition.finite_buffer.exact.network import (
    WholeNetwork,
    count_states,
    inexact_part,
)
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

MAX_STATES = 1_000_000


def _reason_to_refuse(network: Network, options: Options) -> str | None:
    nodes = nodes_of(network)
    if (reason := inexact_part(nodes)) is None and (count := count_states(nodes)) > MAX_STATES:
        shown = f"{count:,}" if count < 10**15 else "over 10^15"
        reason = f"this one has {shown} states, and the limit is {MAX_STATES:,}"
    if reason is None:
        return None
    return f"Method 'exact' solves small networks with phase-type times, but {reason}."


def _decompose(network: Network, options: Options) -> Decomposition:
    return WholeNetwork(nodes_of(network))


METHOD = Method(_decompose, _reason_to_refuse, tolerance=1e-10)
